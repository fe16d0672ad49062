/**
 * Parquet's plain encoding, without the nulls: numbers little-endian in four or eight bytes, and each string or binary
 * after its length. Statistics are made from this form too.
 * @module
 */

import type { ByteOutput } from "../../wire/byte-output.ts";
import { bytesOf, type ColumnData, offsetAt, SLACK } from "../column.ts";
import { copyRange } from "../copy-text.ts";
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

export const valueCountOf = ({ slots, slotCount }: Entries): number => slots?.length ?? slotCount;

/** The bytes that `writePlain` would write. */
export function plainLengthOf(kind: ColumnKind, column: ColumnData, entries: Entries): number {
  const width = plainWidthOf(kind);
  return (width || 4) * valueCountOf(entries) + (width > 0 ? 0 : offsetAt(column, entries.slotCount));
}

/** Writes the values of a leaf's defined entries. */
export function writePlain(output: ByteOutput, kind: ColumnKind, column: ColumnData, entries: Entries): PlainValues {
  const { slots } = entries;
  const count = valueCountOf(entries);
  const width = plainWidthOf(kind);
  const length = plainLengthOf(kind, column, entries);
  output.ensure(length + SLACK);
  const { view, position: start } = output;
  const end = start + length;
  if (width === 0) writeTexts(output, column, slots, count);
  else if (kind === "presence") output.bytes.fill(1, start, end);
  else if (kind === "i8" || kind === "i16") widen(output, column.slots, kind, slots, count);
  else if (slots) gather(output, column.slots, width, slots);
  else output.bytes.set(bytesOf(column.slots, 0, length), start);
  output.position = end;
  return { view, start, end, count };
}

function writeTexts(output: ByteOutput, column: ColumnData, slots: Int32Array | undefined, count: number): void {
  const { view } = output;
  const { text, slots: offsets } = column;
  let to = output.position;
  for (let index = 0; index < count; index++) {
    const slot = slots === undefined ? index : (slots[index] as number);
    const from = offsets.getInt32(slot << 2, true);
    const length = (offsets.getInt32((slot + 1) << 2, true) - from) | 0;
    view.setInt32(to, length, true);
    to = (to + 4) | 0;
    copyRange(text, from, length, view, to);
    to = (to + length) | 0;
  }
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
