import { ThriftError, TransportError } from "../../wire/errors.ts";
import { describeValue, escapeControls } from "../../wire/text.ts";
import type { Channel, ChannelOptions } from "../channel.ts";
import { BaseChannel, type PendingCall } from "../client/pending-call.ts";
import { headersOf } from "../headers.ts";
import { RawMessage } from "../raw-message.ts";
import { type BodyLimit, bodyLimit, CONTENT_TYPE, readBody, setHeaders } from "./http.ts";

export interface HttpChannelOptions extends ChannelOptions, BodyLimit {
  /** Takes the place of the global one: for an agent, a proxy, cookies or a test. */
  readonly fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
  /** Sent with every call. A call's own win. */
  readonly headers?: RequestInit["headers"] | undefined;
}

/** Any status but 200. Its code is `"http-error"`. */
export class HttpError extends TransportError {
  override readonly name: string = "HttpError";
  readonly status: number;
  readonly headers: Headers;

  constructor({ status, statusText, headers }: Pick<Response, "status" | "statusText" | "headers">) {
    super("http-error", `The server answered ${`${status} ${escapeControls(statusText)}`.trim()}, expected 200`);
    this.status = status;
    this.headers = headers;
  }
}

/** One POST for each call. Redirects are not followed, since that would send a call again. */
export function httpChannel(url: string | URL, options: HttpChannelOptions = {}): Channel {
  if (typeof url !== "string" && !(url instanceof URL)) {
    throw new TypeError(`The URL is ${describeValue(url)}, expected a string or a URL`);
  }
  return new HttpChannel(String(url), options);
}

class HttpChannel extends BaseChannel {
  readonly #url: string;
  readonly #fetch: HttpChannelOptions["fetch"];
  readonly #headers = new Headers({ "content-type": CONTENT_TYPE, accept: CONTENT_TYPE });
  readonly #maxBodyBytes: number;

  constructor(url: string, options: HttpChannelOptions) {
    super(options);
    this.#url = url;
    this.#fetch = options.fetch;
    this.#maxBodyBytes = bodyLimit(options);
    for (const [name, value] of new Headers(options.headers)) this.#headers.set(name, value);
  }

  protected carry(call: PendingCall): void {
    const controller = new AbortController();
    call.onFailure = (reason) => controller.abort(reason); // It also lets go of a body that was not read.
    this.#post(call, {
      method: "POST",
      headers: setHeaders(new Headers(this.#headers), headersOf(call.options)),
      body: call.encode(this.options.protocol),
      redirect: "manual",
      signal: controller.signal,
    }).catch((error) => call.fail(error instanceof ThriftError ? error : networkError(error)));
  }

  async #post(call: PendingCall, init: RequestInit): Promise<void> {
    const post = this.#fetch ?? fetch; // A browser's refuses to be called as a method of anything else.
    const response = await post(this.#url, init);
    if (response.status !== 200) throw new HttpError(response);
    const body = await readBody(response, this.#maxBodyBytes);
    const hasReply = !call.isOneway && body.length > 0;
    call.succeed(hasReply ? new RawMessage(body, this.options) : undefined, new Map(response.headers));
  }
}

/** Node's `fetch` says only "fetch failed", and keeps the reason in `cause`. */
function networkError(cause: unknown): TransportError {
  const root = cause instanceof Error && cause.cause instanceof Error ? cause.cause : cause;
  const detail = root instanceof Error ? root.message || (cause as Error).message : describeValue(root);
  return new TransportError("network-error", `The HTTP request failed: ${detail.trim()}`, { cause });
}
