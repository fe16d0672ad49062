/**
 * What the option `select` means: the way from a record to the values that it gives.
 * @module
 */

import { fieldNamed, type Inside, splitPath } from "../../schema/field-path.ts";
import { type FieldPlan, getField, type Plan, type Struct } from "../../schema/plan.ts";

/** One step of the way: a struct, of which one field is followed, or a container, of which every element is. */
export interface Stage {
  readonly plan: Plan;
  readonly field: FieldPlan | undefined;
  /** The path to the struct or container, as `onSkip` gives it. */
  readonly path: string;
}

export interface Selection {
  readonly stages: readonly Stage[];
  /** The plan of the values that are given. */
  readonly leaf: Plan;
  /** The path to those values, as `onSkip` gives it. */
  readonly path: string;
  /** Set when the path ends at a map, whose values are then given as `[key, value]`. */
  readonly key: Plan | undefined;
}

const isContainer = ({ kind }: Plan): boolean => kind === "list" || kind === "set" || kind === "map";

export function parseSelection(root: Plan, path: string): Selection {
  const stages: Stage[] = [];
  let plan = root;
  let reached = root.type.name;
  for (const name of splitPath(path)) {
    // The set stops a container that holds only itself.
    for (const seen = new Set<Plan>(); isContainer(plan) && !seen.has(plan); plan = plan.element) {
      stages.push({ plan, field: undefined, path: reached });
      seen.add(plan);
    }
    const field = plan.fieldsById.get(fieldNamed(plan.type, name, path).id) as FieldPlan;
    stages.push({ plan, field, path: reached });
    reached += `.${name}`;
    plan = field.plan;
  }
  if (!isContainer(plan)) return { stages, path: reached, leaf: plan, key: undefined };
  stages.push({ plan, field: undefined, path: reached });
  return { stages, path: reached, leaf: plan.element, key: plan.kind === "map" ? plan.key : undefined };
}

/** Follows the stages from `depth` on through a value in memory, as is needed for a field's default. */
export function selectIn(selection: Selection, depth: number, value: unknown): unknown[] {
  const stage = selection.stages[depth];
  if (value === undefined || stage === undefined) return value === undefined ? [] : [value];
  if (stage.field) return selectIn(selection, depth + 1, getField(value as Struct, stage.field));
  if (depth === selection.stages.length - 1) return [...(value as Iterable<unknown>)];
  return [...(value as Set<unknown>).values()].flatMap((element) => selectIn(selection, depth + 1, element));
}

/** What `select: Path` gives from records of type `Value`. */
export type Selected<Value, Path extends string | undefined> = Path extends string
  ? unknown extends Value
    ? unknown
    : string extends Path
      ? unknown
      : ElementOf<Path extends "" | "." ? Value : At<Value, Path>>
  : Value;

type At<Value, Path extends string> = Path extends `${infer Name}.${infer Rest}`
  ? At<FieldOf<Inside<Value>, Name>, Rest>
  : FieldOf<Inside<Value>, Path>;

type FieldOf<Value, Name> = Name extends keyof Value ? NonNullable<Value[Name]> : never;

type ElementOf<Value> =
  Value extends ReadonlyMap<infer Key, infer Item>
    ? [Key, Item]
    : Value extends readonly (infer Element)[] | ReadonlySet<infer Element>
      ? Element
      : Value;
