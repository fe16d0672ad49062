import { ByteOutput } from "../../wire/byte-output.ts";
import { SLACK } from "../column.ts";
import { equalBytes, hashBytes, mix, SEED } from "../hash.ts";
import type { PlainValues } from "./plain.ts";

/** Readers hold a dictionary in memory while they read its column, and other writers stop at this size too. */
const MAX_DICTIONARY_BYTES = 2 ** 20;

/** Most values that repeat are no longer than this, with their length. So many bytes are compared without a branch. */
const HEAD_BYTES = 16;

/** For each length, the bits of each of the head's four words that belong to the value. */
const headMasks = /* @__PURE__ */ Int32Array.from({ length: 4 * (HEAD_BYTES + 1) }, (_, index) => {
  const bytesInWord = (index >> 2) - 4 * (index & 3);
  return bytesInWord >= 4 ? -1 : ~(-1 << (8 * Math.max(bytesInWord, 0)));
});

/** The different values of a column in one row group, numbered in the order in which they first came. */
export class Dictionary {
  count = 0;
  readonly #width: number;
  /** The values in the plain encoding, which is the dictionary's page. */
  readonly #page = new ByteOutput(256);
  /** Where each value starts in the page. */
  #starts = new Int32Array(16);
  /** The head of each value, as four words that are padded with zeros. */
  #heads = new Int32Array(4 * 16);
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

  /** Puts the number of each value in `indexes`, and adds those that are new. Gives `false` if they do not all fit. */
  indexAll({ view, start, count }: PlainValues, indexes: Int32Array): boolean {
    const width = this.#width;
    for (let next = 0, at = start; next < count; next++) {
      const length = width > 0 ? width : (4 + view.getInt32(at, true)) | 0;
      const index = this.#indexOf(view, at, length);
      if (index < 0) return false;
      indexes[next] = index;
      at = (at + length) | 0;
    }
    return true;
  }

  /** Forgets the values after the first `count`. Nothing may be looked up afterwards. */
  truncate(count: number): void {
    if (count < this.count) this.#page.position = this.#starts[count] as number;
    this.count = count;
  }

  #indexOf(view: DataView, at: number, length: number): number {
    const masks = Math.min(length, HEAD_BYTES) << 2;
    const a = view.getInt32(at, true);
    const b = view.getInt32((at + 4) | 0, true) & (headMasks[masks | 1] as number);
    const c = view.getInt32((at + 8) | 0, true) & (headMasks[masks | 2] as number);
    const d = view.getInt32((at + 12) | 0, true) & (headMasks[masks | 3] as number);
    const rest = length - HEAD_BYTES;
    const hash = mix(mix(mix(mix(rest > 0 ? hashBytes(view, at + HEAD_BYTES, rest) : SEED, a), b), c), d);
    const buckets = this.#buckets;
    const heads = this.#heads;
    for (let bucket = (hash >>> this.#shift) << 1; ; bucket = (bucket + 2) & (buckets.length - 1)) {
      const index = (buckets[bucket | 1] as number) - 1;
      if (index < 0) return this.#add(view, at, length, hash, bucket);
      if (buckets[bucket] !== hash) continue;
      const head = index << 2;
      if (heads[head] !== a || heads[head | 1] !== b || heads[head | 2] !== c || heads[head | 3] !== d) continue;
      if (rest <= 0 || this.#hasRest(index, view, at, rest)) return index;
    }
  }

  /** Call it only if the heads are equal, which means that the lengths are. */
  #hasRest(index: number, view: DataView, at: number, rest: number): boolean {
    return equalBytes(view, at + HEAD_BYTES, this.#page.view, (this.#starts[index] as number) + HEAD_BYTES, rest);
  }

  #add(view: DataView, at: number, length: number, hash: number, bucket: number): number {
    const page = this.#page;
    const start = page.position;
    if (start + length > MAX_DICTIONARY_BYTES) return -1;
    page.ensure(length + SLACK);
    for (let done = 0; done < length; done += 4) page.view.setInt32(start + done, view.getInt32(at + done, true), true);
    page.position += length;
    this.#starts[this.count] = start;
    for (let word = 0, masks = 4 * Math.min(length, HEAD_BYTES); word < 4; word++) {
      this.#heads[4 * this.count + word] = view.getInt32(at + 4 * word, true) & (headMasks[masks + word] as number);
    }
    this.#buckets[bucket] = hash;
    this.#buckets[bucket + 1] = ++this.count;
    if (this.count === this.#starts.length) this.#grow();
    return this.count - 1;
  }

  #grow(): void {
    const starts = new Int32Array(4 * this.count);
    starts.set(this.#starts);
    const heads = new Int32Array(4 * starts.length);
    heads.set(this.#heads);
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
    this.#heads = heads;
    this.#buckets = buckets;
  }
}
