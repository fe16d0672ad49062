import { TransportError } from "../../wire/errors.ts";
import { escapeControls, quote } from "../../wire/text.ts";
import { quotedText } from "../client/foreign-answer.ts";

/** The server answered with a status other than 200. Its code is `"http-error"`. */
export class HttpError extends TransportError {
  override readonly name: string = "HttpError";
  readonly status: number;
  readonly headers: Headers;
  /** The start of the response's body: up to 64 KiB of it. */
  readonly body: Uint8Array;

  /** @param exception The `ApplicationError` that the body holds, if it holds one. It becomes the `cause`. */
  constructor(
    { status, statusText, headers }: Pick<Response, "status" | "statusText" | "headers">,
    body: Uint8Array = new Uint8Array(0),
    exception?: Error,
  ) {
    const answer = `${status} ${escapeControls(statusText)}`.trim();
    const said = exception ? quote(exception.message, 500) : quotedText(body);
    const message = `The server answered ${answer}, expected 200${said ? `, and said ${said}` : ""}`;
    super("http-error", message, exception ? { cause: exception, sent: true } : { sent: true });
    this.status = status;
    this.headers = headers;
    this.body = body;
  }
}
