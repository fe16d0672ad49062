/**
 * What `HttpResponder` needs of a host, such as `fetch`'s classes or `node:http`.
 * @module
 */

import type { Supply } from "../../io/source.ts";
import type { Account } from "../server/budget.ts";
import type { ConnectionInfo } from "../server/context.ts";
import type { Body } from "./body.ts";
import type { HeaderFields } from "./headers.ts";

/** One request, and the means to answer it, as a host's adapter supplies them. */
export interface HttpPeer {
  readonly method: string;
  readonly host: string;
  readonly headers: ReadonlyMap<string, string>;
  /** Whether a framework has read the body already, and undone its `content-encoding`. */
  readonly isParsed: boolean;
  /** Set by the responder. The adapter calls it if the client leaves before it has been answered. */
  onLeave: ((reason: unknown) => void) | undefined;
  /** Why the client left, if it has. */
  readonly left: { readonly reason: unknown } | undefined;
  /** Called once at most. */
  openBody(): Body;
  /** The request as a `Request`, which may be costly to make. */
  request(): Request;
  /** A new object, for one call's `context.connection`. */
  connection(): ConnectionInfo;
  /** Returns a promise if the adapter holds the body for a while. Meanwhile it tells `account` how much is left. */
  respond(response: HttpResponse, account?: Account): Promise<void> | undefined;
  /** Gives up a response that is being sent. */
  destroy(): void;
}

export interface HttpResponse {
  readonly status: number;
  readonly headers: HeaderFields;
  readonly body: Uint8Array | Supply<Uint8Array> | undefined;
}

/** A response in plain text, for a request that cannot be answered in Thrift. */
export function refusal(status: number, text: string, headers: HeaderFields = {}): HttpResponse {
  const body = new TextEncoder().encode(`${text}\n`);
  return {
    status,
    headers: { "content-type": "text/plain;charset=UTF-8", "content-length": String(body.length), ...headers },
    body,
  };
}
