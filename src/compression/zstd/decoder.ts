import type { ByteInput } from "../../wire/byte-input.ts";
import { Fault } from "../../wire/fault.ts";
import { Xxh64 } from "../checksums/xxh64.ts";
import {
  type Decoding,
  invalid,
  type Parser,
  parse,
  takeBytes,
  takeNumber,
  takeSome,
  tooLarge,
  trailingData,
} from "../decoder.ts";
import { expandWhole } from "../expand.ts";
import { decodeFrames } from "../skippable.ts";
import { Spare } from "../spare.ts";
import { MAX_WINDOW_BYTES } from "../window.ts";
import { BlockDecoder } from "./block-decoder.ts";
import { BlockType, type FrameHeader, readBlockHeader, readFrameHeader } from "./header.ts";

const spare = new Spare(() => new BlockDecoder());

export function decode(input: ByteInput): Decoding {
  return decodeFrames(input, "zstd", () => decodeFrame(input, Infinity));
}

/** An `Expander` for exactly one frame, as THeader sends. A declared size past `maxBytes` is refused at once. */
export function expandFrame(bytes: Uint8Array, maxBytes: number): Uint8Array {
  function* decodeOne(input: ByteInput): Decoding {
    yield* decodeFrame(input, maxBytes);
    if (input.position < input.filled) throw trailingData("zstd", input.offset);
  }
  return expandWhole(decodeOne, bytes, maxBytes);
}

function* decodeFrame(input: ByteInput, maxBytes: number): Decoding {
  const header = yield* readUsableHeader(input, maxBytes);
  const blocks = spare.take();
  try {
    yield* decodeContent(input, header, blocks);
  } finally {
    if (blocks.window.isSmall) spare.keep(blocks);
  }
}

function* decodeContent(input: ByteInput, header: FrameHeader, blocks: BlockDecoder): Decoding {
  const { windowBytes, contentBytes, hasChecksum } = header;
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

function* readUsableHeader(input: ByteInput, maxBytes: number): Parser<FrameHeader> {
  const start = input.offset;
  const header = yield* parse(input, "zstd header", readFrameHeader);
  if (header.dictionaryId !== 0) throw new Fault("not-implemented", "the zstd data needs a dictionary", start);
  if ((header.contentBytes ?? 0) > maxBytes)
    throw new Fault("size-limit", `it holds ${header.contentBytes} bytes`, start);
  // No match reaches back past the start of the content, however large a window the writer asked for.
  const windowBytes = Math.min(header.windowBytes, header.contentBytes ?? Infinity);
  if (windowBytes > MAX_WINDOW_BYTES) throw tooLarge("the zstd window", windowBytes, MAX_WINDOW_BYTES, start);
  return { ...header, windowBytes };
}
