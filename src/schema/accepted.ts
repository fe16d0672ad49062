/**
 * The JavaScript values that writing accepts for each kind of type.
 * @module
 */

import { isBytes } from "../wire/byte-input.ts";
import { Fault } from "../wire/fault.ts";
import { splitInt64 } from "../wire/int64.ts";
import { describeValue } from "../wire/text.ts";
import { isUuid } from "../wire/uuid.ts";
import type { Plan, Struct } from "./plan.ts";

export const MAX_LENGTH = 2 ** 31 - 1;

// Values are told apart by tag instead of `instanceof`, so that values from another realm pass.
const tagOf = (value: unknown): string => Object.prototype.toString.call(value);

/** Whether `value` can be written as a struct: a plain object, a class instance or an error, but no array, `Map` or promise. */
export function isStructLike(value: unknown): value is Struct {
  return (
    typeof value === "object" &&
    value !== null &&
    (value.constructor === Object || / (Object|Error)]$/.test(tagOf(value)))
  );
}

export function isFloat(value: unknown): value is number {
  return typeof value === "number" && Number.isFinite(Math.fround(value)) === Number.isFinite(value);
}

/** The elements of a list or set, or `undefined` if `value` cannot be one. */
export function elementsOf(kind: Plan["kind"], value: unknown): readonly unknown[] | undefined {
  if (Array.isArray(value)) return value;
  return kind === "set" && (value instanceof Set || tagOf(value) === "[object Set]")
    ? [...(value as Set<unknown>)]
    : undefined;
}

/** The entries of a map, or `undefined` if `value` cannot be one. */
export function entriesOf(keyKind: Plan["kind"], value: unknown): ReadonlyMap<unknown, unknown> | undefined {
  if (value instanceof Map || tagOf(value) === "[object Map]") return value as Map<unknown, unknown>;
  return (keyKind === "string" || keyKind === "uuid") && isStructLike(value)
    ? new Map(Object.entries(value))
    : undefined;
}

/** Whether `value` suits a type that holds no other values. */
export function isScalarOf(kind: Plan["kind"], value: unknown): boolean {
  switch (kind) {
    case "string":
      return typeof value === "string";
    case "i32":
    case "enum":
      return typeof value === "number" && (value | 0) === value;
    case "i64":
      return splitInt64(value);
    case "double":
      return typeof value === "number";
    case "bool":
      return typeof value === "boolean";
    case "i16":
      return typeof value === "number" && (value << 16) >> 16 === value;
    case "i8":
      return typeof value === "number" && (value << 24) >> 24 === value;
    case "float":
      return isFloat(value);
    case "binary":
      return isBytes(value) && value.length <= MAX_LENGTH;
    default:
      return isUuid(value);
  }
}

const expectations: Readonly<Record<Plan["kind"], string>> = {
  bool: "true or false",
  i8: "an integer from -128 to 127",
  i16: "an integer from -32768 to 32767",
  i32: "an integer from -2147483648 to 2147483647",
  i64: "a bigint of 64 bits or a safe integer",
  float: "a number in the range of a 32-bit float",
  double: "a number",
  string: "a string",
  binary: "a Uint8Array of less than 2 GiB",
  uuid: "a UUID in 8-4-4-4-12 form",
  enum: "the number of an enum item",
  list: "an array",
  set: "a Set or an array",
  map: "a Map, or an object if the keys are strings",
  struct: "an object",
  union: "an object",
  exception: "an object",
};

export function unacceptable(kind: Plan["kind"], value: unknown): Fault {
  return new Fault("invalid-data", `found ${describeValue(value)}, expected ${expectations[kind]}`);
}
