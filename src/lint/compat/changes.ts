/**
 * The changes between two versions of an IDL that matter to stored data and running peers. Errors break them, and
 * warnings break only formats that go by name, or deserve a second look.
 * @module
 */

import type * as ast from "../../idl/ast.ts";
import { Checker, type CheckOptions } from "../../idl/checker.ts";
import { append, type IdlFile, type Located } from "../../idl/file.ts";
import { describeDefinition } from "../../idl/names.ts";
import type { LintMessage } from "../messages.ts";
import { Comparison, type Named, shapeOf, type Version } from "./comparison.ts";
import { compareEnums, compareFields, type FieldList, reportTypeChange, typeOf } from "./members.ts";
import { compareServices, methodsOf } from "./methods.ts";

/** Compares the definitions of `before`, and those that they use from its includes, with their new versions. */
export function findChanges(before: IdlFile, after: IdlFile, options: CheckOptions = {}): LintMessage[] {
  const comparison = new Comparison(load(before, options), load(after, options));
  const types = before.definitions(["Struct", "Enum"]);
  for (const old of types) {
    const { name } = old.node;
    // A type may have moved to an include.
    const current = after.own(name, ["Struct", "Enum"]) ?? movedType(comparison, name);
    if (current) comparison.pair(old, current);
  }
  for (const old of before.definitions(["Typedef"])) {
    const current = after.own(old.node.name, ["Typedef"]);
    const subject = { check: "type.changed", label: `typedef ${old.node.name}` };
    if (current) reportTypeChange(comparison, current, subject, typeOf(old), typeOf(current));
  }
  for (const old of before.definitions(["Service"])) followService(comparison, old);
  let done = 0;
  const comparePairs = (): void => {
    for (let pair = comparison.pairs[done]; pair; pair = comparison.pairs[++done]) compareTypes(comparison, ...pair);
  };
  // Fields reveal most renames, so the types that seem to be gone are looked at only afterwards.
  comparePairs();
  const added = addedByShape(comparison);
  for (const old of types.toReversed()) {
    if (!comparison.isPaired(old.node)) followMissingType(comparison, old, added);
    comparePairs();
  }
  return comparison.messages.sort(
    (one, other) => Number(one.file > other.file) - Number(one.file < other.file) || one.line - other.line,
  );
}

function load(root: IdlFile, options: CheckOptions): Version {
  const types = new Map<string, Named[]>();
  const checker = new Checker(options);
  for (const file of checker.checkFiles([root])) {
    for (const type of file.definitions(["Struct", "Enum"])) append(types, type.node.name, type);
  }
  return { root, checker, types };
}

/** Finds a type that has moved to an include, unless an include already had a type of that name. */
function movedType({ before, after }: Comparison, name: string): Named | undefined {
  return before.types.get(name)?.length === 1 ? after.types.get(name)?.[0] : undefined;
}

function addedByShape({ before, after }: Comparison): Map<string, Named> {
  const added = after.root.definitions(["Struct", "Enum"]).filter(({ node }) => !before.types.has(node.name));
  return new Map(added.map((type) => [shapeOf(type.node), type]));
}

function followMissingType(comparison: Comparison, old: Named, added: ReadonlyMap<string, Named>): void {
  const { node } = old;
  const alias = comparison.after.root.own(node.name, ["Typedef"]);
  const aliased = alias?.file.resolveType(alias.node.type);
  const successor = aliased?.node.kind === node.kind ? (aliased as Named) : added.get(shapeOf(node));
  if (successor) comparison.pair(old, successor);
  else if (node.kind === "Enum") comparison.warning(old, "type.removed", `enum ${node.name} was removed`);
  else comparison.error(old, "type.removed", `${node.keyword} ${node.name} was removed, so its data cannot be read`);
}

function compareTypes(comparison: Comparison, before: Named, after: Named): void {
  const [old, current] = [before.node, after.node];
  if (old.name !== current.name) comparison.warning(after, "type.renamed", `${current.name} stands in for ${old.name}`);
  const isUnion = (node: Named["node"]): boolean => node.kind === "Struct" && node.keyword === "union";
  if (old.kind !== current.kind || isUnion(old) !== isUnion(current)) {
    const how = `from ${describeDefinition(old)} to ${describeDefinition(current)}`;
    comparison.error(after, "type.changed", `${current.name} changed ${how}`);
  }
  if (old.kind === "Enum" && current.kind === "Enum") {
    compareEnums(comparison, { file: before.file, node: old }, { file: after.file, node: current });
  } else if (old.kind === "Struct" && current.kind === "Struct") {
    const list = (file: IdlFile, node: ast.Struct): FieldList => {
      return { file, owner: node.name, noun: isUnion(node) ? "member" : "field", fields: node.fields };
    };
    compareFields(comparison, list(before.file, old), list(after.file, current));
  }
}

function followService(comparison: Comparison, old: Located<ast.Service>): void {
  const { name } = old.node;
  const successor = comparison.after.root.own(name, ["Service"]) ?? renamedService(comparison, old);
  if (successor === undefined) {
    comparison.error(old, "service.removed", `service ${name} was removed`);
    return;
  }
  if (successor.node.name !== name) {
    const message = `service ${name} was renamed to ${successor.node.name}, which breaks multiplexed clients`;
    comparison.warning(successor, "service.renamed", message);
  }
  compareServices(comparison, old, successor);
}

/** Finds a renamed service: a new one that has all the old one's methods. */
function renamedService({ before, after }: Comparison, old: Located<ast.Service>): Located<ast.Service> | undefined {
  const names = [...methodsOf(old).keys()];
  return after.root.definitions(["Service"]).find((service) => {
    if (before.root.own(service.node.name, ["Service"])) return false;
    const methods = methodsOf(service);
    return names.every((name) => methods.has(name));
  });
}
