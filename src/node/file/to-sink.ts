import { finished } from "node:stream";
import { describeValue } from "../../wire/text.ts";

type NodeWritable = NodeJS.WritableStream & { destroy?(): unknown };

/** A sink that was left open is handed out again, so that one for each message does not pile up listeners. */
const openSinks = /* @__PURE__ */ new WeakMap<NodeJS.WritableStream, WritableStream<Uint8Array>>();

/**
 * Adapts a Node writable, such as a socket or `process.stdout`. A write resolves only once Node has passed the chunk
 * on, where `Writable.toWeb` would queue gigabytes. Closing ends the writable and aborting destroys it, except that
 * standard output and standard error stay open.
 */
export function toSink(writable: NodeJS.WritableStream): WritableStream<Uint8Array> {
  if (typeof writable?.write !== "function" || typeof writable.on !== "function") {
    throw new TypeError(`Cannot write to ${describeValue(writable)}: expected a Node writable stream`);
  }
  const open = openSinks.get(writable);
  if (open && !open.locked) return open;
  const sink = adapt(writable);
  openSinks.set(writable, sink);
  return sink;
}

function adapt(writable: NodeJS.WritableStream): WritableStream<Uint8Array> {
  // Middleware that wraps an HTTP response's `write` often drops its callback, so there we go by `drain`.
  const isHttp = "setHeader" in writable;
  const staysOpen = writable === process.stdout || writable === process.stderr;
  let hasFinished = false;
  let isDraining = false;
  let settlePending: ((error?: unknown) => void) | undefined;
  let stopWatching: () => void;

  function pending(start: (settle: (error?: unknown) => void) => void): Promise<void> {
    return new Promise((resolve, reject) => start((settlePending = (error) => (error ? reject(error) : resolve()))));
  }

  function destroy(): void {
    openSinks.delete(writable);
    if (!staysOpen) (writable as NodeWritable).destroy?.();
  }

  return new WritableStream({
    start(controller) {
      // Its listeners stay after a failure, so that a late error event is never unhandled.
      stopWatching = finished(writable, { readable: false }, (error) => {
        hasFinished = !error;
        if (error) controller.error(error);
        settlePending?.(error);
      });
      if (isHttp) writable.on("drain", () => isDraining && settlePending?.());
      // `abort` itself is called only after the write in progress, which a stalled peer never lets finish.
      controller.signal?.addEventListener("abort", destroy);
    },
    async write(chunk) {
      try {
        await pending((settle) => {
          if (!isHttp) writable.write(chunk, settle);
          else if (!(isDraining = !writable.write(chunk, (error) => error && settle(error)))) settle();
        });
        isDraining = false;
      } catch (error) {
        destroy();
        throw error;
      }
    },
    async close() {
      openSinks.delete(writable);
      if (staysOpen) stopWatching();
      else if (!hasFinished) await pending(() => writable.end());
    },
    abort() {
      if (staysOpen) stopWatching();
      destroy();
    },
  });
}
