import { base64Length, writeBase64 } from "../../json/base64.ts";
import { compact } from "../../protocol/compact/index.ts";
import { encode } from "../../records/one-value.ts";
import { joinPieces, MIN_LONE_BYTES } from "../pieces.ts";
import type { ColumnField, RowBatch } from "../table.ts";
import type { TableWriter } from "../writer.ts";
import { FileMetaData, type RowGroup } from "./metadata.ts";
import type { EncodedRowGroup, RowGroupEncoder } from "./row-group.ts";
import { schemaElements } from "./schema.ts";

/** A finished row group, or rows that are too few to be worth one of their own. */
export type ParquetPart = EncodedRowGroup | RowBatch;

const magic = (): Uint8Array => new TextEncoder().encode("PAR1");

/** A file is its row groups between two magic strings, with the metadata and its length before the second. */
export class ParquetWriter implements TableWriter<ParquetPart> {
  readonly #fields: readonly ColumnField[];
  readonly #encoder: RowGroupEncoder;
  readonly #arrowSchema: string | undefined;
  readonly #rowGroups: RowGroup[] = [];
  #rows = 0;
  #offset = 0;

  constructor(fields: readonly ColumnField[], encoder: RowGroupEncoder, arrowSchema: string | undefined) {
    this.#fields = fields;
    this.#encoder = encoder;
    this.#arrowSchema = arrowSchema;
  }

  begin(): Uint8Array[] {
    this.#offset = magic().length;
    return [magic()];
  }

  add(batch: RowBatch): Uint8Array[] {
    return this.#place(this.#encoder.add(batch));
  }

  nextAdvice(): ReadonlySet<number> {
    return this.#encoder.trials.nextPlainLeaves();
  }

  addPart(part: ParquetPart): Uint8Array[] {
    if (!("chunks" in part)) return this.add(part);
    const groups = [...this.#encoder.flush(), part];
    this.#encoder.trials.note(part.chunks);
    return this.#place(groups);
  }

  end(): Uint8Array[] {
    const last = this.#place(this.#encoder.flush());
    const schema = schemaElements(this.#fields);
    const metadata = {
      version: 1,
      schema,
      rows: this.#rows,
      rowGroups: this.#rowGroups,
      keyValues: this.#arrowSchema ? [{ key: "ARROW:schema", value: this.#arrowSchema }] : undefined,
      createdBy: "thriftstream version 1 (build 0)",
      // Without these, readers do not trust the bounds.
      columnOrders: schema.filter(({ type }) => type !== undefined).map(() => ({ byType: {} })),
    };
    const footer = encode(FileMetaData, metadata, { protocol: compact });
    const length = new Uint8Array(4);
    new DataView(length.buffer).setInt32(0, footer.length, true);
    return [...last, footer, length, magic()];
  }

  /** Notes where each chunk lies in the file, and gives the bytes. */
  #place(groups: readonly EncodedRowGroup[]): Uint8Array[] {
    for (const { rows, chunks } of groups) {
      const fileOffset = this.#offset;
      const columns = chunks.map(({ metadata, dictionaryBytes, compressedBytes, uncompressedBytes }) => {
        const dataPageOffset = this.#offset + dictionaryBytes;
        const dictionaryPageOffset = dictionaryBytes > 0 ? this.#offset : undefined;
        this.#offset += compressedBytes;
        const place = { dataPageOffset, dictionaryPageOffset, compressedBytes, uncompressedBytes };
        return { fileOffset: 0, metadata: { ...metadata, ...place } };
      });
      const uncompressedBytes = chunks.reduce((sum, chunk) => sum + chunk.uncompressedBytes, 0);
      this.#rowGroups.push({
        columns,
        rows,
        fileOffset,
        uncompressedBytes,
        compressedBytes: this.#offset - fileOffset,
      });
      this.#rows += rows;
    }
    const pieces = groups.flatMap(({ chunks }) => chunks.flatMap((chunk) => chunk.pieces));
    return joinPieces(pieces, (piece) => piece.length >= MIN_LONE_BYTES);
  }
}

const hasUuid = ({ kind, children }: ColumnField): boolean => kind === "uuid" || children.some(hasUuid);

/** Only Arrow's schema can say that 16 bytes are a UUID, since Spark refuses Parquet's own way. Other files go without. */
export async function arrowSchemaFor(fields: readonly ColumnField[]): Promise<string | undefined> {
  if (!fields.some(hasUuid)) return undefined;
  const message = (await import("../arrow/schema.ts")).schemaMessage(fields);
  const text = new Uint8Array(base64Length(message.length));
  writeBase64(message, text, 0);
  return new TextDecoder().decode(text);
}
