/**
 * Fields that the schema does not know, in a form that any protocol can write.
 * @module
 */

import { Fault } from "../wire/fault.ts";
import { type Fixed, readFixed, writeFixed } from "../wire/scanner.ts";
import type { Decoder, Encoder } from "../wire/tokens.ts";
import { isNested, WireType } from "../wire/wire-type.ts";
import { type FieldPlan, HEAVY } from "./plan.ts";

/** With `keepUnknown`, a struct has its `UnknownField[]` under this key. It is enumerable, so `{ ...value }` keeps it. */
export const unknownFields: unique symbol = Symbol.for("thriftstream.unknownFields");

export interface UnknownField {
  readonly id: number;
  readonly type: WireType;
  readonly value: UnknownValue;
}

/** A string or binary is a `Uint8Array`, unless JSON held it: that cannot say which it was, so it stays a `string`. */
export type UnknownValue =
  | boolean
  | number
  | bigint
  | string
  | Uint8Array
  | readonly UnknownField[]
  | { readonly type: WireType; readonly elements: readonly UnknownValue[] }
  | {
      readonly keyType: WireType | undefined;
      readonly valueType: WireType | undefined;
      readonly entries: readonly (readonly [UnknownValue, UnknownValue])[];
    };

/** For each field that was kept because it had the wrong type, the schema's field with its id. */
export const mistyped = /* @__PURE__ */ new WeakMap<UnknownField, FieldPlan>();

/** The limits of whatever is reading or writing the enclosing value. */
export interface Budget {
  /** Refuses a value nested in `depth` others, if that is too deep. */
  enter(depth: number): void;
  spend(items: number): void;
}

const weightOf = (type: WireType | undefined): number =>
  type && (isNested(type) || type === WireType.Binary) ? HEAVY : 1;

export function readUnknownField(
  decoder: Decoder,
  id: number,
  type: WireType,
  depth: number,
  budget: Budget,
): UnknownField {
  budget.spend(HEAVY + weightOf(type));
  return { id, type, value: readValue(decoder, type, depth, budget) };
}

function readValue(decoder: Decoder, type: WireType, depth: number, budget: Budget): UnknownValue {
  if (type === WireType.Binary) return decoder.isText ? decoder.readString() : decoder.readBinary();
  if (!isNested(type)) return readFixed(decoder, type);
  budget.enter(depth);
  const read = (inner: WireType | undefined): UnknownValue => readValue(decoder, inner as WireType, depth + 1, budget);
  if (type === WireType.Struct) {
    const fields: UnknownField[] = [];
    decoder.readStructBegin();
    for (let field = decoder.readFieldBegin(); field; field = decoder.readFieldBegin()) {
      fields.push(readUnknownField(decoder, field.id, field.type, depth + 1, budget));
      decoder.readFieldEnd();
    }
    decoder.readStructEnd();
    return fields;
  }
  if (type === WireType.Map) {
    const { keyType, valueType, length } = decoder.readMapBegin();
    budget.spend(length * (HEAVY + weightOf(keyType) + weightOf(valueType)));
    const entries: [UnknownValue, UnknownValue][] = [];
    while (entries.length < length) entries.push([read(keyType), read(valueType)]);
    decoder.readMapEnd();
    return { keyType, valueType, entries };
  }
  const header = decoder.readListBegin();
  budget.spend(header.length * weightOf(header.type));
  const elements: UnknownValue[] = [];
  while (elements.length < header.length) elements.push(read(header.type));
  decoder.readListEnd();
  return { type: header.type, elements };
}

export function writeUnknownField(
  encoder: Encoder,
  field: UnknownField,
  depth: number,
  budget: Pick<Budget, "enter">,
): void {
  const write = (type: WireType | undefined, value: UnknownValue, level: number): void => {
    if (type === WireType.Binary) writeBytes(encoder, value);
    else if (typeof value !== "object" || value instanceof Uint8Array)
      writeFixed(encoder, type as WireType, value as Fixed);
    else {
      budget.enter(level);
      if ("keyType" in value) {
        encoder.writeMapBegin(value.keyType, value.valueType, value.entries.length);
        for (const [key, item] of value.entries) {
          write(value.keyType, key, level + 1);
          write(value.valueType, item, level + 1);
        }
        encoder.writeMapEnd();
      } else if ("elements" in value) {
        encoder.writeListBegin(value.type, value.elements.length);
        for (const element of value.elements) write(value.type, element, level + 1);
        encoder.writeListEnd();
      } else {
        encoder.writeStructBegin();
        for (const inner of value as UnknownField[]) writeUnknownField(encoder, inner, level + 1, budget);
        encoder.writeStructEnd();
      }
    }
  };
  encoder.writeFieldBegin(field.id, field.type);
  write(field.type, field.value, depth);
  encoder.writeFieldEnd();
}

function writeBytes(encoder: Encoder, value: UnknownValue): void {
  if (encoder.isText !== (typeof value === "string")) {
    const reason =
      "an unknown string cannot move between JSON and another protocol, since only IDL says if it is binary";
    throw new Fault("not-implemented", reason);
  }
  if (typeof value === "string") encoder.writeString(value);
  else encoder.writeBinary(value as Uint8Array);
}
