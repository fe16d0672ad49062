import * as arrow from "@uwdata/flechette";
import type { ColumnField } from "../table.ts";
import { PREFIX_BYTES } from "./flat-buffer.ts";

/** The message that opens a stream. flechette writes only whole tables, so it is cut out of one with no rows. */
export function schemaMessage(fields: readonly ColumnField[]): Uint8Array {
  const stream = arrow.tableToIPC(new arrow.Table({ fields: fields.map(arrowField) }, []), {}) as Uint8Array;
  return stream.subarray(0, -PREFIX_BYTES);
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
