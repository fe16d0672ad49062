import { iterateBatches, iterateItems } from "../../io/iterate.ts";
import { type Items, openItems, type Supply, withNext } from "../../io/source.ts";
import { isBytes } from "../../wire/byte-input.ts";
import { describeValue } from "../../wire/text.ts";
import { assertLength } from "../../wire/wire-type.ts";
import type { Demand } from "./elements.ts";

/**
 * A list, set, map or binary that travels piece by piece, and can be read once. The items of a map are `[key, value]`
 * pairs, and those of a binary are chunks of bytes. If it is cut short, iterating it throws.
 */
export interface Streamed<Item> extends AsyncIterable<Item> {
  /** The number of elements or entries, or for a binary, of bytes. */
  readonly length: number;
  /** The same items in arrays, which saves a promise for each. */
  batches(): AsyncIterable<Item[]>;
}

/**
 * A streamed argument or result, from its length and its items. Thrift sends the length first, so the call fails if the
 * items do not match it. With `batches: true`, the source gives arrays of items.
 * @example await client.upload({ spans: streamed(1_000_000, generateSpans()) });
 */
export function streamed(length: number, bytes: Uint8Array): Streamed<Uint8Array>;
export function streamed<Item>(
  length: number,
  batches: Items<readonly Item[]>,
  options: { readonly batches: true },
): Streamed<Item>;
export function streamed<Item>(
  length: number,
  items: Items<Item>,
  options?: { readonly batches?: false | undefined },
): Streamed<Item>;
export function streamed(
  length: number,
  source: Items<unknown>,
  { batches = false }: { readonly batches?: boolean | undefined } = {},
): Streamed<unknown> {
  assertLength(length);
  if (isBytes(source)) return new StreamedValue(length, [source], false);
  const members = typeof source === "object" ? Object(source) : {};
  if (!(Symbol.iterator in members || Symbol.asyncIterator in members || "getReader" in members)) {
    throw new TypeError(`The items are ${describeValue(source)}, expected a stream or an iterable`);
  }
  // Such as the records of a file, which are quicker to take a batch at a time.
  if (!batches && typeof members.batches === "function") {
    return new StreamedValue(length, { [Symbol.asyncIterator]: () => members.batches()[Symbol.asyncIterator]() }, true);
  }
  return new StreamedValue(length, source, batches);
}

export class StreamedValue<Item = unknown> implements Streamed<Item> {
  readonly length: number;
  /** Whether the source gives arrays of items. */
  readonly isBatched: boolean;
  /** For a value that is being received, what its reader is told. */
  readonly demand: Demand | undefined;
  #source: Items<unknown> | undefined;

  constructor(length: number, source: Items<unknown>, isBatched: boolean, demand?: Demand) {
    this.demand = demand;
    this.length = length;
    this.isBatched = isBatched;
    this.#source = source;
  }

  /** Whether anything has begun to read it, after which a call that holds it cannot be repeated. */
  get isTaken(): boolean {
    return this.#source === undefined;
  }

  assertUnread(): void {
    if (this.isTaken) throw new TypeError("A streamed value can be read only once, and this one has been read");
  }

  take(): Items<unknown> {
    this.assertUnread();
    const source = this.#source as Items<unknown>;
    this.#source = undefined;
    return source;
  }

  /** Tells the source, unless it is being read, that nothing is wanted of it. */
  async discard(reason?: unknown): Promise<void> {
    if (!this.isTaken) await openItems(this.take()).cancel(reason);
  }

  batches(): AsyncIterableIterator<Item[]> {
    return iterateBatches(this.#openBatches());
  }

  [Symbol.asyncIterator](): AsyncIterator<Item> {
    return iterateItems(this.#openBatches());
  }

  #openBatches(): Supply<Item[]> {
    const supply = openItems(this.take());
    if (this.isBatched) return supply as Supply<Item[]>;
    return withNext(supply, () => supply.next().then((item) => (item === undefined ? undefined : [item as Item])));
  }
}

/** The streamed value at the end of `path`, if there is one. */
export function streamedAt(body: unknown, path: readonly string[] | undefined): StreamedValue | undefined {
  const value = path?.reduce((struct, name) => (struct as Record<string, unknown> | undefined)?.[name], body);
  return value instanceof StreamedValue ? value : undefined;
}
