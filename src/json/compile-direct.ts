/**
 * Compiles a plan into a function that prints JSON straight from the wire, without building the value. Like a compiled
 * reader it gives `undefined` on anything short, wrong or unusual, such as fields out of order or a default to fill in,
 * and the value is then read and printed in two steps.
 * @module
 */

import { compileReader, markTrail, noteOtherField, progress, readNumber, spend } from "../codec/compile-read.ts";
import { type Compile, compiler, type Unit } from "../codec/compiler.ts";
import { MAX_HOT_FIELDS } from "../codec/heat.ts";
import { trail } from "../codec/skip-log.ts";
import { numberKind } from "../schema/number-kind.ts";
import type { Plan } from "../schema/plan.ts";
import { halves, int64 } from "../wire/int64.ts";
import type { ReadTemplate } from "../wire/template.ts";
import { readUuid } from "../wire/uuid.ts";
import { isNested } from "../wire/wire-type.ts";
import { CLOSE_ARRAY, CLOSE_OBJECT, COMMA, OPEN_ARRAY, OPEN_OBJECT } from "./ascii.ts";
import { printLabel } from "./compile-print.ts";
import { type FieldForm, formOf } from "./form.ts";
import type { JsonOutput } from "./output.ts";
import type { JsonPrinter } from "./printer.ts";

/** It shares `progress` with the compiled readers. */
export type DirectPrinter = (
  bytes: Uint8Array,
  view: DataView,
  at: number,
  end: number,
  depth: number,
  output: JsonOutput,
  printer: JsonPrinter,
) => true | undefined;

export const compileDirectPrinter: Compile<DirectPrinter, ReadTemplate> = /* @__PURE__ */ compiler<
  DirectPrinter,
  ReadTemplate
>({
  parameters: "bytes, view, at, end, depth, output, printer",
  helpers: { progress, trail, int64, halves, readUuid },
  giveUp: () => undefined,
  maxFields: MAX_HOT_FIELDS,
  body(plan, unit) {
    if (plan.kind === "map" || plan.kind === "set") return printAfterReading(plan, unit);
    const isList = plan.kind === "list";
    return `if (--depth < 0) return;
      const start = output.position;
      let value;
      ${isList ? printElements(plan, unit) : printFields(plan, unit)}
      if (at > end) return;
      progress.at = at;
      output.enclose(start, ${isList ? [OPEN_ARRAY, CLOSE_ARRAY] : [OPEN_OBJECT, CLOSE_OBJECT]});
      return true;`;
  },
});

/** Only building a set or a map shows which of its members are duplicates. */
function printAfterReading(plan: Plan, unit: Unit<ReadTemplate>): string {
  return `const value = ${unit.bind(compileReader(plan, unit.template, unit.replace))}(bytes, view, at, end, depth);
    if (value === undefined) return;
    printer.value(${unit.bind(formOf(plan))}, value, 0);
    return true;`;
}

function printElements({ element, entryWeight }: Plan, unit: Unit<ReadTemplate>): string {
  return `${unit.template.listHeader("length", element.wireType)}
    ${markTrail(element, "")}
    if (length > end - at) return;
    ${spend(`length * ${entryWeight}`)}
    for (let left = length; left > 0; left--) { output.byte(${COMMA}); ${printValue(element, unit)} }`;
}

function printFields(plan: Plan, unit: Unit<ReadTemplate>): string {
  const form = formOf(plan);
  const readers = form.fields.map((each) => ({
    id: each.field.id,
    type: each.form.plan.wireType,
    // Compact has a bool in the field's header, and assigns it to the target instead of running the body.
    target: `${beginField(each, plan)} output.nextBool`,
    body: beginField(each, plan) + printValue(each.form.plan, unit),
  }));
  return `let last = -1, needed = ${form.neededCount};
    ${unit.template.fields(readers, noteOtherField(plan, unit))}
    if (needed > 0) return;`;
}

function beginField({ field, label }: FieldForm, owner: Plan): string {
  return `if (last >= ${owner.kind === "union" ? 0 : field.index}) return;
    last = ${field.index};
    ${field.onRead === "omit" ? "" : "needed--;"}
    ${field.plan.weight > 1 ? spend(field.plan.weight) : ""}
    ${markTrail(field.plan, `.${field.name}`)}
    ${printLabel(label)}`;
}

const numberPrinters: Partial<Record<Plan["kind"], string>> = {
  bool: "output.nextBool = value;",
  i8: "output.int32(value);",
  i16: "output.int32(value);",
  i32: "output.int32(value);",
  i64: "output.int64(false);",
  float: "output.double(value);",
  double: "output.double(value);",
};

function printValue(plan: Plan, unit: Unit<ReadTemplate>): string {
  const { template } = unit;
  if (isNested(plan.wireType)) {
    return `if (!${unit.functionFor(plan)}(bytes, view, at, end, depth, output, printer)) return; at = progress.at;`;
  }
  const kind = numberKind(plan);
  if (kind) {
    const print = numberPrinters[plan.kind] ?? `printer.integer(${unit.bind(formOf(plan))}, value, false);`;
    return `if (end - at < ${template.width(kind) ?? 1}) return; ${readNumber(plan, "value", template)} ${print}`;
  }
  if (plan.kind === "uuid") return "if (end - at < 16) return; output.string(readUuid(bytes, at)); at += 16;";
  const print =
    plan.kind === "binary"
      ? "output.base64(bytes.subarray(at, at + length));"
      : "if (!output.utf8String(bytes, view, at, length)) return;";
  return `${template.length("length")} if (length > end - at) return; ${print} at += length;`;
}
