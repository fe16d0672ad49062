/**
 * NDJSON for programs: what `decode` prints, and what `encode` reads.
 * @module
 */

import { decompress } from "../compression/decompress.ts";
import { iterateBatches, iterateItems } from "../io/iterate.ts";
import { readableOf } from "../io/pair.ts";
import { type Bytes, openSource, type Source, type SourceOptions, type Supply, withNext } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import type { JsonOptions } from "../json/settings.ts";
import { supplyBatches } from "../records/consumer.ts";
import { collecting, type Records, sourceOf } from "../records/records.ts";
import type { InferInput, Type } from "../schema/types.ts";
import { createPrinter } from "./create-printer.ts";
import { NdjsonReader } from "./reader.ts";

export interface ToNdjsonOptions extends Pick<JsonOptions, "i64" | "enums" | "maxJsonBytes"> {
  /** Adds a member of this name to each line, with the name of the file that `readFiles` found the record in. */
  readonly fileColumn?: string | undefined;
}

/**
 * Prints records as JSON, one a line, without building them. An error comes after all the lines before it.
 * @example await toNdjson(records, { i64: "number" }).pipeTo(createFile("spans.ndjson"));
 */
export function toNdjson(records: Records<unknown>, options: ToNdjsonOptions = {}): ReadableStream<Bytes> {
  const source = sourceOf(records);
  const { plan, selection, settings } = source;
  const printer = createPrinter({ type: plan.type }, selection, { ...settings, ...options });
  const batches = source.run(collecting(printer, selection));
  return readableOf(withNext(batches, async () => (await batches.next())?.text.slice()));
}

export interface ReadNdjsonOptions extends Omit<JsonOptions, "i64" | "enums">, SourceOptions {
  /** Aborting cancels the source, and rejects the pending read with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
}

/** Records that are still to be parsed. They can be iterated once, in one of two ways. */
export interface NdjsonRecords<Value> extends AsyncIterable<Value> {
  /** The fastest way: arrays that each come from about 64 KiB of text. */
  batches(): AsyncIterable<Value[]>;
}

/**
 * Parses JSON records, one a line or in an array, in bounded memory. The text may be gzipped. The records are meant to
 * be written, so unset fields get no defaults.
 * @example await writeRecords(Span, readNdjson(Span, openFile("spans.ndjson")), sink, { protocol: compact });
 */
export function readNdjson<T extends Type>(
  type: T,
  source: Source,
  options: ReadNdjsonOptions = {},
): NdjsonRecords<InferInput<T>> {
  const { signal, preventCancel } = options;
  let unused: NdjsonReader<InferInput<T>> | undefined = new NdjsonReader(type as Type<InferInput<T>, unknown>, options);
  function start(): Supply<InferInput<T>[]> {
    const reader = unused;
    if (!reader) throw new TypeError("These records have been iterated already, and a stream can be read only once");
    unused = undefined;
    const text = decompress(openSource(source, signal, preventCancel), undefined);
    return supplyBatches(parseBatches(reader, new StreamInput(text)), text, signal);
  }
  return { [Symbol.asyncIterator]: () => iterateItems(start(), signal), batches: () => iterateBatches(start()) };
}

async function* parseBatches<Value>(reader: NdjsonReader<Value>, input: StreamInput): AsyncGenerator<Value[], void> {
  for (let isLast = false; !isLast; ) {
    isLast = (await input.peek(1)).length === 0;
    reader.push(isLast ? undefined : input.takeSome(Infinity));
    const batch: Value[] = [];
    try {
      for (let record = reader.next(); record !== undefined; record = reader.next()) batch.push(record);
    } finally {
      if (batch.length > 0) yield batch;
    }
  }
}
