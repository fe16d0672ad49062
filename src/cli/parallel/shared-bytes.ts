/**
 * Memory that threads share. Buffers are shared instead of transferred, because a thread that has transferred one
 * checks every later access to any buffer. They are used again, since fresh memory costs a page fault for every 4 KiB.
 * @module
 */

import { CHUNK_BYTES } from "../../io/stream-input.ts";

/** A shared buffer that grows as it is written. */
export class SharedOutput {
  length = 0;
  #bytes: Buffer;
  readonly #minCapacity: number;

  /** @param minCapacity Room for most uses. What is never written takes no memory. */
  constructor(spare: SharedArrayBuffer | undefined, minCapacity: number) {
    this.#bytes = Buffer.from(spare ?? new SharedArrayBuffer(0));
    this.#minCapacity = minCapacity;
  }

  get written(): Uint8Array<SharedArrayBuffer> {
    return new Uint8Array(this.#bytes.buffer as SharedArrayBuffer, 0, this.length);
  }

  write(chunk: Uint8Array): void {
    const end = this.length + chunk.length;
    if (end > this.#bytes.length) {
      const { written } = this;
      this.#bytes = Buffer.from(new SharedArrayBuffer(end > this.#minCapacity ? 2 * end : this.#minCapacity));
      copyInto(this.#bytes, 0, written);
    }
    copyInto(this.#bytes, this.length, chunk);
    this.length = end;
  }

  /** Writes a chunk and gives the copy. It does not grow for that, since earlier copies would keep the old buffer. */
  share(chunk: Uint8Array): Uint8Array {
    if (this.length + chunk.length > this.#minCapacity) return chunk;
    this.write(chunk);
    return this.written.subarray(this.length - chunk.length);
  }
}

/** Gives shared bytes in chunks of ordinary memory, which can be read in place. Each is good until the next. */
export function* unshared(bytes: Uint8Array): Generator<Uint8Array> {
  const chunk = Buffer.allocUnsafeSlow(Math.min(bytes.length, CHUNK_BYTES));
  for (let start = 0; start < bytes.length; start += CHUNK_BYTES) {
    const piece = bytes.subarray(start, start + CHUNK_BYTES);
    copyInto(chunk, 0, piece);
    yield new Uint8Array(chunk.buffer, 0, piece.length);
  }
}

/** To or from shared memory, `set` may copy a byte at a time. Node's `fill` does not. */
function copyInto(target: Buffer, start: number, bytes: Uint8Array): void {
  if (bytes.length > 0) target.fill(bytes, start, start + bytes.length);
}
