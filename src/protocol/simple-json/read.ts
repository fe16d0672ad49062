import { isConvertible } from "../../codec/conversions.ts";
import type { ReadInterpreter } from "../../codec/interpret-read.ts";
import type { KeyGuard } from "../../codec/key-guard.ts";
import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, OPEN_ARRAY, OPEN_OBJECT, QUOTE } from "../../json/ascii.ts";
import { formOf } from "../../json/form.ts";
import { keyStep, valueStep } from "../../schema/path.ts";
import type { FieldPlan, Plan, Struct } from "../../schema/plan.ts";
import { NEED_MORE } from "../../wire/byte-input.ts";
import { Fault, within } from "../../wire/fault.ts";
import { toSafeNumber } from "../../wire/int64.ts";
import type { Settings } from "../../wire/settings.ts";
import { quote } from "../../wire/text.ts";
import { WireType } from "../../wire/wire-type.ts";
import type { Lexer } from "../json/lexer.ts";
import { count, wrongCount } from "../json/parts.ts";
import { hasMember, SimpleJsonScan } from "./scan.ts";
import type { Style } from "./style.ts";
import type { SimpleJsonDecoder } from "./tokens.ts";

const LETTER_N = 0x6e;
const LETTER_U = 0x75;

/** An unknown field's name is reported up to this length, since the report keeps it. */
const MAX_NAME_LENGTH = 1024;

/** The name of each JSON type, by the first character of its values. Anything else is a number. */
const jsonTypes: Partial<Record<string, string>> = { "{": "object", "[": "array", '"': "string", t: "bool", f: "bool" };

/** Reads one value from the bytes at hand. `depth` counts the brackets around a value. */
export class SimpleJsonReader {
  readonly #lexer: Lexer;
  readonly #settings: Settings;
  readonly #isTyped: boolean;
  /** The interpreter, which enforces the limits and decides what becomes of a missing field. */
  readonly #rules: ReadInterpreter;

  constructor(decoder: SimpleJsonDecoder, settings: Settings, style: Style, rules: ReadInterpreter) {
    this.#lexer = decoder.lexer;
    this.#settings = settings;
    this.#isTyped = style.containers === "typed";
    this.#rules = rules;
  }

  read(plan: Plan, depth: number, existing?: Struct): unknown {
    const lexer = this.#lexer;
    lexer.isNested = depth > 0;
    switch (plan.wireType) {
      case WireType.Binary:
        return plan.kind === "string" ? lexer.string() : lexer.binary();
      case WireType.Int32:
        return plan.kind === "enum" ? this.#enum(plan) : lexer.int32();
      case WireType.Int64:
        return plan.asNumber ? toSafeNumber(lexer.int64(), lexer.input.offset) : lexer.int64();
      case WireType.Struct:
        return this.#struct(plan, depth, existing);
      case WireType.List:
        return this.#list(plan, depth);
      case WireType.Set:
        return this.#rules.toSet(this.#list(plan, depth));
      case WireType.Map:
        return this.#map(plan, depth);
      case WireType.Double:
        return lexer.double();
      case WireType.Bool:
        return lexer.bool();
      case WireType.Int16:
        return lexer.int16();
      case WireType.Int8:
        return lexer.int8();
      case WireType.Float:
        return lexer.float();
      default:
        return lexer.uuid();
    }
  }

  #enum(plan: Plan): number {
    const lexer = this.#lexer;
    if (lexer.peek() !== QUOTE) return lexer.int32();
    const name = lexer.string();
    const value = formOf(plan).numbers.get(name) ?? (/^-?(?:0|[1-9]\d*)$/.test(name) ? Number(name) : Number.NaN);
    if ((value | 0) === value) return value | 0;
    const reason = `found ${quote(name)}, expected a number or the name of an item of ${plan.type.name}`;
    throw new Fault("invalid-data", reason, lexer.strings.start);
  }

  #struct(plan: Plan, depth: number, existing: Struct | undefined): Struct {
    const lexer = this.#lexer;
    const { fieldsByName } = formOf(plan);
    const values: unknown[] = new Array(plan.fields.length);
    this.#open(OPEN_OBJECT, depth);
    for (let index = 0; hasMember(lexer, CLOSE_OBJECT, index); index++) {
      const name = lexer.string();
      const field = fieldsByName.get(name)?.field;
      try {
        lexer.expect(COLON);
        if (this.#takeNull()) continue;
        if (field) values[field.index] = this.#field(field, depth + 1);
        else this.#skipUnknown(plan, name, depth + 1);
      } catch (error) {
        throw within(error, field ? `.${name}` : `.(field ${quote(name)})`);
      }
    }
    return this.#rules.assemble(plan, values, existing);
  }

  #field(field: FieldPlan, depth: number): unknown {
    if (field.plan.weight > 1) this.#rules.spend(field.plan.weight);
    this.#rules.stepIn(field);
    const value = this.read(field.plan, depth);
    this.#rules.stepOut();
    return value;
  }

  #takeNull(): boolean {
    const lexer = this.#lexer;
    const { input } = lexer;
    if (lexer.peek() !== LETTER_N) return false;
    input.require(input.position + 2);
    if (input.bytes[input.position + 1] !== LETTER_U) return false; // It may be `nan`.
    lexer.isNested = true;
    if (lexer.word("a value") !== "null") throw lexer.wrongWord("a value");
    return true;
  }

  #skipUnknown(struct: Plan, name: string, depth: number): void {
    if (this.#settings.keepUnknown) {
      const reason = "keepUnknown cannot keep a field of SimpleJSON, which gives no id or type";
      throw new Fault("not-implemented", reason, this.#lexer.input.offset);
    }
    if (!struct.omits(name)) {
      const found = jsonTypes[String.fromCharCode(this.#lexer.peek())] ?? "number";
      this.#rules.skipField((path) => ({
        path,
        id: undefined,
        name: name.slice(0, MAX_NAME_LENGTH),
        reason: "unknown-field",
        found,
      }));
    }
    if (!new SimpleJsonScan(this.#lexer, depth, this.#settings.maxDepth).run()) throw NEED_MORE;
  }

  #list({ element, entryWeight }: Plan, depth: number): unknown[] {
    this.#open(OPEN_ARRAY, depth);
    const length = this.#isTyped ? this.#typedHeader([element]) : undefined;
    const list: unknown[] = [];
    while (this.#hasElement(CLOSE_ARRAY, list.length, length)) {
      this.#rules.spend(entryWeight);
      try {
        list.push(this.read(element, depth + 1));
      } catch (error) {
        throw within(error, `[${list.length}]`);
      }
    }
    return list;
  }

  /** Reads a map that is written as an object, in the typed form, or as an array of `{"key":k,"value":v}`. */
  #map(plan: Plan, depth: number): Map<unknown, unknown> {
    const lexer = this.#lexer;
    const isArray = this.#isTyped || lexer.peek() === OPEN_ARRAY;
    this.#open(isArray ? OPEN_ARRAY : OPEN_OBJECT, depth);
    const length = this.#isTyped ? this.#typedHeader([plan.key, plan.element]) : undefined;
    const map = new Map<unknown, unknown>();
    let guard: KeyGuard | undefined;
    for (let index = 0; this.#hasElement(isArray ? CLOSE_ARRAY : CLOSE_OBJECT, index, length); index++) {
      this.#rules.spend(plan.entryWeight);
      const [key, value] =
        isArray && !this.#isTyped ? this.#pair(plan, depth + 1, index) : this.#entry(plan, depth + 1, index);
      guard = this.#rules.guardKey(map.set(key, value), key, guard);
    }
    return map;
  }

  /** Reads one entry of a map: an object's member, or two elements of the typed form. */
  #entry(plan: Plan, depth: number, index: number): [key: unknown, value: unknown] {
    let key: unknown;
    try {
      key = this.#key(plan, depth);
      this.#lexer.expect(this.#isTyped ? COMMA : COLON);
      return [key, this.read(plan.element, depth)];
    } catch (error) {
      throw within(error, key === undefined ? keyStep(index) : valueStep(key, index));
    }
  }

  #key(map: Plan, depth: number): unknown {
    this.#rules.stepIn();
    const key = this.read(map.key, depth);
    this.#rules.stepOut();
    return key;
  }

  #pair(plan: Plan, depth: number, index: number): [key: unknown, value: unknown] {
    const lexer = this.#lexer;
    const pair: [unknown, unknown] = [undefined, undefined];
    let side = 0;
    try {
      this.#open(OPEN_OBJECT, depth);
      for (const bracket of [COMMA, CLOSE_OBJECT]) {
        const name = lexer.string();
        side = name === "value" ? 1 : 0;
        if ((name !== "key" && name !== "value") || pair[side] !== undefined) {
          throw new Fault(
            "invalid-data",
            `found ${quote(name)}, expected one "key" and one "value"`,
            lexer.strings.start,
          );
        }
        lexer.expect(COLON);
        pair[side] = side === 0 ? this.#key(plan, depth + 1) : this.read(plan.element, depth + 1);
        lexer.expect(bracket);
      }
    } catch (error) {
      throw within(error, side === 0 ? keyStep(index) : `[value ${index}]`);
    }
    return pair;
  }

  /** Reads the type ids, which an empty container may leave unset, and gives the length. */
  #typedHeader(parts: readonly Plan[]): number {
    const lexer = this.#lexer;
    let wrongType: Fault | undefined;
    lexer.isNested = true;
    for (const part of parts) {
      const type = lexer.int8() as WireType;
      const fits = type === part.wireType || isConvertible(type, part);
      if (!fits) wrongType ??= lexer.wrongWord(`${part.wireType}, the type id of ${part.type.name}`);
      lexer.expect(COMMA);
    }
    const length = count(lexer);
    if (wrongType && length > 0) throw wrongType;
    return length;
  }

  /** @param length The declared length of a typed container, in which a comma also comes before the first member. */
  #hasElement(bracket: number, index: number, length: number | undefined): boolean {
    const lexer = this.#lexer;
    if (length === undefined) return hasMember(lexer, bracket, index);
    if (lexer.peek() === (index < length ? bracket : COMMA)) {
      throw wrongCount(lexer, length, index < length ? index : "more");
    }
    return hasMember(lexer, bracket, index + 1);
  }

  #open(bracket: number, depth: number): void {
    this.#lexer.peek();
    this.#rules.enter(depth);
    this.#lexer.expect(bracket);
  }
}
