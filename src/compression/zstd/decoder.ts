import type { ByteInput } from "../../wire/byte-input.ts";
import { Fault } from "../../wire/fault.ts";
import { Xxh64 } from "../checksums/xxh64.ts";
import { type Decoding, invalid, type Parser, parse, takeBytes, takeNumber, takeSome, tooLarge } from "../decoder.ts";
import { decodeFrames } from "../skippable.ts";
import { Spare } from "../spare.ts";
import { MAX_WINDOW_BYTES } from "../window.ts";
import { BlockDecoder } from "./block-decoder.ts";
import { BlockType, type FrameHeader, readBlockHeader, readFrameHeader } from "./header.ts";

const spare = new Spare(() => new BlockDecoder());

export function* decode(input: ByteInput): Decoding {
  const blocks = spare.take();
  try {
    yield* decodeFrames(input, "zstd", () => decodeFrame(input, blocks));
  } finally {
    if (blocks.window.isSmall) spare.keep(blocks);
  }
}

function* decodeFrame(input: ByteInput, blocks: BlockDecoder): Decoding {
  const { windowBytes, contentBytes, hasChecksum } = yield* readUsableHeader(input);
  const hash = hasChecksum ? new Xxh64() : undefined;
  let length = 0;
  function counted(piece: Uint8Array, offset: number): Uint8Array {
    length += piece.length;
    if (length > (contentBytes ?? Infinity)) {
      throw invalid(`the zstd frame holds more than the ${contentBytes} bytes that it declares`, offset);
    }
    hash?.add(piece);
    return piece;
  }

  blocks.startFrame(windowBytes);
  for (let isLast = false; !isLast; ) {
    const start = input.offset;
    const block = yield* parse(input, "zstd data", readBlockHeader);
    isLast = block.isLast;
    if (block.type === BlockType.compressed) {
      yield counted(blocks.expand(yield* takeBytes(input, block.size, "zstd data"), start), start);
    } else if (block.type === BlockType.run) {
      yield counted(blocks.fill(yield* takeNumber(input, 1, "zstd data"), block.size), start);
    } else {
      for (const end = input.offset + block.size; input.offset < end; ) {
        yield counted(blocks.store(yield* takeSome(input, end - input.offset, "zstd data")), start);
      }
    }
  }
  if (length < (contentBytes ?? 0)) throw invalid(`the zstd frame holds ${length} bytes, but declares ${contentBytes}`);
  if (hash && (yield* takeNumber(input, 4, "zstd checksum")) !== hash.digest()) {
    throw invalid("the zstd data does not match its checksum", input.offset - 4);
  }
}

function* readUsableHeader(input: ByteInput): Parser<FrameHeader> {
  const start = input.offset;
  const header = yield* parse(input, "zstd header", readFrameHeader);
  if (header.dictionaryId !== 0) throw new Fault("not-implemented", "the zstd data needs a dictionary", start);
  // No match reaches back past the start of the content, however large a window the writer asked for.
  const windowBytes = Math.min(header.windowBytes, header.contentBytes ?? Infinity);
  if (windowBytes > MAX_WINDOW_BYTES) throw tooLarge("the zstd window", windowBytes, MAX_WINDOW_BYTES, start);
  return { ...header, windowBytes };
}
