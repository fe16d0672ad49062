import type { Decoding } from "../decoder.ts";
import { Window } from "../window.ts";
import { RangeDecoder } from "./range-decoder.ts";

/** The state remembers the kinds of the last few symbols. Below this one, the last was a literal. */
const FIRST_STATE_AFTER_MATCH = 7;
const STATES = 12;
/** Some probabilities are chosen by up to four low bits of the position. */
const PHASES = 16;
const MIN_MATCH = 2;
const MAX_MATCH = 273;
/** The output of one step, which its last match may pass. */
const STEP_BYTES = 65_536;

// Where each group of probabilities begins.
const IS_MATCH = 0;
const IS_REPEAT = IS_MATCH + STATES * PHASES;
const IS_PAST_FIRST = IS_REPEAT + STATES;
const IS_PAST_SECOND = IS_PAST_FIRST + STATES;
const IS_PAST_THIRD = IS_PAST_SECOND + STATES;
const IS_LONG_REPEAT = IS_PAST_THIRD + STATES;
const DISTANCE_SLOT = IS_LONG_REPEAT + STATES * PHASES;
const DISTANCE_NEAR = DISTANCE_SLOT + 4 * 64;
const DISTANCE_LOW_BITS = DISTANCE_NEAR + 128;
const MATCH_LENGTH = DISTANCE_LOW_BITS + 16;
/** Within a group for lengths, two choices come first, and then the trees for short, middling and long ones. */
const SHORT_LENGTHS = 2;
const MIDDLING_LENGTHS = SHORT_LENGTHS + PHASES * 8;
const LONG_LENGTHS = MIDDLING_LENGTHS + PHASES * 8;
const REPEAT_LENGTH = MATCH_LENGTH + LONG_LENGTHS + 256;
const LITERAL = REPEAT_LENGTH + LONG_LENGTHS + 256;
const LITERAL_GROUP = 0x300;

/** Decodes LZMA's literals and matches into its window. */
export class LzmaDecoder {
  readonly window = new Window();
  readonly #range = new RangeDecoder(LITERAL + 16 * LITERAL_GROUP);
  /** The distances of the last four matches, the latest first. */
  readonly #recent = new Int32Array(4);
  #state = 0;
  /** How many bytes have been written since the dictionary was reset. */
  #written = 0;
  #contextBits = 0;
  #literalPhaseMask = 0;
  #phaseMask = 0;

  resetDictionary(dictionaryBytes: number): void {
    this.window.restart(dictionaryBytes);
    this.#written = 0;
  }

  resetState(): void {
    this.#range.resetProbabilities();
    this.#recent.fill(1);
    this.#state = 0;
  }

  /** Takes the byte that packs LZMA's `lc`, `lp` and `pb`, and says whether it is valid. */
  setProperties(byte: number): boolean {
    const literalPhaseBits = Math.floor(byte / 9) % 5;
    this.#contextBits = byte % 9;
    this.#literalPhaseMask = (1 << literalPhaseBits) - 1;
    this.#phaseMask = (1 << Math.floor(byte / 45)) - 1;
    return byte < 225 && this.#contextBits + literalPhaseBits <= 4;
  }

  /** Adds up to 64 KiB that were not compressed to the window. */
  store(bytes: Uint8Array): Uint8Array {
    const { window } = this;
    window.makeRoom(STEP_BYTES + MAX_MATCH);
    window.bytes.set(bytes, window.position);
    window.position += bytes.length;
    this.#written += bytes.length;
    return bytes;
  }

  /** Yields the output of a chunk up to any damage, and says whether the chunk was valid to its end. */
  *expand(chunk: Uint8Array, plainBytes: number): Decoding<boolean> {
    const { window } = this;
    let isIntact = this.#range.start(chunk);
    for (let left = plainBytes; left > 0 && isIntact; ) {
      window.makeRoom(STEP_BYTES + MAX_MATCH);
      const start = window.position;
      const goal = start + Math.min(left, STEP_BYTES);
      window.position = this.#decodeSymbols(goal, start + left);
      isIntact = window.position >= goal;
      left -= window.position - start;
      this.#written += window.position - start;
      yield window.bytes.subarray(start, window.position);
    }
    return isIntact && this.#range.finish();
  }

  /** Decodes until the output reaches `goal`, and gives where it ends. It stops short at damage. */
  #decodeSymbols(goal: number, limit: number): number {
    const { window } = this;
    const { bytes, reach, wrappedAt } = window;
    const range = this.#range;
    const recent = this.#recent;
    const phaseShift = (this.#written - window.position) & (PHASES - 1);
    let state = this.#state;
    let to = window.position;
    while (to < goal) {
      const phase = (to + phaseShift) & this.#phaseMask;
      if (range.bit(IS_MATCH + state * PHASES + phase) === 0) {
        const previous = to > 0 ? (bytes[to - 1] as number) : wrappedAt > 0 ? (bytes[wrappedAt - 1] as number) : 0;
        const literalPhase = (to + phaseShift) & this.#literalPhaseMask;
        const context = (literalPhase << this.#contextBits) + (previous >> (8 - this.#contextBits));
        const base = LITERAL + LITERAL_GROUP * context;
        if (state < FIRST_STATE_AFTER_MATCH) bytes[to] = range.tree(base, 8);
        else {
          const from = to - (recent[0] as number);
          bytes[to] = this.#literalAfterMatch(base, bytes[from < 0 ? from + wrappedAt : from] as number);
        }
        if (range.isPastEnd) break;
        to++;
        state = state < 4 ? 0 : state < 10 ? state - 3 : state - 6;
        continue;
      }

      const isAfterLiteral = state < FIRST_STATE_AFTER_MATCH;
      let length = 1;
      if (range.bit(IS_REPEAT + state) === 0) {
        length = this.#length(MATCH_LENGTH, phase);
        moveToFront(recent, 3, this.#distance(length));
        state = isAfterLiteral ? 7 : 10;
      } else {
        let age = range.bit(IS_PAST_FIRST + state);
        if (age === 1) age += range.bit(IS_PAST_SECOND + state);
        if (age === 2) age += range.bit(IS_PAST_THIRD + state);
        moveToFront(recent, age, recent[age] as number);
        if (age > 0 || range.bit(IS_LONG_REPEAT + state * PHASES + phase)) length = this.#length(REPEAT_LENGTH, phase);
        state = isAfterLiteral ? (length === 1 ? 9 : 8) : 11;
      }
      const distance = recent[0] as number;
      const isInReach = distance > 0 && distance <= reach && (distance <= to || wrappedAt > 0);
      if (!isInReach || length > limit - to || range.isPastEnd) break;
      if (distance > to || length > 32) window.copyMatch(to, distance, length);
      else for (let index = to; index < to + length; index++) bytes[index] = bytes[index - distance] as number;
      to += length;
    }
    this.#state = state;
    return to;
  }

  /** The byte that would have continued the match guides the bits, until one differs from it. */
  #literalAfterMatch(base: number, expected: number): number {
    const range = this.#range;
    let node = 1;
    for (let shift = 7; shift >= 0; shift--) {
      const expectedBit = (expected >> shift) & 1;
      const bit = range.bit(base + ((1 + expectedBit) << 8) + node);
      node = (node << 1) | bit;
      if (bit !== expectedBit) break;
    }
    return range.tree(base, 8, node);
  }

  #length(base: number, phase: number): number {
    const range = this.#range;
    if (range.bit(base) === 0) return MIN_MATCH + range.tree(base + SHORT_LENGTHS + 8 * phase, 3);
    if (range.bit(base + 1) === 0) return MIN_MATCH + 8 + range.tree(base + MIDDLING_LENGTHS + 8 * phase, 3);
    return MIN_MATCH + 16 + range.tree(base + LONG_LENGTHS, 8);
  }

  /** A slot gives the top two bits and the count of the others. A distance of 2 ** 31 or more comes out as 0 or less. */
  #distance(length: number): number {
    const range = this.#range;
    const slot = range.tree(DISTANCE_SLOT + 64 * Math.min(length - MIN_MATCH, 3), 6);
    if (slot < 4) return slot + 1;
    const count = (slot >> 1) - 1;
    const top = (2 | (slot & 1)) << count;
    if (slot < 14) return top + range.reversedTree(DISTANCE_NEAR + top - slot, count) + 1;
    return (top + (range.evenBits(count - 4) << 4) + range.reversedTree(DISTANCE_LOW_BITS, 4) + 1) | 0;
  }
}

/** Drops the entry at `index`, and puts `value` first. */
function moveToFront(list: Int32Array, index: number, value: number): void {
  for (let at = index; at > 0; at--) list[at] = list[at - 1] as number;
  list[0] = value;
}
