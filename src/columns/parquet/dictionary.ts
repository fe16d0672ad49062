import { ByteOutput } from "../../wire/byte-output.ts";
import { type ColumnData, SLACK } from "../column.ts";
import { copyRange } from "../copy-text.ts";
import { equalBytes, hashBytes, mix, SEED } from "../hash.ts";
import type { PlainValues } from "./plain.ts";

/** Readers hold a dictionary in memory while they read its column, and other writers stop at this size too. */
const MAX_DICTIONARY_BYTES = 2 ** 20;

/**
 * For each length up to 16, the bits of each of four words that belong to the value. Those words are its head. Most
 * values that repeat have no more, and are compared without a branch.
 */
const headMasks = /* @__PURE__ */ Int32Array.from({ length: 4 * 17 }, (_, index) => {
  const bytesInWord = (index >> 2) - 4 * (index & 3);
  return bytesInWord >= 4 ? -1 : ~(-1 << (8 * Math.max(bytesInWord, 0)));
});

/** An entry is the four words of a value's head, padded with zeros, and then these. `START` is an index in the page. */
const LENGTH = 4;
const START = 5;
const HASH = 6;
const ENTRY_WORDS = 8;

/** The different values of a column in one row group, numbered in the order in which they first came. */
export class Dictionary {
  count = 0;
  readonly #width: number;
  /** The values in the plain encoding, which is the dictionary's page. */
  readonly #page = new ByteOutput(256);
  #entries = new Int32Array(ENTRY_WORDS * 64);
  /** Open addressing: each bucket has a value's number plus one. Most are empty, so that a search seldom takes a second. */
  #buckets = new Int32Array(4 * 64);

  /** @param width The bytes of each value, or 0 for strings and binaries. */
  constructor(width: number) {
    this.#width = width;
  }

  get values(): PlainValues {
    return { view: this.#page.view, start: 0, end: this.#page.position, count: this.count };
  }

  /** Fills `indexes` with the number of each value, and adds those that are new. Gives `false` if they do not all fit. */
  indexFixed({ view, start }: PlainValues, indexes: Int32Array): boolean {
    const width = this.#width;
    for (let next = 0; next < indexes.length; next++) {
      if ((indexes[next] = this.#indexOf(view, (start + width * next) | 0, width)) < 0) return false;
    }
    return true;
  }

  /** Like `indexFixed`, for the strings or binaries in some slots of a column, or in all. */
  indexTexts({ text, slots: offsets }: ColumnData, slots: Int32Array | undefined, indexes: Int32Array): boolean {
    for (let next = 0; next < indexes.length; next++) {
      const slot = slots === undefined ? next : (slots[next] as number);
      const from = offsets.getInt32(slot << 2, true);
      const length = (offsets.getInt32((slot + 1) << 2, true) - from) | 0;
      if ((indexes[next] = this.#indexOf(text, from, length)) < 0) return false;
    }
    return true;
  }

  /** Forgets the values after the first `count`. Nothing may be looked up afterwards. */
  truncate(count: number): void {
    if (count < this.count) this.#page.position = this.#entries[ENTRY_WORDS * count + START] as number;
    this.count = count;
    this.#entries = this.#buckets = new Int32Array(0);
  }

  /** It has literals for the layout of an entry, since the command's bundle makes each constant cost a look-up. */
  #indexOf(view: DataView, at: number, length: number): number {
    const masks = headMasks;
    const rest = (length - 16) | 0;
    const mask = (16 + (rest & (rest >> 31))) << 2;
    const a = view.getInt32(at, true) & (masks[mask] as number);
    const b = view.getInt32((at + 4) | 0, true) & (masks[mask | 1] as number);
    const c = view.getInt32((at + 8) | 0, true) & (masks[mask | 2] as number);
    const d = view.getInt32((at + 12) | 0, true) & (masks[mask | 3] as number);
    const seed = rest > 0 ? hashBytes(view, at + 16, rest) : SEED ^ length;
    const hash = mix(mix(seed, a), b) ^ mix(mix(seed >>> 1, c), d);
    const buckets = this.#buckets;
    const entries = this.#entries;
    const last = (buckets.length - 1) | 0;
    for (let bucket = hash >>> Math.clz32(last); ; bucket = (bucket + 1) & last) {
      const index = ((buckets[bucket] as number) - 1) | 0;
      const entry = (index < 0 ? this.count : index) << 3;
      if (index < 0) {
        entries[entry] = a;
        entries[entry + 1] = b;
        entries[entry + 2] = c;
        entries[entry + 3] = d;
        return this.#add(view, at, length, hash, bucket);
      }
      if (entries[entry] !== a || entries[entry | 1] !== b || entries[entry | 2] !== c) continue;
      if (entries[entry | 3] !== d || entries[entry | 4] !== length) continue;
      if (rest <= 0 || this.#hasRest(entry, view, at, rest)) return index;
    }
  }

  #hasRest(entry: number, view: DataView, at: number, rest: number): boolean {
    const start = (this.#entries[entry + START] as number) + (this.#width > 0 ? 0 : 4);
    return equalBytes(view, at + 16, this.#page.view, start + 16, rest);
  }

  /** Completes the next entry, whose head has been written, and gives its number or -1. */
  #add(view: DataView, at: number, length: number, hash: number, bucket: number): number {
    const page = this.#page;
    const start = page.position;
    const valueStart = start + (this.#width > 0 ? 0 : 4);
    if (valueStart + length > MAX_DICTIONARY_BYTES) return -1;
    page.ensure(4 + length + SLACK);
    page.view.setInt32(start, length, true);
    copyRange(view, at, length, page.view, valueStart);
    page.position = valueStart + length;
    const entry = ENTRY_WORDS * this.count;
    this.#entries[entry + LENGTH] = length;
    this.#entries[entry + START] = start;
    this.#entries[entry + HASH] = hash;
    this.#buckets[bucket] = ++this.count;
    if (4 * this.count === this.#buckets.length) this.#grow();
    return this.count - 1;
  }

  #grow(): void {
    const entries = new Int32Array(2 * this.#entries.length);
    entries.set(this.#entries);
    const buckets = new Int32Array(2 * this.#buckets.length);
    const last = buckets.length - 1;
    for (let index = 0; index < this.count; index++) {
      let bucket = (entries[ENTRY_WORDS * index + HASH] as number) >>> Math.clz32(last);
      while (buckets[bucket] !== 0) bucket = (bucket + 1) & last;
      buckets[bucket] = index + 1;
    }
    this.#entries = entries;
    this.#buckets = buckets;
  }
}
