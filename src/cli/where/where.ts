/**
 * `--where`: from a CEL expression to a filter that builds only the fields that it names.
 * @module
 */

import { type ASTNode, Environment, EvaluationError, ParseError } from "@marcbachmann/cel-js";
import type { Filter } from "../../records/filter/filtered.ts";
import { type Plan, planOf, type Rules, type Struct } from "../../schema/plan.ts";
import { type Field, resolve, type Type } from "../../schema/types.ts";
import { Fault } from "../../wire/fault.ts";
import { escapeControls, nearest, quote } from "../../wire/text.ts";
import { UsageError } from "../failure.ts";
import { CelTypes, IS_SET } from "./cel-types.ts";
import { nameIn, nodesOf, typeOf } from "./nodes.ts";
import { pitfallsIn } from "./pitfalls.ts";

/** CEL's own `has` does not check its field's name, so a function stands in for it while the expression is checked. */
const HAS_STAND_IN = "HAS";

/** Throws a `UsageError` for an expression that does not fit the type. */
export function compileWhere(source: string, type: Type, rules: Rules): Filter {
  try {
    return filterOf(source, type, rules);
  } catch (error) {
    // The stack has overflowed, since each operator of a long chain is one level deeper than the last.
    if (!(error instanceof RangeError)) throw error;
    throw new UsageError("--where: The expression nests too deeply; in place of many ||, write id in [1, 2, 3]");
  }
}

function filterOf(source: string, type: Type, rules: Rules): Filter {
  const root = planOf(type, rules);
  const parsed = nodesOf(parse(source));
  const names = new Set(parsed.flatMap(nameIn));
  const isWanted = (name: string): boolean => names.has(name);
  const environment = new Environment().registerFunction(`${HAS_STAND_IN}(dyn): bool`, () => true);
  const types = new CelTypes(environment, isWanted);
  const { name, convert } = types.of(root);
  environment.registerVariable("this", name);
  const members = types.membersOf(root).filter((member) => member.name !== "this");
  for (const member of members) declare(environment, member.name, member.type);

  const hasCalls = parsed.filter(isHasCall);
  const checked = environment.parse(
    edited(
      source,
      hasCalls.map(({ start }) => [start, 3, HAS_STAND_IN]),
    ),
  );
  const { error, type: result } = checked.check();
  if (error)
    throw mistake(
      source,
      error.node as ASTNode | undefined,
      error.summary + suggestion(error.node as ASTNode, root, types),
    );
  if (result !== "bool" && result !== "dyn")
    throw mistake(source, checked.ast, `It gives ${result}, expected true or false`);
  const nodes = nodesOf(checked.ast);
  const [pitfall] = pitfallsIn(checked.ast, root);
  if (pitfall) throw mistake(source, ...pitfall);

  const evaluate = environment.parse(
    edited(
      source,
      nodes.flatMap((node) => presenceEdits(source, node, types)),
    ),
  );
  let record: Struct;
  const variables = {};
  for (const member of [...members, { name: "this", read: convert }]) {
    Object.defineProperty(variables, member.name, { get: () => member.read(record) });
  }
  return {
    plan: planOf(narrowed(type, isWanted), rules),
    test(value) {
      record = value as Struct;
      try {
        const verdict: unknown = evaluate(variables);
        if (typeof verdict === "boolean") return verdict;
      } catch (error) {
        // Some functions let the platform's error through, as for an unknown time zone or for text that is not JSON.
        const reason = error instanceof EvaluationError ? error.summary : escapeControls((error as Error).message);
        throw new Fault("invalid-data", `--where failed: ${reason}`);
      }
      throw new Fault("invalid-data", "--where gave neither true nor false");
    },
  };
}

function parse(source: string): ASTNode {
  try {
    return new Environment().parse(source).ast;
  } catch (error) {
    throw error instanceof ParseError ? mistake(source, error.node, error.summary) : error;
  }
}

/** A field that is named as a word of CEL, such as `type`, can be reached only through `this`. */
function declare(environment: Environment, name: string, type: string): void {
  try {
    environment.registerVariable(name, type);
  } catch {}
}

const isHasCall = (node: ASTNode): boolean => node.op === "call" && node.args[0] === "has";

type Edit = [start: number, length: number, text: string];

function edited(source: string, edits: readonly Edit[]): string {
  return edits
    .toSorted(([a], [b]) => b - a)
    .reduce((text, [start, length, put]) => text.slice(0, start) + put + text.slice(start + length), source);
}

/** Every field reads as something, so `has(a.b)` becomes `(a.b__isSet)`. For a map's key, CEL's own `has` will do. */
function presenceEdits(source: string, node: ASTNode, types: CelTypes): Edit[] {
  if (node.op !== "call" || node.args[0] !== HAS_STAND_IN) return [];
  const [argument] = node.args[1] as [ASTNode];
  if (argument.op === "." && typeOf(argument.args[0]).startsWith("map")) return [];
  if (argument.op !== "." || !types.structs.has(typeOf(argument.args[0]))) {
    throw mistake(source, argument, "has() takes a field, as in has(this.name)");
  }
  return [
    [node.start, 3, ""],
    [argument.end, 0, IS_SET],
  ];
}

/** The struct in which a name is looked up. */
function ownerOf(node: ASTNode | undefined, root: Plan, types: CelTypes): Plan | undefined {
  return node?.op === "id" ? root : node?.op === "." ? types.structs.get(typeOf(node.args[0])) : undefined;
}

function suggestion(node: ASTNode | undefined, root: Plan, types: CelTypes): string {
  const names = ownerOf(node, root, types)?.fields.map(({ name }) => name) ?? [];
  const guess = node && nearest(nameIn(node)[0] ?? "", names);
  return guess ? `; did you mean ${quote(guess)}?` : "";
}

function mistake(source: string, place: { readonly pos: number } | undefined, problem: string): UsageError {
  const caret = place ? `\n  ${" ".repeat(place.pos)}^` : "";
  return new UsageError(`--where: ${problem}\n  ${source.replace(/\s/g, " ")}${caret}`);
}

/** The type with only the wanted fields, at any depth. All are optional, so that one that is unset shows as such. */
function narrowed(alias: Type, isWanted: (field: string) => boolean, done = new Map<Type, Type>()): Type {
  const type = resolve(alias);
  const inner = (element: Type): Type => done.get(resolve(element)) ?? narrowed(element, isWanted, done);
  if (type.kind === "list" || type.kind === "set") return { ...type, element: inner(type.element) };
  if (type.kind === "map") return { ...type, key: inner(type.key), value: inner(type.value) };
  if (!("fields" in type)) return type;
  const fields: Field[] = [];
  const struct = { ...type, fields, omitted: "all" } as const;
  done.set(type, struct);
  for (const field of type.fields.filter(({ name }) => isWanted(name))) {
    fields.push({ ...field, type: inner(field.type), requiredness: "optional", default: undefined });
  }
  return struct;
}
