/**
 * Compares the types of two versions of an IDL by what they put on the wire.
 * @module
 */

import type * as ast from "../../idl/ast.ts";
import type { Checker } from "../../idl/checker.ts";
import type { ConcreteType, IdlFile, Located } from "../../idl/file.ts";
import { concreteType } from "../../idl/names.ts";
import type { LintMessage } from "../messages.ts";

export type Named = Located<ast.Struct | ast.Enum>;

/** How a type has changed: not at all, in meaning while its bytes stay the same, or in its bytes. */
export type TypeChange = "same" | "similar" | "breaking";

export interface Version {
  readonly root: IdlFile;
  readonly checker: Checker;
  /** The structs and enums of the root and its includes, by name. */
  readonly types: ReadonlyMap<string, readonly Named[]>;
}

export class Comparison {
  readonly messages: LintMessage[] = [];
  /** The pairs of an old definition and its new version. Comparing one pair may add more. */
  readonly pairs: [before: Named, after: Named][] = [];
  readonly before: Version;
  readonly after: Version;
  readonly #partners = new Map<ast.Node, Set<ast.Node>>();

  constructor(before: Version, after: Version) {
    this.before = before;
    this.after = after;
  }

  error(at: Located<ast.Span>, check: string, message: string): void {
    this.#report("error", at, check, message);
  }

  warning(at: Located<ast.Span>, check: string, message: string): void {
    this.#report("warning", at, check, message);
  }

  #report(severity: LintMessage["severity"], { file, node }: Located<ast.Span>, check: string, message: string): void {
    this.messages.push({ file: file.path, line: node.line, column: node.column, severity, message, check });
  }

  pair(before: Named, after: Named): void {
    const partners = this.#partners.get(before.node) ?? new Set();
    if (!partners.has(after.node)) this.pairs.push([before, after]);
    this.#partners.set(before.node, partners.add(after.node));
  }

  isPaired(before: ast.Node): boolean {
    return this.#partners.has(before);
  }

  /** Structs and enums that stand in for each other count as the same here, and are paired to be compared later. */
  typeChange(before: Located<ast.TypeNode>, after: Located<ast.TypeNode>): TypeChange {
    let worst: TypeChange = "same";
    // Typedefs can nest without limit and in circles, so this keeps its own stack and visits each pair once.
    const pending = [[before, after] as const];
    const seen = new Map<ast.Node, Set<ast.Node>>();
    for (const [from, to] of pending) {
      const [old, current] = [concreteType(from.file, from.node), concreteType(to.file, to.node)];
      const met = seen.get(old.node) ?? new Set();
      if (met.has(current.node)) continue;
      seen.set(old.node, met.add(current.node));
      const change = this.#outerChange(old, current);
      if (change === "breaking") return change;
      if (change === "similar") worst = change;
      const parts = partsOf(current);
      for (const [index, part] of partsOf(old).entries()) pending.push([part, parts[index] as Located<ast.TypeNode>]);
    }
    return worst;
  }

  #outerChange(before: Located<ConcreteType>, after: Located<ConcreteType>): TypeChange {
    const [old, current] = [before.node, after.node];
    if (wireName(old) !== wireName(current)) return "breaking";
    if (old.kind !== current.kind) return "similar";
    if (old.kind === "BaseType") return old.name === (current as ast.BaseType).name ? "same" : "similar";
    if (old.kind !== "Struct" && old.kind !== "Enum") return "same";
    const { name } = current as Named["node"];
    // When either name is in both versions, this is no rename: another type has taken the place.
    const isReplaced = old.name !== name && (this.after.types.has(old.name) || this.before.types.has(name));
    if (isReplaced && shapeOf(old) !== shapeOf(current as Named["node"])) return "breaking";
    this.pair(before as Named, after as Named);
    return "same";
  }
}

function wireName(type: ConcreteType): string {
  if (type.kind === "BaseType") return type.name === "binary" ? "string" : type.name;
  return type.kind === "Enum" ? "i32" : type.kind;
}

function partsOf({ file, node }: Located<ConcreteType>): Located<ast.TypeNode>[] {
  const parts = node.kind === "MapType" ? [node.keyType, node.valueType] : "valueType" in node ? [node.valueType] : [];
  return parts.map((part) => ({ file, node: part }));
}

/** A key that is equal for definitions with the same members, whatever the definitions are called. */
export function shapeOf(node: ast.Struct | ast.Enum): string {
  if (node.kind === "Enum") return `enum ${node.items.map(({ name, value }) => `${name}=${value}`).sort()}`;
  return `${node.keyword} ${node.fields.map(({ id, name }) => `${id}:${name}`).sort()}`;
}
