/**
 * From a supply of batches to what users iterate.
 * @module
 */

import { type Supply, withNext } from "./source.ts";

/**
 * Hands out the items of batches one at a time. It is written by hand because an async generator costs several promises
 * for each item, and cannot be stopped while it waits.
 */
export function iterateItems<T>(supply: Supply<readonly T[]>, signal?: AbortSignal): AsyncIterableIterator<T> {
  let batch: readonly T[] = [];
  let index = 0;
  /** The last call that had to wait. Calls made before it settles queue behind it. */
  let waiting: Promise<unknown> | undefined;

  async function nextAfter(earlier: Promise<unknown> | undefined): Promise<IteratorResult<T>> {
    if (earlier) await earlier;
    if (signal?.aborted) batch = [];
    while (index >= batch.length) {
      const next = await supply.next();
      if (next === undefined) return { done: true, value: undefined };
      [batch, index] = [next, 0];
    }
    return { done: false, value: batch[index++] as T };
  }

  return {
    next() {
      if (index < batch.length && !waiting && !signal?.aborted) {
        return Promise.resolve({ done: false, value: batch[index++] as T });
      }
      const result = nextAfter(waiting);
      const settle = (): void => {
        if (waiting === settled) waiting = undefined;
      };
      const settled: Promise<void> = result.then(settle, settle);
      waiting = settled;
      return result;
    },
    async return() {
      batch = [];
      await supply.cancel();
      return { done: true, value: undefined };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

export function iterateBatches<T>(supply: Supply<T>): AsyncIterableIterator<T> {
  const next = (): Promise<T[] | undefined> =>
    supply.next().then((batch) => (batch === undefined ? undefined : [batch]));
  return iterateItems(withNext(supply, next));
}
