import { ByteOutput } from "../../wire/byte-output.ts";
import { SLACK } from "../column.ts";
import { equalBytes, hashBytes } from "../hash.ts";
import type { PlainValues } from "./plain.ts";

/** Readers hold a dictionary in memory while they read its column, and other writers stop at this size too. */
const MAX_DICTIONARY_BYTES = 2 ** 20;

/** The different values of a column in one row group, numbered in the order in which they first came. */
export class Dictionary {
  count = 0;
  readonly #width: number;
  /** The values in the plain encoding, which is the dictionary's page. */
  readonly #page = new ByteOutput(256);
  /** Where each value starts in the page. */
  #starts = new Int32Array(16);
  /** Open addressing, with two numbers in each bucket: a hash, and its value's number plus one. */
  #buckets = new Int32Array(4 * 16);
  /** Leaves of a hash as many high bits as it takes to choose a bucket. */
  #shift = 27;

  /** @param width The bytes of each value, or 0 if each has its length before it. */
  constructor(width: number) {
    this.#width = width;
  }

  get values(): PlainValues {
    return { view: this.#page.view, start: 0, end: this.#page.position, count: this.count };
  }

  /** Gives the number of each value, and adds those that are new. Gives `undefined` if they do not all fit. */
  indexAll({ view, start, count }: PlainValues): Int32Array | undefined {
    const width = this.#width;
    const indexes = new Int32Array(count);
    for (let next = 0, at = start; next < count; next++) {
      const length = width > 0 ? width : 4 + view.getInt32(at, true);
      const index = this.#indexOf(view, at, length);
      if (index < 0) return undefined;
      indexes[next] = index;
      at += length;
    }
    return indexes;
  }

  /** Forgets the values after the first `count`. Nothing may be looked up afterwards. */
  truncate(count: number): void {
    if (count < this.count) this.#page.position = this.#starts[count] as number;
    this.count = count;
  }

  #indexOf(view: DataView, at: number, length: number): number {
    const buckets = this.#buckets;
    const hash = hashBytes(view, at, length);
    for (let bucket = (hash >>> this.#shift) << 1; ; bucket = (bucket + 2) & (buckets.length - 1)) {
      const index = (buckets[bucket + 1] as number) - 1;
      if (index < 0) return this.#add(view, at, length, hash, bucket);
      if (buckets[bucket] !== hash) continue;
      // Lengths are compared first, as part of the bytes, so this never reads past a shorter value.
      if (equalBytes(view, at, this.#page.view, this.#starts[index] as number, length)) return index;
    }
  }

  #add(view: DataView, at: number, length: number, hash: number, bucket: number): number {
    const page = this.#page;
    const start = page.position;
    if (start + length > MAX_DICTIONARY_BYTES) return -1;
    page.ensure(length + SLACK);
    for (let done = 0; done < length; done += 4) page.view.setInt32(start + done, view.getInt32(at + done, true), true);
    page.position += length;
    this.#starts[this.count] = start;
    this.#buckets[bucket] = hash;
    this.#buckets[bucket + 1] = ++this.count;
    if (this.count === this.#starts.length) this.#grow();
    return this.count - 1;
  }

  #grow(): void {
    const starts = new Int32Array(4 * this.count);
    starts.set(this.#starts);
    const old = this.#buckets;
    const buckets = new Int32Array(4 * starts.length);
    this.#shift -= 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let bucket = ((old[from] as number) >>> this.#shift) << 1;
      while (buckets[bucket + 1] !== 0) bucket = (bucket + 2) & (buckets.length - 1);
      buckets[bucket] = old[from] as number;
      buckets[bucket + 1] = old[from + 1] as number;
    }
    this.#starts = starts;
    this.#buckets = buckets;
  }
}
