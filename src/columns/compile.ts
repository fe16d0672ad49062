/**
 * Compiles a plan into a function that reads a value from the wire straight into columns. Like a compiled reader, it
 * gives `undefined` on anything short, wrong or unusual, and the value is then built by the interpreter and appended.
 * @module
 */

import { markTrail, noteOtherField, progress, readNumber, spend } from "../codec/compile-read.ts";
import { type Compile, compiler, type Unit } from "../codec/compiler.ts";
import { MAX_HOT_FIELDS } from "../codec/heat.ts";
import { KEY_STEP, trail } from "../codec/skip-log.ts";
import { fillerOf } from "../schema/defaults.ts";
import { numberKind } from "../schema/number-kind.ts";
import type { FieldPlan, Plan } from "../schema/plan.ts";
import { HIGH, halves, int64, LOW } from "../wire/int64.ts";
import type { ReadTemplate } from "../wire/template.ts";
import { isNested } from "../wire/wire-type.ts";
import { append, room } from "./append.ts";
import { type Column, cellArrays, childPlans, hasOffsets, isNullable, isStructPlan, slotBytesOf } from "./column.ts";
import { copyText, textHelpers } from "./copy-text.ts";
import { canRepeat, mayRepeat } from "./repeats.ts";

/**
 * Writes a slot that has been reserved. It takes from `room` for elements and defaults, but not for the text it copies.
 * The caller has to check that text, with `hasValidText`.
 */
export type ColumnReader = (
  bytes: Uint8Array,
  view: DataView,
  at: number,
  end: number,
  depth: number,
  column: Column,
  slot: number,
) => true | undefined;

interface ColumnUnit extends Unit<ReadTemplate> {
  /** Declares the variables for the columns that the function writes, so that no loop has to look them up. */
  readonly declarations: string[];
}

/** The names of the variables that say where a value goes. */
interface Target {
  readonly column: string;
  readonly slot: string;
}

export const compileColumnReader: Compile<ColumnReader, ReadTemplate> = /* @__PURE__ */ compiler<
  ColumnReader,
  ReadTemplate
>({
  parameters: "bytes, view, at, end, depth, column, slot",
  helpers: { progress, trail, int64, halves, room, append, mayRepeat, ...textHelpers },
  giveUp: () => undefined,
  maxFields: MAX_HOT_FIELDS,
  body(plan, unit) {
    const declarations: string[] = [];
    const read = readNested(plan, { column: "column", slot: "slot" }, { ...unit, declarations });
    return `at |= 0; end |= 0; slot |= 0; ${declarations.join("\n")} ${read} progress.at = at; return true;`;
  },
});

function childOf(parent: string, index: number, slot: string, unit: ColumnUnit): Target {
  const column = unit.fresh("column");
  unit.declarations.push(`const ${column} = ${parent}.children[${index}];`);
  return { column, slot };
}

function readNested(plan: Plan, target: Target, unit: ColumnUnit): string {
  const read = isStructPlan(plan) ? readStruct : readElements;
  return `if (--depth < 0) return; { ${read(plan, target, unit)} } if (at > end) return; depth++;`;
}

function readValue(plan: Plan, target: Target, unit: ColumnUnit, isElement: boolean): string {
  const { template } = unit;
  const { column, slot } = target;
  if (isNested(plan.wireType)) {
    if (unit.inlines(plan, isElement)) return readNested(plan, target, unit);
    return `if (!${unit.functionFor(plan)}(bytes, view, at, end, depth, ${column}, ${slot})) return; at = progress.at;`;
  }
  const kind = numberKind(plan);
  if (kind) {
    const check = template.width(kind) ? `if ((end - at | 0) < ${template.width(kind)}) return;` : "";
    return check + copyNumber(plan, cellsOf(plan, column), slot, template);
  }
  if (plan.kind === "uuid") {
    const words = [0, 1, 2, 3].map((n) => `${column}.words[4 * ${slot} + ${n}] = view.getInt32(at + ${4 * n}, true);`);
    return `if (end - at < 16) return; ${words.join("")} at += 16;`;
  }
  return `${template.length("length")}
    if (length > (end - at | 0)) return;
    ${copyText(column, slot)}
    at = at + length | 0;`;
}

const cellsOf = ({ kind }: Plan, column: string): string => `${column}.${kind in cellArrays ? "cells" : "words"}`;

function copyNumber(plan: Plan, cells: string, slot: string, template: ReadTemplate): string {
  return `{ let number; ${readNumber(plan, "number", template)} ${storeNumber(plan, cells, slot, "number")} }`;
}

/** An i64 is taken from `halves`. The engine then drops the bigint that the template made, since nothing uses it. */
function storeNumber(plan: Plan, cells: string, slot: string, number: string): string {
  if (plan.kind !== "i64") return `${cells}[${slot}] = ${plan.kind === "bool" ? `${number} ? 1 : 0` : number};`;
  return `${cells}[${slot} << 1] = halves[${LOW}]; ${cells}[${slot} << 1 | 1] = halves[${HIGH}];`;
}

/** A list, a set or a map. */
function readElements(plan: Plan, { column, slot }: Target, unit: ColumnUnit): string {
  const { template } = unit;
  const [first, next, last] = [unit.fresh("first"), unit.fresh("next"), unit.fresh("last")];
  const sides = childPlans(plan).map((side, index) => ({ side, target: childOf(column, index, next, unit) }));
  const keys = sides[0] as (typeof sides)[number];
  const header =
    plan.kind === "map"
      ? template.mapHeader("length", plan.key.wireType, plan.element.wireType)
      : template.listHeader("length", plan.element.wireType);
  const kind = plan.kind === "map" ? undefined : numberKind(plan.element);
  // Each element takes at least a byte. With a fixed width, this one check covers every element.
  const leastBytes = (kind && template.width(kind)) ?? sides.length;
  const slotBytes = sides.reduce((sum, { side }) => sum + slotBytesOf(side), 0);
  const reserve = ({ column: child }: Target): string =>
    `if ((${child}.reserved = ${last}) > ${child}.capacity) ${child}.reserve(${last});`;
  const markSide = (side: Plan, index: number): string =>
    plan.kind === "map" ? markTrail(side, index === 0 ? KEY_STEP : "") : "";
  const readOne = kind
    ? copyNumber(plan.element, "numbers", next, template)
    : sides.map(({ side, target }, index) => markSide(side, index) + readValue(side, target, unit, true)).join("");
  const isKeyed = plan.kind !== "list" && canRepeat(keys.side);
  return `${header}
    if (length * ${leastBytes} > end - at || length * ${slotBytes} > room.bytesLeft) return;
    room.bytesLeft -= length * ${slotBytes};
    ${spend(`length * ${plan.entryWeight}`)}
    const ${first} = ${column}.words[${slot}], ${last} = ${first} + length | 0;
    ${column}.words[${slot} + 1 | 0] = ${last};
    ${sides.map(({ target }) => reserve(target)).join("\n")}
    ${kind ? `const numbers = ${cellsOf(plan.element, keys.target.column)};` : ""}
    ${plan.kind === "map" ? "" : markTrail(plan.element, "")}
    let ${next} = ${first};
    ${kind ? copyFourAtATime(plan.element, next, last, template) : ""}
    for (; ${next} < ${last}; ${next} = ${next} + 1 | 0) { ${readOne} }
    ${isKeyed ? `if (${last} > ${first} && mayRepeat(${keys.target.column}, ${first}, ${last})) return;` : ""}`;
}

/** Loading several numbers before storing any saves the engine's checks. */
function copyFourAtATime(plan: Plan, next: string, last: string, template: ReadTemplate): string {
  const turn = [0, 1, 2, 3];
  const loads = turn.map((n) => `let number${n}; ${readNumber(plan, `number${n}`, template)}`);
  const stores = turn.map((n) => storeNumber(plan, "numbers", `(${next} + ${n} | 0)`, `number${n}`));
  // There is only one `halves` to hold an i64.
  const steps = plan.kind === "i64" ? turn.map((n) => `${loads[n]} ${stores[n]}`) : [...loads, ...stores];
  return `for (; (${last} - ${next} | 0) >= 4; ${next} = ${next} + 4 | 0) { ${steps.join("")} }`;
}

function readStruct(plan: Plan, { column, slot }: Target, unit: ColumnUnit): string {
  // `found` is `undefined` until the field comes. For a bool it holds the value, since Compact assigns that directly.
  // A struct or container that comes twice is left to the interpreter, because the first has overwritten its nulls.
  // So is a string, because the first would be overwritten before it is checked.
  const fields = plan.fields.map((field) => ({
    field,
    found: unit.fresh("found"),
    target: childOf(column, field.index, slot, unit),
    // For a string or a list that takes a store, which costs less than a branch that is hard to predict.
    startsNull: field.onRead === "omit" && field.plan.kind !== "bool" && !isStructPlan(field.plan),
  }));
  const setValid = (field: FieldPlan, target: Target): string =>
    isNullable(plan, field) ? `${target.column}.valid[${slot}] = 1;` : "";
  const readers = fields.map(({ field, found, target }) => ({
    id: field.id,
    type: field.plan.wireType,
    target: found,
    body:
      field.plan.kind === "bool"
        ? `if (at >= end) return; ${unit.template.number("bool", found)}`
        : `${isNested(field.plan.wireType) || field.plan.kind === "string" ? `if (${found}) return;` : ""}
          ${field.plan.weight > 1 ? spend(field.plan.weight) : ""} ${markTrail(field.plan, `.${field.name}`)}
          ${setValid(field, target)} ${readValue(field.plan, target, unit, false)} ${found} = true;`,
  }));
  const beginnings = fields.map(
    ({ field, found, target, startsNull }) => `let ${found}; ${startsNull ? fillMissing(field, target, unit) : ""}`,
  );
  const endings = fields.map(({ field, found, target, startsNull }) => {
    if (startsNull) return "";
    const ifMissing = `if (${found} === undefined) { ${fillMissing(field, target, unit)} }`;
    if (field.plan.kind !== "bool") return ifMissing;
    return `${ifMissing} else { ${setValid(field, target)} ${storeNumber(field.plan, `${target.column}.cells`, slot, found)} }`;
  });
  const members = fields.map(({ found }) => `(${found} === undefined ? 0 : 1)`);
  return `${beginnings.join("\n")}
    ${unit.template.fields(readers, noteOtherField(plan, unit))}
    ${plan.kind === "union" && members.length > 1 ? `if (${members.join(" + ")} > 1) return;` : ""}
    ${endings.join("\n")}`;
}

function fillMissing(field: FieldPlan, { column, slot }: Target, unit: ColumnUnit): string {
  const { plan } = field;
  if (field.onRead === "error") return "return;";
  const filler = field.onRead === "fill" ? fillerOf(field) : undefined;
  if (filler) return `${spend(filler.items)} if (!append(${column}, ${slot}, ${unit.bind(filler.value)})) return;`;
  if (isStructPlan(plan)) return `${column}.clear(${slot});`;
  // `Column.reset` has done the rest.
  return hasOffsets(plan) ? `${column}.words[${slot} + 1 | 0] = ${column}.words[${slot}];` : "";
}
