import { assertService } from "../../message/body-type.ts";
import { formatOf } from "../../protocol/protocol.ts";
import type { AnyService, Method } from "../../schema/service.ts";
import { TransportError } from "../../wire/errors.ts";
import { resolveSettings } from "../../wire/settings.ts";
import { describeValue } from "../../wire/text.ts";
import type { Envelope } from "../../wire/wire-type.ts";
import type { CallOptions, Channel } from "../channel.ts";
import { mergeHeaders, timeAllowed } from "../headers.ts";
import { type Interceptor, intercept } from "../interceptor.ts";
import type { ArgsInput, Returned } from "../method-types.ts";
import { RawMessage } from "../raw-message.ts";
import { streamedAt } from "../streaming/streamed.ts";
import { StreamedCall } from "../streaming/streamed-call.ts";
import { streamsOf } from "../streaming/with-streams.ts";
import { BaseChannel } from "./base-channel.ts";
import { encodeCall, outcomeOf } from "./messages.ts";
import { missedDeadline } from "./pending-call.ts";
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
  formatOf(channel.options); // Checks the protocol of a channel that the user has written.
  const { protocol } = channel.options;
  const settings = resolveSettings(channel.options);
  const prefix = serviceName === undefined ? "" : `${serviceName}:`;
  const ownChannel = channel instanceof BaseChannel ? channel : undefined;
  const retrier = retry === undefined ? undefined : new Retrier(service, retry, ownChannel?.pacesDials ?? false);
  let seqId = 0;

  /** Encodes the call, sends it once, and decodes the reply. */
  async function attempt({ method, args }: ClientCall, options: CallOptions): Promise<unknown> {
    if (method.streaming) throw new TransportError("not-supported", streamingRefusal(method), { sent: false });
    seqId = (seqId + 1) | 0;
    const envelope: Envelope = { name: prefix + method.name, type: method.oneway ? "oneway" : "call", seqId };
    const streams = streamsOf(method);
    if (streams) return new StreamedCall({ channel, settings, method, streams, envelope, options }).run(args);
    const request = encodeCall(protocol, envelope, method, args, settings);
    const reply = await channel.send(request, ownChannel ? options : withDeadlineAsTimeout(options, method));
    if (method.oneway) return undefined;
    return outcomeOf(reply && new RawMessage(reply, settings), envelope, method);
  }

  const invoke = intercept(interceptors, (call: ClientCall) => {
    if (!retrier) return attempt(call, call.options);
    const isRepeatable = (): boolean =>
      !ownChannel?.isClosed && !streamedAt(call.args, streamsOf(call.method)?.args)?.isTaken;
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
    stallTimeoutMs: own.stallTimeoutMs ?? defaults.stallTimeoutMs,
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
