/**
 * A plan is a schema prepared for the interpreter and the compiler. Typedefs are followed, every node has the same shape,
 * and the rules for missing and unset fields are decided once for both.
 * @module
 */

import type { Settings } from "../wire/settings.ts";
import { isNested, type WireType } from "../wire/wire-type.ts";
import { assertType, type Field, isStruct, type ResolvedType, resolve, type Type, wireTypeOf } from "./types.ts";

/** The items that a struct, container or binary counts as in `maxItems`. An item stands for about 30 bytes of memory. */
export const HEAVY = 8;

/** The items that each entry of a set or map adds, for its place in the hash table. */
export const HASHED = 2;

/** The items that a struct counts as. The engine may keep room for absent fields, and a wide object takes 100 bytes a field. */
export const structWeight = (fieldCount: number): number => Math.max(HEAVY, 4 * (fieldCount - 3));

export type Rules = Pick<Settings, "dialect" | "required">;

/** What becomes of a field that has no value. `"fill"` uses its default, or else the zero of its type. */
export type WhenMissing = "omit" | "fill" | "error";

export interface FieldPlan {
  readonly id: number;
  readonly name: string;
  /** Its place among the struct's fields. */
  readonly index: number;
  readonly plan: Plan;
  readonly default: unknown;
  readonly onRead: WhenMissing;
  readonly onWrite: WhenMissing;
  /** Whether every object inherits a property of this name, such as `constructor` or `__proto__`. */
  readonly shadows: boolean;
}

/** How much a type has been interpreted, which decides when it is compiled. */
export interface Heat {
  bytes: number;
  /** The `bytes` at which to consider compiling it. It is 0 once the type is hot. */
  hotAt: number;
  /** Rises when compiled code gives up on a sound value, and falls when it does not. */
  missDebt: number;
}

export class Plan {
  readonly type: ResolvedType;
  readonly kind: ResolvedType["kind"];
  readonly wireType: WireType;
  /** Whether this is an i64 that is read as a `number`. */
  readonly asNumber: boolean;
  /** The items that a value counts as in `maxItems`, without those that it holds. */
  readonly weight: number;
  /** The items that each element of a list or set, or each entry of a map, counts as. */
  entryWeight: number;
  /** A map's key. For any other type it is the plan itself. */
  key: Plan = this;
  /** The element of a list or set, or the value of a map. For any other type it is the plan itself. */
  element: Plan = this;
  readonly fields: FieldPlan[] = [];
  readonly fieldsById = new Map<number, FieldPlan>();
  /** How many fields are filled in or refused when they are missing. */
  neededFields = 0;
  /** Whether the interpreter has read or written this struct. */
  isUsed = false;
  readHeat: Heat | undefined;
  writeHeat: Heat | undefined;
  /** The cached result of `surveyOf`. */
  survey: Survey | undefined;
  readonly #omitted: ReadonlySet<number | string> | "all" | undefined;

  constructor(type: ResolvedType) {
    this.type = type;
    this.kind = type.kind;
    this.wireType = wireTypeOf(type);
    this.asNumber = type.kind === "i64" && type.asNumber === true;
    this.weight = isNested(this.wireType) || type.kind === "binary" ? HEAVY : 1;
    if (isStruct(type) && type.kind !== "union") this.weight = structWeight(type.fields.length);
    this.entryWeight = type.kind === "set" || type.kind === "map" ? HASHED : 0;
    const omitted = isStruct(type) ? type.omitted : undefined;
    this.#omitted = typeof omitted === "object" ? new Set(omitted.flatMap(({ id, name }) => [id, name])) : omitted;
  }

  /** Whether the struct's field with this id or name was left out on purpose, so that skipping it is not reported. */
  omits(field: number | string): boolean {
    if (this.#omitted !== "all") return this.#omitted?.has(field) === true;
    return typeof field === "number" ? !this.fieldsById.has(field) : !this.fields.some(({ name }) => name === field);
  }
}

const caches: WeakMap<Type, Plan>[] = [];

export function planOf(type: Type, rules: Rules): Plan {
  const variant = (rules.dialect === "apache" ? 0 : 2) + (rules.required === "error" ? 0 : 1);
  const cache = (caches[variant] ??= new WeakMap());
  return cache.get(type) ?? build(type, rules, cache);
}

function build(root: Type, rules: Rules, cache: WeakMap<Type, Plan>): Plan {
  assertType(root, "The type");
  const added = new Map<Type, Plan>();
  const visit = (alias: Type): Plan => {
    const type = resolve(alias);
    const plan = cache.get(type) ?? added.get(type);
    return plan ?? (added.set(type, new Plan(type)).get(type) as Plan);
  };
  const rootPlan = visit(root);
  // The map grows while it is walked, so neither cycles nor long chains need recursion.
  for (const [type, plan] of added) {
    if (type.kind === "list" || type.kind === "set") plan.entryWeight += (plan.element = visit(type.element)).weight;
    if (type.kind === "map") {
      plan.entryWeight += (plan.key = visit(type.key)).weight;
      plan.entryWeight += (plan.element = visit(type.value)).weight;
    }
    for (const [index, field] of isStruct(type) ? type.fields.entries() : []) {
      const fieldPlan: FieldPlan = {
        id: field.id,
        name: field.name,
        index,
        plan: visit(field.type),
        default: field.default,
        onRead: whenMissingOnRead(field, rules),
        onWrite: whenMissingOnWrite(field, rules),
        shadows: field.name in Object.prototype,
      };
      plan.fields.push(fieldPlan);
      if (fieldPlan.onRead !== "omit") plan.neededFields++;
      plan.fieldsById.set(field.id, fieldPlan);
    }
  }
  // Plans are cached last, so that a lazy reference that throws leaves none half built.
  for (const [type, plan] of added) cache.set(type, plan);
  cache.set(root, rootPlan);
  return rootPlan;
}

function whenMissingOnRead(field: Field, rules: Rules): WhenMissing {
  if (rules.dialect === "fbthrift") return field.requiredness === "optional" ? "omit" : "fill";
  if (field.requiredness === "required") return rules.required === "ignore" ? "fill" : "error";
  return field.default === undefined ? "omit" : "fill";
}

function whenMissingOnWrite(field: Field, rules: Rules): WhenMissing {
  if (field.requiredness === "optional") return "omit";
  if (rules.dialect === "fbthrift" || field.default !== undefined) return "fill";
  return field.requiredness === "required" && rules.required === "error" ? "error" : "omit";
}

/** Facts about a type and all that it can hold. A scan needs them, because it follows no schema. */
interface Survey {
  /** Which of uuid and float occur. Compact gives them the same type id. */
  readonly contestedTypes: ReadonlySet<WireType>;
  readonly maxEntryWeight: number;
}

export function surveyOf(root: Plan): Survey {
  if (root.survey) return root.survey;
  let maxEntryWeight = HEAVY;
  const reached = new Set([root]);
  const contestedTypes = new Set<WireType>();
  for (const plan of reached) {
    if (plan.kind === "uuid" || plan.kind === "float") contestedTypes.add(plan.wireType);
    maxEntryWeight = Math.max(maxEntryWeight, plan.entryWeight);
    reached.add(plan.key).add(plan.element);
    for (const field of plan.fields) reached.add(field.plan);
  }
  return (root.survey = { contestedTypes, maxEntryWeight });
}

/** Gives uuid or float if the schema has only one of the two, so that a scan can tell what their shared type id means. */
export function contestedTypeIn(root: Plan): WireType | undefined {
  const [first, second] = surveyOf(root).contestedTypes;
  return second === undefined ? first : undefined;
}

export function allowsEmptyUnion(rules: Rules): boolean {
  return rules.dialect === "fbthrift" || rules.required === "ignore";
}

export type Struct = Record<string | symbol, unknown>;

/** A field's value, or `undefined` if it is absent or `null`. */
export function getField(struct: Struct, field: FieldPlan): unknown {
  return field.shadows && !Object.hasOwn(struct, field.name) ? undefined : (struct[field.name] ?? undefined);
}

export function setField(struct: Struct, field: FieldPlan, value: unknown): void {
  if (!field.shadows) struct[field.name] = value;
  else Object.defineProperty(struct, field.name, { value, enumerable: true, writable: true, configurable: true });
}
