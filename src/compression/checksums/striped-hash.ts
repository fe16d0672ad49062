/** A hash that takes its input in stripes of a fixed size. This keeps the bytes that do not yet fill one. */
export abstract class StripedHash {
  /** How many bytes have been added. */
  protected length = 0;
  /** Begins with the bytes after the last whole stripe. */
  protected readonly tail: DataView;
  readonly #tailBytes: Uint8Array;

  constructor(stripeBytes: number) {
    this.#tailBytes = new Uint8Array(stripeBytes);
    this.tail = new DataView(this.#tailBytes.buffer);
  }

  /** Takes in the whole stripes from `start` to `end`. */
  protected abstract addStripes(view: DataView, start: number, end: number): void;

  add(bytes: Uint8Array): void {
    const stripeBytes = this.#tailBytes.length;
    const kept = this.length % stripeBytes;
    this.length += bytes.length;
    const start = kept === 0 ? 0 : stripeBytes - kept;
    if (kept > 0) {
      this.#tailBytes.set(bytes.subarray(0, start), kept);
      if (bytes.length < start) return;
      this.addStripes(this.tail, 0, stripeBytes);
    }
    const end = bytes.length - ((bytes.length - start) % stripeBytes);
    if (end > start) this.addStripes(new DataView(bytes.buffer, bytes.byteOffset, bytes.length), start, end);
    this.#tailBytes.set(bytes.subarray(end));
  }
}
