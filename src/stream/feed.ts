/**
 * Drives a producer into an output, at the pace of its sink. The producer is cancelled if either side fails.
 * @module
 */

import { type Items, openItems, openSource, type Source, type Supply } from "./source.ts";
import { StreamInput } from "./stream-input.ts";
import type { StreamOutput } from "./stream-output.ts";

export async function feed<T>(items: Items<T>, output: StreamOutput, write: (item: T) => void): Promise<void> {
  // An `await` for each item would cost more than encoding it.
  if (Array.isArray(items)) {
    for (let index = 0; index < items.length; ) {
      output.touch();
      index = writeUntilFull(items, index, output, write);
      if (output.isFull) await output.ready;
    }
  } else if (typeof items === "object" && Symbol.iterator in Object(items)) {
    for (const item of items as Iterable<T>) {
      output.touch();
      write(item);
      if (output.isFull) await output.ready;
    }
  } else {
    const supply = openItems(items);
    await drain(supply, output, () => supply.next(), write);
  }
}

/** Apart from `feed`, because the engine optimises a loop better outside an async function. */
function writeUntilFull<T>(items: T[], start: number, output: StreamOutput, write: (item: T) => void): number {
  let index = start;
  do write(items[index++] as T);
  while (index < items.length && !output.isFull);
  return index;
}

/** The pieces are at most a chunk long, and good only during the call. */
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
  write: (item: T) => void,
): Promise<void> {
  output.onFailure = (reason) => supply.cancel(reason);
  try {
    output.touch();
    for (let item = await next(); item !== undefined; item = await next()) {
      output.touch();
      write(item);
      if (output.isFull) await output.ready;
    }
  } catch (error) {
    await supply.cancel(error);
    throw error;
  } finally {
    output.onFailure = undefined;
  }
}
