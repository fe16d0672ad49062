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
  /** The slots of the entries that are fully defined, in order. `undefined` if that is every slot. */
  readonly slots: Int32Array | undefined;
}

export function rowEntries(rows: number): Entries {
  const zeros = new LevelList(new Uint8Array(rows), 0);
  return { repetition: zeros, definition: zeros, slotCount: rows, slots: undefined };
}

/** The entries inside a nullable column. */
export function enterNullable(outer: Entries, { valid }: ColumnData, scratch: Scratch): Entries {
  const { levels, max } = outer.definition;
  const definition = scratch.bytes(levels.length);
  const slots = scratch.integers((outer.slots?.length ?? outer.slotCount) + 1);
  const outerSlots = outer.slots;
  let count = 0;
  for (let entry = 0, next = 0; entry < levels.length; entry = (entry + 1) | 0) {
    const level = levels[entry] as number;
    if (level < max) {
      definition[entry] = level;
      continue;
    }
    const slot = outerSlots === undefined ? next++ : (outerSlots[next++] as number);
    // Nulls come at random, so this does without a branch on them.
    const isValid = valid[slot] as number;
    definition[entry] = max + isValid;
    slots[count] = slot;
    count = (count + isValid) | 0;
  }
  const defined = count === outer.slotCount ? undefined : slots.subarray(0, count);
  const { repetition, slotCount } = outer;
  return { repetition, definition: new LevelList(definition, max + 1), slotCount, slots: defined };
}

/** The entries inside a list or a map. A null has no elements, so every slot of the elements' columns is defined. */
export function enterList(outer: Entries, list: ColumnData, scratch: Scratch): Entries {
  const { levels, max } = outer.definition;
  const outerRepetition = outer.repetition.levels;
  const outerSlots = outer.slots;
  const slotCount = offsetAt(list, outer.slotCount);
  // Most entries are elements that continue their list, so only the first entry of each list is written below.
  const repetition = scratch.bytes(levels.length + slotCount).fill(outer.repetition.max + 1);
  const definition = scratch.bytes(levels.length + slotCount).fill(max + 1);
  let count = 0;
  for (let entry = 0, next = 0; entry < levels.length; entry++) {
    const level = levels[entry] as number;
    let length = 0;
    if (level === max) {
      const slot = outerSlots === undefined ? next++ : (outerSlots[next++] as number);
      length = offsetAt(list, slot + 1) - offsetAt(list, slot);
    }
    repetition[count] = outerRepetition[entry] as number;
    if (length === 0) definition[count++] = level;
    count += length;
  }
  return {
    repetition: new LevelList(repetition.subarray(0, count), outer.repetition.max + 1),
    definition: new LevelList(definition.subarray(0, count), max + 1),
    slotCount,
    slots: undefined,
  };
}
