/**
 * Copies strings and binaries from the wire into a column, without making JavaScript strings of them.
 * @module
 */

import { attempt, host } from "../wire/native.ts";
import { decodeUtf8 } from "../wire/utf8.ts";
import type { Column } from "./column.ts";

/** Up to this length, a loop costs less than the calls into the runtime. */
const MAX_LOOPED_BYTES = 160;

/** For a string's last 0 to 8 bytes, the top bit of each, in the first and the second word. */
const topBits = /* @__PURE__ */ Int32Array.from({ length: 18 }, (_, index) => {
  const bytesInWord = Math.max(0, Math.min(4, (index >> 1) - 4 * (index & 1)));
  return bytesInWord === 0 ? 0 : 0x80808080 >>> (32 - 8 * bytesInWord);
});

/** Copies `length` bytes at `at` to a slot. With `isString`, it gives `false` if they are not valid UTF-8. */
export function copyText(
  column: Column,
  slot: number,
  bytes: Uint8Array,
  view: DataView,
  at: number,
  length: number,
  isString: boolean,
): boolean {
  const offsets = column.cells;
  let to = offsets[slot] as number;
  const end = (to + length) | 0;
  if (end > column.textCapacity) column.reserveText(end);
  offsets[(slot + 1) | 0] = end;
  if (length > MAX_LOOPED_BYTES || ((bytes.length - at - length) | 0) < 8) {
    return copyByRuntime(column, to, bytes.subarray(at, at + length), isString);
  }
  // Eight bytes at a time. What is copied from past the end lands in the slack, or under the next string.
  const { text } = column;
  let bits = 0;
  for (let from = at, left = length; ; from = (from + 8) | 0, to = (to + 8) | 0, left = (left - 8) | 0) {
    const first = view.getInt32(from, true);
    const second = view.getInt32((from + 4) | 0, true);
    text.setInt32(to, first, true);
    text.setInt32((to + 4) | 0, second, true);
    if (left <= 8) {
      bits |= (first & (topBits[left << 1] as number)) | (second & (topBits[(left << 1) | 1] as number));
      break;
    }
    bits |= first | second;
  }
  return (bits & 0x80808080) === 0 || !isString || isUtf8(bytes.subarray(at, at + length));
}

function copyByRuntime(column: Column, to: number, source: Uint8Array, isString: boolean): boolean {
  column.textBytes.set(source, to);
  return !isString || isUtf8(source);
}

type Utf8Test = (bytes: Uint8Array) => boolean;

let utf8Test: Utf8Test | undefined;

function isUtf8(bytes: Uint8Array): boolean {
  return (utf8Test ??= attempt(findNativeTest) ?? canBeDecoded)(bytes);
}

const canBeDecoded: Utf8Test = (bytes) => decodeUtf8(bytes, 0, bytes.length, false) !== undefined;

/** Node's test uses vector instructions. It is tried out first, since runtimes that imitate Node differ in the details. */
function findNativeTest(): Utf8Test | undefined {
  const test = (host.process.getBuiltinModule("buffer") as unknown as { isUtf8: Utf8Test }).isUtf8;
  const samples = [[0xc3, 0xa9], [0xc3], [0xc0, 0x80], [0xed, 0xa0, 0x80], [0xf4, 0x90, 0x80, 0x80]];
  const agrees = (bytes: Uint8Array): boolean => test(bytes) === canBeDecoded(bytes);
  return samples.every((sample) => agrees(Uint8Array.of(0xff, ...sample).subarray(1))) ? test : undefined;
}
