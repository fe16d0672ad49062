/**
 * Checks constants and defaults against their types, and builds the values that reading those types would give.
 * @module
 */

import { quote } from "../wire/text.ts";
import { isUuid } from "../wire/uuid.ts";
import type * as ast from "./ast.ts";
import { suggest } from "./errors.ts";
import {
  type ConcreteType,
  type IdlFile,
  itemOf,
  type Located,
  type LocatedItem,
  splitName,
  typeKinds,
} from "./file.ts";
import { maxIdlDepth } from "./limits.ts";
import { concreteType, failUnknown, find, need } from "./names.ts";
import { enumValues } from "./numbering.ts";
import { printType } from "./print.ts";

type Literal = Exclude<ast.ConstantValue, ast.ConstantReference>;

const integerBits: Partial<Record<ast.BaseType["name"], number>> = { i8: 8, i16: 16, i32: 32, i64: 64 };
const containerCost = 8;

export class Evaluator {
  readonly #maxItems: number;
  readonly #i64AsNumber: boolean;
  #items = 0;
  /** The whole constant or default being evaluated. An exceeded limit is reported at its position. */
  #root!: Located<ast.ConstantValue>;

  constructor(maxItems: number, i64AsNumber: boolean) {
    this.#i64AsNumber = i64AsNumber;
    this.#maxItems = maxItems;
  }

  evaluate(file: IdlFile, node: ast.ConstantValue, type: ast.TypeNode): unknown {
    this.#root = { file, node };
    return this.#value(this.#root, concreteType(file, type), 0);
  }

  #spend(items: number, depth: number): void {
    const { file, node } = this.#root;
    if (depth > maxIdlDepth) {
      file.fail(node, `This value contains itself, or goes deeper than the limit of ${maxIdlDepth}`, "depth-limit");
    }
    if ((this.#items += items) > this.#maxItems) {
      file.fail(node, `Constants expand to more than ${this.#maxItems} items (maxConstantItems)`, "size-limit");
    }
  }

  #value({ file, node }: Located<ast.ConstantValue>, type: Located<ConcreteType>, depth: number): unknown {
    this.#spend(1, depth);
    if (node.kind === "ConstantString" && type.node.kind === "Enum") {
      // Older versions of fbthrift look a string up as a name where an enum is expected.
      return this.#value({ file, node: { ...node, kind: "ConstantReference", name: node.value } }, type, depth + 1);
    }
    if (node.kind !== "ConstantReference") return this.#literal(file, node, type, depth);
    const target = resolveReference(file, node, type);
    if ("owner" in target) {
      const value = BigInt(enumValues(target.file, target.owner).get(target.node.name) as number);
      if (type.node.kind === "Enum" && type.node !== target.owner) mismatch(file, node, type.node);
      return this.#literal(file, { ...node, kind: "ConstantInteger", value }, type, depth);
    }
    // The constant is evaluated again for this type, so an i32 constant suits an i64 field and no object is shared.
    const value = target.node.value;
    const isScalar = value.kind !== "ConstantReference" && !("items" in value);
    // A scalar of the wrong type is reported at the reference, not at the constant that it names.
    const place = { line: node.line, column: node.column, start: node.start };
    const moved = isScalar ? { file, node: { ...value, ...place } } : { file: target.file, node: value };
    return this.#value(moved, type, depth + 1);
  }

  #literal(
    file: IdlFile,
    node: Literal,
    { file: typeFile, node: type }: Located<ConcreteType>,
    depth: number,
  ): unknown {
    if (node.kind === "ConstantString") this.#spend(node.value.length >> 4, depth);
    if (type.kind === "BaseType") {
      const value = scalar(file, node, type.name) ?? mismatch(file, node, type);
      return typeof value === "bigint" && this.#i64AsNumber ? exactNumber(file, node, value) : value;
    }
    if (type.kind === "Enum") return scalar(file, node, "i32") ?? mismatch(file, node, type);
    if (!("items" in node)) return mismatch(file, node, type);
    this.#spend(containerCost - 1, depth);
    if (type.kind === "Struct")
      return this.#struct({ file: typeFile, node: type }, givenFields(file, node, type), depth);
    const evaluator = (part: ast.TypeNode): ((value: ast.ConstantValue) => unknown) => {
      const concrete = concreteType(typeFile, part);
      return (value) => this.#value({ file, node: value }, concrete, depth + 1);
    };
    const element = evaluator(type.valueType);
    // Apache takes either kind of empty brackets for any container.
    const isEmpty = node.kind !== "ConstantStruct" && node.items.length === 0;
    if (type.kind === "MapType") {
      const key = evaluator(type.keyType);
      if (node.kind === "ConstantMap") return new Map(node.items.map((item) => [key(item.key), element(item.value)]));
      return isEmpty ? new Map() : mismatch(file, node, type);
    }
    const items = node.kind === "ConstantList" ? node.items.map(element) : isEmpty ? [] : mismatch(file, node, type);
    return type.kind === "SetType" ? new Set(items) : items;
  }

  /** Builds a struct. An omitted field gets its default, or zero if it is required, as in Apache's C++. */
  #struct({ file, node }: Located<ast.Struct>, given: GivenFields, depth: number): unknown {
    this.#spend(node.fields.length >> 2, depth);
    const entries: [string, unknown][] = [];
    const fills = node.keyword !== "union";
    for (const field of node.fields) {
      const value = given.get(field.name) ?? (fills && field.default ? { file, node: field.default } : undefined);
      if (value) {
        entries.push([field.name, this.#value(value, concreteType(file, field.type), depth + 1)]);
      } else if (fills && field.requiredness === "required") {
        const type = concreteType(file, field.type);
        entries.push([field.name, this.#value({ file, node: zeroLiteral(type.node, field) }, type, depth + 1)]);
      }
    }
    return Object.fromEntries(entries);
  }
}

function zeroLiteral(type: ConcreteType, { line, column, start, end }: ast.Span): Literal {
  const place = { assignedAt: undefined, line, column, start, end };
  if (type.kind !== "BaseType" && type.kind !== "Enum") return { kind: "ConstantMap", items: [], ...place };
  if (type.kind === "Enum" || !["string", "binary", "uuid"].includes(type.name)) {
    return { kind: "ConstantInteger", value: 0n, ...place };
  }
  const value = type.name === "uuid" ? "00000000-0000-0000-0000-000000000000" : "";
  return { kind: "ConstantString", value, bytes: undefined, ...place };
}

function resolveReference(
  file: IdlFile,
  reference: ast.ConstantReference,
  type: Located<ConcreteType>,
): Located<ast.Constant> | LocatedItem {
  const { name } = reference;
  const [qualifier, last] = splitName(name);
  const named = find(file, qualifier, typeKinds, reference);
  const owner = named && concreteType(named.file, named.node);
  const found = itemOf(owner, last) ?? find(file, name, ["Constant"], reference);
  if (found) return found;
  // The expected enum completes a partial name: `ITEM` and `prefix.ITEM` in fbthrift, and `Enum.ITEM` in Apache.
  const wanted = owner ?? type;
  const isInScope = (enumName: string): boolean =>
    qualifier === "" ||
    qualifier === enumName ||
    find(file, `${qualifier}.${enumName}`, ["Enum"], reference) !== undefined;
  if (wanted.node.kind !== "Enum" || !(owner || isInScope(wanted.node.name))) {
    return failUnknown(file, name, ["Constant"], reference);
  }
  const item = itemOf(wanted, last);
  if (item) return item;
  const advice = suggest(last, [...enumValues(wanted.file, wanted.node).keys()]);
  return file.fail(reference, `${wanted.node.name} has no item ${quote(last)}. ${advice}`, "unknown-name");
}

type GivenFields = ReadonlyMap<string, Located<ast.ConstantValue>>;

function givenFields(file: IdlFile, node: Extract<Literal, { items: unknown }>, type: ast.Struct): GivenFields {
  if (node.kind === "ConstantList") return mismatch(file, node, type);
  if (node.kind === "ConstantStruct") {
    const named = need(file, node.name, typeKinds, node);
    if (concreteType(named.file, named.node).node !== type) mismatch(file, node, type);
  }
  const names = new Set(type.fields.map((field) => field.name));
  const given = new Map<string, Located<ast.ConstantValue>>();
  for (const item of node.items) {
    const name = item.kind === "ConstantStructItem" ? item.name : fieldName(file, item.key, names);
    if (!names.has(name)) {
      file.fail(item, `${type.name} has no field ${quote(name)}. ${suggest(name, [...names])}`, "unknown-name");
    }
    if (given.has(name)) file.fail(item, `The field ${quote(name)} is given twice`);
    if (given.size > 0 && type.keyword === "union") file.fail(item, `The union ${type.name} can hold only one member`);
    given.set(name, { file, node: item.value });
  }
  return given;
}

/** The key of a struct value is a quoted field name, a bare one as in fbthrift, or a string constant. */
function fieldName(file: IdlFile, key: ast.ConstantValue, fieldNames: ReadonlySet<string>): string {
  if (key.kind === "ConstantString") return key.value;
  if (key.kind !== "ConstantReference") return file.fail(key, `Expected the name of a field, found ${describe(key)}`);
  if (fieldNames.has(key.name)) return key.name;
  const constant = find(file, key.name, ["Constant"], key)?.node.value;
  return constant?.kind === "ConstantString" ? constant.value : key.name;
}

/** Converts a literal to a base type, or returns `undefined` if it does not suit. Booleans equal 0 and 1. */
function scalar(file: IdlFile, node: Literal, type: ast.BaseType["name"]): unknown {
  const isFloating = type === "double" || type === "float";
  if (node.kind === "ConstantString") {
    if (type === "binary") return node.bytes?.slice() ?? new TextEncoder().encode(node.value);
    if (type === "string") return node.bytes ? file.fail(node, "The escapes in this string are not UTF-8") : node.value;
    const uuid = node.value.replace(/^\{(.*)\}$/, "$1");
    return type === "uuid" && isUuid(uuid) ? uuid.toLowerCase() : undefined;
  }
  if ("items" in node || (node.kind === "ConstantDouble" && !isFloating)) return undefined;
  if (isFloating) {
    const number = type === "float" ? Math.fround(Number(node.value)) : Number(node.value);
    return Number.isFinite(number) ? number : file.fail(node, `${node.value} does not fit in a float`);
  }
  const value = BigInt(node.value);
  if (type === "bool") return value === 0n || value === 1n ? value === 1n : undefined;
  const bits = integerBits[type];
  if (bits === undefined) return undefined;
  const signed = BigInt.asIntN(bits, value);
  const isBits = node.kind === "ConstantInteger" && node.isBitPattern && BigInt.asUintN(bits, value) === value;
  if (signed !== value && !isBits) file.fail(node, `${value} does not fit in an ${type}`);
  return type === "i64" ? signed : Number(signed);
}

function exactNumber(file: IdlFile, node: Literal, value: bigint): number {
  if (Number.isSafeInteger(Number(value))) return Number(value);
  return file.fail(node, `A number cannot hold ${value} exactly. Read i64 as "bigint" instead.`);
}

function mismatch(file: IdlFile, node: ast.ConstantValue, type: ConcreteType): never {
  const name = type.kind === "Struct" || type.kind === "Enum" ? type.name : printType(type);
  return file.fail(node, `Expected a value of type ${name}, found ${describe(node)}`);
}

function describe(node: ast.ConstantValue): string {
  if ("name" in node) return node.name;
  if ("items" in node) return node.kind === "ConstantList" ? "a list" : "a map";
  return node.kind === "ConstantString" ? `the string ${quote(node.value)}` : String(node.value);
}
