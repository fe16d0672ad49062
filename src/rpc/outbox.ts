import type { Drain } from "../io/sink.ts";
import type { Supply } from "../io/source.ts";
import { CHUNK_BYTES } from "../io/stream-input.ts";
import { ByteOutput } from "../wire/byte-output.ts";
import type { Link } from "./link.ts";
import { takeIntoSlab } from "./slab.ts";

/** What a streamed message counts for, which is about what its buffers hold. */
export const STREAM_BYTES = 4 * CHUNK_BYTES;

const INITIAL_BYTES = 256;

export interface OutboxListener {
  /** A write has begun or ended. */
  onProgress(): void;
  onFailure(error: unknown): void;
}

/** Gathers what is written while the last write is on its way, so that many replies cost one system call. */
export class Outbox {
  /** Append a message here, and then call `endMessage`. */
  output = new ByteOutput(INITIAL_BYTES);
  /** When the write in progress began. A streamed message is not writing while it waits for its producer. */
  writingSince: number | undefined;
  readonly #drain: Drain;
  readonly #keepsMessages: boolean;
  readonly #copiesWrites: boolean;
  readonly #listener: OutboxListener;
  /** What goes before `output`, in order. The first stays here while it is being sent. */
  readonly #queue: (Uint8Array | Supply<Uint8Array>)[] = [];
  #queuedBytes = 0;
  #isSending = false;

  constructor({ drain, keepsMessages = false, copiesWrites = false }: Link, listener: OutboxListener) {
    this.#drain = drain;
    this.#keepsMessages = keepsMessages;
    this.#copiesWrites = copiesWrites;
    this.#listener = listener;
  }

  /** All that the peer has not taken yet. */
  get heldBytes(): number {
    return this.output.position + this.#queuedBytes;
  }

  endMessage(): void {
    if (this.#keepsMessages) this.#enqueueOutput();
  }

  /** Appends a message that is written as its chunks come. If it fails, so does the outbox. */
  addStream(message: Supply<Uint8Array>): void {
    this.#enqueueOutput();
    this.#queue.push(message);
    this.#queuedBytes += STREAM_BYTES;
  }

  /** Starts the next write, unless one is in progress. */
  flush(now: number): void {
    if (this.#isSending) return;
    if (this.#queue.length === 0) this.#enqueueOutput();
    const [first] = this.#queue;
    if (!first) return;
    this.#isSending = true;
    const sent = first instanceof Uint8Array ? this.#write(first, now) : this.#writeStream(first);
    sent.then(this.#onSent, this.#listener.onFailure);
  }

  /** Frees the buffer of a connection that has gone idle. */
  trim(): void {
    if (this.output.position === 0 && this.output.bytes.length > INITIAL_BYTES) {
      this.output = new ByteOutput(INITIAL_BYTES);
    }
  }

  /** Drops what has not been sent, and stops the producers of streamed messages. */
  discard(reason: unknown): void {
    for (const part of this.#queue.splice(0)) if (!(part instanceof Uint8Array)) part.cancel(reason);
    this.output.position = this.#queuedBytes = 0;
    this.trim();
  }

  readonly #onSent = (): void => {
    const part = this.#queue.shift();
    if (part) this.#queuedBytes -= part instanceof Uint8Array ? part.length : STREAM_BYTES;
    this.#isSending = false;
    this.writingSince = undefined;
    this.#listener.onProgress();
  };

  #enqueueOutput(): void {
    const { output } = this;
    if (output.position === 0) return;
    this.#queuedBytes += output.position;
    // A large buffer is given away: that saves a copy, and an idle connection does not keep it.
    if (output.position > CHUNK_BYTES) {
      this.output = new ByteOutput(INITIAL_BYTES);
      this.#queue.push(output.bytes.subarray(0, output.position));
    } else {
      this.#queue.push(this.#copiesWrites ? takeIntoSlab(output) : output.take());
    }
  }

  #write(chunk: Uint8Array, now: number): Promise<void> {
    this.writingSince = now;
    return this.#drain.write(chunk);
  }

  async #writeStream(message: Supply<Uint8Array>): Promise<void> {
    for (let chunk = await message.next(); chunk; chunk = await message.next()) {
      const written = this.#write(chunk, performance.now());
      this.#listener.onProgress();
      await written;
      this.writingSince = undefined;
      this.#listener.onProgress();
    }
  }
}
