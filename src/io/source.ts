import { TransportError } from "../wire/errors.ts";
import { describeValue } from "../wire/text.ts";
import { fromNodeReadable, isNodeReadable } from "./node-stream.ts";
import type { Supply } from "./supply.ts";

/** A chunk that our streams give. It is never a view of shared memory, so the platform's streams and `Blob` take it. */
export type Bytes = Uint8Array<ArrayBuffer>;

/** Anything that bytes can be read from. A Node stream is an async iterable, so it is a source too. */
export type Source = ReadableStream<Uint8Array> | AsyncIterable<Uint8Array> | Iterable<Uint8Array> | Uint8Array;

export type { Supply };

/** A supply with items of its own, which stops when `origin` does. */
export function withNext<T>(origin: Supply<unknown>, next: () => Promise<T | undefined>): Supply<T> {
  return { next, cancel: (reason) => origin.cancel(reason), release: () => origin.release() };
}

export interface SourceOptions {
  /** Leaves the source open on an early exit, an error or an abort. Bytes that were read ahead are lost. @default false */
  readonly preventCancel?: boolean | undefined;
}

/** Opens any kind of source as a supply. See `supervise` for what `signal` and `preventCancel` do. */
export function openSource(source: Source, signal?: AbortSignal, preventCancel = false): Supply<Uint8Array> {
  return openItems(ArrayBuffer.isView(source) ? [source] : source, signal, preventCancel);
}

export type Items<T> = ReadableStream<T> | AsyncIterable<T> | Iterable<T>;

export function openItems<T>(items: Items<T>, signal?: AbortSignal, preventCancel = false): Supply<T> {
  const isStream = typeof (items as ReadableStream)?.getReader === "function";
  const origin = isStream
    ? fromStream(items)
    : isNodeReadable<T>(items)
      ? fromNodeReadable(items)
      : fromIterable(items);
  return supervise(origin, signal, preventCancel);
}

/** Releases `origin` at its end, and cancels it when `signal` aborts. Stopping also rejects a `next` that is pending. */
export function supervise<T>(origin: Supply<T>, signal?: AbortSignal, preventCancel = false): Supply<T> {
  let stopped: { readonly reason: unknown; readonly done: Promise<void> } | undefined;
  let interrupt: ((reason: unknown) => void) | undefined;
  let ended = false;
  const onAbort = (): unknown => stop(signal?.reason, !preventCancel);
  const letGo = (): void => {
    signal?.removeEventListener("abort", onAbort);
    if (!ended && !stopped) origin.release();
    ended = true;
  };
  const stop = (reason: unknown, cancels: boolean): Promise<void> => {
    if (stopped) return stopped.done;
    const failure = reason ?? new TransportError("not-open", "Cannot read: the reader is closed");
    interrupt?.(failure);
    if (!cancels) letGo();
    stopped = { reason: failure, done: ended ? Promise.resolve() : origin.cancel(reason) };
    letGo();
    return stopped.done;
  };
  if (signal?.aborted) onAbort();
  else signal?.addEventListener("abort", onAbort);
  return {
    next: () =>
      new Promise((resolve, reject) => {
        if (stopped) return reject(stopped.reason);
        if (ended) return resolve(undefined);
        interrupt = reject;
        origin.next().then(
          (item) => {
            if (item === undefined) letGo();
            resolve(item);
          },
          (error) => {
            reject(error);
            stop(error, false);
          },
        );
      }),
    cancel: (reason) => stop(reason, !preventCancel),
    release: () => void stop(undefined, false),
  };
}

function fromStream<T>(stream: Items<T>): Supply<T> {
  const reader = (stream as ReadableStream<T>).getReader();
  return {
    next: () => reader.read().then(itemOf),
    async cancel(reason) {
      const cancelled = reader.cancel(reason).catch(ignore);
      reader.releaseLock();
      await briefly(cancelled);
    },
    release: () => reader.releaseLock(),
  };
}

function fromIterable<T>(items: Items<T>): Supply<T> {
  const iterable = items as Partial<AsyncIterable<T> & Iterable<T>>;
  const iterate = typeof items === "object" && (iterable?.[Symbol.asyncIterator] ?? iterable?.[Symbol.iterator]);
  if (!iterate) throw new TypeError(`Cannot read from ${describeValue(items)}: expected a stream or an iterable`);
  const iterator = (iterate as () => AsyncIterator<T> | Iterator<T>).call(items);
  return {
    next: async () => itemOf(await iterator.next()),
    cancel: () => briefly((async () => iterator.return?.())().catch(ignore)),
    release: ignore,
  };
}

/** The item of an iterator's result. One that is `undefined` becomes `null`, so that it does not pass for the end. */
function itemOf<T>({ done, value }: { done?: boolean | undefined; value?: T | undefined }): T | undefined {
  return done ? undefined : (value ?? (null as T));
}

/** Starts `work` unless `signal` has aborted, and stops waiting for it when it does. */
export function abortable<T>(work: () => Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  if (signal === undefined) return work();
  if (signal.aborted) return Promise.reject(signal.reason);
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason);
    signal.addEventListener("abort", abort);
    work()
      .then(resolve, reject)
      .finally(() => signal.removeEventListener("abort", abort));
  });
}

/** Waits for a clean-up long enough to close a file, but not for as long as a stalled peer could make it last. */
export async function briefly(cleanUp: Promise<unknown>): Promise<void> {
  let timer: ReturnType<typeof setTimeout> | undefined;
  await Promise.race([cleanUp, new Promise((resolve) => (timer = setTimeout(resolve, 200)))]);
  clearTimeout(timer);
}

export function ignore(): void {}
