/**
 * Compiles a plan into a reader. It tracks no path and explains nothing: on anything short, wrong or unusual it gives
 * `undefined`, and the interpreter takes over.
 * @module
 */

import { fillerOf } from "../schema/defaults.ts";
import { numberKind } from "../schema/number-kind.ts";
import type { FieldPlan, Plan } from "../schema/plan.ts";
import { copyBytes } from "../wire/byte-input.ts";
import { HIGH, halves, int64, LOW } from "../wire/int64.ts";
import type { NumberKind, ReadTemplate } from "../wire/template.ts";
import { readUuid } from "../wire/uuid.ts";
import { isNested } from "../wire/wire-type.ts";
import { type Compile, compiler, type Unit } from "./compiler.ts";
import { readText, TextSite } from "./read-text.ts";
import { buildStruct } from "./struct-literal.ts";

/** @param depth How many levels may still open, this one included. */
export type CompiledReader = (bytes: Uint8Array, view: DataView, at: number, end: number, depth: number) => unknown;

/** Where the last reader stopped, and the items it left. Readers never call users' code, so they can all share it. */
export const progress = { at: 0, itemsLeft: 0 };

export const compileReader: Compile<CompiledReader, ReadTemplate> = /* @__PURE__ */ compiler<
  CompiledReader,
  ReadTemplate
>({
  parameters: "bytes, view, at, end, depth",
  helpers: { progress, int64, halves, readText, readUuid, copyBytes },
  giveUp: () => undefined,
  body: (plan, unit) => `let value; ${readNested(plan, "value", unit)} progress.at = at; return value;`,
});

// Checked before the subtraction, so that `itemsLeft` stays a small integer.
export const spend = (items: string | number): string =>
  `if (${items} > progress.itemsLeft) return; progress.itemsLeft -= ${items};`;

/** Reads a number of `plan`'s type. If the template gives it a fixed width, the caller checks that the bytes are there. */
export function readNumber(plan: Plan, target: string, template: ReadTemplate): string {
  const read = template.number(numberKind(plan) as NumberKind, target);
  if (!plan.asNumber) return read;
  return `${read} ${target} = halves[${HIGH}] * ${2 ** 32} + (halves[${LOW}] >>> 0);
    if (Math.abs(${target}) > ${Number.MAX_SAFE_INTEGER}) return;`;
}

function readNested(plan: Plan, target: string, unit: Unit<ReadTemplate>): string {
  const read = plan.kind === "map" ? readMap : plan.kind === "list" || plan.kind === "set" ? readList : readStruct;
  return `if (--depth < 0) return; { ${read(plan, target, unit)} } if (at > end) return; depth++;`;
}

function readValue(plan: Plan, target: string, unit: Unit<ReadTemplate>, isElement = true): string {
  const { template } = unit;
  if (isNested(plan.wireType)) {
    if (unit.inlines(plan, isElement)) return readNested(plan, target, unit);
    return `${target} = ${unit.functionFor(plan)}(bytes, view, at, end, depth);
      if (${target} === undefined) return;
      at = progress.at;`;
  }
  const kind = numberKind(plan);
  if (kind)
    return `${template.width(kind) ? `if ((end - at | 0) < ${template.width(kind)}) return;` : ""} ${readNumber(plan, target, template)}`;
  if (plan.kind === "uuid") return `if (end - at < 16) return; ${target} = readUuid(bytes, at); at += 16;`;
  const value =
    plan.kind === "binary"
      ? `${target} = copyBytes(bytes, at, at + length);`
      : `${target} = readText(${unit.bind(new TextSite(unit.replace))}, bytes, view, at, length);
        if (${target} === undefined) return;`;
  return `${template.length("length")} if (length > (end - at | 0)) return; ${value} at = at + length | 0;`;
}

function readList(plan: Plan, list: string, unit: Unit<ReadTemplate>): string {
  const { template } = unit;
  const element = unit.fresh("element");
  const kind = numberKind(plan.element);
  const width = kind && template.width(kind);
  const step = `${kind && width ? readNumber(plan.element, element, template) : readValue(plan.element, element, unit)}
    ${plan.kind === "set" ? `${list}.add(${element}); index++;` : `${list}[index++] = ${element};`}`;
  const bulk =
    kind && width && plan.kind === "list"
      ? readEightAtATime(plan.element, width, list, unit)
      : kind && `while (count - index >= 4) { ${step.repeat(4)} }`;
  // Each element takes at least a byte, so nothing is allocated for a count that the bytes at hand cannot back.
  // With a fixed width, that one check covers every element.
  return `${template.listHeader("length", plan.element.wireType)}
    if (length * ${width ?? 1} > end - at) return;
    ${spend(`length * ${plan.entryWeight}`)}
    const count = length;
    ${list} = ${plan.kind === "set" ? "new Set()" : "new Array(count)"};
    let index = 0, ${element};
    ${bulk ?? ""}
    while (index < count) { ${step} }`;
}

/** Loading all before storing any saves the engine's checks. The last turn overlaps the one before, so none is left over. */
function readEightAtATime(element: Plan, width: number, list: string, { template }: Unit<ReadTemplate>): string {
  const turn = [0, 1, 2, 3, 4, 5, 6, 7];
  return `if (count >= 8) for (const start = at; index < count; index = index + 8 | 0) {
    index = Math.min(index, count - 8 | 0);
    at = start + Math.imul(index, ${width}) | 0;
    ${turn.map((n) => `let number${n}; ${readNumber(element, `number${n}`, template)}`).join("")}
    ${turn.map((n) => `${list}[index + ${n} | 0] = number${n};`).join("")}
  }`;
}

function readMap(plan: Plan, map: string, unit: Unit<ReadTemplate>): string {
  const [key, element] = [unit.fresh("key"), unit.fresh("element")];
  return `${unit.template.mapHeader("length", plan.key.wireType, plan.element.wireType)}
    if (length * 2 > end - at) return;
    ${spend(`length * ${plan.entryWeight}`)}
    ${map} = new Map();
    for (let left = length, ${key}, ${element}; left > 0; left--) {
      ${readValue(plan.key, key, unit)}
      ${readValue(plan.element, element, unit)}
      ${map}.set(${key}, ${element});
    }`;
}

function readStruct(plan: Plan, struct: string, unit: Unit<ReadTemplate>): string {
  const variable = (field: FieldPlan): string => `${struct}_${field.index}`;
  const readers = plan.fields.map((field) => ({
    id: field.id,
    type: field.plan.wireType,
    target: variable(field),
    body: (field.plan.weight > 1 ? spend(field.plan.weight) : "") + readValue(field.plan, variable(field), unit, false),
  }));
  const slots = plan.fields.map((field) => {
    const filler = field.onRead === "fill" ? fillerOf(field) : undefined;
    const fill = filler && `{ ${spend(filler.items)} ${variable(field)} = ${unit.bind(filler.fresh)}(); }`;
    const onMissing = field.onRead === "error" ? "return;" : fill;
    return { name: field.name, variable: variable(field), optional: onMissing === undefined, onMissing };
  });
  const members = slots.map((slot) => `(${slot.variable} === undefined ? 0 : 1)`);
  return `${slots.map((slot) => `let ${slot.variable};`).join(" ")}
    ${unit.template.fields(readers)}
    ${slots.map((slot) => (slot.onMissing ? `if (${slot.variable} === undefined) ${slot.onMissing}` : "")).join("\n")}
    ${plan.kind === "union" && members.length > 1 ? `if (${members.join(" + ")} > 1) return;` : ""}
    ${buildStruct(struct, slots, plan.kind === "union", unit)}`;
}
