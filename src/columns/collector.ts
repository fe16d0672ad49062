import { progress } from "../codec/compile-read.ts";
import { noteHits } from "../codec/heat.ts";
import type { ValueDecoder } from "../codec/value-decoder.ts";
import type { Collector } from "../records/collector.ts";
import type { RecordCursor } from "../records/cursor.ts";
import type { Heat, Plan } from "../schema/plan.ts";
import { planOf } from "../schema/plan.ts";
import { string } from "../schema/t.ts";
import { fileName } from "../wire/errors.ts";
import { overLimit } from "../wire/fault.ts";
import { LOW } from "../wire/int64.ts";
import type { Settings } from "../wire/settings.ts";
import type { ReadTemplate } from "../wire/template.ts";
import { append, room } from "./append.ts";
import { hasValidText } from "./check-text.ts";
import { Column } from "./column.ts";
import { type ColumnReader, compileColumnReader } from "./compile.ts";
import type { RowBatch, Table } from "./table.ts";

/** As elsewhere, an item of `maxItems` stands for about this much memory. */
const BYTES_PER_ITEM = 32;
/** Keeps a batch and one more row within Arrow's 32-bit offsets. */
const MAX_ROW_BYTES = 2 ** 30 - 1;

/**
 * Decodes values into the columns of a table. A batch is a view of its buffers, and is good only until the next value
 * is read.
 */
export class ColumnCollector implements Collector<RowBatch> {
  readonly #table: Table;
  readonly #settings: Settings;
  readonly #batchBytes: number;
  readonly #maxRowBytes: number;
  readonly #value: Column;
  readonly #key: Column | undefined;
  readonly #file: Column | undefined;
  #rows = 0;
  #keptRows = 0;
  /** About how much the rows take in the columns. */
  #bytes = 0;
  #keptBytes = 0;
  /** Set when the slots after the rows hold a batch that has left, or some of a value that was dropped. */
  #needsReset = false;
  #fileName: string | undefined;
  #template: ReadTemplate | undefined;
  #reader: ColumnReader | undefined;

  constructor(table: Table, settings: Settings, batchBytes: number) {
    this.#table = table;
    this.#settings = settings;
    this.#batchBytes = batchBytes;
    this.#maxRowBytes = Math.min(BYTES_PER_ITEM * settings.maxItems + settings.maxRecordBytes, MAX_ROW_BYTES) | 0;
    this.#value = new Column(table.value);
    this.#key = table.key && new Column(table.key);
    this.#file = table.hasFileColumn ? new Column(planOf(string, settings)) : undefined;
  }

  readAtHand(valueDecoder: ValueDecoder, plan: Plan, depth: number): boolean {
    const reader = this.#readerFor(valueDecoder);
    if (reader) {
      if (valueDecoder.isCutNearEnd(plan, depth)) return false;
      if (this.#readCompiled(reader, valueDecoder, depth, undefined) > 0) return true;
      // Most often the value is merely cut by the end of a chunk, and a skip is the cheap way to tell.
      if (!valueDecoder.input.ended && !valueDecoder.isWholeAtHand(plan, depth)) return false;
    }
    const value = valueDecoder.readAtHand(plan, depth);
    if (value !== undefined) this.add(value);
    return value !== undefined;
  }

  add(value: unknown): void {
    this.#resetIfNeeded();
    const key = this.#key;
    const fits = key
      ? this.#append(key, (value as unknown[])[0]) && this.#append(this.#value, (value as unknown[])[1])
      : this.#append(this.#value, value);
    if (!fits) throw overLimit("the size of the value's columns", "maxItems", this.#settings.maxItems);
    this.#rows++;
  }

  readRun(valueDecoder: ValueDecoder, _plan: Plan, margin: number): number {
    const reader = this.#readerFor(valueDecoder);
    const lastStart = valueDecoder.compiledEnd - margin - 1;
    const firstRow = this.#rows;
    try {
      while (reader && this.#bytes < this.#batchBytes && valueDecoder.input.position <= lastStart) {
        this.#readCompiled(reader, valueDecoder, 0, lastStart);
        if (this.#needsReset) break;
      }
      return this.#rows - firstRow;
    } finally {
      this.#keepAll(); // Also the rows before one for which `onSkip` has thrown.
    }
  }

  keep({ options: { input } }: RecordCursor): void {
    // A run always follows a record of the same input that was kept here.
    if (this.#file) this.#fileName = input && fileName(input.file, input.member);
    this.#keepAll();
  }

  discard(): void {
    this.#rows = this.#keptRows;
    this.#bytes = this.#keptBytes;
    this.#needsReset = true;
  }

  get isFull(): boolean {
    return this.#keptBytes >= this.#batchBytes;
  }

  /** How many rows have been kept and not taken. */
  get rowCount(): number {
    return this.#keptRows;
  }

  take(): RowBatch | undefined {
    return this.isFull ? this.takeEarly() : undefined;
  }

  /** Like `take`, but it does not wait for the batch to fill. */
  takeEarly(): RowBatch | undefined {
    // A row that has yet to be kept would be overwritten by the next batch.
    return this.#rows === this.#keptRows ? this.flush() : undefined;
  }

  /** The rows that have been kept and not taken. Call it when the input has ended or failed. */
  flush(): RowBatch | undefined {
    const rows = this.#keptRows;
    if (rows === 0) return undefined;
    this.#rows = this.#keptRows = this.#bytes = this.#keptBytes = 0;
    this.#needsReset = true;
    const columns = [this.#key, ...(this.#table.isSpread ? this.#value.children : [this.#value]), this.#file];
    return { rows, columns: columns.filter((column) => column !== undefined) };
  }

  #resetIfNeeded(): void {
    if (this.#needsReset) this.#value.reset(this.#rows);
    this.#needsReset = false;
  }

  #keepAll(): void {
    for (let row = this.#keptRows; this.#file && row < this.#rows; row++) this.#append(this.#file, this.#fileName, row);
    this.#keptRows = this.#rows;
    this.#keptBytes = this.#bytes;
  }

  #append(column: Column, value: unknown, row = this.#rows): boolean {
    column.reserve(row + 1);
    room.bytesLeft = this.#maxRowBytes;
    const fits = append(column, row, value);
    this.#bytes += column.slotBytes + this.#maxRowBytes - room.bytesLeft;
    return fits;
  }

  /**
   * Adds one value, or a run until the batch is full or a value has skipped fields to report, and says how many. They
   * count as one value against the limits, which at worst ends the run early.
   * @param lastStart For a run, the index after which a value may be cut by the end of the chunk.
   */
  #readCompiled(
    reader: ColumnReader,
    valueDecoder: ValueDecoder,
    depth: number,
    lastStart: number | undefined,
  ): number {
    this.#resetIfNeeded();
    const { input, skips, compiledEnd: end } = valueDecoder;
    const { bytes, view, position: start } = input;
    const column = this.#value;
    const { plan, slotBytes } = column;
    const firstRow = this.#rows;
    const bytesWanted = (this.#batchBytes - this.#bytes) | 0;
    // The text that is copied cannot be more than the bytes at hand.
    const allowed = (this.#maxRowBytes - (end - start)) | 0;
    const depthLeft = valueDecoder.beginCompiled(plan, depth);
    room.bytesLeft = allowed;
    let row = firstRow;
    let at = start;
    let added = 0;
    do {
      column.reserve(row + 1);
      if (!reader(bytes, view, at, end, depthLeft, column, row)) {
        this.#needsReset = true;
        skips?.begin(plan); // Forgets the fields that the failed value has skipped.
        break;
      }
      at = progress.at;
      // Text is not counted as it is copied, but the length on the wire covers it, and most of the elements too.
      added = (++row - firstRow) * slotBytes + Math.max(allowed - room.bytesLeft, at - start);
      if (lastStart === undefined || added >= bytesWanted || skips?.pending.length) break;
    } while (at <= lastStart || isWholeAt(at, valueDecoder, plan));
    if (row === firstRow || !hasValidText(column, firstRow, row)) {
      this.#needsReset = true;
      return 0;
    }
    this.#bytes += added;
    this.#rows = row - 1; // If `onSkip` throws, the last value is not added.
    progress.at = at;
    valueDecoder.endCompiled();
    this.#rows = row;
    noteHits(plan.readHeat as Heat, row - firstRow);
    return row - firstRow;
  }

  #readerFor(valueDecoder: ValueDecoder): ColumnReader | undefined {
    const { plan } = this.#value;
    // Generated code writes typed arrays, and both formats want their numbers little-endian.
    const template = LOW === 0 ? valueDecoder.templateFor(plan) : undefined;
    if (template !== this.#template) {
      this.#template = template;
      this.#reader = template && compileColumnReader(plan, template, false);
    }
    return this.#reader;
  }
}

/** It gives `false` at a zero, since the cursor has to count the empty structs that padding reads as. */
function isWholeAt(at: number, valueDecoder: ValueDecoder, plan: Plan): boolean {
  const { input } = valueDecoder;
  const { position } = input;
  input.position = at;
  const isWhole = at < input.end && input.bytes[at] !== 0 && valueDecoder.isWholeAtHand(plan, 0);
  input.position = position;
  return isWhole;
}
