import { ValueEncoder } from "../../codec/value-encoder.ts";
import { ApplicationError, type ApplicationErrorFields } from "../../message/application-error.ts";
import { assertService } from "../../message/body-type.ts";
import { readLastBody, writeMessage } from "../../message/message.ts";
import { wrongType } from "../../message/read-request.ts";
import { formatOf } from "../../protocol/protocol.ts";
import type { AnyService, Method } from "../../schema/service.ts";
import { withScratch } from "../../wire/byte-output.ts";
import { TransportError } from "../../wire/errors.ts";
import { resolveSettings } from "../../wire/settings.ts";
import { describeValue, quote } from "../../wire/text.ts";
import type { Envelope } from "../../wire/wire-type.ts";
import type { CallOptions, Channel } from "../channel.ts";
import { DeclaredError } from "../declared-error.ts";
import { mergeHeaders, timeAllowed } from "../headers.ts";
import { type Interceptor, intercept } from "../interceptor.ts";
import type { ArgsInput, Returned } from "../method-types.ts";
import { RawMessage } from "../raw-message.ts";
import { BaseChannel } from "./base-channel.ts";
import { badSeqId, missedDeadline } from "./pending-call.ts";
import { Retrier, type RetryOptions } from "./retry.ts";

/** One function for each method. It takes the arguments as one object, by name. */
export type Client<S extends AnyService> = {
  readonly [Name in keyof S["methods"]]: Record<never, never> extends ArgsInput<S["methods"][Name]>
    ? (args?: ArgsInput<S["methods"][Name]>, options?: CallOptions) => Promise<Returned<S["methods"][Name]>>
    : (args: ArgsInput<S["methods"][Name]>, options?: CallOptions) => Promise<Returned<S["methods"][Name]>>;
};

export interface ClientCall {
  readonly method: Method;
  readonly args: Readonly<Record<string, unknown>>;
  /** The call's options, with the client's as defaults. `headers` is a new map, which an interceptor may change. */
  readonly options: CallOptions & { readonly headers: Map<string, string | Uint8Array> };
}

export type ClientInterceptor = Interceptor<ClientCall>;

/** The call options here are the defaults of every call. */
export interface ClientOptions extends CallOptions {
  /** Without it, no call is sent twice. */
  readonly retry?: RetryOptions | undefined;
  /** For a multiplexed server: the name under which it has the service. */
  readonly serviceName?: string | undefined;
  /** The first is the outermost. */
  readonly interceptors?: readonly ClientInterceptor[] | undefined;
}

/** @example await createClient(Calculator, channel).add({ a: 1, b: 2 }, { timeoutMs: 500 }); */
export function createClient<S extends AnyService>(
  service: S,
  channel: Channel,
  options: ClientOptions = {},
): Client<S> {
  assertService(service);
  if (typeof channel?.send !== "function") {
    throw new TypeError(`The channel is ${describeValue(channel)}, expected one from connect, httpChannel or the like`);
  }
  const { serviceName, interceptors, retry, ...defaults } = options;
  const format = formatOf(channel.options);
  const settings = resolveSettings(channel.options);
  const prefix = serviceName === undefined ? "" : `${serviceName}:`;
  const retrier = retry === undefined ? undefined : new Retrier(service, retry);
  const ownChannel = channel instanceof BaseChannel ? channel : undefined;
  let seqId = 0;

  /** Encodes the call, sends it once, and decodes the reply. */
  async function attempt({ method, args }: ClientCall, options: CallOptions): Promise<unknown> {
    if (method.streaming) throw new TransportError("not-supported", streamingRefusal(method), { sent: false });
    seqId = (seqId + 1) | 0;
    const envelope: Envelope = { name: prefix + method.name, type: method.oneway ? "oneway" : "call", seqId };
    const request = withScratch((output) => {
      writeMessage(new ValueEncoder(format, output, settings), envelope, method.args, args);
      return output.take();
    });
    const reply = await channel.send(request, ownChannel ? options : withDeadlineAsTimeout(options, method));
    if (method.oneway) return undefined;
    if (reply === undefined) throw new ApplicationError("missing-result", `No reply came to ${method.name}`);
    return outcomeOf(new RawMessage(reply, settings), envelope, method);
  }

  const invoke = intercept(interceptors, (call: ClientCall) => {
    if (!retrier) return attempt(call, call.options);
    const isRepeatable = (): boolean => !ownChannel?.isClosed;
    return retrier.run(call.method, call.options, (options) => attempt(call, options), isRepeatable);
  });

  const functions = Object.values(service.methods as Record<string, Method>).map((method) => [
    method.name,
    async (args: ClientCall["args"] = {}, own?: CallOptions) => {
      checkArgs(method, args);
      return invoke({ method, args, options: withDefaults(own, defaults) });
    },
  ]);
  return Object.fromEntries(functions);
}

export function streamingRefusal({ name, streaming }: Method): string {
  return `The method ${name} has a ${streaming}, which needs fbthrift's Rocket transport and is not supported`;
}

/** Rejects arguments that are passed by position, as other Thrift libraries take them. They would be silently dropped. */
function checkArgs({ name, args: { fields } }: Method, args: unknown): void {
  if (typeof args === "object" && args !== null && !Array.isArray(args)) return;
  const example = `${name}({ ${fields.map((field) => field.name).join(", ")} })`;
  throw new TypeError(`The arguments are ${describeValue(args)}, expected one object, as in ${example}`);
}

function withDefaults(own: CallOptions = {}, defaults: CallOptions): ClientCall["options"] {
  return {
    signal: own.signal ?? defaults.signal,
    timeoutMs: own.timeoutMs ?? defaults.timeoutMs,
    deadline: own.deadline ?? defaults.deadline,
    queueTimeoutMs: own.queueTimeoutMs ?? defaults.queueTimeoutMs,
    priority: own.priority ?? defaults.priority,
    headers: mergeHeaders(defaults.headers, own.headers),
    onHeaders: own.onHeaders ?? defaults.onHeaders,
  };
}

/** For a channel that the user has written, which need only know `timeoutMs`. */
function withDeadlineAsTimeout(options: CallOptions, { name }: Method): CallOptions {
  if (options.deadline === undefined) return options;
  const timeoutMs = timeAllowed(options);
  if (timeoutMs <= 0) throw missedDeadline(name);
  return { ...options, timeoutMs };
}

/** Returns the result in a reply, or throws the exception in it. */
function outcomeOf(reply: RawMessage, request: Envelope, method: Method): unknown {
  const { envelope, values } = reply;
  if (envelope.type === "exception") {
    throw ApplicationError.from(readLastBody(values, ApplicationError.struct) as ApplicationErrorFields);
  }
  if (envelope.seqId !== request.seqId) throw badSeqId(envelope.seqId, `${request.seqId}`);
  if (envelope.type !== "reply") throw wrongType(envelope, ["reply", "exception"]);
  if (envelope.name !== method.name && envelope.name !== request.name) {
    throw new ApplicationError("wrong-method-name", `The reply is to ${quote(envelope.name)}, expected ${method.name}`);
  }
  const result = readLastBody(values, method.result) as Record<string, unknown>;
  for (const { id, name, type } of method.result.fields) {
    if (!Object.hasOwn(result, name)) continue;
    if (id === 0 && method.returns) return result[name];
    throw new DeclaredError(type, result[name]);
  }
  if (reply.hasFields) {
    const message = `The reply to ${method.name} holds a result or an exception that this IDL does not have`;
    throw new ApplicationError("missing-result", message);
  }
  if (method.returns) throw new ApplicationError("missing-result", `The reply to ${method.name} holds no result`);
  return undefined;
}
