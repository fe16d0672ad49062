import type { ByteInput } from "../../wire/byte-input.ts";
import { invalid, readMagic } from "../decoder.ts";
import { magicNumbers } from "../magic.ts";

const DIGIT_ZERO = 0x30;

/** The 48 bits before each block and before the stream's checksum. They are the digits of π and of its root. */
const BLOCK_MARK = 0x3141_5926_5359;
export const END_MARK = 0x1772_4538_5090;

/** Gives the size of the stream's blocks. It checks the mark after the header too, but stays before it. */
export function readStreamHeader(input: ByteInput): number {
  readMagic(input, magicNumbers.bzip2, "bzip2");
  const level = (input.bytes[input.take(1)] as number) - DIGIT_ZERO;
  if (level < 1 || level > 9) throw invalid("the bzip2 header has an unknown block size", input.offset - 1);
  input.require(input.position + 6);
  checkMark(input.view.getUint16(input.position) * 2 ** 32 + input.view.getUint32(input.position + 2), input.offset);
  return level * 100_000;
}

export function checkMark(mark: number, offset: number): void {
  if (mark !== BLOCK_MARK && mark !== END_MARK)
    throw invalid("the bzip2 data is damaged (no block begins here)", offset);
}
