/**
 * The files that a command reads, or its standard input.
 * @module
 */

import { closeSync, fstatSync, openSync, readSync, statSync } from "node:fs";
import { openFile } from "../node/open-file.ts";
import { naming } from "../node/paths.ts";
import { openSource, type Supply } from "../stream/source.ts";
import { CHUNK_BYTES } from "../stream/stream-input.ts";
import { ProtocolError } from "../wire/errors.ts";
import { DataError, UsageError } from "./failure.ts";
import { withFlagNames } from "./options.ts";

export interface Input {
  /** For messages. */
  readonly name: string;
  /** `undefined` for standard input. */
  readonly path: string | undefined;
  /** In bytes; `undefined` for a pipe or a device. */
  readonly size: number | undefined;
}

/** Looks at every file first, so that a misspelt name stops the command before it has written anything. */
export function findInputs(files: readonly string[]): Input[] {
  if (files.indexOf("-") !== files.lastIndexOf("-")) throw new UsageError("Standard input (-) can be read only once");
  return (files.length > 0 ? files : ["-"]).map((file) => {
    const path = file === "-" ? undefined : file;
    const name = path ?? "standard input";
    const stats = path === undefined ? fstatSync(0) : statSync(path, { throwIfNoEntry: false });
    if (stats === undefined) throw new UsageError(`${name}: There is no such file`);
    if (stats.isDirectory()) throw new UsageError(`${name}: It is a folder, expected a file`);
    return { name, path, size: stats.isFile() ? stats.size : undefined };
  });
}

export function totalSize(inputs: readonly Input[]): number | undefined {
  return inputs.every(({ size }) => size !== undefined)
    ? inputs.reduce((sum, { size = 0 }) => sum + size, 0)
    : undefined;
}

/** Nobody types Thrift, so waiting on a terminal would only look like a hang. */
export function refuseTypedInput(inputs: readonly Input[]): void {
  if (inputs.some(({ path }) => path === undefined) && process.stdin.isTTY) {
    throw new UsageError("There is nothing to read: name a file, or pipe data to standard input");
  }
}

/** The caller must cancel it. A chunk is good until the next is asked for. What is read is added to `progress`. */
export function openInput({ path, size }: Input, progress: { bytes: number }): Supply<Uint8Array> {
  const supply = openSource(path === undefined ? process.stdin : size ? readRegularFile(path, size) : openFile(path));
  return {
    ...supply,
    async next() {
      const chunk = await supply.next();
      progress.bytes += chunk?.length ?? 0;
      return chunk;
    },
  };
}

const CHUNKS_PER_TURN = 16;

/** A command has nothing else to do meanwhile, and blocking reads into one buffer cost a fifth of `openFile`'s. */
async function* readRegularFile(path: string, size: number): AsyncGenerator<Uint8Array> {
  const fd = openSync(path, "r");
  const buffer = new Uint8Array(Math.min(size, CHUNK_BYTES));
  try {
    // It stops at the size that the file had, in case the output is being appended to it.
    for (let left = size, count = 1; left > 0; count++) {
      const length = readSync(fd, buffer, 0, Math.min(left, buffer.length), null);
      if (length === 0) return;
      left -= length;
      yield buffer.subarray(0, length);
      if (count % CHUNKS_PER_TURN === 0) await new Promise(setImmediate); // For the progress bar and Ctrl-C.
    }
  } catch (error) {
    throw naming(path, error);
  } finally {
    closeSync(fd);
  }
}

/** Says in which input the data is bad. Other errors pass unchanged. */
export function blame(error: unknown, place: string, hint?: string): unknown {
  if (!(error instanceof ProtocolError)) return error;
  return new DataError(`${place}: ${withFlagNames(error.message)}${hint ? `\n${hint}` : ""}`, { cause: error });
}
