import { describeValue } from "../wire/text.ts";
import { abortable, briefly, ignore } from "./source.ts";

/** Where bytes go. */
export type Sink = WritableStream<Uint8Array>;

/** Anything that takes chunks of bytes. One call at a time, except that `abort` may interrupt. */
export interface Drain {
  /** The chunk is the drain's to keep. Resolves once it can take another. */
  write(chunk: Uint8Array): Promise<void>;
  /** Passes on whatever the drain itself holds back, as a compressor does. */
  flush?(): Promise<void>;
  close(): Promise<void>;
  /** Never rejects. */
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
  let writing = false;
  return {
    // Each write is awaited. `writer.ready` is no guard, since Node's adapters count chunks instead of bytes.
    async write(chunk) {
      writing = true;
      await abortable(() => writer.write(chunk), signal);
      writing = false;
    },
    async close() {
      if (!preventClose) await abortable(() => writer.close(), signal);
      writer.releaseLock();
    },
    async abort(reason) {
      const aborted = preventAbort ? Promise.resolve() : writer.abort(reason).catch(ignore);
      // A stream aborts only after the write in progress, which a stalled sink never finishes.
      await (writing ? briefly(aborted) : aborted);
      writer.releaseLock();
    },
  };
}
