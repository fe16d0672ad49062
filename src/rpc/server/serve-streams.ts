import { linkOver, type StreamPair } from "../link.ts";
import { ServerConnection } from "./connection.ts";
import type { ConnectionInfo } from "./context.ts";
import { type ConnectionOptions, resolveServerSettings } from "./options.ts";
import type { Processor } from "./processor.ts";

export interface ServeStreamsOptions extends ConnectionOptions {
  /** What handlers see as `context.connection`. */
  readonly connection?: Partial<ConnectionInfo> | undefined;
  /** Aborting drops the connection. */
  readonly signal?: AbortSignal | undefined;
}

/**
 * Serves one connection that is any pair of streams. It resolves when that has ended, and failures go to `onError`.
 * @example await serveStreams(processor, { readable, writable });
 */
export async function serveStreams(
  processor: Processor,
  streams: StreamPair,
  options: ServeStreamsOptions = {},
): Promise<void> {
  const { signal } = options;
  const settings = resolveServerSettings(processor, options);
  const connection = new ServerConnection(linkOver(streams), { state: {}, ...options.connection }, settings);
  const abort = (): void => connection.destroy(signal?.reason);
  if (signal?.aborted) abort();
  else connection.start();
  signal?.addEventListener("abort", abort);
  await connection.closed;
  signal?.removeEventListener("abort", abort);
}
