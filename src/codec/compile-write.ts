/**
 * Compiles a plan into a writer. It never grows its buffer, so that the buffer and its bound stay in registers: it
 * gives `FULL` and is run again with more room. On anything wrong or unusual it gives `REFUSED`, and the interpreter
 * takes over.
 * @module
 */

import { elementsOf, entriesOf, isFloat, isStructLike } from "../schema/accepted.ts";
import { fillerOf, hasValidFiller } from "../schema/defaults.ts";
import { numberKind } from "../schema/number-kind.ts";
import type { Plan } from "../schema/plan.ts";
import { unknownFields } from "../schema/unknown.ts";
import { isBytes } from "../wire/byte-input.ts";
import { halves, int64, splitInt64 } from "../wire/int64.ts";
import { MAX_TOKEN_BYTES, type NumberKind, type WriteTemplate } from "../wire/template.ts";
import { isUuid, writeUuid } from "../wire/uuid.ts";
import { isNested } from "../wire/wire-type.ts";
import { type Compile, compiler, type Unit } from "./compiler.ts";
import { MAX_HOT_FIELDS } from "./heat.ts";
import { TextListWriter } from "./write-texts.ts";

/** Gives the index after the value, `FULL`, `REFUSED` or `CHANGED`. */
export type CompiledWriter = (
  bytes: Uint8Array,
  view: DataView,
  at: number,
  end: number,
  depth: number,
  value: unknown,
) => number;

const REFUSED = -1;
export const FULL = -2;
/** A getter changed the size of a `Map` or `Set`. Writing the value again would hide that, so it is an error. */
export const CHANGED = -3;

/**
 * The room to leave between `end` and the end of the buffer. Once `at <= end` has been checked, it is enough for a field's
 * header and any value of fixed size.
 */
export const SLACK_BYTES = 32;

export const compileWriter: Compile<CompiledWriter, WriteTemplate> = /* @__PURE__ */ compiler<
  CompiledWriter,
  WriteTemplate
>({
  parameters: "bytes, view, at, end, depth, value",
  helpers: {
    halves,
    int64,
    splitInt64,
    isFloat,
    isBytes,
    isUuid,
    writeUuid,
    isStructLike,
    elementsOf,
    entriesOf,
    unknownFields,
  },
  giveUp: () => REFUSED,
  maxFields: MAX_HOT_FIELDS,
  body: (plan, unit) => `${writeNested(plan, "value", { ...unit, level: 0 })} return at;`,
});

/** The function that is being generated, and how many structs and containers are open at this point in it. */
interface WriterUnit extends Unit<WriteTemplate> {
  readonly level: number;
}

const refuseIf = (condition: string): string => `if (${condition}) return ${REFUSED};`;
const needRoom = (bytes?: string): string => `if (${bytes ? `${bytes} > (end - at | 0)` : "at > end"}) return ${FULL};`;

const isWrong: Readonly<Record<NumberKind, (value: string) => string>> = {
  bool: (value) => `typeof ${value} !== "boolean"`,
  i8: (value) => `typeof ${value} !== "number" || ${value} << 24 >> 24 !== ${value}`,
  i16: (value) => `typeof ${value} !== "number" || ${value} << 16 >> 16 !== ${value}`,
  i32: (value) => `typeof ${value} !== "number" || (${value} | 0) !== ${value}`,
  i64: (value) =>
    `typeof ${value} === "bigint" ? BigInt.asIntN(64, int64[0] = ${value}) !== ${value} : !splitInt64(${value})`,
  float: (value) => `!isFloat(${value})`,
  double: (value) => `typeof ${value} !== "number"`,
};

function writeNested(plan: Plan, value: string, unit: WriterUnit): string {
  const write = plan.kind === "map" ? writeMap : plan.kind === "list" || plan.kind === "set" ? writeList : writeStruct;
  const level = unit.level + 1;
  return `${refuseIf(`depth < ${level}`)} { ${write(plan, value, { ...unit, level })} }`;
}

/**
 * The code that checks a value and the room for it, and the code that writes it. They are separate because a field's header
 * goes between them, and in Compact that header holds a bool's value.
 */
function valueParts(plan: Plan, value: string, unit: WriterUnit, isElement: boolean): { check: string; write: string } {
  const { template } = unit;
  const kind = numberKind(plan);
  if (!template.supports(plan.wireType)) return { check: refuseIf("true"), write: "" };
  if (kind) return { check: refuseIf(isWrong[kind](value)) + needRoom(), write: template.number(kind, value) };
  if (isNested(plan.wireType)) {
    const write = unit.inlines(plan, isElement)
      ? writeNested(plan, value, unit)
      : `at = ${unit.functionFor(plan)}(bytes, view, at, end, depth - ${unit.level}, ${value}); if (at < 0) return at;`;
    return { check: isElement ? "" : needRoom(), write };
  }
  if (plan.kind === "uuid") {
    return { check: refuseIf(`!isUuid(${value})`) + needRoom(), write: `writeUuid(bytes, at, ${value}); at += 16;` };
  }
  if (plan.kind === "binary") {
    return {
      check: refuseIf(`!isBytes(${value})`) + needRoom(`(length = ${value}.length)`),
      write: `${template.length("length")} bytes.set(${value}, at); at += length;`,
    };
  }
  return {
    check: refuseIf(`typeof ${value} !== "string"`) + needRoom(`3 * ${value}.length`),
    write: template.string(value, unit.replace) + refuseIf("at < 0"),
  };
}

function writeElement(plan: Plan, value: string, unit: WriterUnit): string {
  const { check, write } = valueParts(plan, value, unit, true);
  return check + write;
}

function writeList(plan: Plan, value: string, unit: WriterUnit): string {
  const { template } = unit;
  if (!template.supports(plan.element.wireType)) return refuseIf("true");
  const element = unit.fresh("element");
  const kind = numberKind(plan.element);
  const step = kind
    ? refuseIf(isWrong[kind](element)) + template.number(kind, element)
    : writeElement(plan.element, element, unit);
  const oneByOne = `for (let index = 0; index < count; index++) { const ${element} = list[index]; ${step} }`;
  // One check makes room for a whole list of numbers.
  return `const list = Array.isArray(${value}) ? ${value} : elementsOf("${plan.kind}", ${value});
    ${refuseIf("list === undefined")}
    const count = list.length;
    ${needRoom(kind ? `count * ${MAX_TOKEN_BYTES}` : undefined)}
    ${template.listHeader("count", plan.element.wireType)}
    ${plan.element.kind === "string" ? `${writeTextsAtOnce(unit)} else` : ""} ${oneByOne}
    ${plan.kind === "set" ? `if (list !== ${value} && ${value}.size !== count) return ${CHANGED};` : ""}`;
}

function writeTextsAtOnce({ template, bind }: WriterUnit): string {
  return `if (${bind(new TextListWriter(template.shortLengthBytes))}.write(bytes, at, end, list)) {
    for (let index = 0; index < count; index++) {
      length = list[index].length;
      ${template.length("length")}
      at += length;
    }
  }`;
}

function writeMap(plan: Plan, value: string, unit: WriterUnit): string {
  const { template } = unit;
  if (!template.supports(plan.key.wireType) || !template.supports(plan.element.wireType)) return refuseIf("true");
  const [key, element] = [unit.fresh("key"), unit.fresh("element")];
  // Going through keys and values side by side spares an array for each entry. A subclass may iterate in another way.
  return `const map = entriesOf("${plan.key.kind}", ${value});
    ${refuseIf("map?.[Symbol.iterator] !== Map.prototype.entries")}
    ${needRoom()}
    let left = length = map.size;
    ${template.mapHeader("length", plan.key.wireType, plan.element.wireType)}
    const keys = Map.prototype.keys.call(map), values = Map.prototype.values.call(map);
    for (let step; !(step = keys.next()).done; ) {
      if (left-- === 0) return ${CHANGED};
      const ${key} = step.value, ${element} = values.next().value;
      ${writeElement(plan.key, key, unit)}
      ${writeElement(plan.element, element, unit)}
    }
    if (left !== 0) return ${CHANGED};`;
}

function writeStruct(plan: Plan, struct: string, unit: WriterUnit): string {
  const { template } = unit;
  const isUnion = plan.kind === "union";
  const value = unit.fresh("field");
  let previous = [0];
  const fields = plan.fields.map((field) => {
    const key = JSON.stringify(field.name);
    const own = `${field.shadows ? `(!Object.hasOwn(${struct}, ${key}) ? undefined : ` : "("}${struct}[${key}])`;
    const rule = field.onWrite === "fill" && !hasValidFiller(field) ? "error" : field.onWrite;
    const filler = rule === "fill" ? fillerOf(field) : undefined;
    // A required field that is unset fails the check of its type.
    const always = filler !== undefined || rule === "error";
    const { check, write } = valueParts(field.plan, value, unit, false);
    const whole = check + template.field(field.id, field.plan.wireType, previous, value, write);
    if (!isUnion) previous = always ? [field.id] : [...previous, field.id];
    return `{
      const ${value} = ${filler ? `${own} ?? ${unit.bind(filler.value)}` : own};
      ${always ? whole : `if (${value} !== undefined && ${value} !== null) { ${isUnion ? "members++;" : ""} ${whole} }`}
    }`;
  });
  // `constructor` is tested here, where the engine sees only this struct's shapes, before the shared `isStructLike` is called.
  return `${refuseIf(`typeof ${struct} !== "object" || ${struct} === null`)}
    ${refuseIf(`${struct}.constructor !== Object && !isStructLike(${struct})`)}
    ${refuseIf(`${struct}[unknownFields] !== undefined`)}
    ${isUnion ? "let members = 0;" : ""}
    ${template.structBegin}
    ${fields.join("\n")}
    ${isUnion ? refuseIf("members !== 1") : ""}
    ${needRoom()}
    bytes[at] = 0; at = at + 1 | 0;`;
}
