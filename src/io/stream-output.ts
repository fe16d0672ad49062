import { ByteOutput } from "../wire/byte-output.ts";
import { TransportError } from "../wire/errors.ts";
import { allocateUncleared } from "../wire/native.ts";
import type { Drain } from "./sink.ts";
import { ignore } from "./source.ts";

/** How many bytes are buffered before the producer has to wait for the sink. */
const FULL_BYTES = 131_072;

/** How long a producer must be idle before a compressor is flushed, since each flush makes the output larger. */
const COMPRESSOR_IDLE_MS = 100;

/** A buffer that empties into a drain: when it is full and the producer waits on `ready`, or when the producer idles. */
export class StreamOutput extends ByteOutput {
  readonly #drain: Drain;
  readonly #signal: AbortSignal | undefined;
  /** Called when the output fails or is aborted, so that a producer that is waiting for its own input can stop. */
  onFailure: ((reason: unknown) => void) | undefined;
  readonly #onAbort = (): unknown => this.abort(this.#signal?.reason);
  /** Settles when the drain has taken all that was sent. It stays rejected once a write has failed. */
  #sent: Promise<void> = Promise.resolve();
  #failure: { readonly reason: unknown } | undefined;
  #closed: Promise<void> | undefined;
  #aborted: Promise<void> | undefined;
  #idleTimer: ReturnType<typeof setTimeout> | undefined;
  /** The bytes that have left the buffer and that the drain has not taken yet. */
  #queued = 0;
  /** The room past `FULL_BYTES` for the value that fills the buffer. It grows whenever that proves too little. */
  #margin = 8192;

  constructor(drain: Drain, signal?: AbortSignal) {
    super();
    this.#drain = drain;
    this.#signal = signal;
    drain.watch?.((reason) => this.abort(reason));
    if (signal?.aborted) this.#onAbort();
    else signal?.addEventListener("abort", this.#onAbort);
  }

  /** Whether the producer should stop and wait on `ready`. */
  get isFull(): boolean {
    return this.position + this.#queued >= FULL_BYTES;
  }

  get ready(): Promise<void> {
    if (this.isFull) this.#send();
    return this.#sent;
  }

  /** Call before writing. It throws if the output has ended, and sees to it that the bytes leave even if no more come. */
  touch(): void {
    if (this.#failure) throw this.#failure.reason;
    if (this.#closed) throw new TransportError("not-open", "Cannot write: the writer is closed");
    if (this.#idleTimer === undefined) this.#watchForIdle();
  }

  flush(): Promise<void> {
    this.#stopWatching();
    this.#send();
    if (this.#drain.flush && !this.#closed) this.#enqueue(() => this.#drain.flush?.());
    return this.#sent;
  }

  close(): Promise<void> {
    this.#stopWatching();
    this.#send();
    return (this.#closed ??= this.#enqueue(async () => {
      await this.#drain.close();
      this.#signal?.removeEventListener("abort", this.#onAbort);
      this.#aborted ??= Promise.resolve(); // There is nothing left to abort.
    }));
  }

  /** Aborts, once all that has been written has reached the drain. */
  async flushAndAbort(reason: unknown): Promise<void> {
    await this.flush().catch(ignore);
    await this.abort(reason);
  }

  /** Drops what has not been sent. */
  abort(reason: unknown): Promise<void> {
    this.#stopWatching();
    this.#signal?.removeEventListener("abort", this.#onAbort);
    this.position = 0;
    if (!this.#failure) {
      this.#failure = { reason: reason ?? new TransportError("not-open", "Cannot write: the writer was aborted") };
      this.#queued += FULL_BYTES; // So that a producer stops at once, and learns of it from `ready`.
      this.#enqueue(ignore);
      this.onFailure?.(this.#failure.reason);
    }
    return (this.#aborted ??= this.#drain.abort(reason));
  }

  #send(): void {
    if (this.position === 0) return;
    const chunk = this.#takeChunk();
    const { length } = chunk;
    this.#queued += length;
    this.#enqueue(async () => {
      await this.#drain.write(chunk);
      this.#queued -= length;
    });
  }

  /** A buffer that is nearly full is itself handed over, since copying it would be a tenth of encoding long text. */
  #takeChunk(): Uint8Array {
    const { bytes, position } = this;
    if (position < FULL_BYTES || this.#margin > FULL_BYTES / 2) return this.take();
    let chunk: Uint8Array;
    if (bytes.length > FULL_BYTES + this.#margin) {
      // The first buffer has simply grown to its size, and says nothing of the margin.
      if (this.base > 0) this.#margin *= 2;
      chunk = this.take();
    } else {
      // What the memory held before must not show through the chunk's `buffer`.
      chunk = bytes.fill(0, position).subarray(0, position);
      this.base += position;
      this.position = 0;
    }
    this.use(allocateUncleared(FULL_BYTES + this.#margin));
    return chunk;
  }

  #enqueue(step: () => Promise<void> | void): Promise<void> {
    this.#sent = this.#sent.then(async () => {
      try {
        if (this.#failure) throw this.#failure.reason;
        await step();
      } catch (reason) {
        await this.abort(reason);
        throw reason;
      }
    });
    this.#sent.catch(ignore); // Nobody waits on an idle flush, so its failure is reported by the next call.
    return this.#sent;
  }

  #watchForIdle(): void {
    const { base } = this;
    this.#idleTimer = setTimeout(
      () => {
        if (this.#drain.flush && this.base !== base) this.#watchForIdle();
        else this.flush();
      },
      this.#drain.flush ? COMPRESSOR_IDLE_MS : 0,
    );
  }

  #stopWatching(): void {
    clearTimeout(this.#idleTimer);
    this.#idleTimer = undefined;
  }
}
