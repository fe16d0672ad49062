import { ByteOutput } from "../../wire/byte-output.ts";
import type { ColumnData } from "../column.ts";
import type { ColumnField, RowBatch } from "../table.ts";
import { ChunkEncoder, type EncodedChunk } from "./chunk.ts";
import type { PageCompressor } from "./compressors.ts";
import { DictionaryTrials } from "./dictionary-trials.ts";
import { type Entries, enterList, enterNullable, rowEntries } from "./levels.ts";
import { repeatedGroupOf } from "./schema.ts";
import { Scratch } from "./scratch.ts";

/** A finished row group. It is plain data and holds no offsets, so another thread can make it. */
export interface EncodedRowGroup {
  readonly rows: number;
  readonly chunks: readonly EncodedChunk[];
}

/** Makes one row group after another from batches of rows. */
export class RowGroupEncoder {
  trials = new DictionaryTrials();
  readonly #fields: readonly ColumnField[];
  readonly #compressor: PageCompressor;
  readonly #maxBytes: number;
  readonly #page = new ByteOutput();
  readonly #scratch = new Scratch();
  /** The chunk of each leaf, in the order of the schema. */
  readonly #chunks = new Map<ColumnField, ChunkEncoder>();
  /** The leaves that go without a dictionary in this row group. */
  #plainLeaves: ReadonlySet<number> = new Set();
  #rows = 0;

  /** @param maxBytes The size before compression at which a row group ends. */
  constructor(fields: readonly ColumnField[], compressor: PageCompressor, maxBytes: number) {
    this.#fields = fields;
    this.#compressor = compressor;
    this.#maxBytes = maxBytes;
  }

  /** Gives the row group if this batch has filled it. */
  add({ rows, columns }: RowBatch): EncodedRowGroup[] {
    if (this.#rows === 0) this.#plainLeaves = this.trials.nextPlainLeaves();
    this.#addColumns(this.#fields, columns, rowEntries(rows), []);
    this.#rows += rows;
    const bytes = [...this.#chunks.values()].reduce((sum, chunk) => sum + chunk.uncompressedBytes, 0);
    return bytes < this.#maxBytes ? [] : this.flush();
  }

  /** Ends the row group and gives it, unless it has no rows. */
  flush(): EncodedRowGroup[] {
    if (this.#rows === 0) return [];
    const group = { rows: this.#rows, chunks: Array.from(this.#chunks.values(), (chunk) => chunk.finish()) };
    this.trials.note(group.chunks);
    this.#chunks.clear();
    this.#rows = 0;
    return [group];
  }

  #addColumns(fields: readonly ColumnField[], columns: readonly ColumnData[], outer: Entries, path: string[]): void {
    for (const [index, field] of fields.entries()) {
      this.#scratch.during(() => this.#addColumn(field, columns[index] as ColumnData, outer, [...path, field.name]));
    }
  }

  #addColumn(field: ColumnField, column: ColumnData, outer: Entries, path: string[]): void {
    const scratch = this.#scratch;
    const entries = field.nullable ? enterNullable(outer, column, scratch) : outer;
    const group = repeatedGroupOf(field);
    if (group) this.#addColumns(field.children, column.children, enterList(entries, column, scratch), [...path, group]);
    else if (field.kind === "struct") this.#addColumns(field.children, column.children, entries, path);
    else this.#chunkOf(field, path).addPage(column, entries, this.#page, scratch);
  }

  #chunkOf(leaf: ColumnField, path: readonly string[]): ChunkEncoder {
    const chunk =
      this.#chunks.get(leaf) ??
      new ChunkEncoder(leaf, path, this.#compressor, !this.#plainLeaves.has(this.#chunks.size));
    this.#chunks.set(leaf, chunk);
    return chunk;
  }
}
