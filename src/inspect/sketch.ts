/**
 * Writes shapes as IDL.
 * @module
 */

import { HEAVY, structWeight } from "../schema/plan.ts";
import { resolveSettings } from "../wire/settings.ts";
import { escapeControls, quote } from "../wire/text.ts";
import { isNested, WireType, wireTypeName } from "../wire/wire-type.ts";
import { type Format, flagsOf } from "./format.ts";
import { previewBytes, previewFixed } from "./preview.ts";
import { ELEMENT, KEY, Shape } from "./shape.ts";
import { MAX_METHODS, MAX_SHAPE_DEPTH, MAX_SHAPES, type Method, type Shapes } from "./shapes.ts";
import { literal } from "./text-printer.ts";
import type { Walked } from "./walk.ts";
import { counted, digits } from "./words.ts";

const MAX_DECLARATION_WIDTH = 56;

const defaults = resolveSettings();

const keywords = new Set(
  `binary bool byte const cpp_include double enum exception extends false float i8 i16 i32 i64 include list map namespace
  oneway optional required service set string struct throws true typedef union uuid void`.split(/\s+/),
);

/** @param path The input's path, for the command that the sketch's comment suggests. */
export function sketchIdl(shapes: Shapes, format: Format, walked: Walked, path: string | undefined): string {
  shapes.fold();
  const sketch = new Sketch();
  const isService = format.record === "message";
  const service = isService ? sketch.service(shapes.methods) : [];
  const root = isService ? [] : sketch.root(shapes.root, format.record === "list" ? WireType.List : WireType.Struct);
  const structs = [...sketch.structs()];
  // Which structs are the wide ones is not kept for each record, so this is an upper bound.
  const items = shapes.peaks.items + shapes.peaks.structs * (structWeight(sketch.mostFields) - HEAVY);
  const command = [
    "thriftstream decode --idl sketch.thrift",
    ...(sketch.hasIdsBelowOne ? ["--allow-neg-keys"] : []),
    isService ? "--service Service" : "--type Record",
    ...flagsOf(format, { compression: "none", framing: "none", dialect: "apache", record: format.record }),
    ...limitFlags(shapes, items),
    ...(path === undefined ? [] : [shellWord(path)]),
  ];
  const notes = [
    `A sketch that fits ${counted(walked.records, "record")}. Saved as sketch.thrift, it reads them with:`,
    "",
    `  ${command.join(" ")}`,
    "",
    "The data does not hold names, nor say which fields are required, which i32 is an enum or which struct a union.",
    ...(walked.error ? [`The input is damaged at byte ${walked.error.offset}, and the rest was not seen.`] : []),
    ...(shapes.isFull ? [`Some fields are left out: a sketch stops at ${sketchLimits()}.`] : []),
    ...(shapes.peaks.recordBytes > defaults.maxRecordBytes || items > defaults.maxItems
      ? ["A record is very large. Add --select with the name of its long list to read that in little memory."]
      : []),
  ];
  const blocks = [notes.map((note) => `// ${note}`.trimEnd()), root, ...structs, service];
  return `${blocks.flatMap((lines) => (lines.length > 0 ? lines.join("\n") : [])).join("\n\n")}\n`;
}

function sketchLimits(): string {
  return `${digits(MAX_SHAPES)} fields, ${MAX_SHAPE_DEPTH} levels or ${digits(MAX_METHODS)} methods`;
}

function limitFlags({ peaks }: Shapes, items: number): string[] {
  const limits = [
    ["record-bytes", peaks.recordBytes, defaults.maxRecordBytes],
    ["frame-bytes", peaks.frameBytes, defaults.maxFrameBytes],
    ["items", items, defaults.maxItems],
    ["depth", peaks.depth, defaults.maxDepth],
  ] as const;
  return limits.filter(([, peak, limit]) => peak > limit).map(([name, peak]) => `--max-${name} ${peak}`);
}

function shellWord(path: string): string {
  const word = path.startsWith("-") ? `./${path}` : path;
  if (escapeControls(word) !== word) return "FILE";
  return /^[\w./+-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

class Sketch {
  hasIdsBelowOne = false;
  mostFields = 0;
  /** The structs that have been mentioned, each with the place of its first mention. */
  readonly #named = new Map<Shape, { readonly name: string; readonly place: string }>();
  readonly #exceptions = new Set<Shape>();
  #numbered = 0;

  root(holder: Shape, type: WireType): string[] {
    const shape = holder.usual(ELEMENT) ?? new Shape(type, 1);
    if (type === WireType.List) return aligned([[`typedef ${this.#type(shape, "Record")} Record`, remarks(shape)]], "");
    this.#named.set(shape, { name: "Record", place: "" });
    return [];
  }

  service(methods: ReadonlyMap<string, Method>): string[] {
    const lines = ["service Service {"];
    for (const [name, method] of methods) {
      const isUsable = /^[A-Za-z_]\w*$/.test(name) && !keywords.has(name);
      lines.push(...(isUsable ? this.#method(name, method) : [`  // The method ${quote(name)} cannot be declared.`]));
    }
    return [...lines, "}"];
  }

  /** Declares the structs that have been mentioned so far, and those that they mention in turn. */
  *structs(): Generator<string[]> {
    for (const [shape, { name, place }] of this.#named) {
      const fields = this.#fields(shape, shape.steps, name, "optional ", "  ");
      const opening = `${this.#exceptions.has(shape) ? "exception" : "struct"} ${name} {`;
      const comment = place ? [`// In ${place}; seen ${counted(shape.count, "time")}.`] : [];
      yield fields.length > 0 ? [...comment, opening, ...fields, "}"] : [...comment, `${opening}}`];
    }
  }

  #method(name: string, method: Method): string[] {
    const [args, result] = [method.args?.usual(ELEMENT), method.result?.usual(ELEMENT)];
    const success = result?.usual(0);
    const returns = success ? this.#type(success, `the result of ${name}`) : "void";
    const thrownIds = result?.steps.filter((id) => id !== 0 && result.usual(id)?.type === WireType.Struct) ?? [];
    for (const id of thrownIds) this.#exceptions.add(result?.usual(id) as Shape);
    const parameters = args ? this.#fields(args, args.steps, name, "", "    ") : [];
    const thrown = result ? this.#fields(result, thrownIds, `the result of ${name}`, "", "    ") : [];
    const list = (lines: string[]): string => (lines.length > 0 ? `(\n${lines.join("\n")}\n  )` : "()");
    const prefix = method.isOneway && !result ? "oneway " : "";
    const gap = args ? (result || method.isOneway ? [] : ["  // No reply was seen."]) : ["  // No call was seen."];
    return [
      ...gap,
      `  ${prefix}${returns} ${name}${list(parameters)}${thrown.length > 0 ? ` throws ${list(thrown)}` : ""}`,
    ];
  }

  #fields(struct: Shape, ids: readonly number[], owner: string, qualifier: string, indent: string): string[] {
    const rows: [declaration: string, remarks: string[]][] = [];
    this.mostFields = Math.max(this.mostFields, ids.length);
    for (const id of [...ids].sort((a, b) => (a > 0 && b > 0 ? a - b : b - a))) {
      const [shape, ...others] = struct.at(id) as [Shape, ...Shape[]];
      const name = id < 0 ? `fieldMinus${-id}` : `field${id}`;
      const declaration = `${id}: ${qualifier}${this.#type(shape, `${owner}.${name}`)} ${name}`;
      this.hasIdsBelowOne ||= id < 1;
      const presence = shape.count < struct.count ? [`in ${digits(shape.count)} of ${digits(struct.count)}`] : [];
      rows.push([declaration, [...presence, ...remarks(shape), ...others.map(conflict)]]);
    }
    return aligned(rows, indent);
  }

  #type(shape: Shape, place: string): string {
    if (shape.type === WireType.Binary) return shape.isText ? "string" : "binary";
    if (!isNested(shape.type)) return wireTypeName(shape.type);
    if (shape.type === WireType.Struct) {
      const named = this.#named.get(shape) ?? { name: `Struct${++this.#numbered}`, place };
      this.#named.set(shape, named);
      return named.name;
    }
    const part = (step: number, declared: WireType | undefined): string =>
      this.#type(shape.usual(step) ?? unseen(declared), place);
    const key = shape.type === WireType.Map ? `${part(KEY, shape.declaredKey)}, ` : "";
    return `${wireTypeName(shape.type)}<${key}${part(ELEMENT, shape.declaredElement)}>`;
  }
}

/** The type to write where no value was seen. It uses binary for a string, since that takes any bytes. */
function unseen(type: WireType | undefined): Shape {
  return Object.assign(new Shape(type ?? WireType.Binary, 0), { isText: false });
}

function remarks(shape: Shape): string[] {
  const { type, example } = shape;
  if (typeof example === "object") {
    return [
      `e.g. ${literal({ ...previewBytes(example.bytes, example.isCut), ...(example.isCut && { shortened: true }) })}`,
    ];
  }
  if (example !== undefined) return [`e.g. ${previewFixed(type, example)}`];
  if (type === WireType.Struct) return [];
  if (shape.steps.length === 0) return ["always empty"];
  return shape.steps.flatMap((step) => {
    const [usual, ...others] = shape.at(step) as [Shape, ...Shape[]];
    const inner = step === ELEMENT && (usual.example !== undefined || usual.steps.length > 0) ? remarks(usual) : [];
    return [...inner, ...others.map(conflict)];
  });
}

function conflict({ type, count }: Shape): string {
  return `conflict: ${wireTypeName(type)} ${counted(count, "time")}, which this does not read`;
}

function aligned(rows: readonly (readonly [string, readonly string[]])[], indent: string): string[] {
  const width = rows.reduce(
    (most, [{ length }]) => (length > MAX_DECLARATION_WIDTH ? most : Math.max(most, length)),
    0,
  );
  return rows.map(
    ([code, notes]) => indent + (notes.length > 0 ? `${code.padEnd(width)}  // ${notes.join("; ")}` : code),
  );
}
