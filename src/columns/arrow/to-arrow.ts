import { type Records, sourceOf } from "../../records/records.ts";
import { choiceOption, limitOption } from "../../wire/settings.ts";
import { lengthOf } from "../pieces.ts";
import { type ColumnField, type ColumnOptions, type RowBatch, type RowSource, tableOf } from "../table.ts";
import { batchBytesFor, type TableFormat, type TableWriter, tableStream } from "../writer.ts";
import { batchMessage, headerLength } from "./batch.ts";
import { type Block, encodeFooter } from "./footer.ts";

export interface ArrowOptions extends ColumnOptions {
  /** Arrow's IPC stream format, or its file format, which adds an index of the batches. @default "stream" */
  readonly format?: "stream" | "file" | undefined;
  /** A batch is written once its rows take about this much. @default 1 MiB, or more for over 128 columns */
  readonly batchBytes?: number | undefined;
}

/**
 * Decodes records straight into Arrow's columns, and gives them as IPC bytes. A type that no table can hold, such as a
 * recursive one, is a `TypeError` at once. A fault in the data fails the stream, which then has no end marker.
 * @example await toArrow(readRecords(Span, source, options), { format: "file" }).pipeTo(createFile("spans.arrow"));
 */
export function toArrow(
  records: Records<unknown>,
  options: ArrowOptions = {},
): ReadableStream<Uint8Array<ArrayBuffer>> {
  const source = sourceOf(records);
  return tableStream(source, arrowFormat(source, options));
}

const MAX_BATCH_BYTES = 2 ** 28;

/** A part is the message of one batch. */
export function arrowFormat(source: RowSource, options: ArrowOptions): TableFormat<Uint8Array[]> {
  const isFile = choiceOption("format", options.format, ["stream", "file"]) === "file";
  const table = tableOf(source, options);
  const batchBytes = limitOption("batchBytes", options.batchBytes, batchBytesFor(table, 2 ** 20));
  return {
    table,
    batchBytes: Math.min(Math.max(batchBytes, 1), MAX_BATCH_BYTES),
    async createWriter() {
      // flechette is slow to load, and neither Parquet nor a worker thread needs it.
      const { schemaMessage } = await import("./schema.ts");
      return new ArrowWriter(table.fields, schemaMessage(table.fields), isFile);
    },
    createPartEncoder: async () => ({ add: (batch) => [batchMessage(table.fields, batch)], flush: () => [] }),
    moveOutput: (message, move) => message.map(move),
  };
}

const magic = (padding: string): Uint8Array => new TextEncoder().encode(`ARROW1${padding}`);

/** A file is the stream between two magic strings, with a footer and its length before the second. */
class ArrowWriter implements TableWriter<Uint8Array[]> {
  readonly #schema: Uint8Array;
  readonly #fields: readonly ColumnField[];
  /** Set for a file. */
  readonly #blocks: Block[] | undefined;
  #offset = 0;

  constructor(fields: readonly ColumnField[], schema: Uint8Array, isFile: boolean) {
    this.#schema = schema;
    this.#fields = fields;
    this.#blocks = isFile ? [] : undefined;
  }

  begin(): Uint8Array[] {
    const start = this.#blocks ? [magic("\0\0")] : [];
    this.#offset = (start[0]?.length ?? 0) + this.#schema.length;
    return [...start, this.#schema.slice()];
  }

  add(batch: RowBatch): Uint8Array[] {
    return this.addPart(batchMessage(this.#fields, batch));
  }

  addPart(message: Uint8Array[]): Uint8Array[] {
    const header = headerLength(message[0] as Uint8Array);
    const length = lengthOf(message);
    this.#blocks?.push({ offset: this.#offset, headerLength: header, bodyLength: length - header });
    this.#offset += length;
    return message;
  }

  end(): Uint8Array[] {
    const endMarker = Uint8Array.of(0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0);
    if (!this.#blocks) return [endMarker];
    const footer = encodeFooter(this.#schema, this.#blocks);
    const length = new Uint8Array(4);
    new DataView(length.buffer).setInt32(0, footer.length, true);
    return [endMarker, footer, length, magic("")];
  }
}
