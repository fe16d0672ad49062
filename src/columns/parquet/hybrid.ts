/**
 * Parquet's encoding for levels and dictionary indexes: runs of one value, between bit-packed groups of eight.
 * @module
 */

import { writeVarint } from "../../protocol/compact/varint.ts";
import type { ByteOutput } from "../../wire/byte-output.ts";

/** A shorter run saves too little to pay for its header and for that of the groups after it. */
const MIN_RUN = 16;

export const bitWidthOf = (max: number): number => 32 - Math.clz32(max);

/** Writes values of at most `width` bits, which is at most 24. */
export function writeHybrid(output: ByteOutput, values: Int32Array, width: number): void {
  const count = values.length;
  let packedFrom = 0;
  for (let at = 0; at < count; ) {
    const value = values[at] as number;
    let end = at + 1;
    if (at + MIN_RUN > count || values[at + MIN_RUN - 1] === value) while (end < count && values[end] === value) end++;
    if (end - at < MIN_RUN && end < count) at += 8;
    else {
      writePacked(output, values, packedFrom, at, width);
      writeRun(output, value, end - at, width);
      packedFrom = at = end;
    }
  }
  writePacked(output, values, packedFrom, count, width);
}

/** Like `writeHybrid`, but it takes four levels at a time, since there are several times as many levels as values. */
export function writeLevels(output: ByteOutput, levels: Uint8Array, width: number): void {
  const view = new DataView(levels.buffer, levels.byteOffset, levels.length);
  const limit = width <= 4 ? levels.length - MIN_RUN : -1;
  let packedFrom = 0;
  let at = 0;
  while (at <= limit) {
    const run = Math.imul(view.getUint8(at), 0x01010101);
    const firstHalf = (view.getInt32(at) ^ run) | (view.getInt32(at + 4) ^ run);
    if ((firstHalf | (view.getInt32(at + 8) ^ run) | (view.getInt32(at + 12) ^ run)) !== 0) at += 8;
    else {
      let end = at + MIN_RUN;
      while (end <= limit && view.getInt32(end) === run) end += 4;
      while (end < levels.length && levels[end] === (run & 0xff)) end++;
      writePackedLevels(output, view, packedFrom, at, width);
      writeRun(output, run & 0xff, end - at, width);
      packedFrom = at = end;
    }
  }
  writePackedLevels(output, view, packedFrom, at, width);
  writeHybrid(output, new Int32Array(levels.subarray(at)), width);
}

function writeRun(output: ByteOutput, value: number, length: number, width: number): void {
  output.ensure(9);
  output.position = writeVarint(output.bytes, output.position, length << 1);
  output.view.setInt32(output.position, value, true);
  output.position += (width + 7) >> 3;
}

/** Moves past the header and the bytes of so many groups, and gives the index of the first. A word can be stored there. */
function reserveGroups(output: ByteOutput, groups: number, width: number): number {
  output.ensure(9 + groups * width);
  const start = writeVarint(output.bytes, output.position, (groups << 1) | 1);
  output.position = start + groups * width;
  return start;
}

/** The last group is filled up with zeros. */
function writePacked(output: ByteOutput, values: Int32Array, start: number, end: number, width: number): void {
  if (start === end) return;
  let to = reserveGroups(output, (end - start + 7) >> 3, width);
  const { bytes, view } = output;
  let pending = 0;
  let bits = 0;
  for (let at = start; at < end; at++) {
    const value = values[at] as number;
    pending |= value << bits;
    bits += width;
    if (bits >= 32) {
      view.setInt32(to, pending, true);
      to += 4;
      bits -= 32;
      pending = value >> (width - bits);
    }
  }
  for (; to < output.position; pending >>>= 8) bytes[to++] = pending;
}

/** Whole groups of levels, which have at most four bits. */
function writePackedLevels(output: ByteOutput, levels: DataView, start: number, end: number, width: number): void {
  if (start === end) return;
  let to = reserveGroups(output, (end - start) >> 3, width);
  const { view } = output;
  for (let at = start; at < end; at += 8, to += width) {
    const low = packFour(levels.getInt32(at, true), width);
    view.setInt32(to, low | (packFour(levels.getInt32(at + 4, true), width) << (4 * width)), true);
  }
}

function packFour(word: number, width: number): number {
  const pairs = (word & 0x00ff00ff) | (((word >> 8) & 0x00ff00ff) << width);
  return (pairs & 0xffff) | ((pairs >>> 16) << (2 * width));
}
