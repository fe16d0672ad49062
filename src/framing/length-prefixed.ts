/**
 * Two more ways to write the length before each record.
 * @module
 */

import type { ByteInput } from "../wire/byte-input.ts";
import type { ByteOutput } from "../wire/byte-output.ts";
import { Fault } from "../wire/fault.ts";
import { writeVarint } from "../wire/varint.ts";
import type { FramingFormat } from "./format.ts";
import { checkFrameLength, frameTooLong, LENGTH_BYTES, lengthDeframer, requireLength } from "./framed.ts";

const MAX_VARINT_BYTES = 5;
/** The varint of a record from 128 to 16,383 bytes long. Other records are moved to fit their length. */
const USUAL_VARINT_BYTES = 2;

/** A varint length before each record, as Protocol Buffers' `writeDelimitedTo` puts it. */
export const varintFrames: FramingFormat = {
  name: "varint",
  delimits: true,
  isLengthOnly: true,
  createDeframer: (input, { maxFrameBytes }) => lengthDeframer(input, () => takeVarintLength(input, maxFrameBytes)),
  createFramer: ({ maxFrameBytes }) => ({
    headBytes: USUAL_VARINT_BYTES,
    seal: (output, start) => fillInVarintLength(output, start, maxFrameBytes),
  }),
};

/** A 4-byte little-endian length before each record, as in Scribe's files. */
export const le32Frames: FramingFormat = {
  name: "le32",
  delimits: true,
  isLengthOnly: true,
  createDeframer: (input, { maxFrameBytes }) =>
    lengthDeframer(input, () => {
      requireLength(input, LENGTH_BYTES);
      return passLength(input, LENGTH_BYTES, input.view.getUint32(input.position, true), maxFrameBytes);
    }),
  createFramer: ({ maxFrameBytes }) => ({
    headBytes: LENGTH_BYTES,
    seal(output, start) {
      output.view.setUint32(start, checkFrameLength(output.position - start - LENGTH_BYTES, maxFrameBytes), true);
    },
  }),
};

function takeVarintLength(input: ByteInput, maxFrameBytes: number): number {
  for (let count = 1, length = 0, scale = 1; count <= MAX_VARINT_BYTES; count++, scale *= 128) {
    requireLength(input, count);
    const byte = input.bytes[input.position + count - 1] as number;
    length += (byte & 0x7f) * scale;
    if (byte < 0x80) return passLength(input, count, length, maxFrameBytes);
  }
  throw new Fault("invalid-data", `the frame's length is a varint of over ${MAX_VARINT_BYTES} bytes`, input.offset);
}

/** Moves past the `count` bytes that hold `length`, unless that is over the limit. */
function passLength(input: ByteInput, count: number, length: number, maxFrameBytes: number): number {
  if (length > maxFrameBytes) throw frameTooLong(length, maxFrameBytes, input.offset);
  input.position += count;
  return length;
}

function fillInVarintLength(output: ByteOutput, start: number, maxFrameBytes: number): void {
  const recordStart = start + USUAL_VARINT_BYTES;
  const length = checkFrameLength(output.position - recordStart, maxFrameBytes);
  const count = Math.ceil((32 - Math.clz32(length | 1)) / 7);
  output.ensure(MAX_VARINT_BYTES);
  if (count !== USUAL_VARINT_BYTES) output.bytes.copyWithin(start + count, recordStart, output.position);
  output.position = start;
  writeVarint(output, length);
  output.position += length;
}
