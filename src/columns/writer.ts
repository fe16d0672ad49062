/**
 * What Arrow and Parquet have in common: a writer that turns batches of rows into a file's bytes.
 * @module
 */

import { readableOf } from "../io/pair.ts";
import type { Bytes } from "../io/source.ts";
import type { Supply } from "../io/supply.ts";
import { collecting, type RecordSource } from "../records/records.ts";
import { ColumnCollector } from "./collector.ts";
import type { RowBatch, Table } from "./table.ts";

/** Each method gives the bytes that are to be written next. None keeps a view of a batch. */
export interface TableWriter<Part = unknown> {
  begin(): Uint8Array[];
  add(batch: RowBatch): Uint8Array[];
  /** What the rows so far have taught, as plain data for the `begin` of a `PartEncoder`. */
  nextAdvice?(): unknown;
  /** Adds rows that a `PartEncoder` with the same options has encoded. */
  addPart(part: Part): Uint8Array[];
  /** Without these bytes, readers can tell that the output is not whole. */
  end(): Uint8Array[];
}

/** Does a writer's work for some of the rows, on another thread. Its parts are plain data. */
export interface PartEncoder<Part = unknown> {
  /** Forgets the rows so far, so that it does not matter which encoder got which. */
  begin?(advice: unknown): void;
  add(batch: RowBatch): Part[];
  /** What is left of the rows so far. The encoder can then be used again. */
  flush(): Part[];
}

/** A format with its options, which have been checked, for one table. */
export interface TableFormat<Part = unknown> {
  readonly table: Table;
  /** About how much of the columns makes a batch. */
  readonly batchBytes: number;
  /** Set if a part should come from about this much input, because small ones make a worse file. */
  readonly partBytes?: number;
  createWriter(): Promise<TableWriter<Part>>;
  createPartEncoder(): Promise<PartEncoder<Part>>;
  /** Replaces those bytes of a part that a writer only passes on. */
  moveOutput(part: Part, move: (bytes: Uint8Array) => Uint8Array): Part;
}

/** A batch has some overhead for each column, so a wide table gets larger ones. */
export const batchBytesFor = ({ columnCount }: Table, least: number): number =>
  Math.min(Math.max(least, 8192 * columnCount), 2 ** 24);

/** Reads no faster than the stream is read. A fault in the records fails it, after the rows before the fault. */
export function tableStream(source: RecordSource, format: TableFormat): ReadableStream<Bytes> {
  const collector = new ColumnCollector(format.table, source.settings, format.batchBytes);
  const batches = source.run(collecting(collector, source.selection));
  const chunks = writeTable(format, collector, batches);
  return readableOf({
    next: async () => (await chunks.next()).value as Bytes | undefined,
    cancel: (reason) => batches.cancel(reason),
    release: () => batches.release(),
  });
}

async function* writeTable(format: TableFormat, collector: ColumnCollector, batches: Supply<RowBatch>) {
  let writer: TableWriter;
  try {
    writer = await format.createWriter();
    yield* writer.begin();
    for await (const batch of withLastBatch(batches, collector)) yield* writer.add(batch);
  } catch (error) {
    await batches.cancel(error);
    throw error;
  }
  yield* writer.end();
}

async function* withLastBatch(batches: Supply<RowBatch>, collector: ColumnCollector): AsyncGenerator<RowBatch> {
  try {
    for (let batch: RowBatch | undefined; (batch = await batches.next()); ) yield batch;
  } finally {
    const last = collector.flush();
    if (last) yield last;
  }
}
