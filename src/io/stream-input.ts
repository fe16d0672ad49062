import { ByteInput, isBytes, NEED_MORE } from "../wire/byte-input.ts";
import { describeValue } from "../wire/text.ts";
import type { Supply } from "./source.ts";

/** How many bytes are read or passed on at a time. Larger chunks are cut to this, which bounds memory. */
export const CHUNK_BYTES = 65_536;

const empty = /* @__PURE__ */ new Uint8Array(0);

export function checkChunk(chunk: Uint8Array): Uint8Array {
  if (isBytes(chunk)) return chunk;
  throw new TypeError(`The source gave ${describeValue(chunk)}, expected a Uint8Array`);
}

/**
 * A window that moves along a source. Chunks are copied in, which makes a value that spans two chunks like any other,
 * and lets the source reuse its buffer. Only `inPlace` spares the copy.
 */
export class StreamInput extends ByteInput {
  readonly supply: Supply<Uint8Array>;
  /** The last chunk, for as long as some of it has not been taken in. */
  #chunk: Uint8Array = empty;
  #taken = 0;

  constructor(supply: Supply<Uint8Array>) {
    super(empty, false);
    this.supply = supply;
  }

  /**
   * Waits until more bytes are at hand or `ended` is set. Indexes change, and offsets do not.
   * @param keepFrom The offset before which bytes may be dropped.
   * @param most How many bytes to take in.
   */
  async fill(keepFrom: number = this.offset, most: number = CHUNK_BYTES): Promise<void> {
    while (this.#chunk.length === 0 && !this.ended) {
      const chunk = await this.supply.next();
      if (chunk === undefined) this.ended = true;
      else this.#chunk = checkChunk(chunk);
    }
    this.#copyIn(keepFrom, most);
  }

  /**
   * Calls `read` with more of the last chunk at hand, if there is more, and copies in only what it leaves. The bytes
   * before the position are dropped. Afterwards nothing is still borrowed of a chunk of up to `CHUNK_BYTES`.
   */
  inPlace<T>(read: () => T): T {
    const chunk = this.#chunk;
    const unread = this.filled - this.position;
    const start = this.#taken - unread;
    const wantsMore = chunk.length > 0 && (chunk.length <= CHUNK_BYTES || unread < CHUNK_BYTES / 2);
    // Shared memory may change while it is read, and `TextDecoder` refuses it.
    if (!wantsMore || start < 0 || !(chunk.buffer instanceof ArrayBuffer)) {
      if (wantsMore) this.#copyIn(this.offset, CHUNK_BYTES);
      return read();
    }
    const { bytes, view } = this;
    const length = this.#takeUpTo(start + CHUNK_BYTES) - start;
    const lent = new Uint8Array(chunk.buffer, chunk.byteOffset + start, length);
    this.#restart(lent, new DataView(chunk.buffer, chunk.byteOffset + start, length), length);
    try {
      return read();
    } finally {
      const left = lent.subarray(this.position);
      this.#restart(bytes, view, 0);
      this.#append(left, 0);
    }
  }

  /** Replaces the window with a whole input that is in memory. The bytes may be overwritten afterwards. */
  replaceWith(bytes: Uint8Array): this {
    this.#restart(bytes, new DataView(bytes.buffer, bytes.byteOffset, bytes.length), bytes.length);
    this.base = 0;
    this.ended = true;
    this.frameEnd = bytes.length;
    return this;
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

  #copyIn(keepFrom: number, most: number): void {
    const chunk = this.#chunk;
    const start = this.#taken;
    const end = this.#takeUpTo(start + most);
    this.#append(end - start === chunk.length ? chunk : chunk.subarray(start, end), Math.trunc(keepFrom - this.base));
  }

  /** Marks the chunk as taken up to `index`, or to its end if that comes first, and gives the index that it reached. */
  #takeUpTo(index: number): number {
    const { length } = this.#chunk;
    if (index < length) return (this.#taken = index);
    this.#chunk = empty;
    this.#taken = 0;
    return length;
  }

  /** Moves the window onto other bytes, whose first has the current offset. */
  #restart(bytes: Uint8Array, view: DataView, filled: number): void {
    this.base += this.position;
    this.position = 0;
    this.bytes = bytes;
    this.view = view;
    this.filled = filled;
    this.updateEnd();
  }

  #append(piece: Uint8Array, keep: number): void {
    const kept = this.filled - keep;
    const needed = kept + piece.length;
    const capacity = this.bytes.length;
    // It shrinks too, so that one huge value does not hold its memory for the rest of the stream.
    if (needed > capacity || (capacity > 16 * CHUNK_BYTES && capacity > 16 * needed)) {
      // Untouched memory costs nothing, so a large value gets ample room, which spares moving it again.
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
