/**
 * The files that a command reads, or its standard input.
 * @module
 */

import { closeSync, fstatSync, openSync, statSync } from "node:fs";
import { compressions } from "../../compression/names.ts";
import { openSource, type Supply, withNext } from "../../io/source.ts";
import type { RegularFile } from "../../node/file/regular-file.ts";
import { FileSupply } from "../../node/file/regular-file.ts";
import { whyUnsplittable } from "../../node/file/splittable.ts";
import type { FormatNames } from "../../records/named-formats.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { DataError, pathError, UsageError } from "../failure.ts";
import { withFlagNames } from "../options.ts";

export interface Input {
  /** What messages call it. */
  readonly name: string;
  /** `undefined` for standard input. */
  readonly path: string | undefined;
  /** In bytes; `undefined` for a pipe or a device. */
  readonly size: number | undefined;
  /** The number of the file that had that size. */
  readonly inode?: number;
  /** Set while `holdingOpen` runs. */
  readonly file?: RegularFile;
}

/** Bytes of a file, to its end unless that is given. */
export interface Stretch {
  readonly start: number;
  readonly end?: number | undefined;
}

/** Looks at every file first, so that a misspelt name stops the command before it has written anything. */
export function findInputs(files: readonly string[]): Input[] {
  if (files.indexOf("-") !== files.lastIndexOf("-")) throw new UsageError("Standard input (-) can be read only once");
  return (files.length > 0 ? files : ["-"]).map((file) => {
    const path = file === "-" ? undefined : file;
    const name = path ?? "standard input";
    const stats = path === undefined ? fstatSync(0) : statSync(path, { throwIfNoEntry: false });
    if (stats === undefined) throw pathError(name, "ENOENT");
    if (stats.isDirectory()) throw pathError(name, "EISDIR");
    return { name, path, size: stats.isFile() ? stats.size : undefined, inode: stats.ino };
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

/** Opens a regular file once for all of `work`, so that everything it reads is of one file, even if that is replaced. */
export async function holdingOpen<T>(input: Input, work: (input: Input) => Promise<T>): Promise<T> {
  if (input.file || input.path === undefined || !input.size) return work(input);
  const fd = openSync(input.path, "r");
  try {
    const { size, ino } = fstatSync(fd);
    // Reading stops at the size that the file had at first, in case the output is being appended to it.
    return await work({
      ...input,
      size: ino === input.inode ? input.size : size,
      file: { path: input.path, fd, blocks: true },
    });
  } finally {
    closeSync(fd);
  }
}

/** The caller must cancel it. A chunk is good until the next is asked for. What is read is added to `progress`. */
export function openInput(
  input: Input,
  progress: { bytes: number },
  stretch: Stretch = { start: 0 },
  follow = false,
): Supply<Uint8Array> {
  const supply = supplyOf(input, stretch, follow);
  return withNext(supply, async () => {
    const chunk = await supply.next();
    progress.bytes += chunk?.length ?? 0;
    return chunk;
  });
}

function supplyOf({ path, size, file }: Input, { start, end }: Stretch, follow: boolean): Supply<Uint8Array> {
  if (path === undefined) return openSource(process.stdin);
  if (file && size && !follow) return new FileSupply(file, start, end ?? size);
  // Loaded only now, since it brings Node's sockets with it.
  const opened = import("../../node/file/open-file.ts").then(({ openFile }) =>
    openSource(openFile(path, { start, end, follow })),
  );
  return {
    next: async () => (await opened).next(),
    cancel: async (reason) => (await opened).cancel(reason),
    release: () => void opened.then((supply) => supply.release()),
  };
}

export function whyNotSplittable({ path, file }: Input, { compression }: FormatNames): string | undefined {
  if (path === undefined) return "it can be read only from its start, so name a file";
  return whyUnsplittable(file?.fd ?? path, compression && compressions[compression]);
}

/** @param action The verb of the error, as in "Cannot split". */
export function requireSplittable(
  input: Input,
  flags: FormatNames,
  action: string,
): Input & { path: string; size: number } {
  const reason = whyNotSplittable(input, flags);
  if (reason) throw new UsageError(`Cannot ${action} ${input.name}: ${reason}`);
  return input as Input & { path: string; size: number };
}

/** Says in which input the data is bad. Other errors pass unchanged. */
export function blame(error: unknown, place: string, hint?: string): unknown {
  if (!(error instanceof ProtocolError)) return error;
  return new DataError(`${place}: ${withFlagNames(error.message)}${hint ? `\n${hint}` : ""}`, { cause: error });
}
