/**
 * Compiles a plan into a reader. A reader raises no errors: if a value is cut, wrong or unusual it gives `undefined`,
 * and the interpreter reads that value again.
 * @module
 */

import { fillerOf, hasValidFiller } from "../schema/defaults.ts";
import { numberKind } from "../schema/number-kind.ts";
import type { FieldPlan, Plan } from "../schema/plan.ts";
import { type UnknownField, unknownFields } from "../schema/unknown.ts";
import { copyBytes } from "../wire/byte-input.ts";
import { HIGH, halves, int64, LOW } from "../wire/int64.ts";
import type { Settings } from "../wire/settings.ts";
import type { FieldReader, NumberKind, OtherField, ReadTemplate } from "../wire/template.ts";
import { readUuid } from "../wire/uuid.ts";
import { isNested, WireType } from "../wire/wire-type.ts";
import { type Compile, compiler, type Unit } from "./compiler.ts";
import { MAX_HOT_FIELDS } from "./heat.ts";
import { KeyGuard, MAX_UNGUARDED_ENTRIES, toSet } from "./key-guard.ts";
import { readText, TextSite } from "./read-text.ts";
import { KEY_STEP, type SkipLog, trail } from "./skip-log.ts";
import { constructorOf } from "./struct-constructor.ts";

/**
 * Reads the value at the index `at`, and leaves the index after it in `progress.at`.
 * @param depth How many more levels of nesting are allowed, this value's included.
 */
export type CompiledReader = (bytes: Uint8Array, view: DataView, at: number, end: number, depth: number) => unknown;

/** Builds a skipped field for `keepUnknown` from the bytes at `start`, or gives `undefined` if it is over a limit. */
export type Keeper = (
  struct: Plan,
  id: number,
  type: WireType,
  start: number,
  bool: boolean,
) => UnknownField | undefined;

interface Progress {
  /** The index at which the last compiled function stopped. */
  at: number;
  /** How many more items the value may have. */
  itemsLeft: number;
  /** Set when somebody has to know of skipped fields. */
  skips: SkipLog | undefined;
  keep: Keeper | undefined;
}

/** The state of the value that is being read. Compiled code never calls users' code, so all of it can share this. */
export const progress: Progress = { at: 0, itemsLeft: 0, skips: undefined, keep: undefined };

/** The settings that call for other generated code. */
export type ReaderRules = Pick<Settings, "keepUnknown" | "integers">;

type ReaderUnit = Unit<ReadTemplate> & ReaderRules;

const compilers: Compile<CompiledReader, ReadTemplate>[] = [];

/** The compiler of readers that follow `rules`. */
export function readerCompiler({ keepUnknown, integers }: ReaderRules): Compile<CompiledReader, ReadTemplate> {
  return (compilers[(keepUnknown ? 2 : 0) + (integers === "convert" ? 1 : 0)] ??= compiler<
    CompiledReader,
    ReadTemplate
  >({
    parameters: "bytes, view, at, end, depth",
    helpers: { progress, trail, int64, halves, readText, readUuid, copyBytes, unknownFields, toSet, KeyGuard },
    giveUp: () => undefined,
    maxFields: MAX_HOT_FIELDS,
    body: (plan, unit) =>
      `let value; ${readNested(plan, "value", { ...unit, keepUnknown, integers })} progress.at = at; return value;`,
  }));
}

/** Compiles a reader for the default rules. */
export const compileReader: Compile<CompiledReader, ReadTemplate> = (plan, template, replace) =>
  readerCompiler({ keepUnknown: false, integers: "exact" })(plan, template, replace);

/**
 * The `onOther` of `ReadTemplate.fields` that reports a field of `struct` to `onSkip`, and gives up if the interpreter has
 * to look at it. It needs `progress` among the helpers.
 * @param steps The path from the whole value to the struct, such as `".tags"` or `""`. Without it, the code must use
 * `markTrail`.
 */
export function noteOtherField(struct: Plan, unit: Unit, steps?: string): (field: OtherField) => string {
  const where = steps === undefined ? "depth" : JSON.stringify(steps);
  // A filter leaves out nearly every field, and a call for each would cost it a tenth of its speed.
  const omitsTheRest = "omitted" in struct.type && struct.type.omitted === "all";
  const mayMatter = (id: string): string =>
    omitsTheRest ? struct.fields.map((field) => `${id} === ${field.id}`).join(" || ") || "false" : "true";
  return ({ id, type }) =>
    `if ((${mayMatter(id)}) && progress.skips !== undefined && !progress.skips.allows(${unit.bind(struct)}, ${id}, ${type}, ${where})) return;`;
}

const mayHoldFields = ({ wireType, key, element }: Plan): boolean =>
  wireType === WireType.Struct || isNested(key.wireType) || isNested(element.wireType);

/** Records the step to a value of `plan` that is about to be read, for the paths of skipped fields. It needs `trail`. */
export function markTrail(plan: Plan, step: string): string {
  return mayHoldFields(plan) ? `trail[depth] = ${JSON.stringify(step)};` : "";
}

/** Code that counts `items` against `maxItems`. It checks before it subtracts, so that `itemsLeft` stays a small integer. */
export const spend = (items: string | number): string =>
  `if (${items} > progress.itemsLeft) return; progress.itemsLeft -= ${items};`;

/** Reads a number of `plan`'s type. If the template gives it a fixed width, the caller checks that the bytes are there. */
export function readNumber(plan: Plan, target: string, template: ReadTemplate): string {
  const read = template.number(numberKind(plan) as NumberKind, target);
  if (!plan.asNumber) return read;
  return `${read} ${target} = halves[${HIGH}] * ${2 ** 32} + (halves[${LOW}] >>> 0);
    if (Math.abs(${target}) > ${Number.MAX_SAFE_INTEGER}) return;`;
}

function readNested(plan: Plan, target: string, unit: ReaderUnit): string {
  const read = plan.kind === "map" ? readMap : plan.kind === "list" || plan.kind === "set" ? readList : readStruct;
  return `if (--depth < 0) return; { ${read(plan, target, unit)} } if (at > end) return; depth++;`;
}

function readValue(plan: Plan, target: string, unit: ReaderUnit, isElement = true): string {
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

/** Keys that take any steps beyond the free ones are left to the interpreter, which counts them for the whole value. */
const NO_STEPS = "{ stepsLeft: 0 }";

function readList(plan: Plan, list: string, unit: ReaderUnit): string {
  const { template } = unit;
  const element = unit.fresh("element");
  const kind = numberKind(plan.element);
  const width = kind && template.width(kind);
  const step = `${kind && width ? readNumber(plan.element, element, template) : readValue(plan.element, element, unit)}
    ${list}[index++] = ${element};`;
  // Each element takes at least a byte, so nothing is allocated for a count that the bytes at hand cannot back.
  // With a fixed width, that one check covers every element.
  return `${template.listHeader("length", plan.element.wireType)}
    ${markTrail(plan.element, "")}
    if (length * ${width ?? 1} > end - at) return;
    ${spend(`length * ${plan.entryWeight}`)}
    const count = length;
    ${list} = new Array(count);
    let index = 0, ${element};
    ${width ? readEightAtATime(plan.element, width, list, unit) : ""}
    while (index < count) { ${step} }
    ${plan.kind === "set" ? `if ((${list} = toSet(${list}, ${NO_STEPS})) === undefined) return;` : ""}`;
}

/**
 * Reads a list of numbers of fixed width. Loading eight before storing any lets the engine drop most of its bounds checks.
 * The last eight overlap those before them, so no elements are left over.
 */
function readEightAtATime(element: Plan, width: number, list: string, { template }: ReaderUnit): string {
  const turn = [0, 1, 2, 3, 4, 5, 6, 7];
  return `if (count >= 8) for (const start = at; index < count; index = index + 8 | 0) {
    index = Math.min(index, count - 8 | 0);
    at = start + Math.imul(index, ${width}) | 0;
    ${turn.map((n) => `let number${n}; ${readNumber(element, `number${n}`, template)}`).join("")}
    ${turn.map((n) => `${list}[index + ${n} | 0] = number${n};`).join("")}
  }`;
}

function readMap(plan: Plan, map: string, unit: ReaderUnit): string {
  const [key, element] = [unit.fresh("key"), unit.fresh("element")];
  return `${unit.template.mapHeader("length", plan.key.wireType, plan.element.wireType)}
    if (length * 2 > end - at) return;
    ${spend(`length * ${plan.entryWeight}`)}
    ${map} = new Map();
    for (let left = length, guard, ${key}, ${element}; left > 0; left--) {
      ${markTrail(plan.key, KEY_STEP)}
      ${readValue(plan.key, key, unit)}
      ${markTrail(plan.element, "")}
      ${readValue(plan.element, element, unit)}
      ${map}.set(${key}, ${element});
      if (${map}.size > ${MAX_UNGUARDED_ENTRIES} && !(guard ??= new KeyGuard(${map}, ${NO_STEPS})).allows(${key})) return;
    }`;
}

function readStruct(plan: Plan, struct: string, unit: ReaderUnit): string {
  const variable = (field: FieldPlan): string => `${struct}_${field.index}`;
  const readers = plan.fields.map((field) => ({
    id: field.id,
    type: field.plan.wireType,
    target: variable(field),
    body: `${field.plan.weight > 1 ? spend(field.plan.weight) : ""} ${markTrail(field.plan, `.${field.name}`)}
      ${readValue(field.plan, variable(field), unit, false)}`,
  }));
  if (unit.integers === "convert") {
    readers.push(...plan.fields.flatMap((field) => readOtherWidths(field, variable(field), unit)));
  }
  const unknown = `${struct}_unknown`;
  const note = noteOtherField(plan, unit);
  const keep = (field: OtherField): string => `${note(field)}
    const kept = progress.keep(${unit.bind(plan)}, ${field.id}, ${field.type}, ${field.start}, ${field.bool});
    if (kept === undefined) return;
    if (${unknown} === undefined) ${unknown} = [kept]; else ${unknown}.push(kept);`;
  const missing = plan.fields.map((field) => {
    const rule = field.onRead === "fill" && !hasValidFiller(field) ? "error" : field.onRead;
    const filler = rule === "fill" ? fillerOf(field) : undefined;
    const fill = filler && `{ ${spend(filler.items)} ${variable(field)} = ${unit.bind(filler.fresh)}(); }`;
    const onMissing = rule === "error" ? "return;" : fill;
    return onMissing ? `if (${variable(field)} === undefined) ${onMissing}` : "";
  });
  const variables = plan.fields.map(variable);
  const members = variables.map((name) => `(${name} === undefined ? 0 : 1)`);
  return `${variables.map((name) => `let ${name};`).join(" ")}
    ${unit.keepUnknown ? `let ${unknown};` : ""}
    ${unit.template.fields(readers, unit.keepUnknown ? keep : note)}
    ${missing.join("\n")}
    ${plan.kind === "union" && members.length > 1 ? `if (${members.join(" + ")} > 1) return;` : ""}
    ${struct} = new ${unit.bind(constructorOf(plan))}(${variables});
    ${unit.keepUnknown ? `if (${unknown} !== undefined) ${struct}[unknownFields] = ${unknown};` : ""}`;
}

const integerBits: readonly (readonly [NumberKind, WireType, number])[] = [
  ["i8", WireType.Int8, 8],
  ["i16", WireType.Int16, 16],
  ["i32", WireType.Int32, 32],
  ["i64", WireType.Int64, 64],
];

/** For `integers: "convert"`, reads an integer field that comes in any width but its own. */
function readOtherWidths({ id, plan }: FieldPlan, target: string, { template }: ReaderUnit): FieldReader[] {
  const bits = integerBits.find(([, type]) => type === plan.wireType)?.[2];
  if (bits === undefined) return [];
  const convert =
    bits === 64
      ? `${target} = ${plan.asNumber ? "Number" : "BigInt"}(${target});`
      : `${target} = Number(${target}); if (${target} << ${32 - bits} >> ${32 - bits} !== ${target}) return;`;
  return integerBits
    .filter(([, type]) => type !== plan.wireType)
    .map(([kind, type]) => {
      const body = `if (end - at < ${template.width(kind) ?? 1}) return; ${template.number(kind, target)} ${convert}`;
      return { id, type, target, body };
    });
}
