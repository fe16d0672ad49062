/**
 * Copies strings and binaries from the wire into a column, without making JavaScript strings of them.
 * @module
 */

import { attempt, host } from "../wire/native.ts";
import { decodeUtf8 } from "../wire/utf8.ts";
import type { Column } from "./column.ts";

/** Up to this length, a loop costs less than the calls into the runtime. */
const MAX_LOOPED_BYTES = 160;

/** For the last 0 to 16 bytes of a string, the top bit of each, in four words. */
const topBits = /* @__PURE__ */ Int32Array.from({ length: 4 * 17 }, (_, index) => {
  const bytesInWord = Math.max(0, Math.min(4, (index >> 2) - 4 * (index & 3)));
  return bytesInWord === 0 ? 0 : 0x80808080 >>> (32 - 8 * bytesInWord);
});

/** What the code from `copyText` needs in scope. */
export const textHelpers = { topBits, copyByRuntime, isUtf8 };

/**
 * Code that copies the `length` bytes at `at` to a slot, and gives up on a string that is not valid UTF-8. It copies 16
 * bytes at a time, and those from past the end land in the slack or under the next string.
 */
export function copyText(column: string, slot: string, isString: boolean): string {
  const words = [0, 1, 2, 3];
  const source = "bytes.subarray(at, at + length)";
  return `{
    let to = ${column}.cells[${slot}];
    const stop = to + length | 0;
    ${column}.cells[${slot} + 1 | 0] = stop;
    if (length > ${MAX_LOOPED_BYTES} || stop > ${column}.textCapacity || (bytes.length - at - length | 0) < 16) {
      if (!copyByRuntime(${column}, to, ${source}, ${isString})) return;
    } else {
      const text = ${column}.text;
      let bits = 0;
      for (let from = at, left = length; ; from = from + 16 | 0, to = to + 16 | 0, left = left - 16 | 0) {
        ${words.map((n) => `const word${n} = view.getInt32(from + ${4 * n} | 0, true);`).join("")}
        ${words.map((n) => `text.setInt32(to + ${4 * n} | 0, word${n}, true);`).join("")}
        if (left <= 16) { bits |= ${words.map((n) => `word${n} & topBits[left << 2 | ${n}]`).join(" | ")}; break; }
        bits |= word0 | word1 | word2 | word3;
      }
      ${isString ? `if ((bits & 0x80808080) !== 0 && !isUtf8(${source})) return;` : ""}
    }
  }`;
}

function copyByRuntime(column: Column, to: number, source: Uint8Array, isString: boolean): boolean {
  column.reserveText(to + source.length);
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
