/**
 * Which fields a conversion removes, as rules by field id. `field-options.ts` builds them.
 * @module
 */

import type { Plan } from "../../schema/plan.ts";
import { lazy } from "../../schema/t.ts";
import { isStruct, type Type } from "../../schema/types.ts";
import { isNested, WireType } from "../../wire/wire-type.ts";

export interface FieldOfStruct {
  readonly struct: Plan;
  readonly id: number;
}

/** One path of `omit`. */
export interface Omission {
  readonly path: string;
  /** The field that the path ends in. There are several only if structs share the name that the path gives. */
  readonly targets: readonly FieldOfStruct[];
  /** Set once the field has been met in the data. */
  wasFound: boolean;
}

/** What becomes of one field. */
export interface FieldRule {
  readonly removes: boolean;
  /** For a field that stays, what is removed inside it. */
  readonly inner: FieldFilter | undefined;
  readonly omissions: readonly Omission[];
}

export const keep: FieldRule = { removes: false, inner: undefined, omissions: [] };
export const remove: FieldRule = { removes: true, inner: undefined, omissions: [] };

/** What is removed inside a struct or container. A value that is copied whole has no filter. */
export class FieldFilter {
  readonly plan: Plan;
  /** For the keys of a map. */
  key: FieldFilter | undefined;
  /** For the elements of a list or set, or the values of a map. */
  element: FieldFilter | undefined;
  readonly rules = new Map<number, FieldRule>();
  /** The rule for an id that is not in `rules`. */
  otherFields = keep;
  #type: Type | undefined;

  constructor(plan: Plan) {
    this.plan = plan;
  }

  /** Gives the rule for a field that has been met in the data. */
  meet(id: number): FieldRule {
    const rule = this.rules.get(id) ?? this.otherFields;
    if (rule.removes) for (const omission of rule.omissions) omission.wasFound = true;
    return rule;
  }

  /**
   * Whether a value of this wire type has the shape that the schema gives it. In any other shape, the fields to remove
   * could be anywhere, such as inside a string.
   */
  fits(type: WireType): boolean {
    return type === this.plan.wireType || (isListOrSet(type) && isListOrSet(this.plan.wireType));
  }

  /** Like `fits`, for the keys and values of a map that has entries. Only keys that hold no fields may differ freely. */
  fitsEntries(keyType: WireType, valueType: WireType): boolean {
    const keysFit = this.key?.fits(keyType) ?? (!isNested(keyType) || keyType === this.plan.key.wireType);
    return keysFit && (this.element?.fits(valueType) ?? true);
  }

  /** The schema without the removed fields, which a reader skips without reporting them. */
  get type(): Type {
    return (this.#type ??= this.#narrow());
  }

  #narrow(): Type {
    const { type } = this.plan;
    const narrowed = (filter: FieldFilter | undefined, whole: Type): Type => (filter ? lazy(() => filter.type) : whole);
    if (type.kind === "map") {
      return { ...type, key: narrowed(this.key, type.key), value: narrowed(this.element, type.value) };
    }
    if (!isStruct(type)) return "element" in type ? { ...type, element: narrowed(this.element, type.element) } : type;
    const fields = type.fields.flatMap((field) => {
      const { removes, inner } = this.rules.get(field.id) ?? this.otherFields;
      return removes ? [] : [{ ...field, type: narrowed(inner, field.type) }];
    });
    const removed = [...this.rules].flatMap(([id, { removes }]) =>
      removes ? [{ id, name: this.plan.fieldsById.get(id)?.name ?? String(id) }] : [],
    );
    const { omitted = [] } = type;
    return { ...type, fields, omitted: omitted === "all" ? omitted : [...omitted, ...removed] };
  }
}

const isListOrSet = (type: WireType): boolean => type === WireType.List || type === WireType.Set;

/** A field that an omission leaves in the data. */
export interface KeptField {
  readonly path: string;
  /** The path that would remove it wherever it occurs, such as `Tag.text`. */
  readonly everywhere: string;
}

/** Finds a place where an omitted field stays, because its struct also occurs where the omission's path does not lead. */
export function placeWhereKept(root: FieldFilter, { targets }: Omission): KeptField | undefined {
  const places = new Map<FieldFilter | Plan, readonly string[]>([[root, []]]);
  const reach = (part: FieldFilter | Plan, names: readonly string[]): unknown =>
    places.has(part) || places.set(part, names);
  for (const [part, names] of places) {
    const [filter, plan] = part instanceof FieldFilter ? [part, part.plan] : [undefined, part];
    if (plan.kind === "map") reach(filter?.key ?? plan.key, [...names, "(key)"]);
    if (plan.element !== plan) reach(filter?.element ?? plan.element, names);
    for (const field of plan.fields) {
      const { removes, inner } = filter?.rules.get(field.id) ?? keep;
      if (removes) continue;
      if (targets.some(({ struct, id }) => struct === plan && id === field.id)) {
        return { path: [...names, field.name].join("."), everywhere: `${plan.type.name}.${field.name}` };
      }
      reach(inner ?? field.plan, [...names, field.name]);
    }
  }
  return undefined;
}
