/**
 * Copies strings and binaries from the wire into a column, without making JavaScript strings of them.
 * @module
 */

import { attempt, host } from "../wire/native.ts";
import { decodeUtf8 } from "../wire/utf8.ts";
import { type Column, SLACK } from "./column.ts";

/** Up to this length, a loop costs less than the calls into the runtime. */
export const MAX_LOOPED_BYTES = 160;

/** The top bits of the bytes of four words, gathered in one. */
const topBitsOf = (a: number, b: number, c: number, d: number): number =>
  ((a >> 7) & 0x01010101) | ((b >> 6) & 0x02020202) | ((c >> 5) & 0x04040404) | ((d >> 4) & 0x08080808);

/** For each length up to 16, the bits from `topBitsOf` that belong to so many bytes. */
const topBitMasks = /* @__PURE__ */ Int32Array.from({ length: 17 }, (_, length) => {
  let mask = 0;
  for (let index = 0; index < length; index++) mask |= 1 << (8 * (index & 3) + (index >> 2));
  return mask;
});

/** What the code from `copyText` needs in scope. */
export const textHelpers = { copyShort, copyLong, isUtf8At };

/** Code that copies the `length` bytes at `at` to a slot, and gives up on a string that is not valid UTF-8. */
export function copyText(column: string, slot: string, isString: boolean): string {
  return `x = ${column}.words[${slot}];
    ${column}.words[${slot} + 1 | 0] = y = x + length | 0;
    if (length > ${MAX_LOOPED_BYTES} || y > ${column}.textCapacity || (bytes.length - at - length | 0) < ${SLACK}) {
      if (!copyLong(bytes, at, length, ${column}, x, ${isString})) return;
    } else if (copyShort(view, at, length, ${column}.text, x) !== 0 && ${isString} && !isUtf8At(bytes, at, length)) return;`;
}

/**
 * Copies 16 bytes at a time, and those from past the end land in the slack or under the next string. Gives 0 for ASCII.
 * A call is quicker than having this loop in generated code for every field, which outgrows the processor's cache.
 */
export function copyShort(
  source: DataView,
  start: number,
  length: number,
  target: DataView,
  targetStart: number,
): number {
  let bits = 0;
  for (let from = start | 0, to = targetStart | 0, left = length | 0; ; from = (from + 16) | 0, to = (to + 16) | 0) {
    const a = source.getInt32(from, true);
    const b = source.getInt32((from + 4) | 0, true);
    const c = source.getInt32((from + 8) | 0, true);
    const d = source.getInt32((from + 12) | 0, true);
    target.setInt32(to, a, true);
    target.setInt32((to + 4) | 0, b, true);
    target.setInt32((to + 8) | 0, c, true);
    target.setInt32((to + 12) | 0, d, true);
    if (left <= 16) return ((bits >> 7) & 0x01010101) | (topBitsOf(a, b, c, d) & (topBitMasks[left] as number));
    bits |= a | b | c | d;
    left = (left - 16) | 0;
  }
}

function copyLong(bytes: Uint8Array, at: number, length: number, column: Column, to: number, isString: boolean) {
  const source = bytes.subarray(at, at + length);
  column.reserveText(to + length);
  column.textBytes.set(source, to);
  return !isString || isUtf8(source);
}

function isUtf8At(bytes: Uint8Array, at: number, length: number): boolean {
  return isUtf8(bytes.subarray(at, at + length));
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
