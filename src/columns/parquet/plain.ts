/**
 * Parquet's plain encoding, without the nulls: numbers little-endian in four or eight bytes, and each string or binary
 * after its length. Dictionaries and statistics are made from this form too.
 * @module
 */

import type { ByteOutput } from "../../wire/byte-output.ts";
import { bytesOf, type ColumnData, offsetAt, SLACK } from "../column.ts";
import type { ColumnKind } from "../table.ts";
import type { Entries } from "./levels.ts";

/** Values in the plain encoding, except that a bool still takes a byte. `SLACK` bytes can be read after them. */
export interface PlainValues {
  readonly view: DataView;
  readonly start: number;
  readonly end: number;
  readonly count: number;
}

const widths: Partial<Record<ColumnKind, number>> = {
  bool: 1,
  presence: 1,
  i8: 4,
  i16: 4,
  i32: 4,
  float: 4,
  i64: 8,
  double: 8,
  uuid: 16,
};

/** The bytes of each value, or 0 for strings and binaries. */
export const plainWidthOf = (kind: ColumnKind): number => widths[kind] ?? 0;

/** Up to this length, a loop costs less than a call into the runtime. */
const MAX_LOOPED_BYTES = 128;

/** Writes the values of a leaf's defined entries. */
export function writePlain(output: ByteOutput, kind: ColumnKind, column: ColumnData, entries: Entries): PlainValues {
  const { slots, slotCount } = entries;
  const count = slots?.length ?? slotCount;
  const width = plainWidthOf(kind);
  const length = width > 0 ? width * count : 4 * count + offsetAt(column, slotCount);
  output.ensure(length + SLACK);
  const { view, position: start } = output;
  let end = start + length;
  if (width === 0) end = writeTexts(output, column, slots, count);
  else if (kind === "presence") output.bytes.fill(1, start, end);
  else if (kind === "i8" || kind === "i16") widen(output, column.slots, kind, slots, count);
  else if (slots) gather(output, column.slots, width, slots);
  else output.bytes.set(bytesOf(column.slots, 0, length), start);
  output.position = end;
  return { view, start, end, count };
}

function writeTexts(output: ByteOutput, column: ColumnData, slots: Int32Array | undefined, count: number): number {
  const { bytes, view } = output;
  const { text, slots: offsets } = column;
  let to = output.position;
  for (let index = 0; index < count; index++) {
    const slot = slots === undefined ? index : (slots[index] as number);
    const from = offsets.getInt32(slot << 2, true);
    const length = (offsets.getInt32((slot + 1) << 2, true) - from) | 0;
    view.setInt32(to, length, true);
    to += 4;
    if (length > MAX_LOOPED_BYTES) bytes.set(bytesOf(text, from, from + length), to);
    else {
      // Loading all four words before storing any saves the engine's checks. The last turn copies past the end.
      for (let done = 0; done < length; done += 16) {
        const a = text.getInt32((from + done) | 0, true);
        const b = text.getInt32((from + done + 4) | 0, true);
        const c = text.getInt32((from + done + 8) | 0, true);
        const d = text.getInt32((from + done + 12) | 0, true);
        view.setInt32((to + done) | 0, a, true);
        view.setInt32((to + done + 4) | 0, b, true);
        view.setInt32((to + done + 8) | 0, c, true);
        view.setInt32((to + done + 12) | 0, d, true);
      }
    }
    to += length;
  }
  return to;
}

function widen(output: ByteOutput, from: DataView, kind: "i8" | "i16", slots: Int32Array | undefined, count: number) {
  const { view, position } = output;
  for (let index = 0; index < count; index++) {
    const slot = slots === undefined ? index : (slots[index] as number);
    view.setInt32(position + 4 * index, kind === "i8" ? from.getInt8(slot) : from.getInt16(2 * slot, true), true);
  }
}

function gather(output: ByteOutput, from: DataView, width: number, slots: Int32Array): void {
  const { view } = output;
  for (let index = 0, to = output.position; index < slots.length; index++, to += width) {
    const at = width * (slots[index] as number);
    if (width === 1) view.setInt8(to, from.getInt8(at));
    else for (let done = 0; done < width; done += 4) view.setInt32(to + done, from.getInt32(at + done, true), true);
  }
}
