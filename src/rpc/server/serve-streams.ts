import { type Link, linkOver, type StreamPair } from "../link.ts";
import type { Budget } from "./budget.ts";
import { ServerConnection } from "./connection.ts";
import type { ConnectionInfo } from "./context.ts";
import { type ConnectionOptions, resolveServerSettings } from "./options.ts";
import type { Processor } from "./processor.ts";

export interface ServeStreamsOptions extends ConnectionOptions {
  /** As for `serve`. It is shared by the connections that have the same processor and the same value. @default Infinity */
  readonly maxBufferedBytes?: number | undefined;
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
  return serveLink(processor, () => linkOver(streams), options);
}

/** @param openLink Called only once the options have passed their checks. */
export async function serveLink(
  processor: Processor,
  openLink: () => Link,
  options: ServeStreamsOptions,
): Promise<void> {
  const { signal } = options;
  const own = resolveServerSettings(processor, { ...options, maxBufferedBytes: options.maxBufferedBytes ?? Infinity });
  const settings = { ...own, budget: shared(processor, own.budget) };
  const connection = new ServerConnection(openLink(), { state: {}, ...options.connection }, settings);
  const abort = (): void => connection.destroy(signal?.reason);
  if (signal?.aborted) abort();
  else connection.start();
  signal?.addEventListener("abort", abort);
  await connection.closed;
  signal?.removeEventListener("abort", abort);
}

const budgets = /* @__PURE__ */ new WeakMap<Processor, Map<number, Budget>>();

/** The first budget of this size that the processor was served with. */
function shared(processor: Processor, budget: Budget): Budget {
  const byLimit = budgets.get(processor) ?? new Map<number, Budget>();
  const first = byLimit.get(budget.limit) ?? budget;
  budgets.set(processor, byLimit.set(budget.limit, first));
  return first;
}
