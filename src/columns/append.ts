/**
 * Puts a JavaScript value into columns. Together with the interpreter that read the value, this defines what the columns
 * hold, so the rules for fields are those of `readRecords`. The compiled readers are a faster way to the same buffers.
 * @module
 */

import { getField, type Struct } from "../schema/plan.ts";
import { HIGH, halves, LOW, splitInt64 } from "../wire/int64.ts";
import { encodeUtf8 } from "../wire/utf8.ts";
import { writeUuid } from "../wire/uuid.ts";
import { bytesOf, type Column, offsetAt } from "./column.ts";

/**
 * How many more bytes the current value may take in its columns. Nulls take room too, so a few bytes of input can stand
 * for many. Nothing that writes columns calls users' code, so all of it can share this.
 */
export const room = { bytesLeft: 0 };

function spendRoom(bytes: number): boolean {
  if (bytes > room.bytesLeft) return false;
  room.bytesLeft -= bytes;
  return true;
}

/**
 * Writes a value in the form that reading gives, or null for `undefined`, to a slot that has been reserved. Gives `false`
 * if `room` runs out.
 */
export function append(column: Column, slot: number, value: unknown): boolean {
  const { slots, plan } = column;
  if (value === undefined) {
    column.clear(slot);
    return true;
  }
  column.valid[slot] = 1;
  switch (plan.kind) {
    case "string":
      return appendString(column, slot, value as string);
    case "binary":
      return appendBinary(column, slot, value as Uint8Array);
    case "list":
    case "set":
    case "map":
      return appendElements(column, slot, value as unknown[] | Set<unknown> | Map<unknown, unknown>);
    case "struct":
    case "union":
    case "exception":
      return appendFields(column, slot, value as Struct);
    case "bool":
    case "i8":
      slots.setInt8(slot, Number(value));
      break;
    case "i16":
      slots.setInt16(2 * slot, value as number, true);
      break;
    case "i32":
    case "enum":
      slots.setInt32(4 * slot, value as number, true);
      break;
    case "i64":
      splitInt64(value);
      slots.setInt32(8 * slot, halves[LOW] as number, true);
      slots.setInt32(8 * slot + 4, halves[HIGH] as number, true);
      break;
    case "float":
      slots.setFloat32(4 * slot, value as number, true);
      break;
    case "double":
      slots.setFloat64(8 * slot, value as number, true);
      break;
    case "uuid":
      writeUuid(bytesOf(slots, 16 * slot, 16 * slot + 16), 0, value as string);
  }
  return true;
}

function appendString(column: Column, slot: number, text: string): boolean {
  if (text.length > room.bytesLeft) return false;
  const start = offsetAt(column, slot);
  column.reserveText(start + 3 * text.length);
  const end = encodeUtf8(column.textBytes, start, text, true);
  column.slots.setInt32(4 * slot + 4, end, true);
  return spendRoom(end - start);
}

function appendBinary(column: Column, slot: number, bytes: Uint8Array): boolean {
  if (!spendRoom(bytes.length)) return false;
  const start = offsetAt(column, slot);
  column.reserveText(start + bytes.length);
  column.textBytes.set(bytes, start);
  column.slots.setInt32(4 * slot + 4, start + bytes.length, true);
  return true;
}

function appendElements(column: Column, slot: number, all: unknown[] | Set<unknown> | Map<unknown, unknown>): boolean {
  const count = Array.isArray(all) ? all.length : all.size;
  const start = offsetAt(column, slot);
  column.slots.setInt32(4 * slot + 4, start + count, true);
  const sides = all instanceof Map ? [all.keys(), all.values()] : [all];
  return column.children.every((child, side) => {
    if (!spendRoom(count * child.slotBytes)) return false;
    child.reserve(start + count);
    let next = start;
    for (const element of sides[side] as Iterable<unknown>) if (!append(child, next++, element)) return false;
    return true;
  });
}

function appendFields({ plan, children }: Column, slot: number, struct: Struct): boolean {
  for (const field of plan.fields)
    if (!append(children[field.index] as Column, slot, getField(struct, field))) return false;
  return true;
}
