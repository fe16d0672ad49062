/**
 * Compiles a plan into a checker, which is a reader that builds nothing. It gives `true` for a value that fits the plan
 * with no field to drop or fill in, and `undefined` for any other, or for one that is cut. It does not look for repeats
 * among fields, keys or the elements of a set.
 * @module
 */

import { type CompiledReader, progress, readNumber, spend } from "../../codec/compile-read.ts";
import { type Compile, compiler, type Unit } from "../../codec/compiler.ts";
import { MAX_HOT_FIELDS } from "../../codec/heat.ts";
import { numberKind } from "../../schema/number-kind.ts";
import type { Plan } from "../../schema/plan.ts";
import { halves, int64 } from "../../wire/int64.ts";
import type { ReadTemplate } from "../../wire/template.ts";
import { decodeUtf8 } from "../../wire/utf8.ts";
import { isNested } from "../../wire/wire-type.ts";

export const compileChecker: Compile<CompiledReader, ReadTemplate> = /* @__PURE__ */ compiler<
  CompiledReader,
  ReadTemplate
>({
  parameters: "bytes, view, at, end, depth",
  helpers: { progress, int64, halves, isText },
  giveUp: () => undefined,
  maxFields: MAX_HOT_FIELDS,
  body: (plan, unit) => `let number;
    ${isNested(plan.wireType) ? checkNested(plan, unit) : checkScalar(plan, unit)}
    if (at > end) return;
    progress.at = at;
    return true;`,
});

function checkValue(plan: Plan, unit: Unit<ReadTemplate>, isElement = true): string {
  if (!isNested(plan.wireType)) return checkScalar(plan, unit);
  if (unit.inlines(plan, isElement)) return checkNested(plan, unit);
  return `if (${unit.functionFor(plan)}(bytes, view, at, end, depth) === undefined) return; at = progress.at;`;
}

function checkScalar(plan: Plan, { template }: Unit<ReadTemplate>): string {
  const kind = numberKind(plan);
  if (plan.kind === "string" || plan.kind === "binary") {
    return `${template.length("length")}
      if (length > (end - at | 0) ${plan.kind === "string" ? "|| !isText(bytes, view, at, at + length | 0)" : ""}) return;
      at = at + length | 0;`;
  }
  const width = kind ? template.width(kind) : 16;
  const mayBeWrong = !width || kind === "bool" || plan.asNumber;
  return `if ((end - at | 0) < ${width ?? 1}) return;
    ${mayBeWrong ? readNumber(plan, "number", template) : `at = at + ${width} | 0;`}`;
}

function checkNested(plan: Plan, unit: Unit<ReadTemplate>): string {
  const isContainer = plan.kind === "map" || plan.kind === "list" || plan.kind === "set";
  return `if (--depth < 0) return; { ${(isContainer ? checkContainer : checkStruct)(plan, unit)} } depth++;`;
}

function checkContainer({ kind, key, element, entryWeight }: Plan, unit: Unit<ReadTemplate>): string {
  const { template } = unit;
  const isMap = kind === "map";
  return `${isMap ? template.mapHeader("length", key.wireType, element.wireType) : template.listHeader("length", element.wireType)}
    if (length > end - at) return;
    ${spend(`length * ${entryWeight}`)}
    for (let left = length; left > 0; left--) { ${isMap ? checkValue(key, unit) : ""} ${checkValue(element, unit)} }`;
}

/** Decoding would drop a field that the schema lacks, and would fill in or refuse some that are missing. */
function checkStruct({ kind, fields }: Plan, unit: Unit<ReadTemplate>): string {
  const readers = fields.map(({ id, plan, onRead, onWrite }) => {
    const target = unit.fresh("found");
    const body = `${plan.weight > 1 ? spend(plan.weight) : ""} ${checkValue(plan, unit, false)} ${target} = true;`;
    return { id, type: plan.wireType, target, body, isNeeded: onRead !== "omit" || onWrite !== "omit" };
  });
  const members = readers.map(({ target }) => `(${target} === undefined ? 0 : 1)`);
  return `${readers.map(({ target }) => `let ${target};`).join(" ")}
    ${unit.template.fields(readers, () => "return;")}
    ${readers.map(({ target, isNeeded }) => (isNeeded ? `if (${target} === undefined) return;` : "")).join(" ")}
    ${kind === "union" ? `if (${members.join(" + ") || 0} !== 1) return;` : ""}`;
}

/** Whether the bytes are UTF-8. For text of under four bytes, the quick test for ASCII takes in those before it too. */
function isText(bytes: Uint8Array, view: DataView, start: number, end: number): boolean {
  const lastWord = (end - 4) | 0;
  let bits = lastWord < 0 ? -1 : view.getInt32(lastWord, true);
  for (let at = start; at < lastWord; at = (at + 4) | 0) bits |= view.getInt32(at, true);
  return (bits & 0x80808080) === 0 || decodeUtf8(bytes, start, end, false) !== undefined;
}
