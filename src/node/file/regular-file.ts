/**
 * Reads parts of a regular file through one descriptor, so that all are of the same file whatever happens to its name.
 * @module
 */

import { closeSync, fstatSync, openSync, read, readSync } from "node:fs";
import { promisify } from "node:util";
import type { Supply } from "../../io/source.ts";
import { CHUNK_BYTES } from "../../io/stream-input.ts";
import { TransportError } from "../../wire/errors.ts";
import { quote } from "../../wire/text.ts";
import { naming } from "../paths.ts";

/** An open file. It is plain data, so worker threads can share it. Whoever opened it closes it. */
export interface RegularFile {
  readonly path: string;
  readonly fd: number;
  /**
   * Whether reads block the thread. That costs a fifth as much, and suits a command, which has nothing else to do.
   * @default false
   */
  readonly blocks?: boolean;
}

/** A read that does not block takes a turn on another thread, which costs about as much as scanning a chunk. */
const ASYNC_READ_BYTES = 4 * CHUNK_BYTES;
/** How long blocking reads, of any files, may keep the event loop from a progress bar, Ctrl-C or a server's calls. */
const MAX_TURN_MS = 4;

let turnStartMs = 0;

/** Gives the bytes from `position` to `end`. A chunk is good until the next is asked for. */
export class FileSupply implements Supply<Uint8Array> {
  /** The offset of the next chunk. It may be moved forwards. */
  position: number;
  readonly end: number;
  readonly #file: RegularFile;
  readonly #signal: AbortSignal | undefined;
  readonly #buffer: Uint8Array;
  /** The offsets of what the buffer holds. */
  #held = { start: 0, end: 0 };

  constructor(file: RegularFile, start: number, end: number, signal?: AbortSignal) {
    this.#file = file;
    this.position = start;
    this.end = end;
    this.#signal = signal;
    this.#buffer = new Uint8Array(Math.max(0, Math.min(end - start, file.blocks ? CHUNK_BYTES : ASYNC_READ_BYTES)));
  }

  async next(): Promise<Uint8Array | undefined> {
    const { position, end } = this;
    this.#signal?.throwIfAborted();
    if (position >= end) return undefined;
    if (position >= this.#held.end) {
      const length = await readInto(this.#buffer.subarray(0, end - position), this.#file, position);
      if (length === 0) return void refuseTruncation(this.#file.path, fstatSync(this.#file.fd).size, end);
      this.#held = { start: position, end: position + length };
    }
    this.position = Math.min(position + CHUNK_BYTES, this.#held.end);
    return this.#buffer.subarray(position - this.#held.start, this.position - this.#held.start);
  }

  async cancel(): Promise<void> {}

  release(): void {}
}

/** Gives how many bytes were read. */
export async function readInto(
  buffer: Uint8Array,
  { path, fd, blocks }: RegularFile,
  position: number,
): Promise<number> {
  try {
    if (!blocks) return (await promisify(read)(fd, buffer, 0, buffer.length, position)).bytesRead;
    if (isTurnOver()) await nextTurn();
    return readSync(fd, buffer, 0, buffer.length, position);
  } catch (error) {
    throw naming(path, error);
  }
}

/** Whether blocking reads have gone on for so long that `nextTurn` should be awaited. */
export function isTurnOver(): boolean {
  return Math.abs(Date.now() - turnStartMs) > MAX_TURN_MS;
}

export async function nextTurn(): Promise<void> {
  await new Promise(setImmediate);
  turnStartMs = Date.now();
}

/**
 * All of a small file, with one blocking read, or `undefined` if it no longer has that size.
 * @param buffer Longer than `size`. Asking for a byte more shows whether the file has grown, and costs less than a `stat`.
 */
export function readSmallFile(path: string, size: number, buffer: Uint8Array): Uint8Array | undefined {
  const fd = openSync(path, "r");
  try {
    return readSync(fd, buffer, 0, size + 1, 0) === size ? buffer.subarray(0, size) : undefined;
  } catch (error) {
    throw naming(path, error);
  } finally {
    closeSync(fd);
  }
}

/** For a file that ended early. Only its size tells that it has shrunk, since files in /sys always claim too much. */
export function refuseTruncation(path: string, size: number, expectedEnd: number): void {
  if (size >= expectedEnd) return;
  const reason = `it was truncated to ${size} bytes while it was being read, expected ${expectedEnd} or more`;
  throw new TransportError("end-of-file", `Cannot read ${quote(path, 1000)}: ${reason}`);
}
