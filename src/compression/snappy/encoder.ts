/**
 * Compresses a raw snappy block. It is JavaScript, because a WebAssembly memory that grows detaches a buffer, after which
 * the engine checks every typed array in the process before each use.
 * @module
 */

import type { ByteOutput } from "../../wire/byte-output.ts";
import { writeVarint } from "../../wire/varint.ts";

const MAX_OFFSET = 0xffff;
const MAX_TABLE_BITS = 14;
/** No match is looked for this near the end, so that whole words can be read. */
const MARGIN = 16;
/** The longest literal whose length fits in its tag. */
const MAX_SHORT_LITERAL = 60;
/** The step between the places that are tried grows by one after so many misses, so noise passes quickly. */
const MISSES_PER_STEP = 32;

/** For each hash of five bytes, the low 16 bits of where they last came. */
let table: Uint16Array | undefined;

/** Adds the block for `bytes` to `output`. */
export function writeSnappy(output: ByteOutput, bytes: Uint8Array): void {
  // The most that a block can take, with room to copy whole words past its end.
  output.ensure(32 + bytes.length + Math.floor(bytes.length / 6));
  writeVarint(output, bytes.length);
  output.position = writeElements(bytes, output.bytes, output.position);
}

/**
 * Writes the elements for `bytes` into `out` at `start`, and gives the index after them. It tries every second place and
 * extends a match backwards, which takes a third less time than trying them all, for a few percent more bytes.
 */
function writeElements(bytes: Uint8Array, out: Uint8Array, start: number): number {
  const shift = Math.max(Math.clz32(bytes.length | 0xff), 32 - MAX_TABLE_BITS);
  const seen = (table ??= new Uint16Array(1 << MAX_TABLE_BITS)).fill(0, 0, 1 << (32 - shift));
  const source = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const target = new DataView(out.buffer, out.byteOffset, out.length);
  const limit = (bytes.length - MARGIN) | 0;
  let to = start | 0;
  let literalAt = 0;
  for (let at = 4, misses = 0; at < limit; ) {
    const word = source.getInt32(at, true);
    const hash = (Math.imul(word, 0x1e35a7bd) + Math.imul(source.getUint8((at + 4) | 0), 0x61c88647)) >>> shift;
    const offset = (at - (seen[hash] as number)) & MAX_OFFSET;
    const earlier = (at - offset) | 0;
    seen[hash] = at;
    if (source.getInt32(earlier, true) !== word || offset === 0 || earlier < 4) {
      at = (at + 2 + ((misses / MISSES_PER_STEP) | 0)) | 0;
      misses = (misses + 1) | 0;
      continue;
    }
    const before = source.getInt32((earlier - 4) | 0, true) ^ source.getInt32((at - 4) | 0, true);
    const matchAt = Math.max((at - (Math.clz32(before) >> 3)) | 0, literalAt);
    const matchEnd = endOfMatch(source, (at + 4) | 0, offset, limit);
    const literalLength = (matchAt - literalAt) | 0;
    to =
      literalLength > MAX_SHORT_LITERAL
        ? writeLiteral(out, to, bytes.subarray(literalAt, matchAt))
        : writeShortLiteral(target, to, source, literalAt, literalLength);
    to = writeCopy(target, to, offset, (matchEnd - matchAt) | 0);
    literalAt = at = matchEnd;
    misses = 0;
  }
  return literalAt < bytes.length ? writeLiteral(out, to, bytes.subarray(literalAt)) : to;
}

function endOfMatch(source: DataView, start: number, offset: number, limit: number): number {
  let at = start;
  for (; at < limit; at = (at + 4) | 0) {
    const differences = source.getInt32((at - offset) | 0, true) ^ source.getInt32(at, true);
    if (differences !== 0) return (at + ((31 - Math.clz32(differences & -differences)) >> 3)) | 0;
  }
  return at;
}

/** What it writes for a length of 0 is overwritten, which saves a branch that is hard to predict. */
function writeShortLiteral(target: DataView, start: number, source: DataView, from: number, length: number): number {
  target.setUint8(start, (length - 1) << 2);
  let done = 0;
  do {
    const a = source.getInt32((from + done) | 0, true);
    const b = source.getInt32((from + done + 4) | 0, true);
    const c = source.getInt32((from + done + 8) | 0, true);
    target.setInt32((start + done + 1) | 0, a, true);
    target.setInt32((start + done + 5) | 0, b, true);
    target.setInt32((start + done + 9) | 0, c, true);
    done = (done + 12) | 0;
  } while (done < length);
  return (start + length + (-length >>> 31)) | 0;
}

function writeLiteral(out: Uint8Array, start: number, literal: Uint8Array): number {
  const { length } = literal;
  const lengthBytes = length > MAX_SHORT_LITERAL ? (39 - Math.clz32(length - 1)) >> 3 : 0;
  let to = start;
  out[to++] = (Math.min(length, MAX_SHORT_LITERAL) - 1 + lengthBytes) << 2;
  for (let index = 0; index < lengthBytes; index++) out[to++] = (length - 1) >>> (8 * index);
  out.set(literal, to);
  return to + length;
}

/** A copy has at most 64 bytes. One of 4 to 11 bytes from nearby takes two bytes, and any other takes three. */
function writeCopy(target: DataView, start: number, offset: number, length: number): number {
  let to = start;
  let left = length;
  // Steps of 60 leave at least four bytes for the last copy.
  for (; left > 64; left = (left - 60) | 0, to = (to + 3) | 0) target.setInt32(to, (offset << 8) | (59 << 2) | 2, true);
  const isShort = ((offset - 2048) & (left - 12)) >> 31; // All bits or none, to choose without a branch.
  const tag = (isShort & (((offset >> 8) << 5) | ((left - 4) << 2) | 1)) | (~isShort & (((left - 1) << 2) | 2));
  target.setInt32(to, (offset << 8) | tag, true);
  return (to + 3 + isShort) | 0;
}
