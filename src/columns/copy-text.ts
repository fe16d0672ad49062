/**
 * Copies strings and binaries from the wire into a column, without making JavaScript strings of them.
 * @module
 */

import { bytesOf, type Column, SLACK } from "./column.ts";

/** Up to this length, a loop costs less than the calls into the runtime. */
const MAX_LOOPED_BYTES = 160;

/** What the code from `copyText` needs in scope. */
export const textHelpers = { copyShort, copyLong };

/** Code that copies the `length` bytes at `at` to a slot. It does not check that they are UTF-8. */
export function copyText(column: string, slot: string): string {
  return `x = ${column}.words[${slot}];
    ${column}.words[${slot} + 1 | 0] = y = x + length | 0;
    if (length > ${MAX_LOOPED_BYTES} || y > ${column}.textCapacity || (bytes.length - at - length | 0) < ${SLACK} ||
      !copyShort(view, at, length, ${column}.text, x)) copyLong(view, at, length, ${column}, x);`;
}

/** Both views must have `SLACK` more bytes after the range, and those of the target may be overwritten. */
export function copyRange(
  source: DataView,
  start: number,
  length: number,
  target: DataView,
  targetStart: number,
): void {
  if (length <= MAX_LOOPED_BYTES && copyShort(source, start, length, target, targetStart)) return;
  bytesOf(target, targetStart, targetStart + length).set(bytesOf(source, start, start + length));
}

/**
 * Copies 16 bytes at a time, and those from past the end land in the slack or under the next string. A double is the
 * widest thing that the engine moves in one step. Only a NaN may lose its bits, so on meeting one this gives `false`.
 */
function copyShort(source: DataView, start: number, length: number, target: DataView, targetStart: number): boolean {
  for (let from = start | 0, to = targetStart | 0, left = length | 0; ; from = (from + 16) | 0, to = (to + 16) | 0) {
    const first = source.getFloat64(from, true);
    const second = source.getFloat64((from + 8) | 0, true);
    if (Number.isNaN(first) || Number.isNaN(second)) return false;
    target.setFloat64(to, first, true);
    target.setFloat64((to + 8) | 0, second, true);
    if (left <= 16) return true;
    left = (left - 16) | 0;
  }
}

function copyLong(source: DataView, at: number, length: number, column: Column, to: number): void {
  column.reserveText(to + length);
  // `subarray` would first look up which class to make, and that is slower.
  column.textBytes.set(bytesOf(source, at, at + length), to);
}
