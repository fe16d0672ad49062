/**
 * Finds where reading can begin in a file whose framing marks such places, as a SequenceFile and lines do.
 * @module
 */

import { closeSync, fstatSync, openSync } from "node:fs";
import type { FramingFormat } from "../../framing/format.ts";
import { findRestart, type Restarts } from "../../framing/restarts.ts";
import { StreamInput } from "../../io/stream-input.ts";
import { toProtocolError } from "../../wire/fault.ts";
import type { Stretch } from "./input.ts";
import { FileSupply, type RegularFile } from "./regular-file.ts";

export class RestartFinder {
  readonly restarts: Restarts;
  readonly #file: RegularFile;
  readonly #size: number;
  readonly #signal: AbortSignal | undefined;

  private constructor(restarts: Restarts, file: RegularFile, size: number, signal: AbortSignal | undefined) {
    this.restarts = restarts;
    this.#file = file;
    this.#size = size;
    this.#signal = signal;
  }

  /** Reads the file's header. Gives `undefined` if the file is empty, or its framing marks no such places. */
  static async open(
    file: RegularFile,
    framing: FramingFormat,
    signal?: AbortSignal,
  ): Promise<RestartFinder | undefined> {
    const { size } = fstatSync(file.fd);
    const { readRestarts } = framing;
    if (!readRestarts || size === 0) return undefined;
    const head = new StreamInput(new FileSupply(file, 0, size, signal));
    try {
      return new RestartFinder(await head.retry(() => readRestarts(head)), file, size, signal);
    } catch (error) {
      throw toProtocolError(error, { offset: 0 });
    }
  }

  /** The first place at or after `offset`, or else the end of the file. The start of the file is such a place too. */
  async atOrAfter(offset: number): Promise<number> {
    if (offset === 0) return 0;
    const { header, mark } = this.restarts;
    const start = Math.max(header.length, offset - mark.length);
    const input = new StreamInput(new FileSupply(this.#file, start, this.#size, this.#signal));
    input.base = start;
    while (!input.ended) {
      input.position = Math.max(0, input.filled - mark.length); // A mark may span two chunks.
      await input.fill();
      const index = findRestart(input.bytes.subarray(0, input.filled), offset - input.base, this.restarts);
      if (index !== undefined) return input.base + index;
    }
    return this.#size;
  }
}

/**
 * Moves each end of a range forwards to a place where reading can begin. This is Hadoop's rule, by which any ranges
 * that tile a file give each record once. If the framing marks no such places, the range stays as it is.
 */
export async function alignRange(
  path: string,
  range: Stretch,
  framing: FramingFormat,
  signal?: AbortSignal,
): Promise<Stretch> {
  const fd = openSync(path, "r");
  try {
    const finder = await RestartFinder.open({ path, fd }, framing, signal);
    if (!finder) return range;
    const start = await finder.atOrAfter(range.start);
    const end = range.end === undefined ? undefined : await finder.atOrAfter(range.end);
    return start === 0 ? { start, end } : { start, end, header: finder.restarts.header };
  } finally {
    closeSync(fd);
  }
}
