/**
 * The framing of Hadoop's snappy and LZ4 codecs. A block is its plain length, and then chunks until that length is
 * reached. A chunk is its size, and then one raw snappy or LZ4 block. There is no magic number and no checksum.
 * @module
 */

import type { ByteInput } from "../../wire/byte-input.ts";
import { type Decoding, hasMore, inPieces, invalid, type Parser, take, takeBytes, tooLarge } from "../decoder.ts";

/** Of a chunk, both stored and expanded. Hadoop's buffers are 256 KiB unless they are configured otherwise. */
const MAX_CHUNK_BYTES = 2 ** 25;

/** Expands a chunk that begins at `offset`, and throws a `Fault` if it is damaged or holds more than `maxBytes`. */
type ExpandChunk = (chunk: Uint8Array, maxBytes: number, offset: number) => Uint8Array;

export function* decodeBlocks(input: ByteInput, expandChunk: ExpandChunk): Decoding {
  while (yield* hasMore(input)) {
    for (let left = yield* readLength(input); left > 0; ) {
      const start = input.offset;
      const size = yield* readLength(input);
      if (size > MAX_CHUNK_BYTES) throw tooLarge("the Hadoop chunk", size, MAX_CHUNK_BYTES, start);
      const plain = expandChunk(yield* takeBytes(input, size, "Hadoop block"), Math.min(left, MAX_CHUNK_BYTES), start);
      left -= plain.length;
      yield* inPieces(plain);
    }
  }
}

function* readLength(input: ByteInput): Parser<number> {
  const index = yield* take(input, 4, "Hadoop block");
  const length = input.view.getInt32(index);
  if (length < 0) throw invalid(`a length in the Hadoop block is ${length}, expected 0 or more`, input.offset - 4);
  return length;
}
