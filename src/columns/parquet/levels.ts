/**
 * Parquet stores only the leaves of a tree of columns. Each leaf has an entry for every value, and one for every null
 * or empty list above it. An entry's definition level says how much of its path exists, and its repetition level says
 * which list it continues. The levels are worked out from the root down, so leaves share those of their parents.
 * @module
 */

import { ByteOutput } from "../../wire/byte-output.ts";
import { type ColumnData, offsetAt } from "../column.ts";
import { bitWidthOf, writeLevels } from "./hybrid.ts";
import type { Scratch } from "./scratch.ts";

/** One kind of level, for each entry. */
class LevelList {
  readonly levels: Uint8Array;
  readonly max: number;
  #encoded: Uint8Array | undefined;

  constructor(levels: Uint8Array, max: number) {
    this.levels = levels;
    this.max = max;
  }

  /** As a data page has them, after their length. Levels that can only be 0 are left out. */
  writeTo(page: ByteOutput): void {
    if (this.max === 0) return;
    if (!this.#encoded) {
      const output = new ByteOutput(64 + ((this.levels.length * bitWidthOf(this.max)) >> 3));
      output.reserve(4);
      writeLevels(output, this.levels, bitWidthOf(this.max));
      output.view.setInt32(0, output.position - 4, true);
      this.#encoded = output.bytes.subarray(0, output.position);
    }
    page.writeBytes(this.#encoded);
  }
}

export interface Entries {
  readonly repetition: LevelList;
  readonly definition: LevelList;
  /** How many slots the column has at this level. */
  readonly slotCount: number;
  /** The least definition level of an entry that has a slot. The others are nulls and empty lists further out. */
  readonly slotLevel: number;
  /** The slots of the entries that are fully defined, in order. `undefined` if that is every slot. */
  readonly slots: Int32Array | undefined;
}

export function rowEntries(rows: number): Entries {
  const zeros = new LevelList(new Uint8Array(rows), 0);
  return { repetition: zeros, definition: zeros, slotCount: rows, slotLevel: 0, slots: undefined };
}

/** The entries inside a nullable column. A slot that is valid has no null above it. */
export function enterNullable(outer: Entries, { valid }: ColumnData, scratch: Scratch): Entries {
  const { repetition, slotCount, slotLevel } = outer;
  const { levels, max } = outer.definition;
  const definition = scratch.bytes(levels.length);
  if (levels.length === slotCount) addBytes(levels, valid, definition);
  else raiseLevels(levels, slotLevel, valid, definition);
  const slots = scratch.integers(slotCount);
  const count = listValidSlots(valid, slotCount, slots);
  const defined = count === slotCount ? undefined : slots.subarray(0, count);
  return { repetition, definition: new LevelList(definition, max + 1), slotCount, slotLevel, slots: defined };
}

/** Adds four bytes at a time. Each array starts at a multiple of four, and no sum is large enough to carry. */
function addBytes(a: Uint8Array, b: Uint8Array, sums: Uint8Array): void {
  const wordsOf = ({ buffer, byteOffset }: Uint8Array) => new Int32Array(buffer, byteOffset, sums.length >> 2);
  addEach(wordsOf(a), wordsOf(b), wordsOf(sums));
  for (let at = sums.length & ~3; at < sums.length; at++) sums[at] = (a[at] as number) + (b[at] as number);
}

function addEach(a: Int32Array, b: Int32Array, sums: Int32Array): void {
  for (let at = 0; at < sums.length; at++) sums[at] = (a[at] as number) + (b[at] as number);
}

function raiseLevels(levels: Uint8Array, slotLevel: number, valid: Uint8Array, raised: Uint8Array): void {
  for (let entry = 0, slot = 0; entry < levels.length; entry++) {
    const level = levels[entry] as number;
    raised[entry] = level < slotLevel ? level : level + (valid[slot++] as number);
  }
}

/** Gives how many there are. */
function listValidSlots(valid: Uint8Array, slotCount: number, slots: Int32Array): number {
  const whole = slotCount & ~3;
  let count = listByFours(new DataView(valid.buffer, valid.byteOffset, whole), whole, slots);
  for (let slot = whole; slot < slotCount; slot++) if (valid[slot] === 1) slots[count++] = slot;
  return count;
}

/** Nulls come at random, so this does without a branch on them: a null's number is overwritten by the next. */
function listByFours(valid: DataView, slotCount: number, slots: Int32Array): number {
  let count = 0;
  for (let slot = 0; slot < slotCount; slot = (slot + 4) | 0) {
    // Each byte of the product is the sum of the flags up to it.
    const sums = Math.imul(valid.getInt32(slot, true), 0x01010101);
    slots[count] = slot;
    slots[(count + (sums & 0xff)) | 0] = slot | 1;
    slots[(count + ((sums >> 8) & 0xff)) | 0] = slot | 2;
    slots[(count + ((sums >> 16) & 0xff)) | 0] = slot | 3;
    count = (count + (sums >> 24)) | 0;
  }
  return count;
}

/** The entries inside a list or a map. A null has no elements, so every slot of the elements' columns is defined. */
export function enterList(outer: Entries, list: ColumnData, scratch: Scratch): Entries {
  const { levels, max } = outer.definition;
  const slotCount = offsetAt(list, outer.slotCount);
  // Most entries are elements that continue their list, so the arrays are filled with those first.
  const repetition = scratch.bytes(levels.length + slotCount).fill(outer.repetition.max + 1);
  const definition = scratch.bytes(levels.length + slotCount).fill(max + 1);
  const count = beginLists(outer, list, repetition, definition);
  return {
    repetition: new LevelList(repetition.subarray(0, count), outer.repetition.max + 1),
    definition: new LevelList(definition.subarray(0, count), max + 1),
    slotCount,
    slotLevel: max + 1,
    slots: undefined,
  };
}

/** Writes the levels of each list's first entry, and gives the number of all entries. */
function beginLists(outer: Entries, list: ColumnData, repetition: Uint8Array, definition: Uint8Array): number {
  const { slotLevel } = outer;
  const { levels } = outer.definition;
  const outerRepetition = outer.repetition.levels;
  const offsets = list.slots;
  let count = 0;
  for (let entry = 0, at = 0; entry < levels.length; entry++) {
    const level = levels[entry] as number;
    let length = 0;
    if (level >= slotLevel) {
      length = offsets.getInt32(at + 4, true) - offsets.getInt32(at, true);
      at += 4;
    }
    repetition[count] = outerRepetition[entry] as number;
    if (length === 0) definition[count++] = level;
    count += length;
  }
  return count;
}
