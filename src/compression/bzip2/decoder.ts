import type { ByteInput } from "../../wire/byte-input.ts";
import { type Decoding, hasAnotherMember, invalid, parse } from "../decoder.ts";
import { Spare } from "../spare.ts";
import { BitInput } from "./bit-input.ts";
import { BlockDecoder } from "./block.ts";
import { checkMark, END_MARK, readStreamHeader } from "./header.ts";

const PIECE_BYTES = 65_536;
/** After this many equal bytes comes a count of further ones. */
const RUN_BYTES = 4;

const spare = new Spare(() => ({ blocks: new BlockDecoder(), piece: new Uint8Array(PIECE_BYTES + 255) }));

export function* decode(input: ByteInput): Decoding {
  const state = spare.take();
  try {
    do yield* decodeStream(input, state.blocks, state.piece);
    while (yield* hasAnotherMember(input, "bzip2"));
  } finally {
    spare.keep(state);
  }
}

function* decodeStream(input: ByteInput, blocks: BlockDecoder, piece: Uint8Array): Decoding {
  const maxBlockBytes = yield* parse(input, "bzip2 header", readStreamHeader);
  const bits = new BitInput(input);
  for (let combined = 0; ; ) {
    const start = bits.offset;
    const mark = yield* bits.read(48);
    checkMark(mark, start);
    const declared = (yield* bits.read(32)) | 0;
    if (mark === END_MARK) {
      if (declared !== combined) throw invalid("the bzip2 data does not match its checksum", start);
      return;
    }
    const block = yield* blocks.read(bits, maxBlockBytes, start);
    // Damage garbles a whole block, so it is checked before any of it is given. It can hold 45 MB, too much to keep.
    let crc = -1;
    for (const plain of expandRuns(block, piece)) crc = updateCrc(crc, plain);
    if (~crc !== declared) throw invalid("the bzip2 block does not match its checksum", start);
    yield* expandRuns(block, piece);
    combined = ((combined << 1) | (combined >>> 31)) ^ declared;
  }
}

/** Yields the plain bytes of a block, each time as a view of `piece`. */
function* expandRuns(block: Uint8Array, piece: Uint8Array): Generator<Uint8Array, void, void> {
  const place = { index: 0, last: 0, repeats: 0 };
  while (place.index < block.length) yield piece.subarray(0, fillPiece(block, piece, place));
}

function fillPiece(block: Uint8Array, piece: Uint8Array, place: Record<"index" | "last" | "repeats", number>): number {
  let { index, last, repeats } = place;
  let length = 0;
  while (index < block.length && length < PIECE_BYTES) {
    const byte = block[index++] as number;
    if (repeats === RUN_BYTES) {
      for (const end = length + byte; length < end; length++) piece[length] = last;
      repeats = 0;
    } else {
      repeats = byte === last ? repeats + 1 : 1;
      piece[length++] = last = byte;
    }
  }
  Object.assign(place, { index, last, repeats });
  return length;
}

/** bzip2's CRC-32 takes the high bit of each byte first, unlike gzip's. */
const crcTable = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 24;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc < 0 ? 0x04c11db7 : 0);
  return crc;
});

function updateCrc(previous: number, bytes: Uint8Array): number {
  let crc = previous;
  for (let index = 0; index < bytes.length; index++) {
    crc = (crc << 8) ^ (crcTable[(crc >>> 24) ^ (bytes[index] as number)] as number);
  }
  return crc;
}
