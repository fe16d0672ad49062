/**
 * The halves of our `{ readable, writable }` pairs. A `TransformStream` throws its queue away on an error; with these,
 * an error comes after all the output before it.
 * @module
 */

import { copyBytes, isBytes } from "../wire/byte-input.ts";
import type { Drain } from "./sink.ts";
import type { Bytes, Supply } from "./source.ts";

/** What `pipeThrough` takes. The DOM's name for it is missing where only Node's types are loaded. */
export interface Pair<Out, In> {
  readonly readable: ReadableStream<Out>;
  readonly writable: WritableStream<In>;
}

/** Hands chunks from one side to the other, and holds at most one. */
export class Handoff implements Drain, Supply<Uint8Array> {
  readonly #watchers: ((reason: unknown) => void)[] = [];
  #slot: { readonly chunk: Uint8Array } | undefined;
  #end: { readonly failed: boolean; readonly reason: unknown } | undefined;
  #waiting: (() => void)[] = [];

  async write(chunk: Uint8Array): Promise<void> {
    while (this.#slot && !this.#end) await this.#change();
    if (this.#end) throw this.#end.reason;
    this.#slot = { chunk };
    this.#wake();
  }

  async close(): Promise<void> {
    this.#finish(false, undefined);
  }

  async abort(reason?: unknown): Promise<void> {
    this.#finish(true, reason);
  }

  async next(): Promise<Uint8Array | undefined> {
    while (!this.#slot && !this.#end) await this.#change();
    const slot = this.#slot;
    if (!slot && this.#end?.failed) throw this.#end.reason;
    this.#slot = undefined;
    this.#wake();
    return slot && (slot.chunk ?? null);
  }

  async cancel(reason?: unknown): Promise<void> {
    // Without its last chunk, a stream that was closed has not ended cleanly.
    if (this.#slot && this.#end?.failed === false) this.#end = undefined;
    this.#slot = undefined;
    this.#finish(true, reason);
  }

  release(): void {}

  /** Tells `listener`, once, if either side gives up. */
  watch(listener: (reason: unknown) => void): void {
    this.#watchers.push(listener);
  }

  #finish(failed: boolean, reason: unknown): void {
    this.#end ??= { failed, reason };
    if (failed) for (const listener of this.#watchers.splice(0)) listener(reason);
    this.#wake();
  }

  #change(): Promise<void> {
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #wake(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }
}

/** A stream that asks `supply` for a batch only when its consumer is waiting and has had all the earlier ones. */
function readableOfBatches<T>(supply: Supply<readonly T[]>, signal?: AbortSignal): ReadableStream<T> {
  let stopped = false;
  let onAbort: () => void;
  const stop = (): void => {
    stopped = true;
    signal?.removeEventListener("abort", onAbort);
  };
  return new ReadableStream<T>(
    {
      start(controller) {
        // Only an abort drops what is queued.
        onAbort = () => {
          stop();
          controller.error(signal?.reason);
        };
        if (signal?.aborted) onAbort();
        else signal?.addEventListener("abort", onAbort);
      },
      async pull(controller) {
        let batch: readonly T[] | undefined;
        try {
          do batch = await supply.next();
          while (batch?.length === 0);
          if (stopped) return;
          if (batch === undefined) controller.close();
          else for (const item of batch) controller.enqueue(item);
        } finally {
          if (!batch?.length) stop();
        }
      },
      cancel(reason) {
        stop();
        return supply.cancel(reason);
      },
    },
    { highWaterMark: 0 },
  );
}

export function readableOf<T>(supply: Supply<T>): ReadableStream<T> {
  return readableOfBatches(inBatchesOfOne(supply));
}

export function inBatchesOfOne<T>(supply: Supply<T>): Supply<T[]> {
  return {
    next: () => supply.next().then((item) => (item === undefined ? undefined : [item])),
    cancel: (reason) => supply.cancel(reason),
    release: () => supply.release(),
  };
}

/**
 * A pair that reads bytes. `read` is given what is written to the pair, and must cancel that when it fails, which
 * passes the error upstream.
 */
export function decodingPair<T>(
  read: (bytes: Supply<Uint8Array>) => Supply<readonly T[]>,
  signal?: AbortSignal,
): Pair<T, Uint8Array> {
  const handoff = new Handoff();
  const writable = writableOf<Uint8Array>(handoff, {
    // The write resolves before the chunk has been read, after which its owner may reuse it.
    write: (chunk) => handoff.write(isBytes(chunk) ? copyBytes(chunk, 0, chunk.length) : chunk),
    close: () => handoff.close(),
    abort: (reason) => handoff.abort(reason),
  });
  return { writable, readable: readableOfBatches(read(handoff), signal) };
}

/** A pair that writes bytes. The sink that `write` makes must abort its drain when it fails. */
export function encodingPair<T>(write: (bytes: Drain) => ItemSink<T>): Pair<Bytes, T> {
  const handoff = new Handoff();
  return { writable: writableOf(handoff, write(handoff)), readable: readableOf(handoff) as ReadableStream<Bytes> };
}

export interface ItemSink<T> {
  write(item: T): Promise<void> | void;
  close(): Promise<void>;
  abort(reason: unknown): Promise<void>;
}

function writableOf<T>(handoff: Handoff, sink: ItemSink<T>): WritableStream<T> {
  return new WritableStream<T>({
    start(controller) {
      handoff.watch((reason) => controller.error(reason));
    },
    write: (item) => sink.write(item),
    close: () => sink.close(),
    abort: (reason) => sink.abort(reason),
  });
}
