/**
 * Changes to services.
 * @module
 */

import type * as ast from "../../idl/ast.ts";
import type { IdlFile, Located } from "../../idl/file.ts";
import { printType } from "../../idl/print.ts";
import { type DeclaredMethod, lineage, ownMethods } from "../../idl/services.ts";
import type { Comparison } from "./comparison.ts";
import { compareFields, type FieldList, reportTypeChange } from "./members.ts";

/** A service's methods, including inherited ones, since a peer cannot tell where a method was declared. */
export function methodsOf(service: Located<ast.Service>): Map<string, DeclaredMethod> {
  return new Map(
    lineage(service)
      .flatMap(ownMethods)
      .map((method) => [method.name, method]),
  );
}

export function compareServices(
  comparison: Comparison,
  before: Located<ast.Service>,
  after: Located<ast.Service>,
): void {
  const methods = methodsOf(after);
  for (const [name, old] of methodsOf(before)) {
    const method = methods.get(name);
    const label = `${after.node.name}.${name}`;
    if (method) compareMethods(comparison, label, old, method);
    else comparison.error(old, "method.removed", `method ${label} was removed, which old clients still call`);
  }
}

function styleOf({ node }: DeclaredMethod): string {
  const flows = [node.sink && "a sink", node.stream && "a stream"].filter(Boolean).join(" and ");
  return node.oneway ? "oneway" : flows || "a plain call";
}

function compareMethods(comparison: Comparison, owner: string, old: DeclaredMethod, method: DeclaredMethod): void {
  if (styleOf(old) !== styleOf(method)) {
    comparison.error(method, "method.changed", `method ${owner} changed from ${styleOf(old)} to ${styleOf(method)}`);
    return;
  }
  const compareLists = (noun: FieldList["noun"], before: readonly ast.Field[], after: readonly ast.Field[]): void => {
    const list = (file: IdlFile, fields: readonly ast.Field[]): FieldList => ({ file, owner, noun, fields });
    compareFields(comparison, list(old.file, before), list(method.file, after));
  };
  const compareResults = (part: string, from: ast.TypeNode | undefined, to: ast.TypeNode | undefined): void => {
    const subject = { check: "method.changed", label: `the ${part} of ${owner}` };
    if (from && to) {
      reportTypeChange(comparison, method, subject, { file: old.file, node: from }, { file: method.file, node: to });
    } else if (from || to) {
      const [before, after] = [from, to].map((type) => (type ? printType(type) : "void"));
      comparison.error(method, subject.check, `${subject.label} changed type from ${before} to ${after}`);
    }
  };
  compareResults("result", old.returns, method.returns);
  compareLists("parameter", old.node.parameters, method.node.parameters);
  compareLists("exception", old.node.exceptions, method.node.exceptions);
  for (const flow of ["sink", "sinkResponse", "stream"] as const) {
    compareResults(flow === "sinkResponse" ? "final response" : flow, old.node[flow]?.type, method.node[flow]?.type);
    compareLists("exception", old.node[flow]?.exceptions ?? [], method.node[flow]?.exceptions ?? []);
  }
}
