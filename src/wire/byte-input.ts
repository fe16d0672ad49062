import { Fault, overLimit } from "./fault.ts";

/** Thrown when the bytes at hand run out and more may come. One shared object, since a stack trace is slow. */
export const NEED_MORE: unique symbol = Symbol("need more bytes");

/** The bytes at hand, which are a window on a stream. An *index* is into `bytes`, and an *offset* into the stream. */
export class ByteInput {
  bytes: Uint8Array;
  view: DataView;
  /** The index of the next byte to read. */
  position = 0;
  /** The index where reading must stop: the end of the bytes at hand, of the frame, or of the allowed length. */
  end: number;
  /** The index where the bytes at hand end. */
  filled: number;
  /** The offset of `bytes[0]`. */
  base = 0;
  /** Whether the bytes at hand are the last. */
  ended: boolean;
  #frameEnd = Infinity;
  #valueEnd = Infinity;
  #maxValueBytes = Infinity;

  constructor(bytes: Uint8Array, ended = true) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.end = this.filled = bytes.length;
    this.ended = ended;
  }

  get offset(): number {
    return this.base + this.position;
  }

  /** The offset that nothing may be read past; `Infinity` outside a frame. */
  get frameEnd(): number {
    return this.#frameEnd;
  }

  set frameEnd(offset: number) {
    this.#frameEnd = offset;
    this.updateEnd();
  }

  /** Allows the value that starts here `maxRecordBytes`; `Infinity` lifts the limit again. */
  limitValue(maxRecordBytes: number): void {
    this.#maxValueBytes = maxRecordBytes;
    this.#valueEnd = this.offset + maxRecordBytes;
    this.updateEnd();
  }

  /** Goes back to an offset whose bytes are still at hand. */
  rewindTo(offset: number): void {
    this.position = Math.trunc(offset - this.base);
  }

  /** Moves past `count` bytes and gives the index of the first. */
  take(count: number): number {
    const start = this.position;
    this.require(start + count);
    this.position = start + count;
    return start;
  }

  /** Throws `NEED_MORE` or a `Fault`, unless the bytes before `index` can be read. */
  require(index: number): void {
    if (index > this.end) this.#fallShort(index);
  }

  #fallShort(index: number): never {
    this.claim(index);
    throw this.ended ? new Fault("truncated", "the input ends too soon", this.base + this.filled) : NEED_MORE;
  }

  /** Refuses a declared size that reaches to `index` if it cannot fit, without waiting for its bytes. */
  claim(index: number): void {
    if (index > this.end) this.#checkBounds(this.base + index);
  }

  #checkBounds(offset: number): void {
    if (offset > this.#frameEnd) throw new Fault("truncated", "the frame ends too soon", this.#frameEnd);
    if (offset > this.#valueEnd) {
      const length = offset - this.#valueEnd + this.#maxValueBytes;
      throw overLimit(`a length of at least ${length} bytes`, "maxRecordBytes", this.#maxValueBytes, this.offset);
    }
  }

  /** Moves past as many of `count` bytes as are at hand, at least one, and gives a view of them. */
  takeSome(count: number): Uint8Array {
    const start = this.position;
    this.require(start + 1);
    this.position = Math.min(start + count, this.end);
    return this.bytes.subarray(start, this.position);
  }

  protected updateEnd(): void {
    const bound = Math.min(this.#frameEnd, this.#valueEnd) - this.base;
    // Once a field has held a fraction or an infinity, the engine boxes it and every index derived from it.
    this.end = bound < this.filled ? Math.trunc(bound) : this.filled;
  }
}

/** A plain copy, also of a `Buffer`, whose own `slice` gives a view. */
export function copyBytes(bytes: Uint8Array, start: number, end: number): Uint8Array<ArrayBuffer> {
  const length = end - start;
  const copy = new Uint8Array(length);
  // A subarray costs more than a short loop.
  if (length > 64) copy.set(bytes.subarray(start, end));
  else for (let index = 0; index < length; index++) copy[index] = bytes[start + index] as number;
  return copy;
}

/** Also true of one from another realm, such as a test runner's sandbox, where `instanceof` fails. */
export function isBytes(value: unknown): value is Uint8Array {
  return (
    value instanceof Uint8Array ||
    (ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array")
  );
}
