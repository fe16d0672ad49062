/**
 * One frame, read or written synchronously. Reading throws `NEED_MORE` without moving, so it can be tried again.
 * @module
 */

import { checkBytes } from "../io/chunks.ts";
import type { ByteInput } from "../wire/byte-input.ts";
import type { ByteOutput } from "../wire/byte-output.ts";
import { Fault } from "../wire/fault.ts";
import { type CodecOptions, resolveSettings } from "../wire/settings.ts";
import { FRAME_HEADER_BYTES, frameTooLong, readFrameLength } from "./frame-length.ts";
import { envelopeProtocol, foreignFormat } from "./signatures.ts";

export type FrameLimits = Pick<CodecOptions, "maxFrameBytes">;

export function frameLimit({ maxFrameBytes }: FrameLimits): number {
  return resolveSettings({ maxFrameBytes }).maxFrameBytes;
}

/** Moves past a frame's length. An absurd one usually means that this is no frame, so its fault says what it is. */
export function takeLength(input: ByteInput, maxFrameBytes: number): number {
  requireAhead(input, FRAME_HEADER_BYTES);
  try {
    return readFrameLength(input, maxFrameBytes);
  } catch (error) {
    const protocol = envelopeProtocol(input);
    const likeness = protocol ? `an unframed ${protocol} message` : foreignFormat(input);
    if (!likeness || !(error instanceof Fault)) throw error;
    throw new Fault(error.code, `${error.reason}; this looks like ${likeness}`, error.offset);
  }
}

/** Makes sure of the `count` bytes that hold a frame's length. */
export function requireAhead(input: ByteInput, count: number): void {
  if (input.ended && input.position + count > input.filled) {
    throw new Fault("truncated", "the input ends inside a frame's length", input.base + input.filled);
  }
  input.require(input.position + count);
}

/** Moves past a frame, and gives a view of what follows its length. */
export function takeFrame(input: ByteInput, maxFrameBytes: number, readLength = takeLength): Uint8Array {
  const start = input.position;
  const length = readLength(input, maxFrameBytes);
  const end = input.position + length;
  if (input.ended && end > input.filled) throw frameCut(input, length, end - input.filled);
  input.position = start;
  input.take(end - start);
  return input.bytes.subarray(end - length, end);
}

export function frameCut(input: ByteInput, length: number, missing: number): Fault {
  const reason = `the input ends after ${length - missing} of a frame's ${length} bytes`;
  return new Fault("truncated", reason, input.base + input.filled);
}

/** Throws unless `payload` can be written as a frame. */
export function checkPayload(payload: Uint8Array, maxFrameBytes: number): void {
  const limit = Math.min(maxFrameBytes, 2 ** 31 - 1);
  if (checkBytes(payload).length > limit) throw frameTooLong(payload.length, limit);
}

export function putFrame(output: ByteOutput, payload: Uint8Array, maxFrameBytes: number): void {
  checkPayload(payload, maxFrameBytes);
  const index = output.reserve(FRAME_HEADER_BYTES);
  output.view.setInt32(index, payload.length);
  output.writeBytes(payload);
}
