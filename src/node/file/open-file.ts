import { constants, openSync } from "node:fs";
import { type FileHandle, open, stat } from "node:fs/promises";
import { Socket } from "node:net";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { type Bytes, ignore, openSource } from "../../io/source.ts";
import { CHUNK_BYTES } from "../../io/stream-input.ts";
import { TransportError } from "../../wire/errors.ts";
import { limitOption } from "../../wire/settings.ts";
import { quote } from "../../wire/text.ts";
import { followLinks, naming, pathArgument } from "../paths.ts";
import { refuseTruncation } from "./regular-file.ts";

export interface OpenFileOptions {
  /** The offset of the first byte. @default 0 */
  readonly start?: number | undefined;
  /** The offset after the last byte. @default Infinity */
  readonly end?: number | undefined;
  /** Waits at the end of the file for more, like `tail -f`. Fails if the file is truncated, removed or renamed. @default false */
  readonly follow?: boolean | undefined;
  /** Aborting closes the file and fails the stream with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

interface Reading {
  readonly path: string;
  readonly start: number;
  readonly end: number;
  readonly follow: boolean;
  /** Aborts when no more is wanted. */
  readonly stopped: AbortSignal;
}

type Chunks = AsyncGenerator<Uint8Array, undefined>;

const POLL_MS = 50;
/** How much of what was read is compared again, to notice a file that was truncated and has grown back. */
const OVERLAP_BYTES = 64;

/** Reads a file, pipe or device. It is opened by the first read, and closed at the end, on an error and on cancel. */
export function openFile(path: string | URL, options: OpenFileOptions = {}): ReadableStream<Bytes> {
  const { follow = false, signal } = options;
  const name = pathArgument(path);
  const start = limitOption("start", options.start, 0);
  const end = limitOption("end", options.end, Infinity);
  if (end < start) throw new RangeError(`The option end is ${end}, expected start (${start}) or more`);

  const stopper = new AbortController();
  const chunks = readChunks({ path: name, start, end, follow, stopped: stopper.signal });
  let onAbort: (() => void) | undefined;
  async function stop(): Promise<void> {
    if (onAbort) signal?.removeEventListener("abort", onAbort);
    stopper.abort();
    await chunks.return(undefined);
  }

  return new ReadableStream<Bytes>(
    {
      async pull(controller) {
        signal?.throwIfAborted();
        onAbort ??= () => void stop().finally(() => controller.error(signal?.reason));
        signal?.addEventListener("abort", onAbort);
        try {
          const { done, value } = await chunks.next();
          if (stopper.signal.aborted) return;
          if (!done) return controller.enqueue(value as Bytes);
          controller.close();
        } catch (error) {
          if (!stopper.signal.aborted) controller.error(naming(name, error));
        }
        await stop();
      },
      cancel: stop,
    },
    { highWaterMark: 0 },
  );
}

async function* readChunks(reading: Reading): Chunks {
  const { path, start, end, follow } = reading;
  const stats = await stat(path);
  if (!stats.isFile() && followLinks(path) === 0) return yield* readPipe(process.stdin, reading);
  if (stats.isFIFO()) {
    // A blocking read of an idle pipe could not be cancelled, and would keep the process from exiting.
    const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    return yield* readPipe(new Socket({ fd, readable: true, writable: false }), reading);
  }
  const file = await open(path);
  try {
    if (!stats.isFile() && !stats.isBlockDevice()) return yield* readPipe(readDevice(file), reading);
    if (follow) return yield* readGrowing(file, reading);
    // Stopping at the present size lets a file be appended to itself. Those in /proc claim to be empty.
    const { size } = await file.stat();
    const stop = size > 0 ? Math.min(end, size) : end;
    const reached = yield* readAhead(file, start, stop);
    if (size > 0 && reached < stop) refuseTruncation(path, (await file.stat()).size, stop);
  } finally {
    await file.close().catch(ignore);
  }
}

/** Stays one read ahead, so that the disk and the consumer work side by side. Gives the offset it reached. */
async function* readAhead(file: FileHandle, start: number, end: number): AsyncGenerator<Uint8Array, number> {
  let ahead = readAt(file, start, end - start);
  for (let position = start; ; ) {
    const chunk = await ahead;
    if (chunk.length === 0) return position;
    position += chunk.length;
    ahead = readAt(file, position, end - position);
    ahead.catch(ignore);
    yield chunk;
  }
}

async function* readGrowing(file: FileHandle, { path, start, end, stopped }: Reading): Chunks {
  const failure = (reason: string): Error =>
    new TransportError("invalid-state", `Cannot follow ${quote(path, 1000)}: ${reason}`);
  const absolutePath = resolve(path);
  let overlap = Buffer.alloc(0);
  let wasRenamed = false;
  for (let position = start; position < end; ) {
    const { size, nlink, dev, ino } = await file.stat();
    const bytes = await readAt(file, position - overlap.length, end - position + overlap.length);
    if (size < position || !overlap.equals(bytes.subarray(0, overlap.length))) {
      throw failure(`it was truncated or rewritten before byte ${position}`);
    }
    const chunk = bytes.subarray(overlap.length);
    if (chunk.length > 0) {
      position += chunk.length;
      overlap = Buffer.from(bytes.subarray(-OVERLAP_BYTES));
      yield chunk;
    } else if (nlink === 0) {
      throw failure("it was removed or replaced");
    } else if (wasRenamed) {
      throw failure("it was renamed, as when a log is rotated");
    } else {
      // Either way it is read once more, for what was written just before a renaming.
      const named = await stat(absolutePath).catch(ignore);
      wasRenamed = named?.ino !== ino || named.dev !== dev;
      await sleep(POLL_MS, undefined, { signal: stopped });
    }
  }
}

async function* readDevice(file: FileHandle): Chunks {
  for (let chunk: Uint8Array; (chunk = await readAt(file, null, CHUNK_BYTES)).length > 0; ) yield chunk;
}

/** Reads a stream that cannot seek, so the bytes before `start` are read and dropped. */
async function* readPipe(pipe: AsyncIterable<Uint8Array>, { start, end, stopped }: Reading): Chunks {
  const supply = openSource(pipe, stopped);
  try {
    for (let position = 0; position < end; ) {
      const chunk = await supply.next();
      if (chunk === undefined) return;
      const wanted = chunk.subarray(Math.max(start - position, 0), end - position);
      position += chunk.length;
      if (wanted.length > 0) yield new Uint8Array(wanted.buffer, wanted.byteOffset, wanted.length);
    }
  } finally {
    await supply.cancel();
  }
}

async function readAt(file: FileHandle, position: number | null, maxBytes: number): Promise<Uint8Array> {
  const bytes = new Uint8Array(Math.max(0, Math.min(maxBytes, CHUNK_BYTES)));
  const { bytesRead } = await file.read(bytes, 0, bytes.length, position);
  return bytesRead === bytes.length ? bytes : bytes.slice(0, bytesRead);
}
