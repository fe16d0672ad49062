import { TransportError } from "../wire/errors.ts";
import { describeValue } from "../wire/text.ts";
import { abortable, briefly, ignore } from "./source.ts";

/** A stream that bytes are written to. */
export type Sink = WritableStream<Uint8Array>;

/** Anything that takes chunks of bytes. One call at a time, except that `abort` may interrupt. */
export interface Drain {
  /** Writes a chunk, which the drain may keep. Resolves once the drain can take another. */
  write(chunk: Uint8Array): Promise<void>;
  /** Passes on whatever the drain itself holds back, as a compressor does. */
  flush?(): Promise<void>;
  close(): Promise<void>;
  /** Tells `listener` if the other end fails by itself, when no call may be pending to hear of it. */
  watch?(listener: (reason: unknown) => void): void;
  /** Gives up on the output. It never rejects. */
  abort(reason?: unknown): Promise<void>;
}

export interface SinkOptions {
  /** Leaves the sink open on success. @default false */
  readonly preventClose?: boolean | undefined;
  /** Leaves the sink open on failure. @default false */
  readonly preventAbort?: boolean | undefined;
  readonly signal?: AbortSignal | undefined;
}

/** Locks `sink` until `close` or `abort`. Once `signal` aborts, `write` and `close` reject, also while pending. */
export function openSink(sink: Sink, { preventClose, preventAbort, signal }: SinkOptions = {}): Drain {
  if (typeof sink?.getWriter !== "function") {
    const hint = typeof (sink as { pipe?: unknown })?.pipe === "function" ? `; toSink adapts a Node stream` : "";
    throw new TypeError(`Cannot write to ${describeValue(sink)}: expected a WritableStream${hint}`);
  }
  const writer = sink.getWriter();
  let interrupt: ((reason: unknown) => void) | undefined;
  let released = false;

  /** Runs a step that `abort` can reject at once. A stream itself waits for the step, which a stalled sink never ends. */
  function interruptible(step: () => Promise<void>): Promise<void> {
    return new Promise((resolve, reject) => {
      interrupt = reject;
      step().then(resolve, reject);
    });
  }

  function release(): void {
    released = true;
    writer.releaseLock();
  }

  return {
    // Each write is awaited. `writer.ready` is no guard, since Node's adapters count chunks instead of bytes.
    async write(chunk) {
      await abortable(() => interruptible(() => writer.write(chunk)), signal);
      interrupt = undefined;
    },
    async close() {
      if (!preventClose) await abortable(() => interruptible(() => writer.close()), signal);
      interrupt = undefined;
      release();
    },
    async abort(reason) {
      const aborted = preventAbort ? Promise.resolve() : writer.abort(reason).catch(ignore);
      interrupt?.(reason ?? new TransportError("not-open", "Cannot write: the writer was aborted"));
      await (interrupt ? briefly(aborted) : aborted);
      release();
    },
    watch: (listener) => void writer.closed.catch((reason) => released || listener(reason)),
  };
}
