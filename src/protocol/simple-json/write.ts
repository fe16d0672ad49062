import { checkUnion, sizeChanged, valueToWrite, WriteInterpreter } from "../../codec/interpret-write.ts";
import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, type Literal, OPEN_ARRAY, OPEN_OBJECT } from "../../json/ascii.ts";
import { loneSurrogate } from "../../json/escapes.ts";
import { formOf } from "../../json/form.ts";
import { elementsOf, entriesOf, isScalarOf, isStructLike, unacceptable } from "../../schema/accepted.ts";
import { keyStep, valueStep } from "../../schema/path.ts";
import type { Plan } from "../../schema/plan.ts";
import { type UnknownField, unknownFields } from "../../schema/unknown.ts";
import type { ByteOutput } from "../../wire/byte-output.ts";
import { Fault, within } from "../../wire/fault.ts";
import type { Settings } from "../../wire/settings.ts";
import { isWellFormed } from "../../wire/utf8.ts";
import { isNested, WireType } from "../../wire/wire-type.ts";
import { doubleText, floatText, writeAscii, writeBinary, writeString } from "../json/text-output.ts";
import type { Style } from "./style.ts";
import type { SimpleJsonEncoder } from "./tokens.ts";

/** Writes one value. `depth` counts the brackets around a value. */
export class SimpleJsonWriter {
  readonly #encoder: SimpleJsonEncoder;
  readonly #output: ByteOutput;
  readonly #settings: Settings;
  readonly #style: Style;
  readonly #limits: WriteInterpreter;

  constructor(encoder: SimpleJsonEncoder, settings: Settings, style: Style) {
    this.#encoder = encoder;
    this.#output = encoder.output;
    this.#settings = settings;
    this.#style = style;
    this.#limits = new WriteInterpreter(encoder, settings);
  }

  /** @param isName Whether the value is the name of an object's member, and so must be a string. */
  write(plan: Plan, value: unknown, depth: number, isName = false): void {
    const { kind, wireType } = plan;
    if (wireType === WireType.Struct) this.#struct(plan, value, depth);
    else if (wireType === WireType.Map) this.#map(plan, value, depth);
    else if (isNested(wireType)) this.#list(plan, value, depth);
    else if (!isScalarOf(kind, value)) throw unacceptable(kind, value);
    else if (kind === "string") this.#string(value as string);
    else if (kind === "binary") writeBinary(this.#output, value as Uint8Array);
    else if (kind === "uuid") writeString(this.#output, (value as string).toLowerCase());
    else this.#word(plan, value as boolean | number | bigint, depth, isName);
  }

  #word(plan: Plan, value: boolean | number | bigint, depth: number, isName: boolean): void {
    const { kind } = plan;
    const name = kind === "enum" && this.#style.enums === "name" && formOf(plan).names.get(value as number);
    const text =
      kind === "double" ? doubleText(value as number) : kind === "float" ? floatText(value as number) : String(value);
    if (name) this.#literal(name);
    else if (isName || (typeof value === "number" && !Number.isFinite(value))) writeString(this.#output, text);
    else if (depth === 0) this.#encoder.outermost.write(this.#output, text);
    else writeAscii(this.#output, text);
  }

  #string(value: string): void {
    if (this.#settings.utf8 === "error" && !isWellFormed(value)) throw loneSurrogate();
    writeString(this.#output, value);
  }

  #struct(plan: Plan, struct: unknown, depth: number): void {
    const output = this.#output;
    if (!isStructLike(struct)) throw unacceptable(plan.kind, struct);
    this.#limits.enter(depth);
    const hasKnownMember = plan.kind === "union" && checkUnion(plan, struct, this.#settings);
    const unknown = (struct[unknownFields] as readonly UnknownField[] | undefined)?.[0];
    if (unknown && !hasKnownMember) {
      throw new Fault("not-implemented", `the unknown field ${unknown.id} has no name, which SimpleJSON needs`);
    }
    output.writeByte(OPEN_OBJECT);
    const start = output.position;
    for (const { field, label } of formOf(plan).fields) {
      try {
        const value = valueToWrite(struct, field);
        if (value === undefined) continue;
        if (output.position > start) output.writeByte(COMMA);
        this.#literal(label);
        this.write(field.plan, value, depth + 1);
      } catch (error) {
        throw within(error, `.${field.name}`);
      }
    }
    output.writeByte(CLOSE_OBJECT);
  }

  #list(plan: Plan, value: unknown, depth: number): void {
    const output = this.#output;
    const elements = elementsOf(plan.kind, value);
    if (!elements) throw unacceptable(plan.kind, value);
    this.#limits.enter(depth);
    const { length } = elements;
    const isTyped = this.#style.containers === "typed";
    output.writeByte(OPEN_ARRAY);
    if (isTyped) writeAscii(output, `${plan.element.wireType},${length}`);
    for (let index = 0; index < length; index++) {
      if (isTyped || index > 0) output.writeByte(COMMA);
      try {
        this.write(plan.element, elements[index], depth + 1);
      } catch (error) {
        throw within(error, `[${index}]`);
      }
    }
    if (elements !== value && (value as Set<unknown>).size !== length) throw sizeChanged();
    output.writeByte(CLOSE_ARRAY);
  }

  #map(plan: Plan, value: unknown, depth: number): void {
    const output = this.#output;
    const entries = entriesOf(plan.key.kind, value);
    if (!entries) throw unacceptable(plan.kind, value);
    this.#limits.enter(depth);
    const isTyped = this.#style.containers === "typed";
    // A struct or container in the place of a name would not be JSON.
    const hasPairs = !isTyped && isNested(plan.key.wireType);
    const isObject = !isTyped && !hasPairs;
    const innerDepth = hasPairs ? depth + 2 : depth + 1;
    output.writeByte(isObject ? OPEN_OBJECT : OPEN_ARRAY);
    const { size } = entries;
    if (isTyped) writeAscii(output, `${plan.key.wireType},${plan.element.wireType},${size}`);
    let index = 0;
    for (const [key, item] of entries) {
      if (index === size) throw sizeChanged();
      let inKey = true;
      try {
        if (isTyped || index > 0) output.writeByte(COMMA);
        if (hasPairs) writeAscii(output, '{"key":');
        this.write(plan.key, key, innerDepth, isObject);
        inKey = false;
        if (hasPairs) writeAscii(output, ',"value":');
        else output.writeByte(isObject ? COLON : COMMA);
        this.write(plan.element, item, innerDepth);
        if (hasPairs) output.writeByte(CLOSE_OBJECT);
      } catch (error) {
        throw within(error, inKey ? keyStep(index) : valueStep(key, index));
      }
      index++;
    }
    if (index !== size) throw sizeChanged();
    output.writeByte(isObject ? CLOSE_OBJECT : CLOSE_ARRAY);
  }

  #literal({ words, length }: Literal): void {
    const output = this.#output;
    output.ensure(4 * words.length);
    const start = output.reserve(length);
    for (let index = 0; index < words.length; index++)
      output.view.setInt32(start + 4 * index, words[index] as number, true);
  }
}
