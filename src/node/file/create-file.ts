import { constants, createWriteStream, fstatSync, openSync, statSync, write } from "node:fs";
import { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { checkBytes } from "../../io/chunks.ts";
import { type Drain, openSink } from "../../io/sink.ts";
import { followLinks, naming, pathArgument } from "../paths.ts";
import { toSink } from "./to-sink.ts";
import { Appendix, Replacement, UnfinishedFile } from "./unfinished-file.ts";

export { discardUnfinishedFiles } from "./unfinished-file.ts";

export interface CreateFileOptions {
  /** Adds to the end of the file, in place. A failure cuts it back to what it was. @default false */
  readonly append?: boolean | undefined;
}

const POLL_MS = 20;

/** File operations for a descriptor that we were handed, and so must not close. */
const keepingOpen = { write, close: (_fd: number, done: () => void): void => done() };

/**
 * Writes a file, which appears under its name only once the stream is closed. An abort, a failure or an early exit
 * leaves what was there before. A pipe or device is written directly. Nothing is touched until the first write.
 */
export function createFile(path: string | URL, { append = false }: CreateFileOptions = {}): WritableStream<Uint8Array> {
  const name = pathArgument(path);
  let drain: Drain | undefined;
  let aborted: AbortSignal;

  async function withDrain(step: (drain: Drain) => Promise<void>): Promise<void> {
    try {
      await step((drain ??= await openDrain(name, append, aborted)));
    } catch (error) {
      await drain?.abort(error);
      throw naming(name, error);
    }
  }

  return new WritableStream({
    start(controller) {
      aborted = controller.signal ?? new AbortController().signal; // Bun has none.
    },
    write: (chunk) => withDrain((drain) => drain.write(checkBytes(chunk))),
    close: () =>
      withDrain((drain) => {
        // A stream tells its sink of an abort only after the close, by which time the file would have its name.
        if (drain instanceof UnfinishedFile) aborted.addEventListener("abort", () => drain.discard());
        aborted.throwIfAborted();
        return drain.close();
      }),
    abort: (reason) => drain?.abort(reason),
  });
}

async function openDrain(path: string, append: boolean, signal: AbortSignal): Promise<Drain> {
  const direct = (writable: NodeJS.WritableStream): Drain => openSink(toSink(writable), { signal });
  const target = followLinks(path);
  if (target === 1) return direct(process.stdout);
  if (target === 2) return direct(process.stderr);
  const existing = typeof target === "number" ? fstatSync(target) : statSync(path, { throwIfNoEntry: false });
  if (existing?.isFIFO()) return direct(await openPipe(path, signal));
  if (typeof target === "number") return direct(createWriteStream(path, { fd: target, fs: keepingOpen }));
  if (existing && !existing.isFile()) return direct(createWriteStream(path, { fd: openSync(path, "w") }));
  return append ? new Appendix(target, existing) : new Replacement(target, existing);
}

/** Waits for a reader. A blocking open or write could not be aborted, and would keep the process from exiting. */
async function openPipe(path: string, signal: AbortSignal): Promise<Socket> {
  for (;;) {
    try {
      const fd = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK);
      return new Socket({ fd, readable: false, writable: true });
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ENXIO") throw error;
    }
    await sleep(POLL_MS, undefined, { signal });
  }
}
