/**
 * The types that data can have on the wire, and the headers that announce them.
 * @module
 */

import { describeValue } from "./text.ts";

/** The numbers are the Binary protocol's. Only a schema tells `String` from `Binary`, so they are one type. */
export const WireType = {
  Bool: 2,
  Int8: 3,
  Double: 4,
  Int16: 6,
  Int32: 8,
  Int64: 10,
  String: 11,
  Binary: 11,
  Struct: 12,
  Map: 13,
  Set: 14,
  List: 15,
  Uuid: 16,
  Float: 19,
} as const;
export type WireType = (typeof WireType)[keyof typeof WireType];

export interface FieldHeader {
  readonly id: number;
  readonly type: WireType;
}

/** Opens a list or a set. */
export interface ListHeader {
  readonly type: WireType;
  readonly length: number;
}

/** An empty Compact map has no key or value type. */
export interface MapHeader {
  readonly keyType?: WireType | undefined;
  readonly valueType?: WireType | undefined;
  readonly length: number;
}

export type EnvelopeType = "call" | "reply" | "exception" | "oneway";

export interface Envelope {
  readonly name: string;
  readonly type: EnvelopeType;
  readonly seqId: number;
}

/** Far above any method's name, and far below what text such as `GET ` reads as. */
export const MAX_NAME_BYTES = 65_535;

/** In wire order: the number of each is its index plus one. */
export const envelopeTypes: readonly EnvelopeType[] = ["call", "reply", "exception", "oneway"];

/** As the IDL spells them, such as "i32" and "string". */
const names: string[] = [];
for (const [name, type] of Object.entries(WireType)) names[type] ??= name.toLowerCase().replace("int", "i");

export function wireTypeName(type: WireType): string {
  return names[type] as string;
}

export function isWireType(id: unknown): id is WireType {
  return typeof id === "number" && names[id] !== undefined;
}

/** Whether values of the type hold other values, and so count towards `maxDepth`. */
export function isNested(type: WireType): boolean {
  return type >= WireType.Struct && type <= WireType.List;
}

export function isInteger(type: WireType | undefined): boolean {
  return type === WireType.Int32 || type === WireType.Int64 || type === WireType.Int16 || type === WireType.Int8;
}

export function assertWireType(type: unknown): void {
  if (!isWireType(type)) throw new TypeError(`The type is ${describeValue(type)}, expected one of WireType`);
}

export function assertLength(length: number, max = 2 ** 31 - 1): void {
  if (Number.isInteger(length) && length >= 0 && length <= max) return;
  throw new RangeError(`The length is ${describeValue(length)}, expected an integer from 0 to ${max}`);
}

export function assertEnvelope({ name, type, seqId }: Envelope): void {
  if (typeof name !== "string") throw new TypeError(`The envelope's name is ${describeValue(name)}, expected a string`);
  if (!envelopeTypes.includes(type)) {
    throw new TypeError(`The envelope's type is ${describeValue(type)}, expected one of ${envelopeTypes.join(", ")}`);
  }
  if (typeof seqId !== "number" || (seqId | 0) !== seqId) {
    throw new RangeError(`The envelope's seqId is ${describeValue(seqId)}, expected a 32-bit integer`);
  }
}
