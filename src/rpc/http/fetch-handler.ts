import { ApplicationError } from "../../message/application-error.ts";
import { startsWithEnvelope } from "../../message/find-envelope.ts";
import type { Protocol } from "../../protocol/protocol.ts";
import { withScratch } from "../../wire/byte-output.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { toProtocolError } from "../../wire/fault.ts";
import { type CodecOptions, resolveSettings, type Settings } from "../../wire/settings.ts";
import { quote } from "../../wire/text.ts";
import { noHeaders } from "../headers.ts";
import { protocolOption, RawMessage, wrapBody } from "../raw-message.ts";
import { type ConnectionInfo, Context } from "../server/context.ts";
import { Exchange, type Reply } from "../server/exchange.ts";
import { type Processor, routerOf } from "../server/processor.ts";
import { runAlone } from "../server/run-alone.ts";
import { type BodyLimit, bodyLimit, CONTENT_TYPE, connectionsOfRequests, readBody, setHeaders } from "./http.ts";

export interface FetchHandlerOptions extends CodecOptions, BodyLimit {
  /** Names the method of a request, which may then be a bare struct. With `undefined` it needs an envelope. */
  readonly method?: ((request: Request) => string | undefined) | undefined;
  /** Of bare requests; an envelope reveals its own. @default binary */
  readonly protocol?: Protocol | undefined;
  /** Adds what only the host knows, such as the peer's address, to `context.connection`. */
  readonly connection?: ((request: Request) => Partial<ConnectionInfo> | undefined) | undefined;
}

/** Nobody receives it; logs know it as "the client closed the request". */
const CLIENT_LEFT = 499;

/**
 * Serves a processor wherever a function from `Request` to `Response` is wanted.
 * @example Deno.serve(createFetchHandler(processor));
 */
export function createFetchHandler(
  processor: Processor,
  options: FetchHandlerOptions = {},
): (request: Request) => Promise<Response> {
  const router = routerOf(processor);
  const settings = resolveSettings(options);
  const maxBodyBytes = bodyLimit(options);
  const protocol = protocolOption(options.protocol);

  async function answer(request: Request, body: Uint8Array): Promise<Response> {
    const name = options.method?.(request);
    const isBare = name !== undefined && !(await hasEnvelope(body, protocol, settings));
    const message = new RawMessage(isBare ? enveloped(name, body, protocol, settings) : body, settings);
    const connection = { state: {}, ...connectionsOfRequests.get(request), ...options.connection?.(request), request };
    const headers = new Map(request.headers);
    const context = new Context(message.envelope, connection, { headers, binaryHeaders: noHeaders });
    const exchange = new Exchange(router, message, context);
    // Whoever guards the route must not be passed by an envelope that names another method.
    const isMisrouted = name !== undefined && name !== message.envelope.name;
    const reply = isMisrouted
      ? exchange.fail(new ApplicationError("wrong-method-name", `This URL serves only the method ${quote(name)}`))
      : await runAlone(exchange, exchange.isOneway ? undefined : request.signal);
    const respond = (bytes: Reply): Response => responseOf(bytes, context, isBare ? settings : undefined);
    try {
      return respond(reply as Reply);
    } catch (error) {
      context.responseHeaders.clear();
      return respond(exchange.fail(error));
    }
  }

  return async (request) => {
    if (request.method !== "POST") return refusal(405, "Thrift calls are sent by POST", { allow: "POST" });
    if ((request.headers.get("content-encoding") ?? "identity") !== "identity") {
      return refusal(415, "The body must not be compressed");
    }
    let body: Uint8Array;
    try {
      body = await readBody(request, maxBodyBytes);
    } catch (error) {
      return error instanceof ProtocolError ? refusal(413, error.message) : refusal(400, "The body is cut off");
    }
    try {
      return await answer(request, body);
    } catch (error) {
      if (request.signal.aborted) return refusal(CLIENT_LEFT, "The request was aborted");
      if (error instanceof ProtocolError) return refusal(400, error.message);
      throw error;
    }
  };
}

async function hasEnvelope(body: Uint8Array, protocol: Protocol, settings: Settings): Promise<boolean> {
  try {
    return await startsWithEnvelope(protocol.reader(body, settings).values, true);
  } catch (error) {
    throw toProtocolError(error, { offset: 0 });
  }
}

function enveloped(name: string, body: Uint8Array, protocol: Protocol, settings: Settings): Uint8Array {
  return withScratch((output) => {
    wrapBody(output, { name, type: "call", seqId: 0 }, body, { protocol, form: "strict" }, settings);
    return output.take();
  });
}

/** @param bare Set for a reply without its envelope, where only the status can tell an exception from a result. */
function responseOf(reply: Reply, context: Context, bare: Settings | undefined): Response {
  const headers = setHeaders(new Headers({ "content-type": CONTENT_TYPE }), context.responseHeaders);
  const message = bare && reply && new RawMessage(reply, bare);
  const body = message ? message.body.slice() : reply;
  headers.set("content-length", String(body?.length ?? 0));
  return new Response(body, { status: message?.envelope.type === "exception" ? 500 : 200, headers });
}

function refusal(status: number, text: string, headers: Record<string, string> = {}): Response {
  return new Response(`${text}\n`, { status, headers });
}
