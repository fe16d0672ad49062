/**
 * Varints hold seven bits a byte, lowest first. Zigzag interleaves signed integers as unsigned ones, so that small
 * negative numbers stay short: 0, -1, 1, -2 become 0, 1, 2, 3. The callers see to it that there is room.
 * @module
 */

import { HIGH, halves, LOW } from "../../wire/int64.ts";
import { encodeUtf8 } from "../../wire/utf8.ts";

export function zigzag(value: number): number {
  return (value << 1) ^ (value >> 31);
}

export function unzigzag(bits: number): number {
  return (bits >>> 1) ^ -(bits & 1);
}

/** Writes 32 bits as an unsigned number, and gives the index after them. */
export function writeVarint(bytes: Uint8Array, start: number, bits: number): number {
  let at = start;
  let rest = bits | 0;
  for (; (rest & ~0x7f) !== 0; rest >>>= 7) bytes[at++] = rest | 0x80;
  bytes[at] = rest;
  return at + 1;
}

/** Writes the integer in `halves`, and gives the index after it. */
export function writeZigzag64(bytes: Uint8Array, start: number): number {
  const sign = (halves[HIGH] as number) >> 31;
  let high = (((halves[HIGH] as number) << 1) | ((halves[LOW] as number) >>> 31)) ^ sign;
  let low = ((halves[LOW] as number) << 1) ^ sign;
  let at = start;
  while (high !== 0) {
    bytes[at++] = low | 0x80;
    low = (low >>> 7) | (high << 25);
    high >>>= 7;
  }
  return writeVarint(bytes, at, low);
}

/**
 * Reads an integer into `halves`, and gives the index after it, or -1 if it has more than 64 bits. It stops at the end of
 * `bytes`, but knows no other bound.
 */
export function readZigzag64(bytes: Uint8Array, start: number): number {
  let at = start;
  let low = 0;
  let high = 0;
  let byte = 0x80;
  for (let shift = 0; byte >= 0x80 && shift < 28; shift += 7) {
    byte = bytes[at++] as number;
    low |= (byte & 0x7f) << shift;
  }
  if (byte >= 0x80) {
    byte = bytes[at++] as number;
    low |= byte << 28;
    high = (byte & 0x7f) >> 4;
    for (let shift = 3; byte >= 0x80; shift += 7) {
      byte = bytes[at++] as number;
      if (shift === 31 && byte > 1) return -1;
      high |= (byte & 0x7f) << shift;
    }
  }
  const sign = -(low & 1);
  halves[LOW] = ((low >>> 1) | (high << 31)) ^ sign;
  halves[HIGH] = (high >>> 1) ^ sign;
  return at;
}

const varintBytes = (value: number): number => (value < 0x80 ? 1 : Math.ceil((32 - Math.clz32(value)) / 7));

/** Writes a length and `text`, and gives the index after them, or -1 for a lone surrogate. */
export function writeText(bytes: Uint8Array, start: number, text: string, replace: boolean): number {
  // The length is not known until the text is written. Guess ASCII, and move the text if the length needs more room.
  const textStart = start + varintBytes(text.length);
  const textEnd = encodeUtf8(bytes, textStart, text, replace);
  if (textEnd < 0) return -1;
  const length = textEnd - textStart;
  if (length < 0x80) {
    bytes[start] = length;
    return textEnd;
  }
  const rightStart = start + varintBytes(length);
  if (rightStart !== textStart) bytes.copyWithin(rightStart, textStart, textEnd);
  return writeVarint(bytes, start, length) + length;
}

/** One byte if `id` is 1 to 15 more than the last, and otherwise the type and a varint. Gives the index after it. */
export function writeFieldHeader(bytes: Uint8Array, at: number, lastId: number, id: number, typeId: number): number {
  const delta = id - lastId;
  const isShort = delta > 0 && delta <= 15;
  bytes[at] = isShort ? (delta << 4) | typeId : typeId;
  return isShort ? at + 1 : writeVarint(bytes, at + 1, zigzag(id));
}
