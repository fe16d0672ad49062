/**
 * The two messages of Arrow's IPC format that a table needs: its schema, and a batch of rows. flechette encodes their
 * metadata. It writes only whole tables, so each message is cut out of a small table of its own.
 * @module
 */

import * as arrow from "@uwdata/flechette";
import { allocateUncleared } from "../../wire/native.ts";
import { packBits } from "../bits.ts";
import { bytesOf, type ColumnData, offsetAt } from "../column.ts";
import { spellEnum } from "../enum-names.ts";
import type { ColumnField, RowBatch } from "../table.ts";

/** The marker and the length before a message's metadata. With a length of 0, they end the stream. */
export const PREFIX_BYTES = 8;

const NO_BYTES = /* @__PURE__ */ new Uint8Array(0);

/** The length of a message's prefix and metadata, after which its body begins. */
export function headerLength(message: Uint8Array): number {
  return PREFIX_BYTES + new DataView(message.buffer, message.byteOffset).getInt32(4, true);
}

function arrowField(field: ColumnField): arrow.Field {
  const metadata = new Map<string, string>();
  if (field.id !== undefined) metadata.set("PARQUET:field_id", String(field.id));
  if (field.kind === "uuid") metadata.set("ARROW:extension:name", "arrow.uuid").set("ARROW:extension:metadata", "");
  return arrow.field(field.name, arrowType(field), field.nullable, metadata);
}

function arrowType({ kind, unit, children }: ColumnField): arrow.DataType {
  const fields = children.map(arrowField);
  const [first, second] = fields as [arrow.Field, arrow.Field];
  if (unit) return arrow.timestamp(unit === "ms" ? arrow.TimeUnit.MILLISECOND : arrow.TimeUnit.MICROSECOND, "UTC");
  return {
    bool: arrow.bool,
    presence: arrow.bool,
    i8: arrow.int8,
    i16: arrow.int16,
    i32: arrow.int32,
    i64: arrow.int64,
    float: arrow.float32,
    double: arrow.float64,
    string: arrow.utf8,
    binary: arrow.binary,
    uuid: () => arrow.fixedSizeBinary(16),
    list: () => arrow.list(first),
    map: () => arrow.map(first, second),
    struct: () => arrow.struct(fields),
  }[kind]();
}

/** What flechette reads of one column of a batch. */
interface ArrowArray {
  readonly type: arrow.DataType;
  readonly length: number;
  readonly nullCount: number;
  readonly validity: Uint8Array;
  readonly values?: Uint8Array;
  readonly offsets?: Uint8Array;
  readonly children?: readonly ArrowArray[];
}

const widths = { i8: 1, i16: 2, i32: 4, float: 4, i64: 8, double: 8, uuid: 16 };

const childTypeOf = (type: arrow.DataType, index: number): arrow.DataType =>
  ((type as arrow.StructType).children[index] as arrow.Field).type;

function arrowArrays(
  fields: readonly ColumnField[],
  struct: arrow.DataType,
  { rows, columns }: RowBatch,
): ArrowArray[] {
  return fields.map((field, index) =>
    arrowArray(field, childTypeOf(struct, index), columns[index] as ColumnData, rows),
  );
}

function arrowArray(field: ColumnField, type: arrow.DataType, decoded: ColumnData, length: number): ArrowArray {
  const column = field.enum ? spellEnum(field.enum, decoded, length, field.nullable) : decoded;
  const present = field.nullable ? packBits(column.valid.subarray(0, length)) : undefined;
  const nullCount = length - (present?.ones ?? length);
  const base = { type, length, nullCount, validity: present && nullCount > 0 ? present.bits : NO_BYTES };
  const children = (rows: number, parent = type): ArrowArray[] =>
    arrowArrays(field.children, parent, { rows, columns: column.children });
  const offsets = (): Uint8Array => bytesOf(column.slots, 0, 4 * length + 4);
  switch (field.kind) {
    case "struct":
      return { ...base, children: children(length) };
    case "list":
      return { ...base, offsets: offsets(), children: children(offsetAt(column, length)) };
    case "map": {
      const count = offsetAt(column, length);
      const entry = childTypeOf(type, 0);
      const entries = {
        type: entry,
        length: count,
        nullCount: 0,
        validity: NO_BYTES,
        children: children(count, entry),
      };
      return { ...base, offsets: offsets(), children: [entries] };
    }
    case "string":
    case "binary":
      return { ...base, offsets: offsets(), values: bytesOf(column.text, 0, offsetAt(column, length)) };
    case "bool":
      return { ...base, values: packBits(bytesOf(column.slots, 0, length)).bits };
    case "presence":
      return { ...base, values: packBits(new Uint8Array(length).fill(1)).bits };
    default:
      return { ...base, values: bytesOf(column.slots, 0, widths[field.kind] * length) };
  }
}

/** Joins what flechette writes, without the end marker. It is the only copy that is made of the columns. */
class MessageSink {
  readonly #pieces: Uint8Array[] = [];
  #length = 0;

  write(bytes: Uint8Array): void {
    this.#pieces.push(bytes);
    this.#length += bytes.length;
  }

  pad(count: number): void {
    this.write(new Uint8Array(count));
  }

  finish(): Uint8Array {
    const joined = allocateUncleared(this.#length);
    let at = 0;
    for (const piece of this.#pieces) {
      joined.set(piece, at);
      at += piece.length;
    }
    return joined.subarray(0, -PREFIX_BYTES);
  }
}

function encodeTable(fields: arrow.Field[], columns: readonly unknown[]): Uint8Array {
  const table = new arrow.Table({ fields }, columns as arrow.Column<unknown>[]);
  return arrow.tableToIPC(table, { sink: new MessageSink() }) as Uint8Array;
}

export function schemaMessage(fields: readonly ColumnField[]): Uint8Array {
  return encodeTable(fields.map(arrowField), []);
}

/** Gives a function that encodes a batch of these fields as a message, which shares no memory with the batch. */
export function batchEncoder(fields: readonly ColumnField[]): (batch: RowBatch) => Uint8Array {
  const row = arrow.struct(fields.map(arrowField));
  return (batch) => {
    const columns = arrowArrays(fields, row, batch).map((array) => ({ type: array.type, data: [array] }));
    // The schema is cut off, so an empty one saves encoding every field again for each batch.
    const messages = encodeTable([], columns);
    return messages.subarray(headerLength(messages));
  };
}
