import { readableOf } from "../../io/pair.ts";
import { ignore, openSource } from "../../io/source.ts";
import type { Processor } from "../server/processor.ts";
import { connectionsOfRequests, respondersOfHandlers } from "./handlers.ts";
import type { HttpPeer } from "./peer.ts";
import { type FetchHandlerOptions, HttpResponder } from "./responder.ts";

/**
 * Serves a processor wherever a function from `Request` to `Response` is wanted.
 * @example Deno.serve(createFetchHandler(processor));
 */
export function createFetchHandler(
  processor: Processor,
  options: FetchHandlerOptions = {},
): (request: Request) => Promise<Response> {
  const responder = new HttpResponder(processor, options);
  const handle = (request: Request): Promise<Response> => answer(responder, request);
  respondersOfHandlers.set(handle, responder);
  return handle;
}

function answer(responder: HttpResponder, request: Request): Promise<Response> {
  return new Promise((resolve, reject) => {
    const { signal, headers } = request;
    const onAbort = (): void => peer.onLeave?.(signal.reason);
    const peer: HttpPeer = {
      method: request.method,
      headers: new Map(headers),
      get host() {
        return new URL(request.url).host;
      },
      isParsed: false,
      onLeave: undefined,
      get left() {
        return signal.aborted ? signal : undefined;
      },
      openBody: () => ({
        supply: openSource(request.body ?? []),
        declaredBytes: Number(headers.get("content-length")) || 0,
      }),
      request: () => request,
      connection: () => ({ state: {}, ...connectionsOfRequests.get(request), request }),
      respond({ status, headers, body }) {
        signal.removeEventListener("abort", onAbort);
        const content = body && "next" in body ? readableOf(body) : body;
        resolve(new Response(content as ConstructorParameters<typeof Response>[0], { status, headers }));
      },
      destroy: ignore,
    };
    signal.addEventListener("abort", onAbort);
    responder.serve(peer).catch(reject);
  });
}
