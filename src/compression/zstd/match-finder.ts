import { FIRST_OFFSETS, highestBit } from "./codes.ts";
import { MAX_BLOCK_BYTES } from "./header.ts";

const MIN_MATCH = 4;
const MAX_SEQUENCES = MAX_BLOCK_BYTES / MIN_MATCH;
/** Hashes and copies read this many bytes at once, so the search stops this far before the end of a block. */
const WORD_BYTES = 8;

/** One block, as runs of literals that are each followed by a match. All finders share it. */
export const sequences = {
  count: 0,
  literalLengths: new Int32Array(MAX_SEQUENCES),
  matchLengths: new Int32Array(MAX_SEQUENCES),
  /** As the format has them: 1 to 3 name a recent offset, and any other is the offset plus 3. */
  offsetValues: new Int32Array(MAX_SEQUENCES),
  literals: new Uint8Array(MAX_BLOCK_BYTES + WORD_BYTES),
  literalCount: 0,
};
const literalWords = new DataView(sequences.literals.buffer);

const windowBytesAt = (level: number): number => 2 ** (level < 3 ? 20 : level < 10 ? 21 : level < 17 ? 22 : 23);

/**
 * Finds repeats by two hash tables, of the next five bytes and of the next eight. From level 5 it also follows a chain
 * of earlier places with the same five bytes, and puts a match off when the next byte begins a better one.
 */
export class MatchFinder {
  readonly bytes: Uint8Array;
  readonly windowBytes: number;
  /** The three latest offsets, which the decoder keeps too. */
  recentOffsets: readonly number[] = FIRST_OFFSETS;
  readonly #view: DataView;
  readonly #shortTable: Int32Array;
  readonly #longTable: Int32Array;
  readonly #hashShift: number;
  /** For each place in the window, the place before it with the same short hash. */
  readonly #chain: Int32Array;
  /** How many places of a chain are tried. */
  readonly #depth: number;
  /** The places before this one are in the chain. */
  #chained = 0;
  /** The offset of the match that `#search` last found. */
  #offset = 0;

  /** Its `bytes` have room for two windows and a block, and the caller fills them. */
  static forStream(level: number): MatchFinder {
    return new MatchFinder(new Uint8Array(2 * windowBytesAt(level) + MAX_BLOCK_BYTES), level);
  }

  constructor(bytes: Uint8Array, level: number) {
    this.bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const sizeBits = highestBit(bytes.length | 64) + 1;
    this.windowBytes = Math.min(windowBytesAt(level), 2 ** sizeBits);
    const hashBits = Math.min(13 + Math.min(level, 3) + (level >> 2), sizeBits - 1);
    this.#hashShift = 32 - hashBits;
    this.#shortTable = new Int32Array(1 << hashBits);
    this.#longTable = new Int32Array(1 << hashBits);
    this.#depth = level < 5 ? 0 : Math.round(2 ** (level / 3));
    this.#chain = new Int32Array(this.#depth > 0 ? this.windowBytes : 0);
  }

  /** Drops the oldest window of `bytes`, and says by how much the rest moved. */
  slide(): number {
    const distance = this.windowBytes;
    this.bytes.copyWithin(0, distance);
    for (const table of [this.#shortTable, this.#longTable, this.#chain]) {
      for (let index = 0; index < table.length; index++)
        table[index] = Math.max((table[index] as number) - distance, 0);
    }
    this.#chained = Math.max(this.#chained - distance, 0);
    return distance;
  }

  /** Fills `sequences` from the bytes between `start` and `end`. */
  find(start: number, end: number): void {
    const { bytes } = this;
    const view = this.#view;
    const last = end - WORD_BYTES;
    let [first = 0, second = 0, third = 0] = this.recentOffsets;
    let anchor = start;
    sequences.count = sequences.literalCount = 0;
    for (let at = start; at < last; ) {
      let length = this.#search(at, end, first);
      if (length < MIN_MATCH) {
        at += 1 + ((at - anchor) >> 7); // Data that does not compress is passed over ever faster.
        continue;
      }
      let offset = this.#offset;
      for (; this.#depth > 0 && at + 1 < last; at++) {
        const later = this.#search(at + 1, end, first);
        if (later < MIN_MATCH || gain(later, this.#offset, first) <= gain(length, offset, first) + 4) break;
        length = later;
        offset = this.#offset;
      }
      for (; at > anchor && at > offset && bytes[at - 1] === bytes[at - 1 - offset]; at--) length++;

      const literalLength = at - anchor;
      for (let copied = 0; copied < literalLength; copied += 4) {
        literalWords.setInt32(sequences.literalCount + copied, view.getInt32(anchor + copied, true), true);
      }
      sequences.literalCount += literalLength;
      // After no literals the latest offset cannot be named, and the names of the other two move down.
      const age = offset === first && literalLength > 0 ? 1 : offset === second ? 2 : offset === third ? 3 : 0;
      sequences.offsetValues[sequences.count] = age === 0 ? offset + 3 : literalLength > 0 ? age : age - 1;
      sequences.literalLengths[sequences.count] = literalLength;
      sequences.matchLengths[sequences.count++] = length;
      if (age !== 1) {
        if (age !== 2) third = second;
        second = first;
        first = offset;
      }
      anchor = at + length;
      if (this.#depth === 0 && anchor < last) {
        this.#remember(at + 2);
        this.#remember(anchor - 2);
      }
      at = anchor;
    }
    sequences.literals.set(bytes.subarray(anchor, end), sequences.literalCount);
    sequences.literalCount += end - anchor;
    this.recentOffsets = [first, second, third];
  }

  /** The length of the best match at `at`, whose offset it leaves in `#offset`. */
  #search(at: number, end: number, latestOffset: number): number {
    const view = this.#view;
    const depth = this.#depth;
    if (depth > 0) this.#extendChain(at);
    const low = view.getInt32(at, true);
    const high = view.getInt32(at + 4, true);
    const shortSlot = shortHash(low, high) >>> this.#hashShift;
    const longSlot = longHash(low, high) >>> this.#hashShift;
    const long = this.#longTable[longSlot] as number;
    let short = this.#shortTable[shortSlot] as number;
    this.#longTable[longSlot] = at;
    if (depth === 0) this.#shortTable[shortSlot] = at;

    const oldest = Math.max(at - this.windowBytes + 1, 0);
    let best = 0;
    if (at - latestOffset >= oldest && view.getInt32(at - latestOffset, true) === low) {
      best = matchLength(view, at - latestOffset, at, end);
      this.#offset = latestOffset;
    }
    if (long >= oldest && long < at && view.getInt32(long, true) === low) {
      best = this.#better(best, long, at, end, latestOffset);
      if (depth === 0) return best;
    }
    for (let left = depth; short >= oldest && short < at; left--) {
      if (view.getInt32(short, true) === low) best = this.#better(best, short, at, end, latestOffset);
      if (left === 0 || best > 32 * depth) break;
      const older = this.#chain[short & (this.windowBytes - 1)] as number;
      short = older < short ? older : -1;
    }
    return best;
  }

  /** Takes the match at `from` if it gains more than the `best` so far. Gives the length of whichever it keeps. */
  #better(best: number, from: number, at: number, end: number, latestOffset: number): number {
    if (best > 0 && (at + best === end || this.bytes[from + best] !== this.bytes[at + best])) return best;
    const length = matchLength(this.#view, from, at, end);
    if (best > 0 && gain(length, at - from, latestOffset) <= gain(best, this.#offset, latestOffset)) return best;
    this.#offset = at - from;
    return length;
  }

  #remember(at: number): void {
    const low = this.#view.getInt32(at, true);
    const high = this.#view.getInt32(at + 4, true);
    this.#shortTable[shortHash(low, high) >>> this.#hashShift] = at;
    this.#longTable[longHash(low, high) >>> this.#hashShift] = at;
  }

  #extendChain(end: number): void {
    const view = this.#view;
    for (let at = this.#chained; at < end; at++) {
      const slot = shortHash(view.getInt32(at, true), view.getUint8(at + 4)) >>> this.#hashShift;
      this.#chain[at & (this.windowBytes - 1)] = this.#shortTable[slot] as number;
      this.#shortTable[slot] = at;
    }
    this.#chained = Math.max(this.#chained, end);
  }
}

const shortHash = (low: number, high: number): number =>
  Math.imul(low + Math.imul(high & 0xff, 0x27d4eb2f), -0x61c8864f);
const longHash = (low: number, high: number): number => Math.imul(low + Math.imul(high, 0x27d4eb2f), -0x61c8864f);

/** Roughly the bits that a match saves, if a literal costs four. */
const gain = (length: number, offset: number, latestOffset: number): number =>
  4 * length - (offset === latestOffset ? 0 : highestBit(offset + 3));

/** The first four bytes are known to be equal. */
function matchLength(view: DataView, from: number, at: number, end: number): number {
  let length = 4;
  for (; at + length + 4 <= end; length += 4) {
    const difference = view.getInt32(from + length, true) ^ view.getInt32(at + length, true);
    if (difference !== 0) return length + (highestBit(difference & -difference) >> 3);
  }
  while (at + length < end && view.getUint8(from + length) === view.getUint8(at + length)) length++;
  return length;
}
