/** A buffer that grows as it is written. `reserve` may replace `bytes` and `view`, so read them after calling it. */
export class ByteOutput {
  bytes: Uint8Array;
  view: DataView;
  /** The index of the next byte to write. */
  position = 0;
  /** The offset of `bytes[0]` in the whole output, which is how many bytes have left the buffer. */
  base = 0;

  constructor(capacity = 1024) {
    this.bytes = new Uint8Array(capacity);
    this.view = new DataView(this.bytes.buffer);
  }

  get offset(): number {
    return this.base + this.position;
  }

  /** Makes room for `count` more bytes. */
  ensure(count: number): void {
    const needed = this.position + count;
    if (needed > this.bytes.length) this.#resize(Math.max(needed, 2 * this.bytes.length));
  }

  /** Moves past `count` bytes that the caller will fill, and gives the index of the first. */
  reserve(count: number): number {
    this.ensure(count);
    const start = this.position;
    this.position = start + count;
    return start;
  }

  writeByte(byte: number): void {
    const index = this.reserve(1);
    this.bytes[index] = byte;
  }

  writeBytes(bytes: Uint8Array): void {
    const start = this.reserve(bytes.length);
    this.bytes.set(bytes, start);
  }

  /** Empties the buffer. What it held is returned as a copy, which is never written again. */
  take(): Uint8Array<ArrayBuffer> {
    const taken = new Uint8Array(this.bytes.subarray(0, this.position)); // Unlike `slice`, this does not clear it first.
    this.base += this.position;
    this.position = 0;
    // One huge value must not hold its memory for the rest of the stream.
    if (this.bytes.length > 2 ** 20 && this.bytes.length > 16 * taken.length) this.#resize(2 ** 18);
    return taken;
  }

  protected use(bytes: Uint8Array): void {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer);
  }

  #resize(capacity: number): void {
    const bytes = new Uint8Array(capacity);
    bytes.set(this.bytes.subarray(0, this.position));
    this.use(bytes);
  }
}

const MAX_SCRATCH_BYTES = 2 ** 22;
let scratch: ByteOutput | undefined;

/** Lends an empty buffer, which is kept for the next caller. A getter that encodes in the meantime gets its own. */
export function withScratch<T>(use: (output: ByteOutput) => T): T {
  const output = scratch ?? new ByteOutput();
  scratch = undefined;
  try {
    return use(output);
  } finally {
    output.position = output.base = 0;
    if (output.bytes.length <= MAX_SCRATCH_BYTES) scratch = output;
  }
}
