import { Type, tableFromIPC } from "@uwdata/flechette";
import { compact, encode, readRecords } from "../../src/index.ts";
import { resolve } from "../../src/schema/types.ts";
import { concat } from "../support/bytes.ts";
import { collect } from "../support/streams.ts";

export const bytesOf = async (stream) => concat(await collect(stream));

export const encodeAll = (type, values, options = { protocol: compact }) =>
  concat(values.map((value) => encode(type, value, options)));

export const recordsOf = (type, values, options = {}) =>
  readRecords(type, encodeAll(type, values), { protocol: compact, ...options });

const hex = (bytes) => Buffer.from(bytes).toString("hex");

/** JSON has no NaN and no -0, so a floating-point number is compared by its bits. */
const bitsOf = (number) => (Number.isNaN(number) ? "NaN" : hex(new Uint8Array(Float64Array.of(number).buffer)));

/**
 * What a value must be in a table, in a form that JSON can hold. Integers are their digits, bytes are hex, a map is a
 * list of keys and values, and a struct is a list of the names and values that are not null.
 */
export function cellOf(alias, value) {
  const type = resolve(alias);
  switch (type.kind) {
    case "bool":
    case "string":
      return value;
    case "float":
    case "double":
      return bitsOf(value);
    case "binary":
      return hex(value);
    case "uuid":
      return value.replaceAll("-", "");
    case "enum":
      return Object.keys(type.values).find((name) => type.values[name] === value) ?? String(value);
    case "list":
    case "set":
      return Array.from(value, (element) => cellOf(type.element, element));
    case "map":
      return Array.from(value, ([key, item]) => [
        ["key", cellOf(type.key, key)],
        ["value", cellOf(type.value, item)],
      ]);
    case "struct":
    case "union":
    case "exception": {
      const present = type.fields.filter(({ name }) => Object.hasOwn(value, name));
      return type.fields.length === 0 || present.map((field) => [field.name, cellOf(field.type, value[field.name])]);
    }
    default:
      return String(value);
  }
}

/** The row for a record, which is a struct's fields or else one column. */
export const rowOf = (type, value) =>
  resolve(type).fields?.length ? cellOf(type, value) : [["value", cellOf(type, value)]];

const cellsAt = (fields, arrays, index) =>
  fields.map(({ name }, at) => [name, cellAt(arrays[at], index)]).filter(([, cell]) => cell !== null);

function cellAt(array, index) {
  const { type, children, offsets } = array;
  if (array.nullCount > 0 && !array.isValid(index)) return null;
  if (type.typeId === Type.Struct) return cellsAt(type.children, children, index);
  if (children) {
    const length = offsets[index + 1] - offsets[index];
    return Array.from({ length }, (_, at) => cellAt(children[0], offsets[index] + at));
  }
  // flechette's own decoding would drop a leading BOM.
  if (type.typeId === Type.Utf8)
    return Buffer.from(array.values.subarray(offsets[index], offsets[index + 1])).toString();
  const value = array.at(index);
  if (type.typeId === Type.Float) return bitsOf(value);
  return value instanceof Uint8Array ? hex(value) : typeof value === "boolean" ? value : String(value);
}

/** The rows of Arrow IPC bytes, in the form of `rowOf`. */
export function arrowRows(bytes) {
  const { schema, children } = tableFromIPC(bytes, { useBigInt: true });
  return children[0].data.flatMap(({ length }, batch) => {
    const arrays = children.map((column) => column.data[batch]);
    return Array.from({ length }, (_, index) => cellsAt(schema.fields, arrays, index));
  });
}

/** Whether a random type is one that a table can hold. */
export function isTabular(alias, enclosing = []) {
  const type = resolve(alias);
  const inner = type.fields?.map((field) => field.type) ?? [type.element, type.key, type.value].filter(Boolean);
  return !enclosing.includes(type) && inner.every((each) => isTabular(each, [...enclosing, type]));
}
