/**
 * Values that are read although the data announces another type than the schema has, because their meaning is certain.
 * @module
 */

import { isScalarOf } from "../schema/accepted.ts";
import type { Plan } from "../schema/plan.ts";
import { Fault } from "../wire/fault.ts";
import { readFixed } from "../wire/scanner.ts";
import type { Decoder } from "../wire/tokens.ts";
import { isInteger, WireType, wireTypeName } from "../wire/wire-type.ts";

const isListOrSet = (type: WireType): boolean => type === WireType.List || type === WireType.Set;

/** Whether elements announced as `found` are integers of another width than `plan`, and so need `convertInteger`. */
export function isOtherInteger(found: WireType, plan: Plan): boolean {
  return found !== plan.wireType && isInteger(found) && isInteger(plan.wireType);
}

/**
 * Whether the elements, keys or values of a container can be read as `plan` when they are announced as `found`. Apache's
 * libraries ignore that announcement, so some writers get it wrong. A list and a set have the same bytes.
 */
export function acceptsElements(decoder: Decoder, found: WireType, plan: Plan): boolean {
  return decoder.accepts(found, plan.wireType) || isConvertible(found, plan);
}

/** Whether `found` is another type than `plan`'s that a container may announce in its place. */
export function isConvertible(found: WireType, plan: Plan): boolean {
  return isOtherInteger(found, plan) || (isListOrSet(found) && isListOrSet(plan.wireType));
}

/** Gives an integer of any width as a value of `plan`, or `undefined` if it does not fit. */
export function convertInteger(value: number | bigint, plan: Plan): number | bigint | undefined {
  if (plan.kind === "i64") return plan.asNumber ? Number(value) : BigInt(value);
  return isScalarOf(plan.kind, Number(value)) ? Number(value) : undefined;
}

/** Reads an integer of the type `found` as a value of `plan`, and throws a `Fault` if it does not fit. */
export function readInteger(decoder: Decoder, found: WireType, plan: Plan): number | bigint {
  const { offset } = decoder.input;
  const value = readFixed(decoder, found) as number | bigint;
  const converted = convertInteger(value, plan);
  if (converted !== undefined) return converted;
  throw new Fault("invalid-data", `the ${wireTypeName(found)} ${value} does not fit in ${plan.type.name}`, offset);
}

/** Spells the type of a container as the data announces it, such as `list<i64>`. */
export function containerName({ kind }: Plan, types: readonly WireType[]): string {
  return `${kind}<${types.map(wireTypeName).join(", ")}>`;
}
