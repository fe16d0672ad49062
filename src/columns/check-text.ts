/**
 * Checks the UTF-8 that compiled code has copied. A column's strings lie back to back, so one test serves many of them.
 * @module
 */

import { attempt, host } from "../wire/native.ts";
import { decodeUtf8 } from "../wire/utf8.ts";
import { bytesOf, type Column } from "./column.ts";

/** Up to this length, a loop costs less than a call into the runtime. */
const MAX_LOOPED_BYTES = 512;

/** Whether each string in the slots from `start` to `end` is valid UTF-8, at every level. */
export function hasValidText(column: Column, start: number, end: number): boolean {
  const from = column.hasOffsets ? (column.words[start] as number) : start;
  const to = column.hasOffsets ? (column.words[end] as number) : end;
  if (from === to) return true;
  if (column.isString) return areUtf8(column, start, end);
  const children = column.childrenWithStrings;
  for (let index = 0; index < children.length; index++) {
    const child = children[index] as Column;
    if (!(child.isString ? areUtf8(child, from, to) : hasValidText(child, from, to))) return false;
  }
  return true;
}

function areUtf8(column: Column, start: number, end: number): boolean {
  const from = column.words[start] as number;
  const to = column.words[end] as number;
  if (to - from <= MAX_LOOPED_BYTES && isShortAscii(column.text, from, to)) return true;
  const bytes = bytesOf(column.text, from, to);
  tests ??= attempt(findNativeTests) ?? portableTests;
  // Among long strings, looking at the start of each is quicker than another pass over all their bytes.
  if (to - from < 128 * (end - start) && tests.isAscii(bytes)) return true;
  return tests.isUtf8(bytes) && !cutsCharacter(column, start, end);
}

/** For the last text of a column. It clears the slack after that, to look at 16 bytes at a time. */
function isShortAscii(text: DataView, from: number, to: number): boolean {
  text.setFloat64(to, 0);
  text.setFloat64(to + 8, 0);
  let bits = 0;
  for (let at = from | 0; at < to; at = (at + 16) | 0) {
    bits |= text.getInt32(at, true) | text.getInt32((at + 4) | 0, true);
    bits |= text.getInt32((at + 8) | 0, true) | text.getInt32((at + 12) | 0, true);
  }
  return (bits & 0x80808080) === 0;
}

/** Two strings are valid together, and not apart, if the second begins in the middle of a character. */
function cutsCharacter({ words: offsets, textBytes }: Column, start: number, end: number): boolean {
  const to = offsets[end] as number;
  for (let slot = start + 1; slot < end; slot++) {
    const at = offsets[slot] as number;
    if (at < to && (textBytes[at] as number) >> 6 === 0b10) return true;
  }
  return false;
}

interface TextTests {
  /** It may give `false` when it cannot tell quickly. */
  isAscii(bytes: Uint8Array): boolean;
  isUtf8(bytes: Uint8Array): boolean;
}

let tests: TextTests | undefined;

const portableTests: TextTests = {
  isAscii: () => false,
  isUtf8: (bytes) => decodeUtf8(bytes, 0, bytes.length, false) !== undefined,
};

/** Node's tests use vector instructions. They are tried out first, since runtimes that imitate Node differ in the details. */
function findNativeTests(): TextTests | undefined {
  const { isAscii, isUtf8 } = host.process.getBuiltinModule("buffer") as unknown as TextTests;
  const samples = [[0x7f], [0xc3, 0xa9], [0xc3], [0xc0, 0x80], [0xed, 0xa0, 0x80], [0xf4, 0x90, 0x80, 0x80]];
  const agree = (bytes: Uint8Array): boolean =>
    isUtf8(bytes) === portableTests.isUtf8(bytes) && isAscii(bytes) === bytes.every((byte) => byte < 0x80);
  return samples.every((sample) => agree(Uint8Array.of(0xff, ...sample).subarray(1))) ? { isAscii, isUtf8 } : undefined;
}
