/**
 * Prints values as JSON as the schema directs, with no copy in between. It takes all that writing takes.
 * @module
 */

import { checkUnion, valueToWrite } from "../codec/interpret-write.ts";
import { engineLimit } from "../codec/value-decoder.ts";
import { elementsOf, entriesOf, isScalarOf, isStructLike, unacceptable } from "../schema/accepted.ts";
import { keyStep, valueStep } from "../schema/path.ts";
import type { Struct } from "../schema/plan.ts";
import { overLimit, within } from "../wire/fault.ts";
import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, falseWord, OPEN_ARRAY, OPEN_OBJECT, trueWord } from "./ascii.ts";
import { compileFields } from "./compile-print.ts";
import type { FieldForm, Form } from "./form.ts";
import type { JsonOutput } from "./output.ts";
import type { JsonSettings } from "./settings.ts";

/** Prints a value that no single type describes, such as a message with its envelope. */
export type Layout = (printer: JsonPrinter, value: unknown, settings: JsonSettings) => void;

export class JsonPrinter {
  readonly #output: JsonOutput;
  readonly #settings: JsonSettings;
  /** Reading gives a union with no member, so that must be printable. */
  readonly #unionRules: JsonSettings;

  constructor(output: JsonOutput, settings: JsonSettings) {
    this.#output = output;
    this.#settings = settings;
    this.#unionRules = { ...settings, required: "ignore" };
  }

  /** Throws a `Fault`, and then leaves nothing of the value in the output. */
  print(form: Form | Layout, value: unknown): void {
    const output = this.#output;
    const start = output.position;
    output.beginValue();
    try {
      if (typeof form === "function") form(this, value, this.#settings);
      else this.value(form, value, 0);
      output.checkLength();
    } catch (error) {
      output.position = start;
      throw engineLimit(error);
    }
  }

  /** @param depth How many values enclose this one. */
  value(form: Form, value: unknown, depth: number): void {
    const { kind } = form;
    if (kind === "struct" || kind === "union" || kind === "exception") this.#struct(form, value, depth + 1);
    else if (kind === "list" || kind === "set") this.#array(form, value, depth + 1);
    else if (kind === "map") this.#map(form, value, depth + 1);
    else this.#scalar(form, value, false);
  }

  /** One entry of a map, as `[key, value]`. */
  pair(key: Form, element: Form, entry: readonly unknown[]): void {
    this.#output.byte(OPEN_ARRAY);
    this.value(key, entry[0], 0);
    this.#output.byte(COMMA);
    this.value(element, entry[1], 0);
    this.#output.byte(CLOSE_ARRAY);
  }

  field({ field, form, label }: FieldForm, struct: Struct, depth: number): void {
    const value = valueToWrite(struct, field);
    if (value === undefined) return;
    this.#output.byte(COMMA);
    this.#output.literal(label);
    this.value(form, value, depth);
  }

  /** @param isKey Whether it is the key of an object, and so a string whatever its type. */
  #scalar(form: Form, value: unknown, isKey: boolean): void {
    const output = this.#output;
    const { kind } = form;
    if (!isScalarOf(kind, value)) throw unacceptable(kind, value); // It also splits an i64.
    if (kind === "string") output.string(value as string);
    else if (form.max > 0) this.integer(form, value as number, isKey);
    else if (kind === "i64") output.int64(isKey);
    else if (kind === "double") output.double(value as number);
    else if (kind === "bool") output.literal(value ? trueWord : falseWord);
    else if (kind === "binary") output.base64(value as Uint8Array);
    else if (kind === "float") output.double(Math.fround(value as number));
    else output.string((value as string).toLowerCase());
  }

  /** An enum or an integer of up to 32 bits, which must be in its range. */
  integer(form: Form, value: number, isKey: boolean): void {
    const name = form.kind === "enum" && this.#settings.enums === "name" ? form.names.get(value) : undefined;
    if (name) this.#output.literal(name);
    else if (isKey) this.#output.string(String(value));
    else this.#output.int32(value);
  }

  #struct(form: Form, struct: unknown, depth: number): void {
    if (!isStructLike(struct)) throw unacceptable(form.kind, struct);
    if (form.kind === "union") checkUnion(form.plan, struct, this.#unionRules);
    const start = this.#enter(depth);
    if (form.printFields && this.#settings.compile) form.printFields(this, this.#output, struct, depth);
    else this.#fields(form, struct, depth);
    this.#output.enclose(start, OPEN_OBJECT, CLOSE_OBJECT);
  }

  #fields(form: Form, struct: Struct, depth: number): void {
    const { fields } = form;
    if (this.#settings.compile && form.becomesHot("print")) form.printFields = compileFields(fields);
    for (const each of fields) {
      try {
        this.field(each, struct, depth);
      } catch (error) {
        throw within(error, `.${each.field.name}`);
      }
    }
  }

  #array({ kind, element }: Form, value: unknown, depth: number): void {
    const elements = elementsOf(kind, value);
    if (!elements) throw unacceptable(kind, value);
    const start = this.#enter(depth);
    let index = 0;
    try {
      for (; index < elements.length; index++) {
        this.#output.byte(COMMA);
        this.value(element, elements[index], depth);
      }
    } catch (error) {
      throw within(error, `[${index}]`);
    }
    this.#output.enclose(start, OPEN_ARRAY, CLOSE_ARRAY);
  }

  #map(form: Form, value: unknown, depth: number): void {
    const output = this.#output;
    const { hasPairs } = form;
    const entries = entriesOf(form.key.kind, value);
    if (!entries) throw unacceptable(form.kind, value);
    const start = this.#enter(depth);
    let index = 0;
    for (const [key, item] of entries) {
      let inKey = true;
      try {
        output.byte(COMMA);
        if (hasPairs) {
          output.byte(OPEN_ARRAY);
          this.value(form.key, key, depth);
        } else {
          this.#scalar(form.key, key, true);
        }
        inKey = false;
        output.byte(hasPairs ? COMMA : COLON);
        this.value(form.element, item, depth);
        if (hasPairs) output.byte(CLOSE_ARRAY);
      } catch (error) {
        throw within(error, inKey ? keyStep(index) : valueStep(key, index));
      }
      index++;
    }
    output.enclose(start, hasPairs ? OPEN_ARRAY : OPEN_OBJECT, hasPairs ? CLOSE_ARRAY : CLOSE_OBJECT);
  }

  /** Checks the depth of a struct or container, and gives the position at which it starts. */
  #enter(depth: number): number {
    const { maxDepth } = this.#settings;
    if (depth > maxDepth) throw overLimit("the nesting", "maxDepth", maxDepth);
    return this.#output.position;
  }
}
