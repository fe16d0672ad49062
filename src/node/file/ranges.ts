/**
 * Shares one file out among threads, processes or machines.
 * @module
 */

import { closeSync, fstatSync, openSync, statSync } from "node:fs";
import { expanderOption } from "../../compression/decompress.ts";
import type { Compression, CompressionFormat } from "../../compression/format.ts";
import { ignore, openSource, type Supply } from "../../io/source.ts";
import type { Consumer } from "../../records/consumer.ts";
import { framingOption } from "../../records/options.ts";
import { prepareReading, type ReadRecordsOptions } from "../../records/read-records.ts";
import { type Records, recordsOf } from "../../records/records.ts";
import type { Selected } from "../../records/select/selection.ts";
import type { Infer, Type } from "../../schema/types.ts";
import { TransportError } from "../../wire/errors.ts";
import { limitOption } from "../../wire/settings.ts";
import { describeValue, quote } from "../../wire/text.ts";
import { pathArgument } from "../paths.ts";
import { type CutOptions, findCuts } from "./find-cuts.ts";
import { partOfRange } from "./input.ts";
import { openFile } from "./open-file.ts";
import { type RegularFile, refuseTruncation } from "./regular-file.ts";
import { alignRange, RestartFinder } from "./restarts.ts";
import { framingOfFile, whyUnsplittable } from "./splittable.ts";

/** Whole records of a file. It is plain data, so it can be sent to whoever is to read them. */
export interface FileRange {
  readonly start: number;
  /** The offset after the last byte. */
  readonly end: number;
  /**
   * The number of its first record, from which errors and entries count. It is unknown for a SequenceFile and for
   * lines, which are split without a scan.
   * @default 0
   */
  readonly record?: number | undefined;
}

export interface SplitFileOptions extends CutOptions {
  /** How many ranges there may be. None is empty, so few or large records give fewer. */
  readonly parts: number;
  /** A compressed file cannot be split. Pass `"none"` for a plain file that happens to begin as a compressed one does. */
  readonly compression?: Compression | CompressionFormat | undefined;
}

/**
 * Cuts a file between records into ranges of about equal length. A SequenceFile is cut at sync marks and text at line
 * breaks, with no scan. Other frames are followed by their lengths, and unframed records are scanned up to the last cut.
 * @example const ranges = await splitFile("spans.bin", { protocol: compact, parts: 8 });
 */
export async function splitFile(path: string | URL, options: SplitFileOptions): Promise<FileRange[]> {
  const name = pathArgument(path);
  const parts = options?.parts;
  if (!Number.isSafeInteger(parts) || parts < 1) {
    throw new RangeError(`The option parts is ${describeValue(parts)}, expected a whole number of 1 or more`);
  }
  splittableSize(name, options.compression);
  const framing = options.framing ?? framingOfFile(name);
  const fd = openSync(name, "r");
  return splitOpenFile({ path: name, fd }, { ...options, framing }).finally(() => closeSync(fd));
}

async function splitOpenFile(file: RegularFile, options: SplitFileOptions): Promise<FileRange[]> {
  const { parts } = options;
  const { size } = fstatSync(file.fd);
  // The next multiple of an equal share, which rounding must not put at or before the last cut.
  const targetAfter = (cut: number): number =>
    Math.max(cut + 1, Math.ceil(((Math.floor((cut * parts) / size) + 1) * size) / parts));
  if (size === 0) return [];
  const finder = await RestartFinder.open(file, framingOption(options.framing), options.signal);
  const found = finder
    ? restartsAfter(finder, size, targetAfter)
    : findCuts(file, { start: 0, end: size }, targetAfter, options);
  const cuts: Cut[] = [{ offset: 0, record: 0 }];
  for await (const cut of found) {
    if (cuts.push(cut) === parts) break;
  }
  return cuts.map(({ offset, record }, index) => ({
    start: offset,
    end: cuts[index + 1]?.offset ?? size,
    ...(record !== undefined && { record }),
  }));
}

type Cut = Pick<FileRange, "record"> & { readonly offset: number };

/** The first restart at or after each target. One with no record before it, or none after it, is left out. */
async function* restartsAfter(
  finder: RestartFinder,
  size: number,
  targetAfter: (cut: number) => number,
): AsyncGenerator<Cut> {
  const { header, mark, followsMark } = finder.restarts;
  for (let offset = 0; ; yield { offset }) {
    offset = await finder.atOrAfter(Math.max(targetAfter(offset), header.length + 1));
    if (offset + (followsMark ? 0 : mark.length) >= size) return;
  }
}

/**
 * `readRecords` for a part of a file, with offsets that count from the start of the whole. In a SequenceFile or
 * lines, any ranges that tile the file give each record once. In other files a range must begin and end between records,
 * as those of `splitFile` do, since nothing in the data would show that it does not.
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
  const record = limitOption("record", range.record, 0);
  const size = splittableSize(name, options?.compression);
  const framing = options?.framing ?? framingOfFile(name);
  const reading = prepareReading(type, { ...options, framing, compression: "none" });
  if (!(Number.isInteger(start) && Number.isInteger(end) && start >= 0 && start <= end && end <= size)) {
    const found = `${describeValue(start)} to ${describeValue(end)}`;
    throw new RangeError(`The range is ${found}, expected one within the ${size} bytes of ${quote(name, 1000)}`);
  }
  async function open<Batch>(consumer: Consumer<Batch>): Promise<Supply<Batch>> {
    const aligned = await alignRange(name, { start, end }, reading.framing, options.signal);
    const bytes = openSource(chunksOf(name, aligned.start, aligned.end as number), options.signal);
    const { plain, offset = 0 } = partOfRange(bytes, aligned);
    return reading.runOn(plain.forget().whole(), consumer, { offset, record, isRelative: start > 0 });
  }
  return recordsOf({ ...reading, run: (consumer) => openedOnDemand(() => open(consumer)) });
}

async function* chunksOf(path: string, start: number, end: number): AsyncGenerator<Uint8Array> {
  let reached = start;
  for await (const chunk of openFile(path, { start, end })) {
    reached += chunk.length;
    yield chunk;
  }
  refuseTruncation(path, reached, end); // The file may have shrunk since the range was checked.
}

/** A supply that is opened by its first read. */
function openedOnDemand<Batch>(open: () => Promise<Supply<Batch>>): Supply<Batch> {
  let opened: Promise<Supply<Batch>> | undefined;
  return {
    next: async () => (await (opened ??= open())).next(),
    cancel: async (reason) => opened?.then((supply) => supply.cancel(reason), ignore),
    release: () => void opened?.then((supply) => supply.release(), ignore),
  };
}

function splittableSize(path: string, compression: SplitFileOptions["compression"]): number {
  const reason = whyUnsplittable(path, expanderOption(compression));
  if (reason) throw new TransportError("not-supported", `Cannot split ${quote(path, 1000)}: ${reason}`);
  return statSync(path).size;
}
