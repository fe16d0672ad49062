/**
 * Thrift's framed transport: four big-endian bytes of length before each record.
 * @module
 */

import { type ByteInput, NEED_MORE } from "../wire/byte-input.ts";
import type { ByteOutput } from "../wire/byte-output.ts";
import { Fault, overLimit } from "../wire/fault.ts";
import { hasByteAhead } from "../wire/peek.ts";
import { type CodecOptions, resolveSettings } from "../wire/settings.ts";
import type { Deframer, Frame, FramingFormat } from "./format.ts";
import { envelopeProtocol, foreignFormat } from "./signatures.ts";

export const LENGTH_BYTES = 4;

export const framed = {
  name: "framed",
  delimits: true,
  isLengthOnly: true,
  createDeframer: (input, { maxFrameBytes }) => lengthDeframer(input, () => takeLength(input, maxFrameBytes)),
  createFramer: ({ maxFrameBytes }) => ({
    headBytes: LENGTH_BYTES,
    seal: (output, start) => fillInLength(output, start, maxFrameBytes),
  }),
} satisfies FramingFormat;

export type FrameLimits = Pick<CodecOptions, "maxFrameBytes">;

export function frameLimit({ maxFrameBytes }: FrameLimits): number {
  return resolveSettings({ maxFrameBytes }).maxFrameBytes;
}

/** A deframer for records that follow their length. `takeLength` moves past a length, or throws without moving. */
export function lengthDeframer(input: ByteInput, takeLength: () => number): Deframer {
  return { next: () => (hasByteAhead(input) ? { start: input.offset, length: takeLength() } : undefined) };
}

/** Moves past a frame's length. A bad length usually means another format, so the fault names that if it can. */
export function takeLength(input: ByteInput, maxFrameBytes: number): number {
  requireLength(input, LENGTH_BYTES);
  const length = input.view.getInt32(input.position);
  if (length >= 0 && length <= maxFrameBytes) {
    input.position += LENGTH_BYTES;
    return length;
  }
  const { code, reason } =
    length < 0
      ? new Fault("negative-size", `the frame's length is ${length}, expected 0 or more`)
      : frameTooLong(length, maxFrameBytes);
  const protocol = envelopeProtocol(input);
  const likeness = protocol ? `an unframed ${protocol} message` : foreignFormat(input);
  throw new Fault(code, likeness ? `${reason}; this looks like ${likeness}` : reason, input.offset);
}

/** Throws unless the `count` bytes that hold a frame's length are at hand. */
export function requireLength(input: ByteInput, count: number): void {
  if (input.ended && input.position + count > input.filled) {
    throw new Fault("truncated", "the input ends inside a frame's length", input.base + input.filled);
  }
  input.require(input.position + count);
}

/**
 * Moves past the record of the frame that a deframer has just found, and gives a view of it. Until all of it has
 * arrived, it goes back to the start of the frame and throws `NEED_MORE`.
 */
export function takeRecord(input: ByteInput, { start, length, payload }: Frame): Uint8Array {
  if (payload) return payload;
  const missing = input.position + length - input.filled;
  if (missing <= 0) return input.bytes.subarray(input.position, (input.position += length));
  input.rewindTo(start);
  throw input.ended ? frameCut(input, length, missing) : NEED_MORE;
}

export function frameCut(input: ByteInput, length: number, missing: number): Fault {
  const reason = `the input ends after ${length - missing} of a frame's ${length} bytes`;
  return new Fault("truncated", reason, input.base + input.filled);
}

/** Writes a frame's length into the four bytes that were reserved at index `start`. The record follows them. */
export function fillInLength(output: ByteOutput, start: number, maxFrameBytes: number): void {
  output.view.setInt32(start, checkFrameLength(output.position - start - LENGTH_BYTES, maxFrameBytes));
}

export function checkFrameLength(length: number, maxFrameBytes: number): number {
  const limit = Math.min(maxFrameBytes, 2 ** 31 - 1);
  if (length > limit) throw frameTooLong(length, limit);
  return length;
}

export function frameTooLong(length: number, maxFrameBytes: number, offset?: number): Fault {
  return overLimit(`a frame of ${length} bytes`, "maxFrameBytes", maxFrameBytes, offset);
}
