/**
 * The four big-endian bytes before each frame.
 * @module
 */

import type { ByteInput } from "../wire/byte-input.ts";
import type { ByteOutput } from "../wire/byte-output.ts";
import { Fault, overLimit } from "../wire/fault.ts";

export const FRAME_HEADER_BYTES = 4;

export function readFrameLength(input: ByteInput, maxFrameBytes: number): number {
  input.require(input.position + FRAME_HEADER_BYTES);
  const length = input.view.getInt32(input.position);
  if (length < 0) throw new Fault("negative-size", `the frame's length is ${length}, expected 0 or more`, input.offset);
  if (length > maxFrameBytes) throw frameTooLong(length, maxFrameBytes, input.offset);
  input.position += FRAME_HEADER_BYTES;
  return length;
}

/** Fills in the header that was reserved at index `start`, for the bytes written since. */
export function finishFrame(output: ByteOutput, start: number, maxFrameBytes: number): void {
  const length = output.position - start - FRAME_HEADER_BYTES;
  const limit = Math.min(maxFrameBytes, 2 ** 31 - 1);
  if (length > limit) throw frameTooLong(length, limit);
  output.view.setInt32(start, length);
}

export function frameTooLong(length: number, maxFrameBytes: number, offset?: number): Fault {
  return overLimit(`a frame of ${length} bytes`, "maxFrameBytes", maxFrameBytes, offset);
}
