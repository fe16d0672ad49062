/**
 * Finds what is valid CEL, but would quietly give a wrong answer on Thrift's values.
 * @module
 */

import type { ASTNode } from "@marcbachmann/cel-js";
import type { Plan } from "../../schema/plan.ts";
import type { EnumType } from "../../schema/types.ts";
import { nearest, quote } from "../../wire/text.ts";
import { WireType } from "../../wire/wire-type.ts";
import { childrenOf, textOf, typeOf } from "./nodes.ts";

export type Pitfall = [node: ASTNode, problem: string];

/** The plan of each variable that holds a part of the record. */
type Scope = ReadonlyMap<string, Plan | undefined>;

/** Their first argument names a variable, which is each element of a list or each key of a map. */
const loops = ["all", "exists", "exists_one", "filter", "map"];
const orderings = ["<", "<=", ">", ">="];

/** @param expression One whose types have been checked. */
export function pitfallsIn(expression: ASTNode, root: Plan): Iterable<Pitfall> {
  const fields = root.fields.map(({ name, plan }) => [name, plan] as const);
  return pitfallsWithin(expression, new Map([...fields, ["this", root]]));
}

function* pitfallsWithin(node: ASTNode, scope: Scope): Generator<Pitfall> {
  if (node.op === "[]") {
    const [owner, key] = node.args;
    if (typeOf(owner).startsWith("thrift.") && key.op !== "value") yield [node, "A field's name must be written out"];
    yield* pitfallsOfLookUp(key, owner, scope);
  } else if (node.op === "==" || node.op === "!=" || node.op === "in") {
    const [left, right] = node.args;
    // Only the fields that the expression names are read.
    if ((node.op === "in" ? [left] : node.args).some((side) => typeOf(side).includes("thrift."))) {
      yield [node, "Whole structs cannot be compared: compare their fields"];
    }
    yield* pitfallsOfLiteral(right, planAt(left, scope));
    yield* node.op === "in" ? pitfallsOfLookUp(left, right, scope) : pitfallsOfLiteral(left, planAt(right, scope));
  } else if (orderings.includes(node.op) && childrenOf(node).some((side) => planAt(side, scope)?.kind === "enum")) {
    yield [node, "An enum is its name, so it would be compared by the alphabet: use in, with a list of names"];
  }
  const inner = scopeInside(node, scope);
  for (const [index, child] of childrenOf(node).entries()) yield* pitfallsWithin(child, index > 0 ? inner : scope);
}

function* pitfallsOfLookUp(key: ASTNode, owner: ASTNode, scope: Scope): Generator<Pitfall> {
  const plan = planAt(owner, scope);
  if (plan?.kind === "map" && typeOf(owner).startsWith("map<dyn")) {
    yield [key, `A key of type ${plan.key.type.name} cannot be looked up: use exists, as in m.exists(k, k == …)`];
  }
  yield* pitfallsOfLiteral(key, memberOf(plan));
}

/** A text, alone or in a list, that no value of `plan` reads as. */
function* pitfallsOfLiteral(node: ASTNode, plan: Plan | undefined): Generator<Pitfall> {
  const text = textOf(node);
  if (node.op === "list") {
    for (const element of node.args) yield* pitfallsOfLiteral(element, plan?.element);
  } else if (text !== undefined && plan?.type.kind === "enum") {
    const problem = whyNeverRead(text, plan.type);
    if (problem) yield [node, problem];
  } else if (text && plan?.kind === "uuid" && !/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(text)) {
    yield [node, "A uuid reads as 32 hex digits in lower case, with its four hyphens"];
  }
}

function whyNeverRead(text: string, { name, values }: Pick<EnumType, "name" | "values">): string | undefined {
  const names = Object.keys(values);
  if (!names.includes(text) && !/^-?\d+$/.test(text)) {
    const guess = nearest(text, names);
    return `${name} has no item ${quote(text)}${guess ? `; did you mean ${quote(guess)}?` : ""}`;
  }
  const value = names.includes(text) ? values[text] : Number(text);
  const read = names.find((each) => values[each] === value) ?? String(value);
  return read === text ? undefined : `This value of ${name} reads as ${quote(read)}`;
}

/** What `in` and the loops find in a container. */
const memberOf = (plan: Plan | undefined): Plan | undefined =>
  plan?.kind === "map" ? plan.key : plan?.kind === "list" || plan?.kind === "set" ? plan.element : undefined;

/** The plan of a node's value, if that is plainly a part of the record. */
function planAt(node: ASTNode, scope: Scope): Plan | undefined {
  if (node.op === "id") return scope.get(node.args);
  if (node.op === "rcall" && node.args[0] === "filter") {
    const plan = planAt(node.args[1], scope);
    return plan?.kind === "map" ? undefined : plan;
  }
  if (node.op !== "." && node.op !== "[]") return undefined;
  const owner = planAt(node.args[0], scope);
  if (owner?.wireType !== WireType.Struct) return owner?.element;
  const name = node.op === "." ? node.args[1] : textOf(node.args[1]);
  return owner.fields.find((field) => field.name === name)?.plan;
}

/** The scope of a call's arguments. */
function scopeInside(node: ASTNode, scope: Scope): Scope {
  if (node.op !== "rcall") return scope;
  const [method, receiver, [variable, value]] = node.args;
  if (variable?.op !== "id") return scope;
  if (method === "bind" && value) return new Map(scope).set(variable.args, planAt(value, scope));
  return loops.includes(method) ? new Map(scope).set(variable.args, memberOf(planAt(receiver, scope))) : scope;
}
