/**
 * Builds values from JSON as the schema directs, with no tree in between.
 * @module
 */

import { emptyStruct } from "../codec/empty-struct.ts";
import { KeyGuard, MAX_UNGUARDED_ENTRIES, tooManyCollisions, toSet } from "../codec/key-guard.ts";
import { engineLimit } from "../codec/value-decoder.ts";
import { isFloat } from "../schema/accepted.ts";
import { fillerOf } from "../schema/defaults.ts";
import { keyStep, valueStep } from "../schema/path.ts";
import { type FieldPlan, type Struct, setField } from "../schema/plan.ts";
import { Fault, overLimit, within } from "../wire/fault.ts";
import { toSafeNumber } from "../wire/int64.ts";
import { nearest, quote } from "../wire/text.ts";
import { isUuid } from "../wire/uuid.ts";
import * as ascii from "./ascii.ts";
import { readBase64 } from "./base64.ts";
import { compileParser } from "./compile-parse.ts";
import type { FieldForm, Form } from "./form.ts";
import type { JsonInput } from "./input.ts";
import { readDouble, readInt32, readInt64 } from "./numbers.ts";
import type { JsonSettings } from "./settings.ts";

// Local, so that the engine folds them into the code.
const { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, OPEN_ARRAY, OPEN_OBJECT, QUOTE } = ascii;
const { falseWord, LETTER_N, nullWord, trueWord } = ascii;

/** Fields mostly come in declaration order, so the next few names are tried before the name is read and looked up. */
const fieldsToGuess = 8;

export class JsonParser {
  readonly #input: JsonInput;
  readonly #settings: JsonSettings;
  readonly #purpose: "read" | "write";
  #items = 0;
  readonly #budget = { stepsLeft: 0 };

  /** @param purpose A value that is to be written gets no defaults, since writing has its own rules for them. */
  constructor(input: JsonInput, settings: JsonSettings, purpose: "read" | "write") {
    this.#input = input;
    this.#settings = settings;
    this.#purpose = purpose;
  }

  /** Throws a `Fault`, whose offset is an index into the input's bytes. */
  parse(form: Form): unknown {
    this.#items = 0;
    this.#budget.stepsLeft = this.#settings.maxItems;
    this.#input.isNested = false;
    try {
      return this.#value(form, 0);
    } catch (error) {
      throw engineLimit(error, this.#input.position);
    }
  }

  #value(form: Form, depth: number): unknown {
    const input = this.#input;
    switch (form.kind) {
      case "string":
        return input.string("a string");
      case "i64":
        return form.plan.asNumber ? this.#safeInteger() : readInt64(input);
      case "struct":
      case "union":
      case "exception":
        return this.#struct(form, depth + 1);
      case "i32":
      case "i16":
      case "i8":
        return readInt32(input, form.max, form.kind);
      case "list":
        return this.#array(form, depth + 1);
      case "double":
        return readDouble(input);
      case "bool":
        return this.#bool();
      case "enum":
        return this.#enum(form);
      case "map":
        return this.#map(form, depth + 1);
      case "set":
        return toSet(this.#array(form, depth + 1), this.#budget) ?? this.#refuseCollisions();
      case "binary":
        return this.#binary();
      case "float":
        return this.#float();
      case "uuid":
        return this.#uuid();
    }
  }

  #struct(form: Form, depth: number): Struct {
    const input = this.#input;
    const start = this.#open(OPEN_OBJECT, depth);
    const { fields } = form;
    const struct = emptyStruct(form.plan);
    let nulls: FieldPlan[] | undefined;
    let next = this.#settings.compile ? this.#firstFields(form, struct, depth) : 0;
    let needed = next > 0 ? (fields[next - 1] as FieldForm).neededAfter : form.neededCount;
    let count = 0;
    for (
      let more = next > 0 ? input.hasMore(CLOSE_OBJECT) : !input.take(CLOSE_OBJECT);
      more;
      more = input.hasMore(CLOSE_OBJECT)
    ) {
      input.peek();
      const nameStart = input.position;
      const fieldForm = this.#guessField(fields, next) ?? this.#findField(form);
      const { field } = fieldForm;
      if (field.index >= next) next = field.index + 1;
      else if (Object.hasOwn(struct, field.name) || nulls?.includes(field)) {
        throw new Fault("invalid-data", `the field ${quote(field.name)} is given twice`, nameStart);
      }
      if (input.peek() === LETTER_N && input.takeWord(nullWord)) {
        (nulls ??= []).push(field);
        continue;
      }
      try {
        setField(struct, field, this.field(fieldForm, depth));
      } catch (error) {
        throw within(error, `.${field.name}`);
      }
      if (++count > 1 && form.kind === "union") {
        const members = Object.keys(struct).join(" and ");
        throw new Fault("invalid-data", `the union has both ${members}, expected one member`, nameStart);
      }
      if (field.onRead !== "omit") needed--;
    }
    if (needed > 0) this.#complete(form, struct, start);
    return struct;
  }

  field({ field, form }: FieldForm, depth: number): unknown {
    if (field.plan.weight > 1) this.#spend(field.plan.weight);
    return this.#value(form, depth);
  }

  /** Reads what compiled code can of a struct. A union has only one field, and rules of its own. */
  #firstFields(form: Form, struct: Struct, depth: number): number {
    if (form.parseFields) return form.parseFields(this, this.#input, struct, depth);
    if (form.kind !== "union" && form.becomesHot("parse")) form.parseFields = compileParser(form.fields);
    return 0;
  }

  #guessField(fields: readonly FieldForm[], next: number): FieldForm | undefined {
    const end = Math.min(fields.length, next + fieldsToGuess);
    for (let index = next; index < end; index++) {
      const field = fields[index] as FieldForm;
      if (this.#input.takeLiteral(field.label)) return field;
    }
    return undefined;
  }

  #findField(form: Form): FieldForm {
    const start = this.#input.position;
    const name = this.#input.string("a field's name in double quotes");
    const field = form.fieldsByName.get(name);
    if (field === undefined) throw unknownName(`there is no field ${quote(name)}`, name, form.fieldsByName, start);
    this.#input.expect(COLON, '":"');
    return field;
  }

  #complete({ plan }: Form, struct: Struct, start: number): void {
    for (const field of plan.fields) {
      if (field.onRead === "omit" || Object.hasOwn(struct, field.name)) continue;
      if (field.onWrite === "error") {
        throw within(new Fault("missing-field", "the field is required, but missing or null", start), `.${field.name}`);
      }
      if (field.onWrite === "omit" && this.#purpose === "write") continue;
      const filler = fillerOf(field);
      this.#spend(filler?.items ?? 0);
      if (filler && this.#purpose === "read") setField(struct, field, filler.fresh());
    }
  }

  #array({ plan, element }: Form, depth: number): unknown[] {
    const input = this.#input;
    this.#open(OPEN_ARRAY, depth);
    const array: unknown[] = [];
    for (let more = !input.take(CLOSE_ARRAY); more; more = input.hasMore(CLOSE_ARRAY)) {
      this.#spend(plan.entryWeight);
      try {
        array.push(this.#value(element, depth));
      } catch (error) {
        throw within(error, `[${array.length}]`);
      }
    }
    return array;
  }

  #map(form: Form, depth: number): Map<unknown, unknown> {
    const input = this.#input;
    const { hasPairs } = form;
    const close = hasPairs ? CLOSE_ARRAY : CLOSE_OBJECT;
    this.#open(hasPairs ? OPEN_ARRAY : OPEN_OBJECT, depth, hasPairs ? "an array of [key, value] pairs" : undefined);
    const map = new Map<unknown, unknown>();
    let guard: KeyGuard | undefined;
    for (let more = !input.take(close); more; more = input.hasMore(close)) {
      this.#spend(form.plan.entryWeight);
      const index = map.size;
      let key: unknown;
      try {
        if (hasPairs) input.expect(OPEN_ARRAY, "a [key, value] pair");
        if (input.peek() !== QUOTE && !hasPairs) throw input.unexpected("a key in double quotes");
        const start = input.position;
        key = this.#value(form.key, depth);
        if (map.has(key)) throw new Fault("invalid-data", "the key is given twice", start);
        input.expect(hasPairs ? COMMA : COLON, hasPairs ? '"," and a value' : '":"');
      } catch (error) {
        throw within(error, keyStep(index));
      }
      try {
        map.set(key, this.#value(form.element, depth));
        if (hasPairs) input.expect(CLOSE_ARRAY, '"]" after a key and its value');
      } catch (error) {
        throw within(error, valueStep(key, index));
      }
      if (map.size > MAX_UNGUARDED_ENTRIES && !(guard ??= new KeyGuard(map, this.#budget)).allows(key))
        this.#refuseCollisions();
    }
    return map;
  }

  #refuseCollisions(): never {
    throw tooManyCollisions(this.#settings.maxItems, this.#input.position);
  }

  #bool(): boolean {
    const input = this.#input;
    const isQuoted = input.peek() === QUOTE;
    if (input.takeWord(trueWord)) return true;
    if (input.takeWord(falseWord)) return false;
    const start = input.position;
    const text = isQuoted ? input.string("a string") : "";
    if (text === "true" || text === "false") return text === "true";
    throw input.unexpected("true or false", start);
  }

  #safeInteger(): number {
    this.#input.peek();
    const start = this.#input.position;
    return toSafeNumber(readInt64(this.#input), start);
  }

  #float(): number {
    this.#input.peek();
    const start = this.#input.position;
    const value = readDouble(this.#input);
    if (isFloat(value)) return Math.fround(value);
    throw this.#input.unexpected("a number that a float can hold", start);
  }

  #enum(form: Form): number {
    const input = this.#input;
    if (input.peek() === QUOTE) {
      const start = input.position;
      const name = input.string("a name");
      const number = form.numbers.get(name);
      if (number !== undefined) return number;
      if (!/^-?\d/.test(name))
        throw unknownName(`${form.plan.type.name} has no ${quote(name)}`, name, form.numbers, start);
      input.position = start;
    }
    return readInt32(input, form.max, form.plan.type.name);
  }

  #binary(): Uint8Array {
    const input = this.#input;
    const expected = "a string of standard base64 with padding";
    if (input.peek() !== QUOTE) throw input.unexpected(expected);
    const start = input.position;
    const end = input.plainEnd(start + 1);
    let bytes: Uint8Array | undefined;
    if (input.bytes[end] === QUOTE) {
      bytes = readBase64(input.bytes, start + 1, end);
      input.position = end + 1;
    } else {
      const unescaped = new TextEncoder().encode(input.string(expected)); // Some programs write "/" as "\/".
      bytes = readBase64(unescaped, 0, unescaped.length);
    }
    if (bytes === undefined) throw input.unexpected(expected, start);
    return bytes;
  }

  #uuid(): string {
    const expected = "a uuid in 8-4-4-4-12 form";
    this.#input.peek();
    const start = this.#input.position;
    const text = this.#input.string(expected);
    if (!isUuid(text)) throw this.#input.unexpected(expected, start);
    return text.toLowerCase();
  }

  /** Enters a struct or a container, and gives its position. */
  #open(bracket: number, depth: number, expected?: string): number {
    const input = this.#input;
    if (!input.take(bracket)) throw input.unexpected(expected ?? (bracket === OPEN_ARRAY ? "an array" : "an object"));
    const start = input.position - 1;
    const { maxDepth } = this.#settings;
    if (depth > maxDepth) throw overLimit("the nesting", "maxDepth", maxDepth, start);
    input.isNested = true;
    return start;
  }

  #spend(items: number): void {
    const { maxItems } = this.#settings;
    if ((this.#items += items) <= maxItems) return;
    const input = this.#input;
    const { position } = input;
    input.peek();
    // What was taken for an item may yet prove to be a closing bracket or `null`.
    if (!input.isFinal && input.end - input.position <= nullWord.length) throw input.truncated("a value");
    throw overLimit("the number of items", "maxItems", maxItems, position);
  }
}

function unknownName(problem: string, name: string, known: ReadonlyMap<string, unknown>, offset: number): Fault {
  const names = [...known.keys()];
  const suggestion = nearest(name, names);
  const choices = `${names
    .slice(0, 20)
    .map((choice) => quote(choice))
    .join(", ")}${names.length > 20 ? ", …" : ""}`;
  const help =
    suggestion === undefined
      ? `expected ${choices ? `one of ${choices}` : "none"}`
      : `did you mean ${quote(suggestion)}?`;
  return new Fault("invalid-data", `${problem}; ${help}`, offset);
}
