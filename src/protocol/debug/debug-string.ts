import { elementsOf, entriesOf, isScalarOf, isStructLike } from "../../schema/accepted.ts";
import { getField, type Plan, planOf, type Struct } from "../../schema/plan.ts";
import type { EnumType, InferInput, Type } from "../../schema/types.ts";
import { type UnknownField, unknownFields } from "../../schema/unknown.ts";
import { hexByte } from "../../wire/fault.ts";
import { limitOption, resolveSettings } from "../../wire/settings.ts";
import { describeValue, escapeControls, quote } from "../../wire/text.ts";
import { isNested, wireTypeName } from "../../wire/wire-type.ts";
import { doubleText, floatText } from "../json/text-output.ts";

export interface DebugStringOptions {
  /** Spaces for each level. With 0, it is all one line. @default 2 */
  readonly indent?: number | undefined;
  /** How many characters of a string, or bytes of a binary, are shown. @default 256 */
  readonly maxLength?: number | undefined;
  /** How many elements of a container are shown. @default 100 */
  readonly maxElements?: number | undefined;
}

const MAX_SHOWN_DEPTH = 64;

/**
 * A value for people to read, with its field ids, names and types. The form may change, and nothing reads it back. A
 * part that does not suit the type is marked instead of refused, since that is often why one looks.
 * @example toDebugString(Tag, { key: "a" }, { indent: 0 }); // Tag { 1: key (string) = "a" }
 */
export function toDebugString<T extends Type>(type: T, value: InferInput<T>, options: DebugStringOptions = {}): string {
  return new DebugPrinter(options).print(planOf(type, resolveSettings()), value);
}

export class DebugPrinter {
  readonly #indent: number;
  readonly #maxLength: number;
  readonly #maxElements: number;
  readonly #enclosing: unknown[] = [];

  constructor({ indent, maxLength, maxElements }: DebugStringOptions) {
    this.#indent = Math.min(limitOption("indent", indent, 2), 16);
    this.#maxLength = limitOption("maxLength", maxLength, 256);
    this.#maxElements = limitOption("maxElements", maxElements, 100);
  }

  print(plan: Plan, value: unknown): string {
    if (!isNested(plan.wireType)) return isScalarOf(plan.kind, value) ? this.#scalar(plan, value) : unsuitable(value);
    if (this.#enclosing.includes(value)) return "<circular>";
    if (this.#enclosing.length >= MAX_SHOWN_DEPTH) return `${nameOf(plan)} {…}`;
    this.#enclosing.push(value);
    const text = this.#nested(plan, value);
    this.#enclosing.pop();
    return text ?? unsuitable(value);
  }

  string(text: string): string {
    return quote(text, this.#maxLength) + (text.length > this.#maxLength ? ` (${text.length} characters)` : "");
  }

  bytes(bytes: Uint8Array): string {
    const shown = Array.from(bytes.subarray(0, this.#maxLength), hexByte).join(" ");
    return `<${shown}>${bytes.length > this.#maxLength ? `… (${bytes.length} bytes)` : ""}`;
  }

  #scalar({ kind, type }: Plan, value: unknown): string {
    if (kind === "string") return this.string(value as string);
    if (kind === "binary") return this.bytes(value as Uint8Array);
    if (kind === "float") return floatText(value as number);
    if (kind === "double") return doubleText(value as number);
    const item = kind === "enum" && Object.entries((type as EnumType).values).find(([, number]) => number === value);
    return item ? `${escapeControls(item[0])} (${value})` : String(value);
  }

  #nested(plan: Plan, value: unknown): string | undefined {
    const { kind, key, element } = plan;
    if (kind === "map") {
      const entries = entriesOf(key.kind, value);
      const printEntry = ([one, item]: [unknown, unknown]): string =>
        `${this.print(key, one)} -> ${this.print(element, item)}`;
      return entries && this.#container(plan, entries, entries.size, printEntry);
    }
    if (kind === "list" || kind === "set") {
      const elements = elementsOf(kind, value);
      return elements && this.#container(plan, elements, elements.length, (item) => this.print(element, item));
    }
    return isStructLike(value) ? this.#struct(plan, value) : undefined;
  }

  #struct(plan: Plan, struct: Struct): string {
    const lines: string[] = [];
    for (const field of plan.fields) {
      const value = getField(struct, field);
      if (value === undefined) continue;
      // A struct or container names its own type.
      const type = isNested(field.plan.wireType) ? "" : ` (${nameOf(field.plan)})`;
      lines.push(`${field.id}: ${escapeControls(field.name)}${type} = ${this.print(field.plan, value)}`);
    }
    for (const { id, type } of (struct[unknownFields] ?? []) as UnknownField[]) {
      lines.push(`${id}: <unknown ${wireTypeName(type)}>`);
    }
    return this.#block(nameOf(plan), lines);
  }

  #container<Item>(plan: Plan, items: Iterable<Item>, length: number, print: (item: Item) => string): string {
    const lines: string[] = [];
    for (const item of items) {
      if (lines.length >= this.#maxElements) break;
      lines.push(print(item));
    }
    if (length > lines.length) lines.push(`… ${length - lines.length} more`);
    return this.#block(`${nameOf(plan)}[${length}]`, lines);
  }

  #block(head: string, lines: readonly string[]): string {
    if (lines.length === 0) return `${head} {}`;
    if (this.#indent === 0) return `${head} { ${lines.join(", ")} }`;
    const margin = (depth: number): string => `\n${" ".repeat(this.#indent * depth)}`;
    const depth = this.#enclosing.length;
    return `${head} {${lines.map((line) => `${margin(depth)}${line},`).join("")}${margin(depth - 1)}}`;
  }
}

function nameOf(plan: Plan): string {
  return escapeControls(plan.type.name);
}

function unsuitable(value: unknown): string {
  return `<invalid: ${describeValue(value)}>`;
}
