import type { ByteInput } from "../../wire/byte-input.ts";
import { peekByte } from "../../wire/peek.ts";
import { xxh32 } from "../checksums/xxh32.ts";
import { invalid, littleEndian, readMagic } from "../decoder.ts";
import { magicNumbers } from "../magic.ts";

/** What `lz4 -l` writes: blocks of 8 MiB with no checksum and no end mark. */
const LEGACY_MAGIC = [0x02, 0x21, 0x4c, 0x18];

const Flag = {
  versionAndReserved: 0xc2,
  version1: 0x40,
  independentBlocks: 0x20,
  blockChecksums: 0x10,
  contentSize: 0x08,
  contentChecksum: 0x04,
  dictionary: 0x01,
} as const;

export interface FrameHeader {
  readonly maxBlockBytes: number;
  readonly isLegacy?: boolean;
  /** Whether a block may copy from the blocks before it. */
  readonly isLinked?: boolean;
  readonly hasBlockChecksums?: boolean;
  readonly hasContentChecksum?: boolean;
  readonly needsDictionary?: boolean;
  readonly contentBytes?: number | undefined;
}

export function readFrameHeader(input: ByteInput): FrameHeader {
  const isLegacy = peekByte(input, 0) === LEGACY_MAGIC[0];
  readMagic(input, isLegacy ? LEGACY_MAGIC : magicNumbers.lz4, "LZ4");
  if (isLegacy) return { isLegacy, maxBlockBytes: 2 ** 23 };

  const start = input.position;
  const next = (count: number): number => littleEndian(input.bytes, input.take(count), count);
  const flags = next(1);
  const sizeCode = next(1);
  if ((flags & Flag.versionAndReserved) !== Flag.version1 || (sizeCode & 0xcf) !== 0x40) {
    throw invalid("the LZ4 header has an unknown version or unknown flags", input.offset - 2);
  }
  const contentBytes = flags & Flag.contentSize ? next(8) : undefined;
  if (flags & Flag.dictionary) next(4);
  const checksum = (xxh32(input.bytes.subarray(start, input.position)) >> 8) & 0xff;
  if (next(1) !== checksum) throw invalid("the LZ4 header does not match its checksum", input.offset - 1);
  return {
    maxBlockBytes: 2 ** (8 + 2 * (sizeCode >> 4)),
    isLinked: !(flags & Flag.independentBlocks),
    hasBlockChecksums: Boolean(flags & Flag.blockChecksums),
    hasContentChecksum: Boolean(flags & Flag.contentChecksum),
    needsDictionary: Boolean(flags & Flag.dictionary),
    contentBytes,
  };
}

/** The most that a block of `plainBytes` can take when it does not compress. */
export function compressedBound(plainBytes: number): number {
  return plainBytes + Math.floor(plainBytes / 255) + 16;
}
