/**
 * The xz container: streams of blocks, each stream with an index and a footer that repeat what came before.
 * @module
 */

import { ByteInput } from "../../wire/byte-input.ts";
import { Fault } from "../../wire/fault.ts";
import { crc32 } from "../checksums/crc32.ts";
import { Crc64 } from "../checksums/crc64.ts";
import { Sha256 } from "../checksums/sha256.ts";
import {
  type Decoding,
  hasMore,
  invalid,
  littleEndian,
  type Parser,
  parse,
  skipZeros,
  takeBytes,
  takeNumber,
  tooLarge,
  truncated,
} from "../decoder.ts";
import { Spare } from "../spare.ts";
import { MAX_WINDOW_BYTES } from "../window.ts";
import { readStreamHeader } from "./header.ts";
import { LzmaDecoder } from "./lzma.ts";
import { decodeLzma2 } from "./lzma2.ts";

interface Check {
  add(bytes: Uint8Array): void;
  digest(): Uint8Array;
}

const checks: Readonly<Record<number, () => Check>> = {
  0: () => ({ add() {}, digest: () => new Uint8Array(0) }),
  1() {
    let crc = 0;
    return {
      add: (bytes) => (crc = crc32(bytes, crc)),
      digest: () => Uint8Array.of(crc, crc >> 8, crc >> 16, crc >> 24),
    };
  },
  4: () => new Crc64(),
  10: () => new Sha256(),
};

const BlockFlag = { filterCount: 0x03, reserved: 0x3c, storedSize: 0x40, plainSize: 0x80 } as const;
const LZMA2_FILTER = 0x21;
const FOOTER_MAGIC = 0x595a;

/** Sums up a list of blocks in constant memory, so that the index can be compared with the blocks that were read. */
class BlockList {
  count = 0;
  digest = 0;

  add(storedBytes: number, plainBytes: number): void {
    this.count++;
    this.digest = crc32(new Uint8Array(Float64Array.of(storedBytes, plainBytes).buffer), this.digest);
  }
}

const spare = new Spare(() => new LzmaDecoder());

export function* decode(input: ByteInput): Decoding {
  const lzma = spare.take();
  try {
    do {
      yield* decodeStream(input, lzma);
      const padding = yield* skipZeros(input);
      if (padding % 4 !== 0) {
        throw invalid(`the xz padding is ${padding} bytes, expected a multiple of 4`, input.offset - padding);
      }
    } while (yield* hasMore(input));
  } finally {
    if (lzma.window.isSmall) spare.keep(lzma);
  }
}

function* decodeStream(input: ByteInput, lzma: LzmaDecoder): Decoding {
  const flags = yield* parse(input, "xz header", readStreamHeader);
  const createCheck = checks[flags];
  if (!createCheck) throw new Fault("not-implemented", `the xz data has an unknown check (${flags})`, input.offset - 6);
  const blocks = new BlockList();
  for (;;) {
    if (!(yield* hasMore(input))) throw truncated(input, "xz data");
    if (input.bytes[input.position] === 0) break;
    yield* decodeBlock(input, lzma, createCheck(), blocks);
  }
  const indexBytes = yield* verifyIndex(input, blocks);
  const footer = yield* takeBytes(input, 12, "xz footer");
  const view = new DataView(footer.buffer, footer.byteOffset);
  const isIntact = crc32(footer.subarray(4, 10)) === view.getUint32(0, true) && view.getUint16(10) === FOOTER_MAGIC;
  if (!isIntact || 4 * (view.getUint32(4, true) + 1) !== indexBytes || view.getUint16(8) !== flags) {
    throw invalid("the xz footer is damaged", input.offset - 12);
  }
}

function* decodeBlock(input: ByteInput, lzma: LzmaDecoder, check: Check, blocks: BlockList): Decoding {
  const start = input.offset;
  const headerBytes = 4 * ((input.bytes[input.position] as number) + 1);
  const header = readBlockHeader(yield* takeBytes(input, headerBytes, "xz block header"), start);
  let plainBytes = 0;
  for (const step of decodeLzma2(input, lzma, header.dictionaryBytes)) {
    if (typeof step !== "symbol") {
      check.add(step);
      plainBytes += step.length;
    }
    yield step;
  }
  const storedBytes = input.offset - start - headerBytes;
  if (storedBytes !== (header.storedBytes ?? storedBytes) || plainBytes !== (header.plainBytes ?? plainBytes)) {
    throw invalid("the xz block does not have the size that its header declares", start);
  }
  if ((yield* takeNumber(input, -storedBytes & 3, "xz data")) !== 0) {
    throw invalid("the padding of the xz block is not zero", start + headerBytes + storedBytes);
  }
  const digest = check.digest();
  if ((yield* takeBytes(input, digest.length, "xz checksum")).some((byte, index) => byte !== digest[index])) {
    throw invalid("the xz data does not match its checksum", input.offset - digest.length);
  }
  blocks.add(headerBytes + storedBytes + digest.length, plainBytes);
}

interface BlockHeader {
  readonly storedBytes: number | undefined;
  readonly plainBytes: number | undefined;
  readonly dictionaryBytes: number;
}

function readBlockHeader(bytes: Uint8Array, offset: number): BlockHeader {
  const fields = new ByteInput(bytes.subarray(0, -4));
  if (crc32(fields.bytes) !== littleEndian(bytes, bytes.length - 4, 4)) {
    throw invalid("the xz block header does not match its checksum", offset);
  }
  fields.base = offset;
  const flags = fields.bytes[fields.take(2) + 1] as number;
  const storedBytes = flags & BlockFlag.storedSize ? readNumber(fields) : undefined;
  const plainBytes = flags & BlockFlag.plainSize ? readNumber(fields) : undefined;
  const filter = readNumber(fields);
  if (filter !== LZMA2_FILTER) {
    const reason = `the xz data has a filter other than LZMA2 (number ${filter}); pipe it through xz -dc instead`;
    throw new Fault("not-implemented", reason, offset);
  }
  const [propertyBytes, sizeCode = 0xff, ...padding] = fields.bytes.subarray(fields.position);
  const hasUnknownFlags = flags & (BlockFlag.filterCount | BlockFlag.reserved);
  if (hasUnknownFlags || propertyBytes !== 1 || sizeCode > 40 || padding.some(Boolean)) {
    throw invalid("the xz block header is invalid", offset);
  }
  // No match reaches back past the start of the block, however large a dictionary the writer asked for.
  const dictionaryBytes = Math.min((2 + (sizeCode & 1)) * 2 ** (11 + (sizeCode >> 1)), plainBytes ?? Infinity);
  if (dictionaryBytes > MAX_WINDOW_BYTES)
    throw tooLarge("the xz dictionary", dictionaryBytes, MAX_WINDOW_BYTES, offset);
  return { storedBytes, plainBytes, dictionaryBytes };
}

/** Reads the index, and says how many bytes it takes. */
function* verifyIndex(input: ByteInput, blocks: BlockList): Parser<number> {
  const start = input.offset;
  let crc = 0;
  function* next(read: (input: ByteInput) => number): Parser<number> {
    const { offset } = input;
    const value = yield* parse(input, "xz index", read);
    crc = crc32(input.bytes.subarray(offset - input.base, input.position), crc);
    return value;
  }

  yield* next(readNumber); // The zero that tells an index from a block.
  const listed = new BlockList();
  const count = yield* next(readNumber);
  while (count === blocks.count && listed.count < count) listed.add(yield* next(readNumber), yield* next(readNumber));
  if (count !== blocks.count || listed.digest !== blocks.digest) {
    throw invalid("the xz index does not match the blocks before it", start);
  }
  const paddingBytes = (start - input.offset) & 3;
  const padding = yield* next(() => littleEndian(input.bytes, input.take(paddingBytes), paddingBytes));
  if (padding !== 0 || (yield* takeNumber(input, 4, "xz index")) !== crc) {
    throw invalid("the xz index does not match its checksum", start);
  }
  return input.offset - start;
}

/** Seven bits a byte with the low bits first, in as few bytes as will do, and at most nine. */
function readNumber(input: ByteInput): number {
  let value = 0;
  for (let count = 0; count < 9; count++) {
    const byte = input.bytes[input.take(1)] as number;
    if (byte === 0 && count > 0) break;
    value += (byte & 0x7f) * 128 ** count;
    if (byte < 0x80) return value;
  }
  throw invalid("a number in the xz data is invalid", input.offset - 1);
}
