/**
 * The printer's loop over a struct's fields, unrolled, so that each property is read at a site that sees few shapes and
 * each name is a few constant stores. It decides nothing: whatever is not a plain case goes back to the printer.
 * @module
 */

import { evaluate } from "../codec/compiler.ts";
import { within } from "../wire/fault.ts";
import { splitInt64 } from "../wire/int64.ts";
import { COMMA, type Literal } from "./ascii.ts";
import type { FieldForm, FieldsPrinter } from "./form.ts";

const shortcuts: Partial<Record<string, string>> = {
  string: 'if (typeof value === "string") output.string(value); else',
  i64: "if (splitInt64(value)) output.int64(false); else",
  i32: 'if (typeof value === "number" && (value | 0) === value) output.int32(value); else',
  double: 'if (typeof value === "number") output.double(value); else',
};

export function compileFields(fields: readonly FieldForm[]): FieldsPrinter {
  const make = evaluate(`(fields, within, splitInt64) => (printer, output, struct, depth) => {
    let index = 0, value;
    try { ${fields.map(printField).join("\n")} }
    catch (error) { throw within(error, "." + fields[index].field.name); }
  }`) as (...scope: unknown[]) => FieldsPrinter;
  return make(fields, within, splitInt64);
}

function printField({ field, label }: FieldForm): string {
  const { index } = field;
  const general = `printer.field(fields[${index}], struct, depth);`;
  if (field.shadows) return `index = ${index}; ${general}`;
  return `index = ${index};
    value = struct[${JSON.stringify(field.name)}];
    if (value !== undefined && value !== null) {
      ${printLabel(label)}
      ${shortcuts[field.plan.kind] ?? ""} printer.value(fields[${index}].form, value, depth);
    } ${field.onWrite === "omit" ? "" : `else ${general}`}`;
}

/** The comma and a field's name. */
export function printLabel({ words, length }: Literal): string {
  const stores = Array.from(words, (word, count) => `into.setInt32(to + ${1 + 4 * count}, ${word}, true);`);
  return `{
    output.makeRoom(${length + 4});
    const to = output.position, into = output.view;
    into.setUint8(to, ${COMMA}); ${stores.join(" ")}
    output.position = to + ${length + 1};
  }`;
}
