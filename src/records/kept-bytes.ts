/** A buffer that a consumer writes records into. */
interface Output {
  readonly bytes: Uint8Array;
  position: number;
  /** Empties the buffer, and lets go of its memory if that is far more than it held. */
  take(): Uint8Array;
}

/** Output can be many times the size of its input, so a chunk of records may have to leave in parts. */
const FULL_BYTES = 2 ** 18;

/** For a consumer that makes bytes: tells those of whole records from those of a record that may yet prove damaged. */
export class KeptBytes {
  /** The index at which the kept bytes end, and the current record's begin. */
  end = 0;
  readonly #output: Output;

  constructor(output: Output) {
    this.#output = output;
  }

  get isFull(): boolean {
    return this.end >= FULL_BYTES;
  }

  keep(): void {
    this.end = this.#output.position;
  }

  discard(): void {
    this.#output.position = this.end;
  }

  /** The kept bytes, which are good until more are written. */
  take(): Uint8Array {
    const output = this.#output;
    const { bytes, position } = output;
    const { end } = this;
    this.end = 0;
    output.position -= end;
    if (position === end) {
      if (bytes.length > 16 * Math.max(FULL_BYTES, end)) output.take(); // One huge record must not hold its memory.
      return bytes.subarray(0, end);
    }
    const kept = new Uint8Array(bytes.subarray(0, end));
    if (end > 0) bytes.copyWithin(0, end, position);
    return kept;
  }
}
