/**
 * The parts of Parquet's metadata that are written. Page headers and the footer are Thrift structs in Compact.
 * @module
 */

import * as t from "../../schema/t.ts";
import type { InferInput } from "../../schema/types.ts";

export const PhysicalType = { boolean: 0, int32: 1, int64: 2, float: 4, double: 5, bytes: 6, fixedBytes: 7 } as const;
export const ConvertedType = { utf8: 0, map: 1, list: 3, ms: 9, us: 10, int8: 15, int16: 16 } as const;
export const Repetition = { required: 0, optional: 1, repeated: 2 } as const;
export const Encoding = { plain: 0, rle: 3, dictionary: 8 } as const;
export const PageType = { data: 0, dictionary: 2 } as const;

const Empty = t.struct("Empty", {});

const LogicalType = t.union("LogicalType", {
  string: t.field(1, Empty),
  map: t.field(2, Empty),
  list: t.field(3, Empty),
  timestamp: t.field(
    8,
    t.struct("TimestampType", {
      isAdjustedToUtc: t.required(1, t.bool),
      unit: t.required(2, t.union("TimeUnit", { ms: t.field(1, Empty), us: t.field(2, Empty) })),
    }),
  ),
  integer: t.field(10, t.struct("IntType", { bitWidth: t.required(1, t.i8), isSigned: t.required(2, t.bool) })),
});

const SchemaElement = t.struct("SchemaElement", {
  type: t.optional(1, t.i32),
  typeLength: t.optional(2, t.i32),
  repetition: t.optional(3, t.i32),
  name: t.required(4, t.string),
  childCount: t.optional(5, t.i32),
  convertedType: t.optional(6, t.i32),
  fieldId: t.optional(9, t.i32),
  logicalType: t.optional(10, LogicalType),
});

const Statistics = t.struct("Statistics", {
  nullCount: t.optional(3, t.i64),
  max: t.optional(5, t.binary),
  min: t.optional(6, t.binary),
  isMaxExact: t.optional(7, t.bool),
  isMinExact: t.optional(8, t.bool),
});

export const PageHeader = t.struct("PageHeader", {
  type: t.required(1, t.i32),
  uncompressedBytes: t.required(2, t.i32),
  compressedBytes: t.required(3, t.i32),
  data: t.optional(
    5,
    t.struct("DataPageHeader", {
      valueCount: t.required(1, t.i32),
      encoding: t.required(2, t.i32),
      definitionEncoding: t.required(3, t.i32),
      repetitionEncoding: t.required(4, t.i32),
    }),
  ),
  dictionary: t.optional(
    7,
    t.struct("DictionaryPageHeader", { valueCount: t.required(1, t.i32), encoding: t.required(2, t.i32) }),
  ),
});

const ColumnMetaData = t.struct("ColumnMetaData", {
  type: t.required(1, t.i32),
  encodings: t.required(2, t.list(t.i32)),
  path: t.required(3, t.list(t.string)),
  codec: t.required(4, t.i32),
  valueCount: t.required(5, t.i64),
  uncompressedBytes: t.required(6, t.i64),
  compressedBytes: t.required(7, t.i64),
  dataPageOffset: t.required(9, t.i64),
  dictionaryPageOffset: t.optional(11, t.i64),
  statistics: t.optional(12, Statistics),
  pageCounts: t.optional(
    13,
    t.list(
      t.struct("PageEncodingStats", {
        type: t.required(1, t.i32),
        encoding: t.required(2, t.i32),
        count: t.required(3, t.i32),
      }),
    ),
  ),
});

const RowGroup = t.struct("RowGroup", {
  columns: t.required(
    1,
    t.list(t.struct("ColumnChunk", { fileOffset: t.required(2, t.i64), metadata: t.optional(3, ColumnMetaData) })),
  ),
  uncompressedBytes: t.required(2, t.i64),
  rows: t.required(3, t.i64),
  fileOffset: t.optional(5, t.i64),
  compressedBytes: t.optional(6, t.i64),
});

export const FileMetaData = t.struct("FileMetaData", {
  version: t.required(1, t.i32),
  schema: t.required(2, t.list(SchemaElement)),
  rows: t.required(3, t.i64),
  rowGroups: t.required(4, t.list(RowGroup)),
  keyValues: t.optional(
    5,
    t.list(t.struct("KeyValue", { key: t.required(1, t.string), value: t.optional(2, t.string) })),
  ),
  createdBy: t.optional(6, t.string),
  columnOrders: t.optional(7, t.list(t.union("ColumnOrder", { byType: t.field(1, Empty) }))),
});

export type SchemaElement = InferInput<typeof SchemaElement>;
export type Statistics = InferInput<typeof Statistics>;
export type PageHeader = InferInput<typeof PageHeader>;
export type ColumnMetaData = InferInput<typeof ColumnMetaData>;
export type RowGroup = InferInput<typeof RowGroup>;
