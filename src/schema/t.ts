/**
 * The builders of schemas, exported together as `t`.
 * @example
 * const Tag = t.struct("Tag", { key: t.required(1, t.string), count: t.optional(5, t.i64) });
 * type Tag = Infer<typeof Tag>;
 * @module
 */

import {
  type FieldBuilder,
  type FieldSpecs,
  fieldBuilder,
  nameFields,
  type StructInput,
  type StructValue,
  type UnionInput,
  type UnionValue,
} from "./fields.ts";
import {
  type AliasType,
  assertType,
  type EnumType,
  type Field,
  type Infer,
  type InferInput,
  type ListType,
  type MapType,
  type ScalarType,
  type StructType,
  type Type,
} from "./types.ts";

export { omit, pick } from "./narrow.ts";
export { service } from "./service.ts";

const scalar = <Value, Input>(kind: ScalarType["kind"]): ScalarType<Value, Input> => ({ kind, name: kind });

export const bool: ScalarType<boolean> = scalar("bool");
export const i8: ScalarType<number> = scalar("i8");
export const i16: ScalarType<number> = scalar("i16");
export const i32: ScalarType<number> = scalar("i32");
/** Read as a `bigint`; written from that or from a safe integer. */
export const i64: ScalarType<bigint, bigint | number> = scalar("i64");
/** An i64 that is read as a `number`. Reading a value outside ±(2^53 - 1) is an error, because it would be rounded. */
export const i64Number: ScalarType<number> = { kind: "i64", name: "i64", asNumber: true };
/** fbthrift's 32-bit floating-point number. */
export const float: ScalarType<number> = scalar("float");
export const double: ScalarType<number> = scalar("double");
export const string: ScalarType<string> = scalar("string");
export const binary: ScalarType<Uint8Array<ArrayBuffer>, Uint8Array> = scalar("binary");
/** Apache's 16 bytes, as a lower-case 8-4-4-4-12 string. */
export const uuid: ScalarType<string> = scalar("uuid");

/** A field that must be on the wire. */
export const required: FieldBuilder<"required"> = /* @__PURE__ */ fieldBuilder("required");
/** A field that is written only when it is set. */
export const optional: FieldBuilder<"optional"> = /* @__PURE__ */ fieldBuilder("optional");
/** A field with no qualifier in IDL. It may be missing, and its default is written when it is unset. */
export const field: FieldBuilder<"unqualified"> = /* @__PURE__ */ fieldBuilder("unqualified");

export function list<T extends Type>(element: T): ListType<Infer<T>[], readonly InferInput<T>[]> {
  assertType(element, "The element of a list");
  return {
    kind: "list",
    element,
    // A getter, because a lazy element cannot be asked for its name yet.
    get name() {
      return `list<${element.name}>`;
    },
  };
}

export function set<T extends Type>(
  element: T,
): ListType<Set<Infer<T>>, ReadonlySet<InferInput<T>> | readonly InferInput<T>[]> {
  assertType(element, "The element of a set");
  return {
    kind: "set",
    element,
    get name() {
      return `set<${element.name}>`;
    },
  };
}

type MapInput<Key, Value> = ReadonlyMap<Key, Value> | (string extends Key ? Readonly<Record<string, Value>> : never);

export function map<K extends Type, V extends Type>(
  key: K,
  value: V,
): MapType<Map<Infer<K>, Infer<V>>, MapInput<InferInput<K>, InferInput<V>>> {
  assertType(key, "The key of a map");
  assertType(value, "The value of a map");
  return {
    kind: "map",
    key,
    value,
    get name() {
      return `map<${key.name}, ${value.name}>`;
    },
  };
}

export function struct<F extends FieldSpecs>(name: string, fields: F): StructType<StructValue<F>, StructInput<F>> {
  return { kind: "struct", name, fields: nameFields(name, fields) };
}

/** A struct that a method may throw. */
export function exception<F extends FieldSpecs>(name: string, fields: F): StructType<StructValue<F>, StructInput<F>> {
  return { kind: "exception", name, fields: nameFields(name, fields) };
}

/** A struct with exactly one field set. Its members are optional and have no defaults, however they are declared. */
export function union<F extends FieldSpecs>(name: string, members: F): StructType<UnionValue<F>, UnionInput<F>> {
  const fields = nameFields(name, members).map(
    (member): Field => ({ ...member, requiredness: "optional", default: undefined }),
  );
  return { kind: "union", name, fields };
}

/**
 * Values are numbers, and those that are not listed are kept.
 * @example t.enum("Level", { INFO: 1, WARN: 2 }).values.WARN; // 2
 */
function enumeration<const Values extends Readonly<Record<string, number>>>(
  name: string,
  values: Values,
): EnumType<Values> {
  for (const [item, value] of Object.entries(values)) {
    if (typeof value !== "number" || (value | 0) !== value) {
      throw new RangeError(`${name}.${item} is ${value}, expected a 32-bit integer`);
    }
  }
  return { kind: "enum", name, values };
}

export { enumeration as enum };

export function typedef<T extends Type>(name: string, target: T): AliasType<Infer<T>, InferInput<T>> {
  assertType(target, `The target of ${name}`);
  return { kind: "typedef", name, target };
}

/**
 * Refers to a type that is not defined yet. TypeScript cannot infer a recursive type, so annotate it.
 * @example
 * interface Tree { children?: Tree[] }
 * const Tree: Type<Tree> = t.struct("Tree", { children: t.optional(1, t.list(t.lazy(() => Tree))) });
 */
export function lazy<T extends Type>(getTarget: () => T): AliasType<Infer<T>, InferInput<T>> {
  let target: Type | undefined;
  return {
    kind: "lazy",
    get name() {
      return this.target.name;
    },
    get target() {
      if (target === undefined) {
        const found = getTarget();
        assertType(found, "The result of t.lazy");
        target = found;
      }
      return target;
    },
  };
}
