/**
 * Varints hold seven bits a byte, lowest first. Zigzag interleaves signed integers as unsigned ones, so that small
 * negative numbers stay short: 0, -1, 1, -2 become 0, 1, 2, 3. Callers must make room before writing.
 * @module
 */

import { HIGH, halves, LOW } from "../../wire/int64.ts";
import { encodeUtf8 } from "../../wire/utf8.ts";

// The engine treats a module's own constants as constant, but not its imports.
const [parts, HIGH_PART, LOW_PART] = [halves, HIGH, LOW];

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

/** Spreads 28 bits over four bytes, each marked as not the last. */
function spread(bits: number): number {
  const pairs = (bits & 0x3fff) | ((bits << 2) & 0x3fff0000);
  return (pairs & 0x007f007f) | ((pairs << 1) & 0x7f007f00) | 0x80808080;
}

/** The reverse of `spread`. */
function gather(word: number): number {
  const pairs = (word & 0x007f007f) | ((word >> 1) & 0x3f803f80);
  return (pairs & 0x3fff) | ((pairs >> 2) & 0x0fffc000);
}

/**
 * Writes the integer in `halves`, and gives the index after it. All ten bytes are stored and the last that counts is
 * marked afterwards, since a branch on the length is often mispredicted.
 */
export function writeZigzag64(view: DataView, at: number): number {
  const sign = (parts[HIGH_PART] as number) >> 31;
  const high = (((parts[HIGH_PART] as number) << 1) | ((parts[LOW_PART] as number) >>> 31)) ^ sign;
  const low = ((parts[LOW_PART] as number) << 1) ^ sign;
  view.setInt32(at, spread(low), true);
  view.setInt32(at + 4, spread((low >>> 28) | (high << 4)), true);
  view.setInt16(at + 8, spread(high >>> 24), true);
  const topBit = high === 0 ? 31 - Math.clz32(low | 1) : 63 - Math.clz32(high);
  const last = at + ((topBit * 37) >> 8); // Divides by seven.
  view.setUint8(last, view.getUint8(last) & 0x7f);
  return last + 1;
}

const tail = /* @__PURE__ */ new Uint8Array(10);
const tailView = /* @__PURE__ */ new DataView(tail.buffer);

/**
 * Reads an integer into `halves`, four bytes at a time, and gives the index after it, or -1 if it has more than 64 bits.
 * Past the end of `bytes` it reads zeros, so the caller must check the index that it gives.
 */
export function readZigzag64(bytes: Uint8Array, view: DataView, at: number): number {
  if (bytes.length - at < 10) {
    for (let index = 0; index < 10; index++)
      tail[index] = at + index < bytes.length ? (bytes[at + index] as number) : 0;
    const length = readZigzag64(tail, tailView, 0);
    return length < 0 ? -1 : at + length;
  }
  let word = view.getInt32(at, true);
  let end = at;
  let low = 0;
  let high = 0;
  if ((~word & 0x80808080) !== 0) {
    const mask = upToLastByte(word);
    low = gather(word & mask);
    end += 4 - (Math.clz32(mask) >> 3);
  } else {
    low = gather(word);
    word = view.getInt32(at + 4, true);
    const mask = upToLastByte(word);
    const middle = gather(word & mask);
    low |= middle << 28;
    high = middle >> 4;
    end += 8 - (Math.clz32(mask) >> 3);
    if ((~word & 0x80808080) === 0) {
      const ninth = view.getUint8(at + 8);
      const tenth = view.getUint8(at + 9) & -(ninth >> 7);
      if (tenth > 1) return -1;
      high |= ((ninth & 0x7f) << 24) | (tenth << 31);
      end += 1 + (ninth >> 7);
    }
  }
  const sign = -(low & 1);
  parts[LOW_PART] = ((low >>> 1) | (high << 31)) ^ sign;
  parts[HIGH_PART] = (high >>> 1) ^ sign;
  return end;
}

/** A mask of a word's bytes up to the first that ends a varint, or of all four. */
function upToLastByte(word: number): number {
  const ends = ~word & 0x80808080;
  return ends ^ ((ends - 1) | 0);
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

/** Writes a field's header, and gives the index after it. It takes one byte if `id` is 1 to 15 more than `lastId`. */
export function writeFieldHeader(bytes: Uint8Array, at: number, lastId: number, id: number, typeId: number): number {
  const delta = id - lastId;
  const isShort = delta > 0 && delta <= 15;
  bytes[at] = isShort ? (delta << 4) | typeId : typeId;
  return isShort ? at + 1 : writeVarint(bytes, at + 1, zigzag(id));
}
