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
      if (this.#readCompiled(reader, valueDecoder, depth, valueDecoder.input.position) > 0) return true;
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
    if (!reader || this.isFull || valueDecoder.input.position > lastStart) return 0;
    try {
      return this.#readCompiled(reader, valueDecoder, 0, lastStart);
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
    const [rows, bytes] = [this.#keptRows, this.#keptBytes];
    if (rows === 0) return undefined;
    this.#rows = this.#keptRows = this.#bytes = this.#keptBytes = 0;
    this.#needsReset = true;
    const columns = [this.#key, ...(this.#table.isSpread ? this.#value.children : [this.#value]), this.#file];
    return { rows, bytes, columns: columns.filter((column) => column !== undefined) };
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

  /** Adds values until one would begin after the index `lastStart` or the batch is full, and says how many. */
  #readCompiled(reader: ColumnReader, valueDecoder: ValueDecoder, depth: number, lastStart: number): number {
    this.#resetIfNeeded();
    const { input, compiledEnd: end } = valueDecoder;
    const { bytes, view } = input;
    const column = this.#value;
    const { plan, slotBytes } = column;
    const firstRow = this.#rows;
    // The text that is copied cannot be more than the bytes at hand.
    const allowed = (this.#maxRowBytes - (end - input.position)) | 0;
    do {
      const { position } = input;
      room.bytesLeft = allowed;
      column.reserve(this.#rows + 1);
      if (!reader(bytes, view, position, end, valueDecoder.beginCompiled(plan, depth), column, this.#rows)) {
        this.#needsReset = true;
        break;
      }
      const spent = allowed - room.bytesLeft;
      valueDecoder.endCompiled();
      // Text is not counted as it is copied, but the length on the wire covers it, and most of the elements too.
      this.#bytes += slotBytes + Math.max(spent, input.position - position);
      this.#rows++;
    } while (input.position <= lastStart && this.#bytes < this.#batchBytes);
    noteHits(plan.readHeat as Heat, this.#rows - firstRow);
    return this.#rows - firstRow;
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
