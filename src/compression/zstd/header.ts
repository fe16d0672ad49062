/**
 * The headers of a zstd frame and of its blocks (RFC 8878, 3.1.1).
 * @module
 */

import type { ByteInput } from "../../wire/byte-input.ts";
import { invalid, littleEndian, readMagic } from "../decoder.ts";
import type { Levels } from "../format.ts";
import { magicNumbers } from "../magic.ts";

export const MAX_BLOCK_BYTES = 131_072;
export const ZSTD_LEVELS: Levels = { lowest: 1, highest: 22, usual: 3 };

export const FrameFlag = { singleSegment: 0x20, reserved: 0x08, checksum: 0x04 } as const;
export const BlockType = { stored: 0, run: 1, compressed: 2 } as const;

export interface FrameHeader {
  readonly windowBytes: number;
  readonly contentBytes: number | undefined;
  readonly hasChecksum: boolean;
  /** 0 if the frame needs no dictionary. */
  readonly dictionaryId: number;
}

export function readFrameHeader(input: ByteInput): FrameHeader {
  readMagic(input, magicNumbers.zstd, "zstd");
  const next = (count: number): number => littleEndian(input.bytes, input.take(count), count);
  const flags = next(1);
  if (flags & FrameFlag.reserved) throw invalid("the zstd header sets a reserved bit", input.offset - 1);
  const isSingleSegment = (flags & FrameFlag.singleSegment) !== 0;
  const window = isSingleSegment ? 0 : next(1);
  const dictionaryId = next((1 << (flags & 3)) >> 1);
  const sizeBytes = flags >> 6 === 0 ? Number(isSingleSegment) : 1 << (flags >> 6);
  const size = next(sizeBytes) + (sizeBytes === 2 ? 256 : 0);
  return {
    windowBytes: isSingleSegment ? size : 2 ** (7 + (window >> 3)) * (8 + (window & 7)),
    contentBytes: sizeBytes === 0 ? undefined : size,
    hasChecksum: (flags & FrameFlag.checksum) !== 0,
    dictionaryId,
  };
}

export function readBlockHeader(input: ByteInput): { isLast: boolean; type: number; size: number } {
  const header = littleEndian(input.bytes, input.take(3), 3);
  const type = (header >> 1) & 3;
  const size = header >> 3;
  if (type > BlockType.compressed) throw invalid("the zstd block has an unknown type", input.offset - 3);
  if (size > MAX_BLOCK_BYTES) {
    throw invalid(`the zstd block is ${size} bytes, expected at most ${MAX_BLOCK_BYTES}`, input.offset - 3);
  }
  return { isLast: (header & 1) === 1, type, size };
}
