import type { ByteInput } from "../../wire/byte-input.ts";
import { type Decoding, invalid } from "../decoder.ts";
import { BlockDecoder } from "../lz4/block.ts";
import { Spare } from "../spare.ts";
import { decodeBlocks } from "./blocks.ts";

const spare = new Spare(() => new BlockDecoder());

export function* decode(input: ByteInput): Decoding {
  const blocks = spare.take();
  try {
    yield* decodeBlocks(input, (chunk, maxBytes, offset) => {
      blocks.forget();
      const plain = blocks.expand(chunk, maxBytes);
      if (!blocks.isIntact) throw invalid(`the LZ4 block is damaged, or holds more than ${maxBytes} bytes`, offset);
      return plain;
    });
  } finally {
    if (blocks.isSmall) spare.keep(blocks);
  }
}
