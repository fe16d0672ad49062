/**
 * The portable zstd encoder's frames.
 * @module
 */

import { ByteOutput } from "../../wire/byte-output.ts";
import { Xxh64 } from "../checksums/xxh64.ts";
import type { Compressor } from "../compressor.ts";
import { magicNumbers } from "../magic.ts";
import { writeBlock } from "./block-encoder.ts";
import { highestBit } from "./codes.ts";
import { FrameFlag, MAX_BLOCK_BYTES } from "./header.ts";
import { MatchFinder } from "./match-finder.ts";

/** The frame header's flags for a content size of one, two and four bytes. */
const SizeFlag = { one: 0x00, two: 0x40, four: 0x80 } as const;

const windowByte = ({ windowBytes }: MatchFinder): number => (highestBit(windowBytes) - 10) << 3;

/** One frame that declares its size. */
export function encodeWhole(bytes: Uint8Array, level: number): Uint8Array {
  const { length } = bytes;
  if (length >= 2 ** 31) throw new RangeError(`Cannot compress ${length} bytes at once: the most is 2 GiB`);
  const finder = new MatchFinder(bytes, level);
  const output = new ByteOutput(32 + (length >> 1));
  const size = (value: number): number[] => [value, value >> 8, value >> 16, value >> 24];
  const header =
    length < 256
      ? [FrameFlag.singleSegment | SizeFlag.one, length]
      : length < 256 + 2 ** 16
        ? [FrameFlag.singleSegment | SizeFlag.two, ...size(length - 256).slice(0, 2)]
        : [SizeFlag.four, windowByte(finder), ...size(length)];
  output.writeBytes(Uint8Array.of(...magicNumbers.zstd, ...header));
  for (let start = 0; start === 0 || start < length; start += MAX_BLOCK_BYTES) {
    const end = Math.min(start + MAX_BLOCK_BYTES, length);
    writeBlock(output, finder, start, end, end === length);
  }
  return output.take();
}

/** Writes one frame with a checksum. Its output depends only on the bytes and on where they were flushed. */
export class StreamEncoder implements Compressor {
  readonly output = new ByteOutput();
  readonly #hash = new Xxh64();
  readonly #finder: MatchFinder;
  /** The input that waits to become a block lies between these two indexes of the finder's bytes. */
  #start = 0;
  #end = 0;

  constructor(level: number) {
    this.#finder = MatchFinder.forStream(level);
  }

  write(bytes: Uint8Array): void {
    this.#hash.add(bytes);
    for (let taken = 0; taken < bytes.length; ) {
      const piece = bytes.subarray(taken, taken + MAX_BLOCK_BYTES - (this.#end - this.#start));
      this.#finder.bytes.set(piece, this.#end);
      this.#end += piece.length;
      taken += piece.length;
      if (this.#end - this.#start === MAX_BLOCK_BYTES) this.#writeBlock(false);
    }
  }

  flush(): void {
    if (this.#end > this.#start) this.#writeBlock(false);
  }

  finish(): void {
    this.#writeBlock(true);
    const index = this.output.reserve(4);
    this.output.view.setUint32(index, this.#hash.digest(), true);
  }

  #writeBlock(isLast: boolean): void {
    const { output } = this;
    const finder = this.#finder;
    if (output.offset === 0)
      output.writeBytes(Uint8Array.of(...magicNumbers.zstd, FrameFlag.checksum, windowByte(finder)));
    writeBlock(output, finder, this.#start, this.#end, isLast);
    if (this.#end + MAX_BLOCK_BYTES > finder.bytes.length) this.#end -= finder.slide();
    this.#start = this.#end;
  }
}
