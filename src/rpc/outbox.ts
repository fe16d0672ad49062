import type { Drain } from "../io/sink.ts";
import { CHUNK_BYTES } from "../io/stream-input.ts";
import { ByteOutput } from "../wire/byte-output.ts";

/** Gathers what is written while the last write is on its way, so that many replies cost one system call. */
export class Outbox {
  output = new ByteOutput(256);
  /** When the write in progress began. */
  writingSince: number | undefined;
  readonly #drain: Drain;
  readonly #onWritten: () => void;
  readonly #onFailure: (error: unknown) => void;
  #writingBytes = 0;

  constructor(drain: Drain, onWritten: () => void, onFailure: (error: unknown) => void) {
    this.#drain = drain;
    this.#onFailure = onFailure;
    this.#onWritten = () => {
      this.writingSince = undefined;
      this.#writingBytes = 0;
      onWritten();
    };
  }

  /** All that the peer has not taken yet. */
  get heldBytes(): number {
    return this.output.position + this.#writingBytes;
  }

  flush(now: number): void {
    const { output } = this;
    if (this.writingSince !== undefined || output.position === 0) return;
    this.writingSince = now;
    this.#writingBytes = output.position;
    // A large buffer is given away: that saves a copy, and an idle connection does not keep it.
    const isLarge = output.position > CHUNK_BYTES;
    if (isLarge) this.output = new ByteOutput(256);
    const chunk = isLarge ? output.bytes.subarray(0, output.position) : output.take();
    this.#drain.write(chunk).then(this.#onWritten, this.#onFailure);
  }
}
