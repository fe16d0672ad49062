/**
 * The values that stand in for missing fields: a default from the schema, or the zero of the type.
 * @module
 */

import { Fault } from "../wire/fault.ts";
import { toSafeNumber } from "../wire/int64.ts";
import { elementsOf, entriesOf, isScalarOf, isStructLike, unacceptable } from "./accepted.ts";
import { type FieldPlan, getField, type Plan, type Struct, setField } from "./plan.ts";

export interface Filler {
  /** The value as reading gives it. It is shared, so a user must get a copy from `fresh`. */
  readonly value: unknown;
  /** The items that it counts as in `maxItems`, so that a few bytes cannot grow into gigabytes of defaults. */
  readonly items: number;
  fresh(): unknown;
}

/** The zero of a struct holds the zeros of its fields, so a short schema can describe an exponentially large one. */
const MAX_FILLER_ITEMS = 1_000_000;
const MAX_FILLER_DEPTH = 256;

const fillers = new WeakMap<FieldPlan, Filler | undefined>();
const inProgress: FieldPlan[] = [];

/** What stands in for a missing field. It is `undefined` if that would have to contain itself, and the field stays absent. */
export function fillerOf(field: FieldPlan): Filler | undefined {
  const cycleStart = inProgress.indexOf(field);
  if (cycleStart >= 0) for (const member of inProgress.slice(cycleStart)) fillers.set(member, undefined);
  if (fillers.has(field)) return fillers.get(field);
  inProgress.push(field);
  try {
    if (inProgress.length > MAX_FILLER_DEPTH)
      throw new Fault("depth-limit", `it nests more than ${MAX_FILLER_DEPTH} deep`);
    const count = { items: 0, fills: true };
    const value = copy(field.plan, field.default ?? zeroOf(field.plan), count);
    const fresh = typeof value === "object" ? () => copy(field.plan, value, { items: 0, fills: false }) : () => value;
    if (!fillers.has(field)) fillers.set(field, { value, items: count.items, fresh });
    return fillers.get(field);
  } catch (error) {
    throw error instanceof Fault ? new TypeError(`The default of ${field.name} is wrong: ${error.reason}`) : error;
  } finally {
    inProgress.pop();
  }
}

/**
 * Whether `fillerOf` accepts the field's default. A wrong one is an error only for a value that needs it, so compiled
 * code leaves such a value to the interpreter.
 */
export function hasValidFiller(field: FieldPlan): boolean {
  try {
    fillerOf(field);
    return true;
  } catch {
    return false;
  }
}

/** Whether `value` is equal to what reading fills in for `field`. */
export function isFiller(field: FieldPlan, value: unknown): boolean {
  return isSame(fillerOf(field)?.value, value);
}

function isSame(filler: unknown, value: unknown): boolean {
  if (typeof filler !== "object" || typeof value !== "object" || !filler || !value) return Object.is(filler, value);
  const [expected, found] = [partsOf(filler), partsOf(value)];
  return expected.length === found.length && expected.every((part, index) => isSame(part, found[index]));
}

const partsOf = (value: object): unknown[] =>
  Symbol.iterator in value ? [...(value as Iterable<unknown>)] : Object.entries(value);

const zeros: Partial<Record<Plan["kind"], unknown>> = {
  bool: false,
  string: "",
  uuid: "00000000-0000-0000-0000-000000000000",
  list: [],
  set: [],
  struct: {},
  union: {},
  exception: {},
};

function zeroOf({ kind }: Plan): unknown {
  if (kind === "binary") return new Uint8Array(0);
  return kind === "map" ? new Map() : (zeros[kind] ?? 0);
}

/** Turns anything that writing takes into a new value as reading would give it. */
function copy(
  plan: Plan,
  value: unknown,
  count: { items: number; readonly fills: boolean },
  weight = plan.weight,
): unknown {
  const { kind } = plan;
  const bulk = kind === "string" || kind === "binary" ? (value as { length: number })?.length >> 4 : 0;
  if ((count.items += weight + bulk) > MAX_FILLER_ITEMS) {
    throw new Fault("size-limit", `it has more than ${MAX_FILLER_ITEMS} items`);
  }
  if (kind === "list" || kind === "set") {
    const elements = elementsOf(kind, value)?.map((element) => copy(plan.element, element, count, plan.entryWeight));
    if (elements) return kind === "set" ? new Set(elements) : elements;
  } else if (kind === "map") {
    const entries = entriesOf(plan.key.kind, value);
    const copyEntry = ([key, item]: [unknown, unknown]) =>
      [copy(plan.key, key, count, plan.entryWeight), copy(plan.element, item, count, 0)] as const;
    if (entries) return new Map(Array.from(entries, copyEntry));
  } else if (kind === "struct" || kind === "union" || kind === "exception") {
    if (!isStructLike(value)) throw unacceptable(kind, value);
    const struct: Struct = {};
    for (const field of plan.fields) {
      const item =
        getField(value, field) ?? (count.fills && field.onRead === "fill" ? fillerOf(field)?.value : undefined);
      if (item !== undefined) setField(struct, field, copy(field.plan, item, count));
    }
    return struct;
  } else if (isScalarOf(kind, value)) {
    if (kind === "i64") return plan.asNumber ? toSafeNumber(BigInt(value as number)) : BigInt(value as number);
    if (kind === "binary") return new Uint8Array(value as Uint8Array);
    if (kind === "uuid") return (value as string).toLowerCase();
    return kind === "float" ? Math.fround(value as number) : value;
  }
  throw unacceptable(kind, value);
}
