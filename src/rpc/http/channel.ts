import { briefly, ignore, withNext } from "../../io/source.ts";
import { ByteOutput, withScratch } from "../../wire/byte-output.ts";
import { ThriftError, TransportError } from "../../wire/errors.ts";
import { describeValue } from "../../wire/text.ts";
import type { CallOptions, Channel } from "../channel.ts";
import { BaseChannel } from "../client/base-channel.ts";
import type { PendingCall } from "../client/pending-call.ts";
import { RequestFramer, type RequestFramingOptions } from "../client/request-framer.ts";
import { CLIENT_TIMEOUT, headersOf } from "../headers.ts";
import { leftEarly, wholeLimitOf } from "../streaming/call-streams.ts";
import { IncomingMessage } from "../streaming/incoming-message.ts";
import { openIfStreamed } from "../streaming/open-message.ts";
import { type Body, type BodyLimit, type BodyMessage, bodyLimit, messageIn, readBody } from "./body.ts";
import { HttpError } from "./error.ts";
import { addHeaders, CONTENT_TYPE, type HeaderFields } from "./headers.ts";
import { isStockFetch, postByNode } from "./node-post.ts";
import { type Answer, type Fetch, type Post, postByFetch } from "./post.ts";

export interface HttpChannelOptions extends RequestFramingOptions, BodyLimit {
  /** Sends the requests. Without it, Node uses `node:http` and other runtimes the global `fetch`. */
  readonly fetch?: Fetch | undefined;
  /** An `Agent` of `node:http` or `node:https`: for certificates, a proxy, or a limit on connections. */
  readonly agent?: object | undefined;
  /** Sent with every call. A call's own headers override them. */
  readonly headers?: RequestInit["headers"] | undefined;
  /**
   * Whether a call's timeout is sent as the header `client_timeout`. Apache's servers do not allow that header in a
   * request from another origin.
   * @default true
   */
  readonly sendTimeout?: boolean | undefined;
  /**
   * Whether a streamed argument is sent as it is made, with no `content-length`. Otherwise the request is collected first,
   * which Apache's Python server needs. By default it is `true`, except in a browser.
   */
  readonly chunked?: boolean | undefined;
}

/** How much of the body an `HttpError` keeps. */
const ERROR_BODY_BYTES = 65_536;

/**
 * A channel that makes one POST for each call. It follows no redirects, since that would send a call again.
 * @example createClient(Calculator, httpChannel("https://example.com/rpc", { protocol: compact }));
 */
export function httpChannel(url: string | URL, options: HttpChannelOptions = {}): Channel {
  if (typeof url !== "string" && !(url instanceof URL)) {
    throw new TypeError(`The URL is ${describeValue(url)}, expected a string or a URL`);
  }
  return new HttpChannel(String(url), options);
}

class HttpChannel extends BaseChannel {
  readonly #given: HttpChannelOptions;
  readonly #framer: RequestFramer;
  readonly #headers: HeaderFields = { "content-type": CONTENT_TYPE, accept: CONTENT_TYPE };
  readonly #maxBodyBytes: number;
  readonly #postByFetch: Post;
  readonly #postByNode: Post | undefined;

  constructor(address: string, options: HttpChannelOptions) {
    super(options);
    if (options.fetch && options.agent) throw new TypeError("Give either the option fetch or agent");
    const { url, authorization } = withoutCredentials(address);
    this.#given = { ...options };
    this.#framer = new RequestFramer(options);
    this.#maxBodyBytes = bodyLimit(options);
    // Most browsers cannot stream a request, and the others can only over HTTP/2.
    const { chunked = !globalThis.navigator?.userAgent?.startsWith("Mozilla/") } = options;
    this.wholeLimit =
      chunked || this.#framer.framing !== "none" ? wholeLimitOf(this.#framer.framing) : "maxRecordBytes";
    if (authorization) this.#headers.authorization = authorization;
    if (options.headers) Object.assign(this.#headers, Object.fromEntries(new Headers(options.headers)));
    this.#postByFetch = postByFetch(url, options.fetch);
    const suitsNode = !options.fetch && URL.canParse(url) && (options.agent || isStockFetch());
    this.#postByNode = suitsNode ? postByNode(new URL(url), options.agent) : undefined;
    if (options.agent && !this.#postByNode)
      throw new TypeError("The option agent needs node:http, and an http or https URL");
  }

  protected carry(call: PendingCall): void {
    const framer = this.#framer;
    const options = this.#given.sendTimeout === false ? withoutTimeout(call.options) : call.options;
    const headers = { ...this.#headers };
    if (!framer.carriesHeaders) addHeaders(headers, headersOf(options));
    const body =
      framer.framing === "none"
        ? (call.options.streams?.openRequest?.(call.seqId) ?? call.encode(this.options.protocol))
        : withScratch((output) => {
            framer.put(output, call, options);
            return output.take();
          });
    // Asked again for each call, since a test may replace `fetch` after the channel has been made.
    const post = this.#postByNode && (this.#given.agent || isStockFetch()) ? this.#postByNode : this.#postByFetch;
    post(headers, body, call)
      .then((answer) => this.#settle(call, answer))
      .catch((error) => call.fail(isOwn(error) ? error : networkError(error)));
  }

  async #settle(call: PendingCall, answer: Answer): Promise<void> {
    if (answer.status !== 200) throw await this.#errorOf(answer);
    const unread = call.options.streams?.receive ? await this.#handOverStream(call, answer) : answer;
    if (!unread) return;
    const body = await readBody(unread, this.#maxBodyBytes);
    if (call.isOneway || body.length === 0) return call.succeed();
    const { message, header } = await this.#messageIn(body);
    const headers = call.options.onHeaders && new Map([...answer.headers(), ...(header?.headers ?? [])]);
    call.succeed(message, headers);
  }

  /** Gives the call its reply as a stream. If the body is something else, such as an exception, it is returned unread. */
  async #handOverStream(call: PendingCall, { supply, declaredBytes, headers }: Answer): Promise<Body | undefined> {
    const next = () => supply.next().catch((error) => Promise.reject(isOwn(error) ? error : networkError(error)));
    const reply = await openIfStreamed(withNext(supply, next), this.options, ({ type }) => type === "reply");
    if (!(reply instanceof IncomingMessage)) return { supply: reply, declaredBytes };
    reply.onLeave = () => reply.fail(leftEarly());
    call.succeedStreamed(
      reply,
      () => supply.cancel().then(() => call.onFailure?.(leftEarly())),
      call.options.onHeaders && headers(),
    );
    return undefined;
  }

  /** A body that stalls or breaks must not hide the status, so it is read only for a moment. */
  async #errorOf({ status, statusText, headers, supply }: Answer): Promise<HttpError> {
    const output = new ByteOutput();
    async function readStart(): Promise<void> {
      for (let chunk = await supply.next(); chunk; chunk = await supply.next()) {
        output.writeBytes(chunk.subarray(0, ERROR_BODY_BYTES - output.position));
        if (output.position === ERROR_BODY_BYTES) return;
      }
    }
    await briefly(readStart().catch(ignore));
    const body = output.take();
    const exception = await (async () => (await this.#messageIn(body)).message.readException())().catch(
      () => undefined,
    );
    return new HttpError({ status, statusText, headers: new Headers([...headers()]) }, body, exception);
  }

  #messageIn(body: Uint8Array): BodyMessage | Promise<BodyMessage> {
    return messageIn(body, this.options, this.#given);
  }
}

/** A proxy may have copied `client_timeout` from its own caller, so the header goes as well as the options. */
function withoutTimeout(options: CallOptions): CallOptions {
  const headers = headersOf(options);
  headers.delete(CLIENT_TIMEOUT);
  return { headers };
}

/** Moves `user:password@` from a URL into a header, so that no error about the URL can show the password. */
function withoutCredentials(address: string): { readonly url: string; readonly authorization?: string } {
  if (!URL.canParse(address)) {
    if (/^\s*(\w+:)?\/\/.*@/s.test(address))
      throw new TypeError("The URL is not valid; it may hold a password, so it is not shown");
    return { url: address }; // In a browser it may be relative.
  }
  const url = new URL(address);
  if (!url.username && !url.password) return { url: address };
  const bytes = `${url.username}:${url.password}`.replace(/%([\da-f]{2})/gi, (_, hex) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  url.username = url.password = "";
  return { url: url.href, authorization: `Basic ${btoa(bytes)}` };
}

/** Whether the error already says what went wrong with the call. One from reading a Node stream speaks of a source. */
function isOwn(error: unknown): boolean {
  return error instanceof ThriftError && error.code !== "end-of-file";
}

/** Node's `fetch` says only "fetch failed", and keeps the reason in `cause`. */
function networkError(cause: unknown): TransportError {
  const root = cause instanceof Error && cause.cause instanceof Error ? cause.cause : cause;
  const detail =
    root instanceof Error ? root.message || Object(root).code || (cause as Error).message : describeValue(root);
  return new TransportError("network-error", `The HTTP request failed: ${String(detail).trim()}`, { cause });
}
