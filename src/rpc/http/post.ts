/**
 * One POST, as the HTTP channel needs it, and its form on `fetch`.
 * @module
 */

import { readableOf } from "../../io/pair.ts";
import { openSource, type Supply } from "../../io/source.ts";
import type { PendingCall } from "../client/pending-call.ts";
import type { Body } from "./body.ts";
import type { HeaderFields } from "./headers.ts";

/** A response whose body has yet to be read. The body is already decompressed. */
export interface Answer extends Body {
  readonly status: number;
  readonly statusText: string;
  headers(): Map<string, string>;
}

/** Sends a request and follows no redirect. It keeps `call.isSent` true to the facts, and gives up if the call fails. */
export type Post = (
  headers: HeaderFields,
  body: Uint8Array | Supply<Uint8Array>,
  call: Pick<PendingCall, "isSent" | "onFailure">,
) => Promise<Answer>;

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

/** The system calls that fail before any byte is sent. */
const connectingCalls: readonly unknown[] = ["connect", "getaddrinfo"];

/** @param ownFetch The user's. Without it, the global one is looked up for each request. */
export function postByFetch(url: string, ownFetch: Fetch | undefined): Post {
  return async (headers, body, call) => {
    const controller = new AbortController();
    call.onFailure = (reason) => controller.abort(reason); // This also lets go of a body that was not read.
    // With any other settings, `fetch` keeps a copy of all of a streamed body, to send again after a redirect.
    const content =
      "next" in body
        ? { body: readableOf(body), duplex: "half", redirect: "error", window: null }
        : { body, redirect: "manual" };
    const init = { method: "POST", headers: new Headers(headers), signal: controller.signal, ...content };
    let response: Response;
    try {
      call.isSent = true;
      response = await (ownFetch ?? fetch)(url, init as RequestInit);
    } catch (error) {
      // The user's own `fetch` may have made an earlier attempt, or followed a redirect.
      if (!ownFetch && connectingCalls.includes(Object(Object(error).cause).syscall)) call.isSent = false;
      throw error;
    }
    return {
      status: response.status,
      statusText: response.statusText,
      headers: () => new Map(response.headers),
      supply: openSource(response.body ?? []),
      declaredBytes: Number(response.headers.get("content-length")) || 0,
    };
  };
}
