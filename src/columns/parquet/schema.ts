/**
 * A table's fields as Parquet declares them: a tree, flattened depth first, with three levels for a list or a map.
 * @module
 */

import type { ColumnField, ColumnKind } from "../table.ts";
import { ConvertedType, PhysicalType, Repetition, type SchemaElement } from "./metadata.ts";

type Typing = Omit<SchemaElement, "name">;

const integer = (bitWidth: number, convertedType: number): Typing => ({
  type: PhysicalType.int32,
  convertedType,
  logicalType: { integer: { bitWidth, isSigned: true } },
});

const typings: Readonly<Record<ColumnKind, Typing>> = {
  bool: { type: PhysicalType.boolean },
  presence: { type: PhysicalType.boolean },
  i8: /* @__PURE__ */ integer(8, ConvertedType.int8),
  i16: /* @__PURE__ */ integer(16, ConvertedType.int16),
  i32: { type: PhysicalType.int32 },
  i64: { type: PhysicalType.int64 },
  float: { type: PhysicalType.float },
  double: { type: PhysicalType.double },
  string: { type: PhysicalType.bytes, convertedType: ConvertedType.utf8, logicalType: { string: {} } },
  binary: { type: PhysicalType.bytes },
  // Spark refuses a file that has Parquet's own type for a UUID.
  uuid: { type: PhysicalType.fixedBytes, typeLength: 16 },
  list: { convertedType: ConvertedType.list, logicalType: { list: {} } },
  map: { convertedType: ConvertedType.map, logicalType: { map: {} } },
  struct: {},
};

export const physicalTypeOf = ({ kind }: ColumnField): number => typings[kind].type as number;

/** The name of the repeated group inside a list or a map. */
export const repeatedGroupOf = ({ kind }: ColumnField): string | undefined =>
  kind === "list" ? "list" : kind === "map" ? "key_value" : undefined;

export function schemaElements(fields: readonly ColumnField[]): SchemaElement[] {
  return [{ name: "schema", childCount: fields.length }, ...fields.flatMap(elementsOf)];
}

function elementsOf(field: ColumnField): SchemaElement[] {
  const { name, kind, unit, children } = field;
  const repetition = field.nullable ? Repetition.optional : Repetition.required;
  const element = { ...typings[kind], name, repetition, fieldId: field.id };
  if (unit) {
    const timestamp = { isAdjustedToUtc: true, unit: unit === "ms" ? { ms: {} } : { us: {} } };
    return [{ ...element, convertedType: ConvertedType[unit], logicalType: { timestamp } }];
  }
  if (children.length === 0) return [element];
  const group = repeatedGroupOf(field);
  const inner = children.flatMap(elementsOf);
  if (group === undefined) return [{ ...element, childCount: children.length }, ...inner];
  const repeated = { name: group, repetition: Repetition.repeated, childCount: children.length };
  return [{ ...element, childCount: 1 }, repeated, ...inner];
}
