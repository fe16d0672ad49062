/**
 * A schema is plain data: these are its nodes. Build them with `t`.
 * @module
 */

import { WireType } from "../wire/wire-type.ts";

interface Described<Value, Input> {
  /** The type as IDL spells it: `i32`, `list<Tag>`, `Span`. */
  readonly name: string;
  /**
   * Never set: it carries the TypeScript types, for `Infer` and `InferInput`. As a method's parameter, `Input` may be
   * annotated as narrower or wider than it is, so `Type<Tree>` and plain `Type` both fit.
   */
  readonly "~types"?: { readonly value: Value; write(input: Input): void };
}

export type ScalarKind = "bool" | "i8" | "i16" | "i32" | "i64" | "float" | "double" | "string" | "binary" | "uuid";

export interface ScalarType<Value = unknown, Input = Value> extends Described<Value, Input> {
  readonly kind: ScalarKind;
  /** Set on `t.i64Number`, which is read as a `number` instead of a `bigint`. */
  readonly asNumber?: true;
}

export interface EnumType<Values = Readonly<Record<string, number>>, Value = number, Input = Value>
  extends Described<Value, Input> {
  readonly kind: "enum";
  /** The number of each name. */
  readonly values: Values;
}

export interface ListType<Value = unknown, Input = Value> extends Described<Value, Input> {
  readonly kind: "list" | "set";
  readonly element: Type;
}

export interface MapType<Value = unknown, Input = Value> extends Described<Value, Input> {
  readonly kind: "map";
  readonly key: Type;
  readonly value: Type;
}

export interface StructType<Value = unknown, Input = Value> extends Described<Value, Input> {
  readonly kind: "struct" | "union" | "exception";
  /** The fields in declaration order, which is the order they are written in. */
  readonly fields: readonly Field[];
  /** The fields that were left out on purpose, as by `t.pick` and `t.omit`. Skipping them is not reported. */
  readonly omitted?: readonly Pick<Field, "id" | "name">[] | "all";
}

/** Another name for `target`, or a reference to it that is followed on first use. */
export interface AliasType<Value = unknown, Input = Value> extends Described<Value, Input> {
  readonly kind: "typedef" | "lazy";
  readonly target: Type;
}

/** Describes data that is read as `Value` and written from `Input`. Narrow it by `kind` to examine it. */
export type Type<Value = unknown, Input = NoInfer<Value>> =
  | ScalarType<Value, Input>
  | EnumType<Readonly<Record<string, number>>, Value, Input>
  | ListType<Value, Input>
  | MapType<Value, Input>
  | StructType<Value, Input>
  | AliasType<Value, Input>;

/** The TypeScript type of the values that are read as `T`. */
export type Infer<T extends Type> = NonNullable<T["~types"]>["value"];

/** The TypeScript type of the values that can be written as `T`. It includes `Infer<T>`. */
export type InferInput<T extends Type> = Parameters<NonNullable<T["~types"]>["write"]>[0];

export type Requiredness = "required" | "optional" | "unqualified";

export interface Field {
  readonly id: number;
  readonly name: string;
  readonly type: Type;
  readonly requiredness: Requiredness;
  /** The default, in any form that writing takes, or `undefined` if there is none. */
  readonly default: unknown;
}

export type ResolvedType = Exclude<Type, AliasType>;

/** Follows typedefs and lazy references to the type that they stand for. */
export function resolve(type: Type): ResolvedType {
  let current = type;
  for (let steps = 0; current.kind === "typedef" || current.kind === "lazy"; steps++) {
    if (steps > 1000) throw new TypeError("A typedef or t.lazy refers to itself");
    current = current.target;
  }
  return current as ResolvedType;
}

export function isStruct(type: Type): type is StructType {
  return type.kind === "struct" || type.kind === "union" || type.kind === "exception";
}

const wireTypes: Readonly<Record<ResolvedType["kind"], WireType>> = {
  bool: WireType.Bool,
  i8: WireType.Int8,
  i16: WireType.Int16,
  i32: WireType.Int32,
  i64: WireType.Int64,
  float: WireType.Float,
  double: WireType.Double,
  string: WireType.String,
  binary: WireType.Binary,
  uuid: WireType.Uuid,
  enum: WireType.Int32,
  list: WireType.List,
  set: WireType.Set,
  map: WireType.Map,
  struct: WireType.Struct,
  union: WireType.Struct,
  exception: WireType.Struct,
};

export function wireTypeOf(type: Type): WireType {
  return wireTypes[resolve(type).kind];
}

/** Throws unless `value` is a Thrift type, since a circular import or a typo would otherwise fail far from its cause. */
export function assertType(value: unknown, subject: string): asserts value is Type {
  const kind = (value as Type | undefined)?.kind;
  if (kind !== "typedef" && kind !== "lazy" && !Object.hasOwn(wireTypes, kind ?? "")) {
    throw new TypeError(`${subject} is not a Thrift type: build one with t, or take one from loadIdl`);
  }
}
