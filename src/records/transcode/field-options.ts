/**
 * The options `omit` and `fields`: their paths are checked against the schema, and turned into a `FieldFilter`.
 * @module
 */

import { fieldNamed, splitPath } from "../../schema/field-path.ts";
import { allowsEmptyUnion, type Plan, type Rules } from "../../schema/plan.ts";
import { isStruct } from "../../schema/types.ts";
import { describeValue, quote } from "../../wire/text.ts";
import { WireType } from "../../wire/wire-type.ts";
import { FieldFilter, type FieldOfStruct, type FieldRule, keep, type Omission, remove } from "./field-filter.ts";

export interface FieldOptions {
  /**
   * The fields to remove, whatever type they have in the data. A path such as `"tags.text"` passes through lists, sets and
   * the values of maps, and may end in a field id. `"Tag.text"` removes the field from every `Tag`, wherever that occurs.
   */
  readonly omit?: readonly string[] | undefined;
  /** The only fields to keep, as paths. Their siblings are removed, also those that the schema lacks. */
  readonly fields?: readonly string[] | undefined;
  /**
   * The two options above, parsed already, for a caller that wants to know what several conversions found.
   * @internal
   */
  readonly filtering?: Filtering | undefined;
}

export interface Filtering {
  readonly root: FieldFilter;
  readonly omissions: readonly Omission[];
}

/** The field ids that are left of a path, from some value on. */
interface Route {
  readonly ids: readonly number[];
  readonly omission?: Omission;
}

/** Checks the options against the schema. Gives `undefined` if they remove nothing. */
export function parseFiltering(root: Plan, options: FieldOptions, rules: Rules): Filtering | undefined {
  const omitted: Route[] = [];
  const everywhere: Omission[] = [];
  const omissions = (pathsOption("omit", options.omit) ?? []).map((path) => {
    const targets = targetsByTypeName(root, path);
    const omission = { path, targets: targets ?? [], wasFound: false };
    if (targets) {
      everywhere.push(omission);
    } else {
      const { ids, target } = follow(root, path);
      omission.targets.push(target);
      omitted.push({ ids, omission });
    }
    return omission;
  });
  const kept = pathsOption("fields", options.fields)?.map((path) => follow(root, path));
  const filter = new FilterBuilder(root, everywhere, rules).build(omitted, kept);
  return filter && { root: filter, omissions };
}

function pathsOption(name: string, paths: readonly string[] | undefined): readonly string[] | undefined {
  if (paths === undefined || Array.isArray(paths)) return paths;
  throw new TypeError(`The option ${name} is ${describeValue(paths)}, expected an array such as ["tags.text"]`);
}

/** The struct that a path reaches through the containers of `outer`, or else the type where it gets stuck. */
function structIn(outer: Plan): Plan {
  let plan = outer;
  // A scalar or struct is its own element, and a container may hold itself.
  for (const passed = new Set<Plan>(); !passed.has(plan); plan = plan.element) passed.add(plan);
  return plan;
}

function follow(root: Plan, path: string): Route & { readonly target: FieldOfStruct } {
  const names = splitPath(path);
  if (names.length === 0) throw new TypeError(`The path ${quote(path)} names no field`);
  const ids: number[] = [];
  let struct = structIn(root);
  for (const name of names.slice(0, -1)) {
    const { id } = fieldNamed(struct.type, name, path);
    ids.push(id);
    struct = structIn(struct.fieldsById.get(id)?.plan as Plan);
  }
  const id = lastId(struct, names.at(-1) as string, path);
  return { ids: [...ids, id], target: { struct, id } };
}

/** The last step of a path may be an id, which reaches a field that the schema lacks. */
function lastId(struct: Plan, name: string, path: string): number {
  const id = Number(name);
  const isId = struct.wireType === WireType.Struct && String((id << 16) >> 16) === name;
  return isId && !struct.fields.some((field) => field.name === name) ? id : fieldNamed(struct.type, name, path).id;
}

/** For a path such as `Tag.text`, whose first step is not a field but a struct that occurs in the schema. */
export function targetsByTypeName(root: Plan, path: string): FieldOfStruct[] | undefined {
  const [typeName, name, ...more] = splitPath(path);
  if (name === undefined || more.length > 0) return undefined;
  if (structIn(root).fields.some((field) => field.name === typeName)) return undefined;
  const structs = [...holdersIn(root).keys()].filter((plan) => isStruct(plan.type) && plan.type.name === typeName);
  if (structs.length === 0) return undefined;
  const having = structs.filter((struct) => struct.fields.some((field) => field.name === name));
  return (having.length > 0 ? having : structs).map((struct) => ({ struct, id: lastId(struct, name, path) }));
}

/** Every type that `root` reaches, with the types that hold it directly. */
function holdersIn(root: Plan): Map<Plan, Plan[]> {
  const holders = new Map<Plan, Plan[]>([[root, []]]);
  for (const plan of holders.keys()) {
    for (const part of [plan.key, plan.element, ...plan.fields.map((field) => field.plan)]) {
      if (!holders.has(part)) holders.set(part, []);
      holders.get(part)?.push(plan);
    }
  }
  return holders;
}

class FilterBuilder {
  readonly #root: Plan;
  readonly #everywhere: readonly Omission[];
  readonly #rules: Rules;
  /** The types that reach a struct of `#everywhere`, with the filter that each has where no path passes. */
  readonly #offPath = new Map<Plan, FieldFilter>();

  constructor(root: Plan, everywhere: readonly Omission[], rules: Rules) {
    this.#root = root;
    this.#everywhere = everywhere;
    this.#rules = rules;
  }

  /** @param kept `undefined` keeps all that is not omitted. */
  build(omitted: readonly Route[], kept: readonly Route[] | undefined): FieldFilter | undefined {
    const reaching = new Set(this.#everywhere.flatMap(({ targets }) => targets.map(({ struct }) => struct)));
    const holders = reaching.size > 0 ? holdersIn(this.#root) : undefined;
    for (const plan of reaching) for (const holder of holders?.get(plan) ?? []) reaching.add(holder);
    // All are made before any is filled in, since types may hold each other.
    for (const plan of reaching) this.#offPath.set(plan, new FieldFilter(plan));
    for (const filter of this.#offPath.values()) this.#fill(filter, [], undefined);
    if (kept && structIn(this.#root).wireType !== WireType.Struct) {
      throw new TypeError(`The option fields needs a struct, and ${this.#root.type.name} holds none`);
    }
    return this.#filterFor(this.#root, omitted, kept);
  }

  #filterFor(plan: Plan, omitted: readonly Route[], kept: readonly Route[] | undefined): FieldFilter | undefined {
    if (omitted.length === 0 && kept === undefined) return this.#offPath.get(plan);
    return this.#fill(new FieldFilter(plan), omitted, kept);
  }

  #fill(filter: FieldFilter, omitted: readonly Route[], kept: readonly Route[] | undefined): FieldFilter {
    const { plan } = filter;
    if (plan.wireType !== WireType.Struct) {
      if (plan.kind === "map") filter.key = this.#offPath.get(plan.key);
      filter.element = this.#filterFor(plan.element, omitted, kept);
      return filter;
    }
    const byType = this.#everywhere.flatMap((omission) =>
      omission.targets.filter(({ struct }) => struct === plan).map(({ id }) => ({ ids: [id], omission })),
    );
    const routes = [...omitted, ...byType];
    const named = [...routes, ...(kept ?? [])].map(({ ids }) => ids[0] as number);
    for (const id of new Set([...plan.fieldsById.keys(), ...named])) {
      const rule = this.#ruleFor(plan.fieldsById.get(id)?.plan, after(id, routes), kept && after(id, kept));
      if (rule.removes) this.#checkRemovable(plan, id);
      filter.rules.set(id, rule);
    }
    if (kept) filter.otherFields = remove;
    return filter;
  }

  #ruleFor(plan: Plan | undefined, omitted: readonly Route[], kept: readonly Route[] | undefined): FieldRule {
    if (omitted.some(hasEnded) || kept?.length === 0) {
      return { ...remove, omissions: omitted.flatMap(({ omission }) => omission ?? []) };
    }
    const inner = plan && this.#filterFor(plan, omitted, kept?.some(hasEnded) ? undefined : kept);
    return inner ? { ...keep, inner } : keep;
  }

  #checkRemovable({ type }: Plan, id: number): void {
    const field = isStruct(type) ? type.fields.find((each) => each.id === id) : undefined;
    if (!field || this.#rules.required === "ignore") return;
    const refusal = `Cannot remove ${type.name}.${field.name} without required: "ignore"`;
    if (field.requiredness === "required") {
      throw new TypeError(`${refusal}: the field is required, so readers with this IDL would refuse the output`);
    }
    if (type.kind === "union" && !allowsEmptyUnion(this.#rules)) {
      throw new TypeError(`${refusal}: it would leave a union with no member, which some readers refuse`);
    }
  }
}

const hasEnded = ({ ids }: Route): boolean => ids.length === 0;

/** What is left of the routes that pass through the field `id`. */
function after(id: number, routes: readonly Route[]): Route[] {
  return routes.filter(({ ids }) => ids[0] === id).map((route) => ({ ...route, ids: route.ids.slice(1) }));
}
