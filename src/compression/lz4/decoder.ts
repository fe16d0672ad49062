import type { ByteInput } from "../../wire/byte-input.ts";
import { Fault } from "../../wire/fault.ts";
import { Xxh32, xxh32 } from "../checksums/xxh32.ts";
import { type Decoding, hasMore, inPieces, invalid, parse, takeNumber, truncated } from "../decoder.ts";
import { decodeFrames } from "../skippable.ts";
import { Spare } from "../spare.ts";
import { BlockDecoder } from "./block.ts";
import { compressedBound, type FrameHeader, readFrameHeader } from "./header.ts";

const STORED_FLAG = 2 ** 31;

const spare = new Spare(() => new BlockDecoder());

export function* decode(input: ByteInput): Decoding {
  const blocks = spare.take();
  try {
    yield* decodeFrames(input, "LZ4", function* () {
      const start = input.offset;
      const header = yield* parse(input, "LZ4 header", readFrameHeader);
      if (header.needsDictionary) throw new Fault("not-implemented", "the LZ4 data needs a dictionary", start);
      blocks.forget();
      yield* (header.isLegacy ? decodeLegacyFrame : decodeFrame)(input, header, blocks);
    });
  } finally {
    if (blocks.isSmall) spare.keep(blocks);
  }
}

function* decodeFrame(input: ByteInput, header: FrameHeader, blocks: BlockDecoder): Decoding {
  const hash = header.hasContentChecksum ? new Xxh32() : undefined;
  let length = 0;
  for (let size: number; (size = yield* takeNumber(input, 4, "LZ4 data")) !== 0; ) {
    if (size % STORED_FLAG > header.maxBlockBytes) {
      const reason = `the LZ4 block is ${size % STORED_FLAG} bytes, expected at most ${header.maxBlockBytes}`;
      throw invalid(reason, input.offset - 4);
    }
    const plain = yield* decodeBlock(input, header, blocks, size);
    hash?.add(plain);
    length += plain.length;
  }
  if (length !== (header.contentBytes ?? length)) {
    throw invalid(`the LZ4 frame holds ${length} bytes, but declares ${header.contentBytes}`, input.offset - 4);
  }
  if (hash && (yield* takeNumber(input, 4, "LZ4 checksum")) !== hash.digest()) {
    throw invalid("the LZ4 data does not match its checksum", input.offset - 4);
  }
}

/** It ends with the input, or at a number that is no block's size, such as the magic number of the next frame. */
function* decodeLegacyFrame(input: ByteInput, header: FrameHeader, blocks: BlockDecoder): Decoding {
  while (yield* hasMore(input)) {
    if (!(yield* hasMore(input, 4))) throw truncated(input, "LZ4 data");
    const size = input.view.getUint32(input.position, true);
    if (size === 0 || size > compressedBound(header.maxBlockBytes)) return;
    input.take(4);
    yield* decodeBlock(input, header, blocks, size);
  }
}

/** Yields the output of one block, and returns it too. Of a block that is cut off, it yields what is there. */
function* decodeBlock(input: ByteInput, header: FrameHeader, blocks: BlockDecoder, size: number): Decoding<Uint8Array> {
  const start = input.offset - 4;
  const storedBytes = size % STORED_FLAG;
  const isWhole = yield* hasMore(input, storedBytes + (header.hasBlockChecksums ? 4 : 0));
  const block = input.bytes.subarray(input.position, Math.min(input.position + storedBytes, input.filled));
  input.take(block.length);
  if (isWhole && header.hasBlockChecksums && input.view.getUint32(input.take(4), true) !== xxh32(block)) {
    throw invalid("the LZ4 block does not match its checksum", start);
  }
  if (!header.isLinked) blocks.forget();
  const plain = size >= STORED_FLAG ? blocks.store(block) : blocks.expand(block, header.maxBlockBytes);
  if (isWhole && !blocks.isIntact) throw invalid("the LZ4 block is damaged", start);
  yield* inPieces(plain);
  if (!isWhole) throw truncated(input, "LZ4 data");
  return plain;
}
