/**
 * Thrift's types and values as CEL sees them.
 * @module
 */

import type { Environment } from "@marcbachmann/cel-js";
import { fillerOf } from "../../schema/defaults.ts";
import { type FieldPlan, getField, type Plan, type Struct } from "../../schema/plan.ts";
import type { EnumType } from "../../schema/types.ts";
import { HIGH, halves, int64, LOW } from "../../wire/int64.ts";
import { WireType } from "../../wire/wire-type.ts";

/** After a field's name, gives the name of the bool that says whether the field is set. */
export const IS_SET = "__isSet";

export interface CelType {
  readonly name: string;
  /** From the value that reading gives to the one that CEL wants. */
  convert(value: unknown): unknown;
}

interface Member {
  readonly name: string;
  /** The name of its type in CEL. */
  readonly type: string;
  read(struct: Struct): unknown;
}

const raw: unique symbol = Symbol("the struct as it was read");
const unchanged = (value: unknown): unknown => value;

/** `BigInt()` of a number is a call into the runtime, which would take as long as the rest of a simple test. */
function widened(int32: number): bigint {
  halves[LOW] = int32;
  halves[HIGH] = int32 >> 31;
  return int64[0] as bigint;
}

/** Declares structs to CEL, each with only the fields that are wanted. */
export class CelTypes {
  /** The plan of each struct, by its name in CEL. */
  readonly structs = new Map<string, Plan>();
  readonly #environment: Environment;
  readonly #isWanted: (field: string) => boolean;
  readonly #types = new Map<Plan, CelType>();

  constructor(environment: Environment, isWanted: (field: string) => boolean) {
    this.#environment = environment;
    this.#isWanted = isWanted;
  }

  of(plan: Plan): CelType {
    const known = this.#types.get(plan);
    if (known) return known;
    return plan.wireType === WireType.Struct ? this.#struct(plan) : this.#other(plan);
  }

  /** The members that CEL sees in a struct. Each field is converted only when the expression looks at it. */
  membersOf(plan: Plan): Member[] {
    return this.#fieldsOf(plan).flatMap((field): Member[] => {
      const { name: type, convert } = this.of(field.plan);
      return [
        { name: field.name, type, read: (struct) => convert(getField(struct, field) ?? standIn(field)) },
        { name: field.name + IS_SET, type: "bool", read: (struct) => getField(struct, field) !== undefined },
      ];
    });
  }

  /** CEL tells a value's type by its `constructor`, so it cannot see a field of that name. */
  #fieldsOf(plan: Plan): FieldPlan[] {
    return plan.fields.filter(({ name }) => this.#isWanted(name) && name !== "constructor");
  }

  #other(plan: Plan): CelType {
    switch (plan.kind) {
      case "list":
      case "set": {
        const { name, convert } = this.of(plan.element);
        return { name: `list<${name}>`, convert: (value) => Array.from(value as unknown[], convert) };
      }
      case "map": {
        const [key, element] = [this.of(plan.key), this.of(plan.element)];
        const entry = ([k, v]: [unknown, unknown]): [unknown, unknown] => [key.convert(k), element.convert(v)];
        const keyName = ["int", "bool", "string"].includes(key.name) ? key.name : "dyn";
        return {
          name: `map<${keyName}, ${element.name}>`,
          convert: (map) => new Map(Array.from(map as Map<unknown, unknown>, entry)),
        };
      }
      case "enum": {
        const names = new Map(
          Object.entries((plan.type as EnumType).values)
            .map(([name, value]) => [value, name] as const)
            .reverse(),
        );
        return { name: "string", convert: (value) => names.get(value as number) ?? String(value) };
      }
      case "bool":
        return { name: "bool", convert: unchanged };
      case "double":
      case "float":
        return { name: "double", convert: unchanged };
      case "string":
      case "uuid":
        return { name: "string", convert: unchanged };
      case "binary":
        return { name: "bytes", convert: unchanged };
      case "i64":
        return { name: "int", convert: (value) => BigInt(value as bigint | number) };
      default:
        return { name: "int", convert: (value) => widened(value as number) };
    }
  }

  #struct(plan: Plan): CelType {
    class View {
      readonly [raw]: Struct;
      constructor(struct: unknown) {
        this[raw] = struct as Struct;
      }
    }
    const stem = `thrift.${plan.type.name.replace(/\W/g, "_")}`;
    const name = this.structs.has(stem) ? `${stem}_${this.structs.size}` : stem;
    const type: CelType = { name, convert: (struct) => new View(struct) };
    this.#types.set(plan, type);
    this.structs.set(name, plan);
    const members = this.membersOf(plan);
    for (const { name, read } of members) {
      Object.defineProperty(View.prototype, name, {
        get(this: View) {
          return read(this[raw]);
        },
      });
    }
    const fields = Object.fromEntries(members.map((member) => [member.name, member.type]));
    this.#environment.registerType(name, { ctor: View, fields });
    return type;
  }
}

/** An unset field reads as its default or zero. In an unset struct with no default, no field is set. */
function standIn(field: FieldPlan): unknown {
  return field.default === undefined && field.plan.wireType === WireType.Struct ? {} : (fillerOf(field)?.value ?? {});
}
