import { type ByteInput, NEED_MORE } from "../../wire/byte-input.ts";
import { type Parser, truncated } from "../decoder.ts";

/** Reads bits, the highest of each byte first. */
export class BitInput {
  readonly input: ByteInput;
  /** Its low `count` bits have been taken from the input but not yet read. */
  held = 0;
  count = 0;

  constructor(input: ByteInput) {
    this.input = input;
  }

  /** The offset of the byte that holds the next bit. */
  get offset(): number {
    return this.input.offset - Math.ceil(this.count / 8);
  }

  /** Reads up to 24 bits if they are at hand. In a hot loop, try this before `read`. */
  tryRead(count: number): number | undefined {
    const { input } = this;
    for (; this.count < count; this.count += 8) {
      if (input.position === input.filled) return undefined;
      this.held = (this.held << 8) | (input.bytes[input.position++] as number);
    }
    this.count -= count;
    return (this.held >> this.count) & ((1 << count) - 1);
  }

  /** Reads up to 48 bits. */
  *read(count: number): Parser<number> {
    if (count > 24) return (yield* this.read(count - 24)) * 2 ** 24 + (yield* this.read(24));
    for (;;) {
      const value = this.tryRead(count);
      if (value !== undefined) return value;
      yield* this.wait();
    }
  }

  *wait(): Parser<void> {
    if (this.input.ended) throw truncated(this.input, "bzip2 data");
    yield NEED_MORE;
  }
}
