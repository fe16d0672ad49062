/**
 * Shares one file out among threads, processes or machines.
 * @module
 */

import { closeSync, fstatSync, openSync, statSync } from "node:fs";
import { expanderOption } from "../../compression/decompress.ts";
import type { Compression, CompressionFormat } from "../../compression/format.ts";
import { openSource } from "../../io/source.ts";
import { prepareReading, type ReadRecordsOptions } from "../../records/read-records.ts";
import type { Records } from "../../records/records.ts";
import { recordsOf } from "../../records/records.ts";
import type { Selected } from "../../records/select/selection.ts";
import type { Infer, Type } from "../../schema/types.ts";
import { TransportError } from "../../wire/errors.ts";
import { limitOption } from "../../wire/settings.ts";
import { describeValue, quote } from "../../wire/text.ts";
import { pathArgument } from "../paths.ts";
import { type CutOptions, findCuts } from "./find-cuts.ts";
import { openFile } from "./open-file.ts";
import type { RegularFile } from "./regular-file.ts";
import { refuseTruncation } from "./regular-file.ts";
import { whyUnsplittable } from "./splittable.ts";

/** Whole records of a file. It is plain data, so it can be sent to whoever is to read them. */
export interface FileRange {
  readonly start: number;
  /** The offset after the last byte. */
  readonly end: number;
  /** The number of its first record, from which errors and entries count. @default 0 */
  readonly record?: number | undefined;
}

export interface SplitFileOptions extends CutOptions {
  /** How many ranges there may be. None is empty, so few or large records give fewer. */
  readonly parts: number;
  /** Anything but `"none"` is refused, as is a file that begins as gzip does when this is not given. */
  readonly compression?: Compression | CompressionFormat | undefined;
}

/**
 * Cuts a file between records into ranges of about equal length. Frames are hopped by their lengths. Without them the
 * file is scanned, as far as the last cut.
 * @example const ranges = await splitFile("spans.bin", { protocol: compact, parts: 8 });
 */
export async function splitFile(path: string | URL, options: SplitFileOptions): Promise<FileRange[]> {
  const name = pathArgument(path);
  const parts = options?.parts;
  if (!Number.isSafeInteger(parts) || parts < 1) {
    throw new RangeError(`The option parts is ${describeValue(parts)}, expected a whole number of 1 or more`);
  }
  splittableSize(name, options.compression);
  const fd = openSync(name, "r");
  return splitOpenFile({ path: name, fd }, options).finally(() => closeSync(fd));
}

async function splitOpenFile(file: RegularFile, options: SplitFileOptions): Promise<FileRange[]> {
  const { parts } = options;
  const { size } = fstatSync(file.fd);
  // The next multiple of an equal share, which rounding must not put at or before the last cut.
  const targetAfter = (cut: number): number =>
    Math.max(cut + 1, Math.ceil(((Math.floor((cut * parts) / size) + 1) * size) / parts));
  if (size === 0) return [];
  const cuts = [{ offset: 0, record: 0 }];
  for await (const cut of findCuts(file, { start: 0, end: size }, targetAfter, options)) {
    if (cuts.push(cut) === parts) break;
  }
  return cuts.map(({ offset, record }, index) => ({ start: offset, end: cuts[index + 1]?.offset ?? size, record }));
}

/**
 * `readRecords` for a part of a file, with offsets that count from the start of the whole. The range must begin and
 * end between records, as those of `splitFile` do: nothing in the data would show that it does not.
 * @example for await (const span of readRange(Span, "spans.bin", range, { protocol: compact })) console.log(span);
 */
export function readRange<T extends Type, const Path extends string | undefined = undefined>(
  type: T,
  path: string | URL,
  range: FileRange,
  options: Omit<ReadRecordsOptions<Path>, "preventCancel">,
): Records<Selected<Infer<T>, Path>> {
  const name = pathArgument(path);
  const { start, end } = range;
  const origin = { offset: start, record: limitOption("record", range.record, 0) };
  const reading = prepareReading(type, { ...options, compression: "none" });
  const size = splittableSize(name, options.compression);
  if (!(Number.isInteger(start) && Number.isInteger(end) && start >= 0 && start <= end && end <= size)) {
    const found = `${describeValue(start)} to ${describeValue(end)}`;
    throw new RangeError(`The range is ${found}, expected one within the ${size} bytes of ${quote(name, 1000)}`);
  }
  async function* chunks(): AsyncGenerator<Uint8Array> {
    let reached = start;
    for await (const chunk of openFile(name, { start, end })) {
      reached += chunk.length;
      yield chunk;
    }
    refuseTruncation(name, reached, end); // The file may have shrunk since the range was checked.
  }
  return recordsOf({
    ...reading,
    run: (consumer) => reading.runOn(openSource(chunks(), options.signal), consumer, origin),
  });
}

function splittableSize(path: string, compression: SplitFileOptions["compression"]): number {
  const reason = whyUnsplittable(path, expanderOption(compression));
  if (reason) throw new TransportError("not-supported", `Cannot split ${quote(path, 1000)}: ${reason}`);
  return statSync(path).size;
}
