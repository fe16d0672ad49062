/**
 * Just enough of FlatBuffers for the two parts of Arrow's metadata whose layout is always the same: the header of a batch
 * and the footer of a file. flechette writes those only for a table that is all in memory.
 * @module
 */

/** The marker and the length before a message's metadata. With a length of 0, they end the stream. */
export const PREFIX_BYTES = 8;

export const METADATA_V5 = 4;

/** Where the parts of a FlatBuffers table lie. */
export interface TableLayout {
  /** The list of where the fields are, which takes four bytes and two more for each field. */
  readonly vtable: number;
  readonly start: number;
  readonly end: number;
  /** In the order in which Arrow's schema declares them. */
  readonly fields: readonly number[];
}

/** Writes all of a table but the values of its fields. */
export function writeTable(view: DataView, { vtable, start, end, fields }: TableLayout): void {
  view.setUint16(vtable, 4 + 2 * fields.length, true);
  view.setUint16(vtable + 2, end - start, true);
  for (const [index, at] of fields.entries()) view.setUint16(vtable + 4 + 2 * index, at - start, true);
  view.setInt32(start, start - vtable, true);
}

/** Makes the field at `from` refer to the table or vector at `to`. */
export function point(view: DataView, from: number, to: number): void {
  view.setUint32(from, to - from, true);
}

export function setInt64(view: DataView, at: number, value: number): void {
  view.setUint32(at, value >>> 0, true);
  view.setUint32(at + 4, value / 2 ** 32, true);
}
