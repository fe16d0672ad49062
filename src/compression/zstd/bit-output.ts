import { MAX_BLOCK_BYTES } from "./header.ts";

/** Where a block is put together, the low bit of each byte first. It has room for the worst that a block can do. */
export class BitOutput {
  readonly bytes = new Uint8Array(5 * MAX_BLOCK_BYTES);
  readonly view = new DataView(this.bytes.buffer);
  position = 0;
  /** The bits of the byte at `position`, which is not yet full. */
  #held = 0;
  #count = 0;

  /** Writes up to 24 bits. `value` must have no others set. */
  write(value: number, bits: number): void {
    const held = this.#held | (value << this.#count);
    const count = this.#count + bits;
    this.view.setInt32(this.position, held, true);
    this.position += count >> 3;
    this.#held = held >> (count & 24);
    this.#count = count & 7;
  }

  writeBytes(bytes: Uint8Array): void {
    this.bytes.set(bytes, this.position);
    this.position += bytes.length;
  }

  /** Fills the last byte with zeros. */
  align(): void {
    this.write(0, -this.#count & 7);
  }

  /** Marks the end of a stream that is read backwards. */
  endStream(): void {
    this.write(1, 1);
    this.align();
  }
}
