import { TransportError } from "../wire/errors.ts";
import type { Supply } from "./supply.ts";

type Listener = (error?: unknown) => void;

/** The part of a Node readable that we use. It is recognised by its shape, so nothing of Node's is imported. */
export interface NodeReadable<T> {
  readonly destroyed: boolean;
  readonly readableEnded?: boolean;
  readonly errored?: unknown;
  /** Set on the request that an HTTP server is answering. */
  readonly method?: string | null;
  socket?: unknown;
  read(): T | null;
  on(event: string, listener: Listener): unknown;
  removeListener(event: string, listener: Listener): unknown;
  destroy(): unknown;
}

export function isNodeReadable<T>(value: unknown): value is NodeReadable<T> {
  const stream = value as NodeReadable<T> | undefined;
  return [stream?.read, stream?.on, stream?.removeListener, stream?.destroy].every(
    (method) => typeof method === "function",
  );
}

/**
 * Node's own iterator will not do. It destroys a socket at the end of its input, and with it a reply that is still to be
 * sent; and a read that is given up goes on to take the next chunk.
 */
export function fromNodeReadable<T>(stream: NodeReadable<T>): Supply<T> {
  let wake: (() => void) | undefined;
  let failure: unknown;
  let ended = false;
  let started = false;
  let released = false;
  const onChange: Listener = () => wake?.();
  const onEnd: Listener = () => {
    ended = true;
    onChange();
  };
  const onError: Listener = (error) => {
    failure ??= error;
    onChange();
  };
  const listeners = Object.entries({ readable: onChange, close: onChange, end: onEnd });
  const stopReading = (): void => {
    released = true;
    if (started) for (const [event, listener] of listeners) stream.removeListener(event, listener);
  };
  stream.on("error", onError);
  return {
    async next() {
      // Listening makes the stream read ahead, so it starts only with the first read.
      if (!started) for (const [event, listener] of listeners) stream.on(event, listener);
      for (started = true; !released; await new Promise<void>((resolve) => (wake = resolve))) {
        const item = stream.destroyed ? null : stream.read();
        if (item !== null) return item ?? (null as T);
        if (ended || stream.readableEnded) break;
        if (failure ?? stream.errored) throw failure ?? stream.errored;
        if (stream.destroyed) throw new TransportError("end-of-file", "The source was destroyed before its end");
      }
      return undefined;
    },
    // The error listener stays, for a failure that is already under way.
    async cancel() {
      stopReading();
      if (stream.method && stream.socket) stream.socket = null; // As Node does, so that the response can still be sent.
      stream.destroy();
    },
    release() {
      stopReading();
      stream.removeListener("error", onError);
    },
  };
}
