/**
 * Maps a Thrift type to the columns of a table. Arrow and Parquet get the same ones.
 * @module
 */

import type { Selection } from "../records/select/selection.ts";
import { fieldNamed, splitPath } from "../schema/field-path.ts";
import type { Plan } from "../schema/plan.ts";
import type { EnumType } from "../schema/types.ts";
import { choiceOption } from "../wire/settings.ts";
import { describeValue, quote } from "../wire/text.ts";
import { type ColumnData, isNullable, isStructPlan } from "./column.ts";

export type TimeUnit = "ms" | "us";

/** The options that `toArrow` and `toParquet` share. */
export interface ColumnOptions {
  /** An enum is a string with its name, or with its digits if it has none. `"number"` makes it an int32. @default "name" */
  readonly enums?: "name" | "number" | undefined;
  /**
   * The i64 fields that are times since 1970 in UTC, by their paths, with their units.
   * @example { start: "us", "logs.timestamp": "ms" }
   */
  readonly timestamps?: Readonly<Record<string, TimeUnit>> | undefined;
  /** Adds a last column of this name, with the name of the file that each row came from. */
  readonly fileColumn?: string | undefined;
}

/** `"presence"` is a struct without fields, which no reader takes. It is written as a bool that is true or null. */
export type ColumnKind =
  | "bool"
  | "i8"
  | "i16"
  | "i32"
  | "i64"
  | "float"
  | "double"
  | "string"
  | "binary"
  | "uuid"
  | "presence"
  | "list"
  | "map"
  | "struct";

export interface ColumnField {
  readonly name: string;
  readonly kind: ColumnKind;
  readonly nullable: boolean;
  /** The id of the Thrift field. */
  readonly id?: number | undefined;
  /** Set for an i64 that is a time. */
  readonly unit?: TimeUnit | undefined;
  /** Set for a string column that is decoded as the numbers of an enum. */
  readonly enum?: EnumType | undefined;
  readonly children: readonly ColumnField[];
}

/** What the rows are made from. */
export interface RowSource {
  readonly plan: Plan;
  readonly selection: Selection | undefined;
}

export interface Table {
  readonly fields: readonly ColumnField[];
  /** How many columns there are, at every level. */
  readonly columnCount: number;
  /** The plan of each row's value. */
  readonly value: Plan;
  /** Set when the rows are the entries of a map. */
  readonly key: Plan | undefined;
  /** Whether the value's fields are the columns. Otherwise it is one column, named `value`. */
  readonly isSpread: boolean;
  readonly hasFileColumn: boolean;
}

/** Some rows of a table. */
export interface RowBatch {
  readonly rows: number;
  /** One for each of the table's fields. */
  readonly columns: readonly ColumnData[];
}

/** Arrow's readers refuse a schema that nests much deeper. */
const MAX_LEVELS = 60;
/** Structs that share other structs multiply, so a short schema can describe billions of columns. */
const MAX_COLUMNS = 100_000;

/** Throws a `TypeError` for a type that no table can hold, or for a wrong option. */
export function tableOf({ plan, selection }: RowSource, options: ColumnOptions): Table {
  const { fileColumn } = options;
  const value = selection?.leaf ?? plan;
  const key = selection?.key;
  const isSpread = key === undefined && value.fields.length > 0;
  const mapper = new Mapper(value, options);
  const root: Position = { path: [], isInKey: false, enclosing: [], level: 0 };
  const whole = mapper.field("value", value, root);
  const fields = isSpread ? [...whole.children] : [whole];
  if (key) fields.unshift(mapper.field("key", key, { ...root, isInKey: true }));
  if (fileColumn !== undefined) {
    const clash = fields.find(({ name }) => name.toLowerCase() === fileColumn.toLowerCase());
    if (clash)
      throw new TypeError(`Cannot add the column ${quote(fileColumn)}: there is a column ${quote(clash.name)}`);
    fields.push({ name: fileColumn, kind: "string", nullable: true, children: [] });
  }
  return { fields, columnCount: mapper.count, value, key, isSpread, hasFileColumn: fileColumn !== undefined };
}

/** Where a column is in the type. */
interface Position {
  /** The names of the fields that lead to it. A path cannot enter a map's key, so it ends at that map. */
  readonly path: readonly string[];
  readonly isInKey: boolean;
  readonly enclosing: readonly Plan[];
  readonly level: number;
}

class Mapper {
  count = 0;
  readonly #root: Plan;
  readonly #spellsEnums: boolean;
  readonly #units: ReadonlyMap<string, TimeUnit>;

  constructor(root: Plan, { enums, timestamps = {} }: ColumnOptions) {
    this.#root = root;
    this.#spellsEnums = choiceOption("enums", enums, ["name", "number"]) === "name";
    this.#units = timeUnitsOf(root, timestamps);
  }

  field(name: string, plan: Plan, at: Position): ColumnField {
    if (at.enclosing.includes(plan)) throw this.#refusal(at.path, `${plan.type.name} contains itself`);
    if (at.level > MAX_LEVELS) throw this.#refusal(at.path, `it nests more than ${MAX_LEVELS} deep`);
    if (++this.count > MAX_COLUMNS) throw this.#refusal(at.path.slice(0, 1), `there are over ${MAX_COLUMNS} columns`);
    const inside = { ...at, enclosing: [...at.enclosing, plan], level: at.level + (plan.kind === "map" ? 2 : 1) };
    const base = { name, nullable: false, children: [] };
    switch (plan.kind) {
      case "struct":
      case "union":
      case "exception":
        return { ...base, kind: plan.fields.length > 0 ? "struct" : "presence", children: this.#fields(plan, inside) };
      case "list":
      case "set":
        return { ...base, kind: "list", children: [this.field("element", plan.element, inside)] };
      case "map": {
        const key = this.field("key", plan.key, { ...inside, isInKey: true });
        return { ...base, kind: "map", children: [key, this.field("value", plan.element, inside)] };
      }
      case "enum":
        return this.#spellsEnums ? { ...base, kind: "string", enum: plan.type as EnumType } : { ...base, kind: "i32" };
      default:
        return { ...base, kind: plan.kind, unit: at.isInKey ? undefined : this.#units.get(at.path.join(".")) };
    }
  }

  #fields(struct: Plan, at: Position): ColumnField[] {
    const names = new Map<string, string>();
    return struct.fields.map((field) => {
      const path = at.isInKey ? at.path : [...at.path, field.name];
      const twin = names.get(field.name.toLowerCase());
      if (twin !== undefined) {
        throw this.#refusal(
          path,
          `the names ${twin} and ${field.name} differ only in case, which Spark and DuckDB ignore`,
        );
      }
      names.set(field.name.toLowerCase(), field.name);
      return {
        ...this.field(field.name, field.plan, { ...at, path }),
        nullable: isNullable(struct, field),
        id: field.id,
      };
    });
  }

  #refusal(path: readonly string[], reason: string): TypeError {
    const subject = [this.#root.type.name, ...path].join(".");
    const omitted = quote(path.join("."), 1000);
    const advice = path.length > 0 ? `. Leave it out with t.omit(type, [${omitted}]), or with --omit ${omitted}` : "";
    return new TypeError(`Cannot make columns of ${subject}: ${reason}${advice}`);
  }
}

function timeUnitsOf(root: Plan, timestamps: Readonly<Record<string, TimeUnit>>): Map<string, TimeUnit> {
  if (typeof timestamps !== "object" || timestamps === null || Symbol.iterator in timestamps) {
    throw new TypeError(
      `The option timestamps is ${describeValue(timestamps)}, expected an object such as { start: "us" }`,
    );
  }
  const units = new Map<string, TimeUnit>();
  for (const [path, unit] of Object.entries(timestamps)) {
    if (unit !== "ms" && unit !== "us") {
      throw new TypeError(
        `The unit of the timestamp ${quote(path, 200)} is ${describeValue(unit)}, expected "ms" or "us"`,
      );
    }
    let plan = innermost(root);
    for (const name of splitPath(path)) {
      plan = innermost(plan.fieldsById.get(fieldNamed(plan.type, name, path).id)?.plan as Plan);
    }
    if (plan.kind !== "i64") {
      throw new TypeError(`Cannot make a timestamp of ${quote(path, 200)}: it is ${plan.type.name}, expected i64`);
    }
    units.set(splitPath(path).join("."), unit);
  }
  return units;
}

/** What a path reaches by going through any containers: their elements, or a map's values. */
function innermost(outer: Plan): Plan {
  let plan = outer;
  for (const seen = new Set<Plan>(); !isStructPlan(plan) && !seen.has(plan); plan = plan.element) seen.add(plan);
  return plan;
}
