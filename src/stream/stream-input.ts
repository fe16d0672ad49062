import { ByteInput, isBytes, NEED_MORE } from "../wire/byte-input.ts";
import { describeValue } from "../wire/text.ts";
import type { Supply } from "./source.ts";

/** How much is taken in or handed on at a time. Larger chunks are cut to this, so memory never follows their size. */
export const CHUNK_BYTES = 65_536;

const empty = /* @__PURE__ */ new Uint8Array(0);

/**
 * A window that moves along a source. Chunks are copied in: that is a few percent of decoding them, and it makes a
 * value that spans two chunks like any other, and lets the source reuse its buffer.
 */
export class StreamInput extends ByteInput {
  readonly supply: Supply<Uint8Array>;
  /** What is left of a chunk that was too large to take at once. */
  #rest: Uint8Array = empty;

  constructor(supply: Supply<Uint8Array>) {
    super(empty, false);
    this.supply = supply;
  }

  /**
   * Waits until more bytes are at hand or `ended` is set. Indexes change, and offsets do not.
   * @param keepFrom The offset before which bytes may be dropped.
   */
  async fill(keepFrom: number = this.offset): Promise<void> {
    while (this.#rest.length === 0 && !this.ended) {
      const chunk = await this.supply.next();
      if (chunk === undefined) this.ended = true;
      else if (isBytes(chunk)) this.#rest = chunk;
      else throw new TypeError(`The source gave ${describeValue(chunk)}, expected a Uint8Array`);
    }
    const whole = this.#rest.length <= CHUNK_BYTES;
    const piece = whole ? this.#rest : this.#rest.subarray(0, CHUNK_BYTES);
    this.#rest = whole ? empty : this.#rest.subarray(CHUNK_BYTES);
    this.#append(piece, Math.trunc(keepFrom - this.base));
  }

  /** Calls `read`, which must be safe to repeat, until it has had enough bytes. */
  async retry<T>(read: () => T): Promise<T> {
    for (;;) {
      try {
        return read();
      } catch (error) {
        if (error !== NEED_MORE) throw error;
      }
      await this.fill();
    }
  }

  /** Up to `count` bytes without moving past them, and fewer only at the end of the input. Good until the next fill. */
  async peek(count: number): Promise<Uint8Array> {
    while (this.filled - this.position < count && !this.ended) await this.fill();
    return this.bytes.subarray(this.position, Math.min(this.position + count, this.filled));
  }

  /** Moves past `count` bytes without keeping them. */
  async skip(count: number): Promise<void> {
    let left = count;
    await this.retry(() => {
      while (left > 0) left -= this.takeSome(left).length;
    });
  }

  #append(piece: Uint8Array, keep: number): void {
    const kept = this.filled - keep;
    const needed = kept + piece.length;
    const capacity = this.bytes.length;
    // It shrinks too, so that one huge value does not hold its memory for the rest of the stream.
    if (needed > capacity || (capacity > 16 * CHUNK_BYTES && capacity > 16 * needed)) {
      // Fresh memory costs only once it is touched, so a value that is already large gets room to spare further moves.
      const roomy = needed > 8 * CHUNK_BYTES ? Math.min(8 * needed, 2 ** 27) : 256;
      const bytes = new Uint8Array(Math.max(2 * needed, roomy));
      bytes.set(this.bytes.subarray(keep, this.filled));
      this.bytes = bytes;
      this.view = new DataView(bytes.buffer);
    } else if (keep > 0) {
      this.bytes.copyWithin(0, keep, this.filled);
    }
    this.bytes.set(piece, kept);
    this.base += keep;
    this.position -= keep;
    this.filled = needed;
    this.updateEnd();
  }
}
