import { type Records, sourceOf } from "../../records/records.ts";
import { choiceOption, limitOption } from "../../wire/settings.ts";
import { type Column, copyColumn } from "../column.ts";
import { type ColumnOptions, type RowBatch, type RowSource, tableOf } from "../table.ts";
import { batchBytesFor, type PartEncoder, type TableFormat, tableStream } from "../writer.ts";
import { loadCompressor, type ParquetCompression, parquetCompressions } from "./compressors.ts";
import { DictionaryTrials } from "./dictionary-trials.ts";
import { arrowSchemaFor, type ParquetPart, ParquetWriter } from "./file-writer.ts";
import { RowGroupEncoder } from "./row-group.ts";

export interface ParquetOptions extends ColumnOptions {
  /** How each page is compressed. @default "snappy" */
  readonly compression?: ParquetCompression | undefined;
  /** A row group ends once it is this large before compression. One at a time is held in memory. @default 33_554_432 */
  readonly rowGroupBytes?: number | undefined;
}

/**
 * Decodes records straight into columns, and gives the bytes of a Parquet file. A type that no table can hold, such as a
 * recursive one, is a `TypeError` at once. A fault in the data fails the stream, which then has no footer.
 * @example await toParquet(readRecords(Span, source, options)).pipeTo(createFile("spans.parquet"));
 */
export function toParquet(
  records: Records<unknown>,
  options: ParquetOptions = {},
): ReadableStream<Uint8Array<ArrayBuffer>> {
  const source = sourceOf(records);
  return tableStream(source, parquetFormat(source, options));
}

export function parquetFormat(source: RowSource, options: ParquetOptions): TableFormat<ParquetPart> {
  const compression = choiceOption("compression", options.compression, parquetCompressions);
  const rowGroupBytes = limitOption("rowGroupBytes", options.rowGroupBytes, 2 ** 25);
  const table = tableOf(source, options);
  const createEncoder = async (): Promise<RowGroupEncoder> =>
    new RowGroupEncoder(table.fields, await loadCompressor(compression), rowGroupBytes);
  return {
    table,
    // A row group ends between batches, so a batch must be a small part of one.
    batchBytes: Math.min(batchBytesFor(table, 2 ** 22), Math.max(rowGroupBytes / 4, 1)),
    partBytes: 2 ** 24,
    createWriter: async () =>
      new ParquetWriter(table.fields, await createEncoder(), await arrowSchemaFor(table.fields)),
    createPartEncoder: async () => new ParquetPartEncoder(await createEncoder()),
    moveOutput: (part, move) =>
      "chunks" in part
        ? { ...part, chunks: part.chunks.map((chunk) => ({ ...chunk, pieces: chunk.pieces.map(move) })) }
        : part,
  };
}

/** Hands over a lone batch as it is, so that many small files do not make as many small row groups. */
class ParquetPartEncoder implements PartEncoder<ParquetPart> {
  readonly #encoder: RowGroupEncoder;
  #first: RowBatch | undefined;
  #batchCount = 0;

  constructor(encoder: RowGroupEncoder) {
    this.#encoder = encoder;
  }

  begin(plainLeaves: ReadonlySet<number> | undefined): void {
    this.#encoder.trials = new DictionaryTrials(plainLeaves);
  }

  add(batch: RowBatch): ParquetPart[] {
    if (this.#batchCount++ === 0) {
      this.#first = { ...batch, columns: batch.columns.map((each) => copyColumn(each as Column, batch.rows)) };
      return [];
    }
    const batches = this.#first ? [this.#first, batch] : [batch];
    this.#first = undefined;
    return batches.flatMap((each) => this.#encoder.add(each));
  }

  flush(): ParquetPart[] {
    const parts = this.#first ? [this.#first] : this.#encoder.flush();
    this.#first = undefined;
    this.#batchCount = 0;
    return parts;
  }
}
