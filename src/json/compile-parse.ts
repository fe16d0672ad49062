/**
 * The parser's loop over a struct's fields, unrolled, so that each property is set at a site that sees few shapes and
 * each name is a few comparisons with constants. It reads fields only for as long as they come plainly and in order,
 * and the parser reads the rest.
 * @module
 */

import { evaluate } from "../codec/compiler.ts";
import { within } from "../wire/fault.ts";
import { COMMA, LETTER_N, type Literal, SPACE } from "./ascii.ts";
import type { FieldForm, FieldsParser } from "./form.ts";
import { readDouble, readInt32, readInt64 } from "./numbers.ts";

const helpers = { within, readDouble, readInt32, readInt64 };

const skipOneSpace = `if (bytes[at] === ${SPACE}) at++;`;

export function compileParser(fields: readonly FieldForm[]): FieldsParser {
  const make = evaluate(`(fields, { ${Object.keys(helpers)} }) => (parser, input, struct, depth) => {
    const { bytes, view } = input;
    let next = 0, at = input.position;
    try { ${fields.map(parseField).join("\n")} }
    catch (error) { throw next === 0 ? error : within(error, "." + fields[next - 1].field.name); }
    return next;
  }`) as (...scope: unknown[]) => FieldsParser;
  return make(fields, helpers);
}

function parseField(fieldForm: FieldForm): string {
  const { field, label } = fieldForm;
  if (field.shadows) return "return next;";
  return `if (${isAhead(label)}) {
      at += ${label.length}; ${skipOneSpace}
      if (bytes[at] <= ${SPACE} || bytes[at] === ${LETTER_N}) return next;
      input.position = at;
      next = ${field.index + 1};
      struct[${JSON.stringify(field.name)}] = ${parseValue(fieldForm)};
      at = input.position;
      if (bytes[at++] !== ${COMMA}) return next;
      ${skipOneSpace}
    } ${field.onRead === "omit" ? "" : "else return next;"}`;
}

/** Each word is read only if those before it match, so none lies past the zeros that follow the input. */
function isAhead({ words, lastMask }: Literal): string {
  return Array.from(words, (word, index) => {
    const mask = index === words.length - 1 ? lastMask : -1;
    return `(view.getInt32(at + ${4 * index}, true) & ${mask}) === ${word}`;
  }).join(" && ");
}

function parseValue({ field, form }: FieldForm): string {
  if (form.kind === "string") return 'input.string("a string")';
  if (form.kind === "double") return "readDouble(input)";
  if (form.kind === "i64" && !form.plan.asNumber) return "readInt64(input)";
  if (form.kind === "i32") return `readInt32(input, ${form.max}, "i32")`;
  return `parser.field(fields[${field.index}], depth)`;
}
