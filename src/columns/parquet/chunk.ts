/**
 * One leaf column of one row group, which Parquet calls a column chunk. Each batch of rows becomes a page at once, so
 * only compressed pages are held until the row group ends.
 * @module
 */

import { compact } from "../../protocol/compact/index.ts";
import { encode } from "../../records/one-value.ts";
import type { ByteOutput } from "../../wire/byte-output.ts";
import { packBits } from "../bits.ts";
import { bytesOf, type ColumnData } from "../column.ts";
import { spellEnum } from "../enum-names.ts";
import { concat, lengthOf } from "../pieces.ts";
import type { ColumnField } from "../table.ts";
import { Bounds } from "./bounds.ts";
import type { PageCompressor } from "./compressors.ts";
import { Dictionary } from "./dictionary.ts";
import { bitWidthOf, writeHybrid } from "./hybrid.ts";
import type { Entries } from "./levels.ts";
import { type ColumnMetaData, Encoding, PageHeader, PageType } from "./metadata.ts";
import { plainLengthOf, plainWidthOf, valueCountOf, writePlain } from "./plain.ts";
import { physicalTypeOf } from "./schema.ts";
import type { Scratch } from "./scratch.ts";

export interface EncodedChunk {
  /** The pages, each with its header. */
  readonly pieces: readonly Uint8Array[];
  /** The length of the dictionary page, which comes first, or 0. */
  readonly dictionaryBytes: number;
  /** All but the offsets, which depend on where the chunk is put. */
  readonly metadata: Omit<ColumnMetaData, "dataPageOffset" | "compressedBytes" | "uncompressedBytes">;
  readonly compressedBytes: number;
  readonly uncompressedBytes: number;
  /** Whether too few of many values repeated to pay for a dictionary, or `undefined` if none was tried. */
  readonly seldomRepeats: boolean | undefined;
}

/** Fewer values say too little about the rest of a column. */
const MIN_TELLING_VALUES = 4096;

export class ChunkEncoder {
  readonly #field: ColumnField;
  readonly #path: readonly string[];
  readonly #compressor: PageCompressor;
  readonly #bounds: Bounds;
  readonly #dictionary: Dictionary;
  readonly #pieces: Uint8Array[] = [];
  #usesDictionary: boolean;
  #seldomRepeats: boolean | undefined;
  #indexedPages = 0;
  #plainPages = 0;
  #entryCount = 0;
  #nullCount = 0;
  #pageBytes = 0;

  constructor(field: ColumnField, path: readonly string[], compressor: PageCompressor, triesDictionary: boolean) {
    const width = plainWidthOf(field.kind);
    this.#field = field;
    this.#path = path;
    this.#compressor = compressor;
    this.#bounds = new Bounds(field.kind);
    this.#dictionary = new Dictionary(width);
    this.#usesDictionary = triesDictionary && width !== 1;
    if (this.#usesDictionary) this.#seldomRepeats = false;
  }

  /** The size of the chunk so far, before compression. */
  get uncompressedBytes(): number {
    return this.#pageBytes + this.#dictionary.values.end;
  }

  /** @param page A buffer to work in. */
  addPage(decoded: ColumnData, entries: Entries, page: ByteOutput, scratch: Scratch): void {
    const field = this.#field;
    const column = field.enum ? spellEnum(field.enum, decoded, entries.slotCount, field.nullable) : decoded;
    const valueCount = entries.definition.levels.length;
    page.position = 0;
    entries.repetition.writeTo(page);
    entries.definition.writeTo(page);
    const isIndexed = this.#usesDictionary && this.#writeIndexes(column, entries, page, scratch);
    if (!isIndexed) this.#writeValues(column, entries, page);
    this.#entryCount += valueCount;
    this.#nullCount += valueCount - valueCountOf(entries);
    const encoding = isIndexed ? Encoding.dictionary : Encoding.plain;
    const data = { valueCount, encoding, definitionEncoding: Encoding.rle, repetitionEncoding: Encoding.rle };
    this.#pieces.push(this.#compress(page.bytes.subarray(0, page.position), { type: PageType.data, data }));
  }

  finish(): EncodedChunk {
    const dictionaryPage = this.#indexedPages > 0 ? [this.#dictionaryPage()] : [];
    const pieces = [...dictionaryPage, ...this.#pieces];
    const pageCounts = [
      { type: PageType.dictionary, encoding: Encoding.plain, count: Math.min(this.#indexedPages, 1) },
      { type: PageType.data, encoding: Encoding.dictionary, count: this.#indexedPages },
      { type: PageType.data, encoding: Encoding.plain, count: this.#plainPages },
    ].filter(({ count }) => count > 0);
    const metadata = {
      type: physicalTypeOf(this.#field),
      encodings: [Encoding.plain, Encoding.rle, ...(this.#indexedPages > 0 ? [Encoding.dictionary] : [])],
      path: this.#path,
      codec: this.#compressor.codec,
      valueCount: this.#entryCount,
      statistics: { ...this.#bounds.statistics, nullCount: this.#nullCount },
      pageCounts,
    };
    return {
      pieces,
      dictionaryBytes: lengthOf(dictionaryPage),
      metadata,
      compressedBytes: lengthOf(pieces),
      uncompressedBytes: this.#pageBytes,
      seldomRepeats: this.#seldomRepeats,
    };
  }

  #writeValues(column: ColumnData, entries: Entries, page: ByteOutput): void {
    const { kind } = this.#field;
    const values = writePlain(page, kind, column, entries);
    this.#bounds.include(values);
    if (plainWidthOf(kind) === 1) {
      page.position = values.start;
      page.writeBytes(packBits(bytesOf(values.view, values.start, values.end)).bits);
    }
    this.#plainPages++;
  }

  /** Gives up on the dictionary for the rest of the chunk once it is full, or if it makes its first values no smaller. */
  #writeIndexes(column: ColumnData, entries: Entries, page: ByteOutput, scratch: Scratch): boolean {
    const { kind } = this.#field;
    const dictionary = this.#dictionary;
    const countBefore = dictionary.count;
    const { position } = page;
    const indexes = scratch.integers(valueCountOf(entries));
    const fits =
      plainWidthOf(kind) > 0
        ? dictionary.indexFixed(writePlain(page, kind, column, entries), indexes)
        : dictionary.indexTexts(column, entries.slots, indexes);
    page.position = position;
    const indexWidth = bitWidthOf(Math.max(dictionary.count - 1, 1));
    const indexedBytes = dictionary.values.end + (indexes.length * indexWidth) / 8;
    if (!fits || (countBefore === 0 && indexedBytes > plainLengthOf(kind, column, entries))) {
      dictionary.truncate(countBefore);
      this.#usesDictionary = false;
      this.#seldomRepeats = countBefore === 0 && indexes.length >= MIN_TELLING_VALUES;
      return false;
    }
    page.writeByte(indexWidth);
    writeHybrid(page, indexes, indexWidth);
    this.#indexedPages++;
    return true;
  }

  #dictionaryPage(): Uint8Array {
    const { values } = this.#dictionary;
    this.#bounds.include(values);
    const dictionary = { valueCount: values.count, encoding: Encoding.plain };
    return this.#compress(bytesOf(values.view, 0, values.end), { type: PageType.dictionary, dictionary });
  }

  #compress(page: Uint8Array, header: Omit<PageHeader, "uncompressedBytes" | "compressedBytes">): Uint8Array {
    const body = this.#compressor.compress(page);
    const sizes = { uncompressedBytes: page.length, compressedBytes: body.length };
    const head = encode(PageHeader, { ...header, ...sizes }, { protocol: compact });
    this.#pageBytes += head.length + page.length;
    return concat([head, body]);
  }
}
