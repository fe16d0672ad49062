/**
 * The skippable frames that zstd and LZ4 share: a magic number, a size, and bytes to ignore.
 * @module
 */

import type { ByteInput } from "../wire/byte-input.ts";
import { peekByte, startsWith } from "../wire/peek.ts";
import { type Decoding, hasAnotherMember, parse, skip } from "./decoder.ts";

/** Reads the header of a skippable frame and gives the frame's size, or `undefined` if none begins here. */
function readSkippableSize(input: ByteInput): number | undefined {
  if (peekByte(input, 0) >> 4 !== 5 || !startsWith(input, [0x2a, 0x4d, 0x18], 1)) return undefined;
  return input.view.getUint32(input.take(8) + 4, true);
}

/** Moves past the skippable frames at the start of a stream, for recognising the format of the frame after them. */
export function passSkippable(head: ByteInput): void {
  for (let size = readSkippableSize(head); size !== undefined; size = readSkippableSize(head)) head.take(size);
}

/** Decodes frames to the end of the input, and skips the skippable ones. */
export function* decodeFrames(input: ByteInput, format: string, decodeFrame: () => Decoding): Decoding {
  do {
    const size = yield* parse(input, `${format} header`, readSkippableSize);
    yield* size === undefined ? decodeFrame() : skip(input, size, "skippable frame");
  } while (yield* hasAnotherMember(input, format));
}
