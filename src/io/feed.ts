/**
 * Drives a producer into an output, at the pace of its sink. The producer is cancelled if either side fails.
 * @module
 */

import { type Items, openItems, openSource, type Source, type Supply } from "./source.ts";
import { StreamInput } from "./stream-input.ts";
import type { StreamOutput } from "./stream-output.ts";

/** @param writeRun A quicker way through part of an array, which gives the index where it stopped. */
export async function feed<T>(
  items: Items<T>,
  output: StreamOutput,
  write: (item: T) => void,
  writeRun?: (items: readonly T[], start: number) => number,
): Promise<void> {
  // An `await` for each item would cost more than encoding it.
  if (writeRun && Array.isArray(items)) {
    for (let index = 0; index < items.length; ) {
      output.touch();
      index = writeRun(items, index);
      if (index < items.length && !output.isFull) write(items[index++]);
      if (output.isFull) await output.ready;
    }
  } else if (typeof items === "object" && Symbol.iterator in Object(items)) {
    for (const item of items as Iterable<T>) {
      output.touch();
      write(item);
      if (output.isFull) await output.ready;
    }
  } else {
    await feedFrom(openItems(items), output, write);
  }
}

/** Like `feed`, for items that have been opened. If `write` gives a promise, the next item waits for it. */
export function feedFrom<T>(
  supply: Supply<T>,
  output: StreamOutput,
  write: (item: T) => Promise<void> | void,
): Promise<void> {
  return drain(supply, output, () => supply.next(), write);
}

/** Passes the bytes of a source to `write`, in pieces of at most a chunk that are good only during the call. */
export function feedBytes(source: Source, output: StreamOutput, write: (piece: Uint8Array) => void): Promise<void> {
  const input = new StreamInput(openSource(source));
  const next = async (): Promise<Uint8Array | undefined> =>
    (await input.peek(1)).length > 0 ? input.takeSome(input.filled - input.position) : undefined;
  return drain(input.supply, output, next, write);
}

async function drain<T>(
  supply: Supply<unknown>,
  output: StreamOutput,
  next: () => Promise<T | undefined>,
  write: (item: T) => Promise<void> | void,
): Promise<void> {
  output.onFailure = (reason) => supply.cancel(reason);
  try {
    output.touch();
    for (let item = await next(); item !== undefined; item = await next()) {
      output.touch();
      const writing = write(item);
      if (writing) await writing;
      if (output.isFull) await output.ready;
    }
  } catch (error) {
    await supply.cancel(error);
    throw error;
  } finally {
    output.onFailure = undefined;
  }
}
