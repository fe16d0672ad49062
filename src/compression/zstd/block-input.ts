import { Fault } from "../../wire/fault.ts";
import { littleEndian } from "../decoder.ts";
import { highestBit } from "./codes.ts";
import { MAX_BLOCK_BYTES } from "./header.ts";

/** Spare bytes on both sides of a buffer, so that loops may read and write whole words and check their place later. */
export const MARGIN_BYTES = 32;

/** A copy of one compressed block, with margins. */
export class BlockInput {
  readonly bytes = new Uint8Array(MAX_BLOCK_BYTES + 2 * MARGIN_BYTES);
  readonly view = new DataView(this.bytes.buffer);
  position = 0;
  end = 0;
  #offset = 0;

  /** @param offset Where the block begins in the stream, for errors. */
  load(block: Uint8Array, offset: number): void {
    this.bytes.set(block, MARGIN_BYTES);
    this.position = MARGIN_BYTES;
    this.end = MARGIN_BYTES + block.length;
    this.#offset = offset;
  }

  /** Moves past `count` bytes and gives the index of the first. */
  take(count: number): number {
    if (count > this.end - this.position) throw this.damaged("it ends too soon");
    this.position += count;
    return this.position - count;
  }

  takeNumber(count: number): number {
    return littleEndian(this.bytes, this.take(count), count);
  }

  /** A stream of bits is read from its end. This gives the place of its end mark, counted in bits of `bytes`. */
  endOfBits(start: number, end: number): number {
    const last = end > start ? (this.bytes[end - 1] as number) : 0;
    if (last === 0) throw this.damaged("a stream of bits has no end mark");
    return 8 * (end - 1) + highestBit(last);
  }

  damaged(reason: string): Fault {
    return new Fault("invalid-data", `the zstd block is damaged (${reason})`, this.#offset);
  }
}

/** The `count` bits, at most 25, that begin at the bit `place`. */
export function bitsAt(view: DataView, place: number, count: number): number {
  return (view.getInt32(place >> 3, true) >> (place & 7)) & ((1 << count) - 1);
}
