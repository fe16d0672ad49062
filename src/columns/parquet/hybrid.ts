/**
 * Parquet's encoding for levels and dictionary indexes: runs of one value, between bit-packed groups of eight.
 * @module
 */

import { writeVarint } from "../../protocol/compact/varint.ts";
import type { ByteOutput } from "../../wire/byte-output.ts";

/** A shorter run saves too little to pay for its header and for that of the groups after it. */
const MIN_RUN = 16;

export const bitWidthOf = (max: number): number => 32 - Math.clz32(max);

/** Writes the first `count` of `values`, which have at most `width` bits. `width` is at most 24. */
export function writeHybrid(output: ByteOutput, values: Uint8Array | Int32Array, count: number, width: number): void {
  let packedFrom = 0;
  for (let at = 0; at < count; ) {
    const value = values[at] as number;
    let end = at + 1;
    while (end < count && values[end] === value) end++;
    if (end - at < MIN_RUN && end < count) {
      at += 8;
      continue;
    }
    writePacked(output, values, packedFrom, at, width);
    output.ensure(9);
    output.position = writeVarint(output.bytes, output.position, (end - at) << 1);
    output.view.setInt32(output.position, value, true);
    output.position += (width + 7) >> 3;
    packedFrom = at = end;
  }
  writePacked(output, values, packedFrom, count, width);
}

/** The last group is filled up with zeros. */
function writePacked(output: ByteOutput, values: Uint8Array | Int32Array, start: number, end: number, width: number) {
  const groups = (end - start + 7) >> 3;
  if (groups === 0) return;
  output.ensure(9 + groups * width);
  const { bytes, view } = output;
  let to = writeVarint(bytes, output.position, (groups << 1) | 1);
  output.position = to + groups * width;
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
