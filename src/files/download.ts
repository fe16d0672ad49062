/**
 * Reads a file over HTTP, and carries on where a dropped connection left off.
 * @module
 */

import { ignore, openSource, type Supply, withNext } from "../io/source.ts";
import { TransportError } from "../wire/errors.ts";

/** How often in a row a download may be resumed without giving a byte. */
const MAX_FRUITLESS_ATTEMPTS = 3;
const FIRST_PAUSE_MS = 100;

/** A URL as it may be shown: without its user, password, query and fragment, any of which may be secret. */
export function shownUrl({ origin, pathname }: URL): string {
  return origin + pathname;
}

export function download(url: URL): Supply<Uint8Array> {
  const stopper = new AbortController();
  const supply = openSource(chunksOf(url, stopper.signal));
  return {
    ...withNext(supply, supply.next),
    cancel(reason) {
      stopper.abort();
      return supply.cancel(reason);
    },
  };
}

async function* chunksOf(url: URL, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  let response: Response | undefined = await request(url, {}, signal);
  if (response.status !== 200) throw failure(url, "http-error", `the server answered ${response.status}, expected 200`);
  const version = versionOf(response);
  for (let received = 0, fruitless = 0; ; fruitless++) {
    try {
      response ??= await request(url, { range: `bytes=${received}-`, "if-range": version as string }, signal);
      if (received > 0) checkResumed(url, response, received, version);
      else if (versionOf(response) !== version || !response.ok) throw changed(url, received);
      const body = openSource(response.body ?? []);
      for (let chunk: Uint8Array | undefined; (chunk = await body.next()); fruitless = 0) {
        received += chunk.length;
        yield chunk;
      }
      return;
    } catch (error) {
      if (signal.aborted || (error instanceof TransportError && error.code !== "network-error")) throw error;
      const dropped = `the connection was lost after ${received} bytes`;
      if (version === undefined)
        throw failure(url, "network-error", `${dropped}, and the server gives no way to resume`);
      if (fruitless === MAX_FRUITLESS_ATTEMPTS) throw failure(url, "network-error", `${dropped}, and resuming failed`);
      response = undefined;
      await new Promise((resolve) => setTimeout(resolve, FIRST_PAUSE_MS * 2 ** fruitless));
    }
  }
}

async function request(url: URL, headers: Record<string, string>, signal: AbortSignal): Promise<Response> {
  // `fetch` refuses a URL with a password, and would quote it in doing so.
  const bare = new URL(url);
  bare.username = bare.password = "";
  const login = url.username || url.password ? { authorization: `Basic ${btoa(bytesOfLogin(url))}` } : {};
  try {
    return await fetch(bare, { headers: { "accept-encoding": "identity", ...login, ...headers }, signal });
  } catch (error) {
    // The error's own text may hold the URL, so only its code is passed on.
    const { code } = ((error as Error).cause ?? {}) as { code?: unknown };
    throw failure(url, "network-error", `the request failed${typeof code === "string" ? ` (${code})` : ""}`);
  }
}

/** One character for each byte, as `btoa` wants it. A URL has every other character escaped already. */
function bytesOfLogin({ username, password }: URL): string {
  return `${username}:${password}`.replace(/%([\da-f]{2})/gi, (_, code) =>
    String.fromCharCode(Number.parseInt(code, 16)),
  );
}

/** What shows that a later response is of the same bytes. Offsets into a body that `fetch` has decoded mean nothing. */
function versionOf({ headers }: Response): string | undefined {
  if ((headers.get("content-encoding") ?? "identity") !== "identity") return undefined;
  const tag = headers.get("etag");
  return tag && !tag.startsWith("W/") ? tag : (headers.get("last-modified") ?? undefined);
}

function checkResumed(url: URL, response: Response, received: number, version: string | undefined): void {
  const [, start, last, size] = /^bytes (\d+)-(\d+)\/(\d+)$/.exec(response.headers.get("content-range") ?? "") ?? [];
  const isRest = response.status === 206 && Number(start) === received && Number(last) + 1 === Number(size);
  // A partial response need not repeat the date, but one that names another version has ignored `If-Range`.
  if (isRest && (versionOf(response) ?? version) === version && !response.headers.has("content-encoding")) return;
  response.body?.cancel().catch(ignore);
  throw response.status >= 500 ? failure(url, "network-error", "the server failed") : changed(url, received);
}

function changed(url: URL, received: number): TransportError {
  const reason = `the connection was lost after ${received} bytes, and the file has changed or the server cannot resume`;
  return failure(url, "http-error", reason);
}

function failure(url: URL, code: "http-error" | "network-error", reason: string): TransportError {
  return new TransportError(code, `Cannot download ${shownUrl(url)}: ${reason}`);
}
