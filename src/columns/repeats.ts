/**
 * A `Set` or a `Map` keeps one of each key and turns -0 into 0, and the columns must hold the same. That is rare, so
 * compiled code only looks for it, and leaves such a record to the interpreter.
 * @module
 */

import type { Plan } from "../schema/plan.ts";
import { isNested } from "../wire/wire-type.ts";
import { type Column, offsetAt } from "./column.ts";
import { equalBytes, hashBytes } from "./hash.ts";

/** Up to this many strings, comparing each pair is quicker than hashing. */
const MAX_COMPARED_KEYS = 12;

/** Structs, containers and binaries are objects, and no two objects are the same key. */
export const canRepeat = (key: Plan): boolean => key.kind !== "binary" && !isNested(key.wireType);

/** Whether a `Set` might change the keys in the slots from `start` to `end`. When in doubt, it might. */
export function mayRepeat(keys: Column, start: number, end: number): boolean {
  if (keys.hasOffsets && end - start <= MAX_COMPARED_KEYS) return hasEqualStrings(keys, start, end);
  const seen = new Set<number>();
  for (let slot = start; slot < end; slot++) {
    if (isNaNOrMinusZero(keys, slot)) return true;
    seen.add(digestOf(keys, slot));
  }
  return seen.size < end - start;
}

function hasEqualStrings({ words: offsets, text }: Column, start: number, end: number): boolean {
  for (let slot = start + 1; slot < end; slot++) {
    const at = offsets[slot] as number;
    const length = (offsets[slot + 1] as number) - at;
    for (let other = start; other < slot; other++) {
      const otherAt = offsets[other] as number;
      if (offsets[other + 1] === otherAt + length && equalBytes(text, at, text, otherAt, length)) return true;
    }
  }
  return false;
}

/** -0 and NaN are the only keys that can equal one with other bytes. */
function isNaNOrMinusZero({ slots, plan: { kind } }: Column, slot: number): boolean {
  if (kind !== "double" && kind !== "float") return false;
  const number = kind === "double" ? slots.getFloat64(8 * slot, true) : slots.getFloat32(4 * slot, true);
  return Number.isNaN(number) || Object.is(number, -0);
}

/** A number that is the same for keys with the same bytes. */
function digestOf(keys: Column, slot: number): number {
  const { slots, width } = keys;
  if (width === 1) return slots.getInt8(slot);
  if (width === 2) return slots.getInt16(2 * slot, true);
  if (width > 0) return hashBytes(slots, width * slot, width);
  return hashBytes(keys.text, offsetAt(keys, slot), offsetAt(keys, slot + 1) - offsetAt(keys, slot));
}
