import { concat } from "./bytes.ts";

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

/** Everything that came before the end or the error, and the error if there was one. */
export async function collectUntilError(iterable) {
  const items = [];
  try {
    for await (const item of iterable) items.push(item);
    return { items, error: undefined };
  } catch (error) {
    return { items, error };
  }
}

/** A stream that hands out one chunk for each pull. With `open` it never ends, like an idle socket. */
export function trackedSource(chunks, { open = false } = {}) {
  const iterator = chunks[Symbol.iterator]();
  const source = { pulls: 0, cancelled: false, reason: undefined, stream: undefined };
  source.stream = new ReadableStream(
    {
      pull(controller) {
        source.pulls++;
        const { done, value } = iterator.next();
        if (!done) controller.enqueue(value);
        else if (!open) controller.close();
      },
      cancel(reason) {
        Object.assign(source, { cancelled: true, reason });
      },
    },
    { highWaterMark: 0 },
  );
  return source;
}

/** A stream that keeps what it is given. A promise from `onWrite` holds the write back. */
export function trackedSink(onWrite = () => {}) {
  const sink = { chunks: [], state: "open", reason: undefined, stream: undefined, bytes: () => concat(sink.chunks) };
  sink.stream = new WritableStream({
    write(chunk) {
      sink.chunks.push(chunk);
      return onWrite(chunk);
    },
    close() {
      sink.state = "closed";
    },
    abort(reason) {
      Object.assign(sink, { state: "aborted", reason });
    },
  });
  return sink;
}

export const sleep = (ms = 0) => new Promise((resolve) => setTimeout(resolve, ms));
