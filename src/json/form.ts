/**
 * A plan with what JSON adds to it, such as each name as bytes.
 * @module
 */

import { canCompile } from "../codec/compiler.ts";
import { MAX_HOT_FIELDS } from "../codec/heat.ts";
import type { FieldPlan, Plan, Struct } from "../schema/plan.ts";
import type { EnumType } from "../schema/types.ts";
import { Literal } from "./ascii.ts";
import { stringToJson } from "./escapes.ts";
import type { JsonInput } from "./input.ts";
import type { JsonOutput } from "./output.ts";

export interface FieldForm {
  readonly field: FieldPlan;
  readonly form: Form;
  /** The name as it stands before a value: `"name":`. */
  readonly label: Literal;
  /** How many of the fields after it are filled in or refused when they are missing. */
  readonly neededAfter: number;
}

/** The general printer, to which compiled code hands whatever it does not print itself. */
export interface ValuePrinter {
  value(form: Form, value: unknown, depth: number): void;
  field(field: FieldForm, struct: Struct, depth: number): void;
}

/** Compiled code that prints the fields of one struct. */
export type FieldsPrinter = (printer: ValuePrinter, output: JsonOutput, struct: Struct, depth: number) => void;

/** The general parser, to which compiled code hands the values that it does not read itself. */
interface ValueParser {
  field(field: FieldForm, depth: number): unknown;
}

/**
 * Compiled code that reads the first fields of one struct, and passes over none that is needed. It stops before the
 * comma or brace after the last that it has read, and gives that field's index plus one.
 */
export type FieldsParser = (parser: ValueParser, input: JsonInput, struct: Struct, depth: number) => number;

/** A struct is compiled once it has been printed or parsed this often, so that a few records do not pay for it. */
const COMPILE_AFTER = 50;

const smallIntegers: Partial<Record<Plan["kind"], number>> = {
  i8: 0x7f,
  i16: 0x7fff,
  i32: 0x7fffffff,
  enum: 0x7fffffff,
};

export class Form {
  readonly plan: Plan;
  readonly kind: Plan["kind"];
  /** The largest value of an enum or an integer of up to 32 bits, and 0 for any other type. */
  readonly max: number;
  /** Whether it is a map whose keys cannot be those of an object, and so an array of `[key, value]` pairs. */
  readonly hasPairs: boolean;
  /** How many fields are filled in or refused when they are missing. */
  readonly neededCount: number;
  /** The code that prints the struct's fields, and the code that parses them, once each has been compiled. */
  printFields: FieldsPrinter | undefined;
  parseFields: FieldsParser | undefined;
  /** How often the struct has been printed and parsed without compiled code. */
  readonly #uses = { print: 0, parse: 0 };
  // The parts are made on first use, which also ends the recursion of a recursive type.
  #fields: readonly FieldForm[] | undefined;
  #fieldsByName: ReadonlyMap<string, FieldForm> | undefined;
  #element: Form | undefined;
  #key: Form | undefined;
  #names: ReadonlyMap<number, Literal> | undefined;
  #numbers: ReadonlyMap<string, number> | undefined;

  constructor(plan: Plan) {
    const { kind, key, fields } = plan;
    this.plan = plan;
    this.kind = kind;
    this.max = smallIntegers[kind] ?? 0;
    this.hasPairs = kind === "map" && key.kind !== "string" && key.kind !== "i64" && !smallIntegers[key.kind];
    this.neededCount = fields.filter((field) => field.onRead !== "omit").length;
  }

  /** Counts a use without compiled code, and says whether now is the time to compile. */
  becomesHot(use: "print" | "parse"): boolean {
    return ++this.#uses[use] === COMPILE_AFTER && this.fields.length <= MAX_HOT_FIELDS && canCompile();
  }

  get fields(): readonly FieldForm[] {
    return (this.#fields ??= this.#formsOfFields());
  }

  #formsOfFields(): FieldForm[] {
    let needed = this.neededCount;
    return this.plan.fields.map((field) => ({
      field,
      form: formOf(field.plan),
      label: new Literal(`${stringToJson(field.name)}:`),
      neededAfter: field.onRead === "omit" ? needed : --needed,
    }));
  }

  get fieldsByName(): ReadonlyMap<string, FieldForm> {
    return (this.#fieldsByName ??= new Map(this.fields.map((each) => [each.field.name, each])));
  }

  /** The element of a list or set, or the value of a map. */
  get element(): Form {
    return (this.#element ??= formOf(this.plan.element));
  }

  get key(): Form {
    return (this.#key ??= formOf(this.plan.key));
  }

  /** An enum's quoted names. Where two share a number, the first is used. */
  get names(): ReadonlyMap<number, Literal> {
    return (this.#names ??= new Map(
      [...this.numbers].reverse().map(([name, number]) => [number, new Literal(stringToJson(name))]),
    ));
  }

  get numbers(): ReadonlyMap<string, number> {
    return (this.#numbers ??= new Map(Object.entries((this.plan.type as EnumType).values)));
  }
}

const forms = /* @__PURE__ */ new WeakMap<Plan, Form>();

export function formOf(plan: Plan): Form {
  let form = forms.get(plan);
  if (form === undefined) forms.set(plan, (form = new Form(plan)));
  return form;
}
