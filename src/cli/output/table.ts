/**
 * `decode` to Arrow or Parquet. One batch gathers the rows of any number of inputs, so that small files do not make
 * small batches.
 * @module
 */

import { arrowFormat } from "../../columns/arrow/to-arrow.ts";
import { ColumnCollector } from "../../columns/collector.ts";
import { parquetFormat } from "../../columns/parquet/to-parquet.ts";
import type { RowBatch } from "../../columns/table.ts";
import type { PartEncoder, TableFormat, TableWriter } from "../../columns/writer.ts";
import type { Drain } from "../../io/sink.ts";
import type { Consumer } from "../../records/consumer.ts";
import type { Contents } from "../../records/named-formats.ts";
import { collecting } from "../../records/records.ts";
import { parseSelection } from "../../records/select/selection.ts";
import { planOf } from "../../schema/plan.ts";
import { resolveSettings } from "../../wire/settings.ts";
import { UsageError } from "../failure.ts";
import type { LineFlags } from "../input/lines.ts";
import type { TableFlags, TableKind } from "./table-flags.ts";

type Flags = TableFlags & LineFlags & { readonly follow?: boolean };

/** Says how many more rows have been read. They stay in the collector until its batch is full. */
export interface NewRows {
  readonly length: number;
}

/** The rows that have been read and not yet encoded, on any thread. */
export class PendingRows {
  readonly format: TableFormat;
  readonly consumer: Consumer<NewRows>;
  readonly #collector: ColumnCollector;
  #counted = 0;
  #accepted = 0;

  constructor(kind: TableKind, contents: Contents, flags: Flags) {
    if (!contents.type) throw new UsageError("Messages have no one set of columns, so Arrow and Parquet need --type");
    const settings = resolveSettings(flags);
    const plan = planOf(contents.type, settings);
    const source = { plan, selection: flags.select === undefined ? undefined : parseSelection(plan, flags.select) };
    const options = { enums: flags.enums, timestamps: flags.timestamp, fileColumn: flags.fileColumn };
    try {
      this.format =
        kind === "parquet"
          ? parquetFormat(source, {
              ...options,
              compression: flags.parquetCompression,
              rowGroupBytes: flags.rowGroupBytes,
            })
          : arrowFormat(source, { ...options, format: kind === "arrow-file" ? "file" : "stream" });
    } catch (error) {
      throw error instanceof TypeError ? new UsageError(error.message) : error;
    }
    const collector = (this.#collector = new ColumnCollector(this.format.table, settings, this.format.batchBytes));
    this.consumer = collecting(
      {
        readAtHand: (valueDecoder, plan, depth) => collector.readAtHand(valueDecoder, plan, depth),
        add: (value) => collector.add(value),
        readRun: (valueDecoder, plan, margin) => collector.readRun(valueDecoder, plan, margin),
        keep: (cursor) => collector.keep(cursor),
        discard: () => collector.discard(),
        get isFull() {
          return collector.isFull;
        },
        take: () => this.#count(),
      },
      source.selection,
    );
  }

  /** @param isLive Whether rows should leave as soon as they have been read. */
  async writeTo(drain: Drain, isLive: boolean): Promise<TableOutput> {
    return new TableOutput(this, await this.format.createWriter(), drain, isLive);
  }

  async encodeInParts(): Promise<TableParts> {
    return new TableParts(this, await this.format.createPartEncoder());
  }

  /**
   * Accepts so many of the new rows, which is all of them unless `--limit` has been reached, and gives the batch if it
   * is to leave now.
   */
  accept(count: number, isUrgent = false): RowBatch | undefined {
    this.#accepted += count;
    return this.#trim(isUrgent ? this.#collector.takeEarly() : this.#collector.take());
  }

  /** Gives the batch however small it is. Call it only between records. */
  flush(): RowBatch | undefined {
    return this.#trim(this.#collector.flush());
  }

  #count(): NewRows | undefined {
    const length = this.#collector.rowCount - this.#counted;
    this.#counted += length;
    return length > 0 ? { length } : undefined;
  }

  #trim(batch: RowBatch | undefined): RowBatch | undefined {
    if (!batch) return undefined;
    const rows = this.#accepted;
    this.#counted = this.#accepted = 0;
    return rows > 0 ? { ...batch, rows } : undefined;
  }
}

/** The output of the main thread. */
export class TableOutput {
  writtenBytes = 0;
  readonly #rows: PendingRows;
  readonly #writer: TableWriter;
  readonly #drain: Drain;
  readonly #isLive: boolean;

  constructor(rows: PendingRows, writer: TableWriter, drain: Drain, isLive: boolean) {
    this.#rows = rows;
    this.#writer = writer;
    this.#drain = drain;
    this.#isLive = isLive;
  }

  /** How much of the input makes a task for a worker, if that is not as much as for NDJSON. */
  get pieceBytes(): number | undefined {
    return this.#rows.format.partBytes;
  }

  /** For the next piece that a worker is given. */
  nextAdvice(): unknown {
    return this.#writer.nextAdvice?.();
  }

  /** Writes the table whose rows `read` supplies. If that fails, the rows before are written and the table's end is not. */
  async writeAround(read: () => Promise<void>): Promise<void> {
    await this.#write(this.#writer.begin());
    try {
      await read();
    } catch (error) {
      await this.#writeBatch(this.#rows.flush()).catch(() => {}); // The first failure is the one to report.
      throw error;
    }
    await this.#writeBatch(this.#rows.flush());
    await this.#write(this.#writer.end());
  }

  accept(count: number): Promise<void> {
    return this.#writeBatch(this.#rows.accept(count, this.#isLive));
  }

  /** Writes what a worker has encoded, after the rows that this thread has read. */
  async writeParts(parts: readonly unknown[]): Promise<void> {
    await this.#writeBatch(this.#rows.flush());
    for (const part of parts) await this.#write(this.#writer.addPart(part));
  }

  async #writeBatch(batch: RowBatch | undefined): Promise<void> {
    if (batch) await this.#write(this.#writer.add(batch));
  }

  async #write(chunks: readonly Uint8Array[]): Promise<void> {
    for (const chunk of chunks) {
      this.writtenBytes += chunk.length;
      await this.#drain.write(chunk);
    }
  }
}

/** Compression and nulls can make the output of a task thousands of times its size. */
const MAX_TASK_BYTES = 2 ** 27;

/** What a worker makes of one task after another. */
export class TableParts {
  readonly #rows: PendingRows;
  readonly #encoder: PartEncoder;
  #parts: unknown[] = [];
  #bytes = 0;

  constructor(rows: PendingRows, encoder: PartEncoder) {
    this.#rows = rows;
    this.#encoder = encoder;
  }

  beginTask(advice: unknown): void {
    this.#encoder.begin?.(advice);
  }

  /** Gives `false` if the task has grown too large to hold. */
  accept(count: number): boolean {
    this.#add(this.#rows.accept(count));
    return this.#bytes <= MAX_TASK_BYTES;
  }

  /** @param share Copies bytes to where the main thread can read them, which costs less than posting them. */
  finishTask(share: (bytes: Uint8Array) => Uint8Array): unknown[] {
    this.#add(this.#rows.flush());
    const parts = [...this.#parts, ...this.#encoder.flush()];
    [this.#parts, this.#bytes] = [[], 0];
    return parts.map((part) => this.#rows.format.moveOutput(part, share));
  }

  #add(batch: RowBatch | undefined): void {
    if (!batch) return;
    const count = (bytes: Uint8Array): Uint8Array => {
      this.#bytes += bytes.length;
      return bytes;
    };
    for (const part of this.#encoder.add(batch)) this.#parts.push(this.#rows.format.moveOutput(part, count));
  }
}
