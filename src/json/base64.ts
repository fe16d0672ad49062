/**
 * Standard base64 with padding, from bytes to bytes.
 * @module
 */

import { EQUALS } from "./ascii.ts";

const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const digits = /* @__PURE__ */ Uint8Array.from(alphabet, (digit) => digit.charCodeAt(0));
const values = /* @__PURE__ */ Int8Array.from({ length: 256 }, (_, byte) => digits.indexOf(byte));

export function base64Length(byteCount: number): number {
  return 4 * Math.ceil(byteCount / 3);
}

/** Returns the position after the last digit. */
export function writeBase64(source: Uint8Array, target: Uint8Array, start: number): number {
  const { length } = source;
  let at = start;
  for (let index = 0; index < length; index += 3, at += 4) {
    const second = index + 1 < length ? (source[index + 1] as number) : 0;
    const third = index + 2 < length ? (source[index + 2] as number) : 0;
    const group = ((source[index] as number) << 16) | (second << 8) | third;
    target[at] = digits[group >> 18] as number;
    target[at + 1] = digits[(group >> 12) & 63] as number;
    target[at + 2] = digits[(group >> 6) & 63] as number;
    target[at + 3] = digits[group & 63] as number;
  }
  if (length % 3 > 0) target[at - 1] = EQUALS;
  if (length % 3 === 1) target[at - 2] = EQUALS;
  return at;
}

/** Decodes base64, or gives `undefined`. It is strict about padding and alphabet, so that plain text is seldom taken for base64. */
export function readBase64(source: Uint8Array, start: number, end: number): Uint8Array | undefined {
  if ((end - start) % 4 !== 0) return undefined;
  let last = end;
  while (last > start && last > end - 2 && source[last - 1] === EQUALS) last--;
  const bytes = new Uint8Array(Math.floor(((last - start) * 3) / 4));
  let [bits, bitCount, length] = [0, 0, 0];
  for (let at = start; at < last; at++) {
    const value = values[source[at] as number] as number;
    if (value < 0) return undefined;
    bits = (bits << 6) | value;
    bitCount += 6;
    if (bitCount >= 8) bytes[length++] = bits >> (bitCount -= 8);
  }
  return bytes;
}
