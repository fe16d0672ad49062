/**
 * Looks up the names that must exist, and says what is wrong when one does not.
 * @module
 */

import { nearest, quote } from "../wire/text.ts";
import type * as ast from "./ast.ts";
import { suggest } from "./errors.ts";
import { baseTypeNames } from "./expression-parser.ts";
import {
  append,
  type ConcreteType,
  type DefinitionOf,
  followTypedefs,
  type IdlFile,
  type Located,
  prefixOf,
  splitName,
  type TypeDefinition,
  typeKinds,
} from "./file.ts";
import { maxIdlDepth } from "./limits.ts";
import { stem } from "./paths.ts";

type Kind = ast.Definition["kind"];

/** Lists `roots` and all the files that they include, nearest first. Missing includes are left out. */
export function reachableFiles(roots: readonly IdlFile[]): IdlFile[] {
  const depths = new Map(roots.map((root) => [root, 0]));
  for (const [file, depth] of depths) {
    for (const include of file.includes) {
      const included = file.resolveInclude(include);
      if (included === undefined || depths.has(included)) continue;
      if (depth === maxIdlDepth)
        file.fail(include, `Includes go deeper than the limit of ${maxIdlDepth}`, "depth-limit");
      depths.set(included, depth + 1);
    }
  }
  return [...depths.keys()];
}

const reachableByStem = new WeakMap<IdlFile, Map<string, IdlFile[]>>();

/** fbthrift also lets a file use its own prefix, and those of the includes of its includes. */
function indirect<K extends Kind>(file: IdlFile, name: string, kinds: readonly K[]): Located<DefinitionOf<K>>[] {
  const [prefix, last] = splitName(name);
  if (prefix === "") return [];
  if (file.hasPrefix(prefix)) return prefix === stem(file.path) ? [file.own(last, kinds) ?? []].flat() : [];
  let byStem = reachableByStem.get(file);
  if (byStem === undefined) {
    reachableByStem.set(file, (byStem = new Map()));
    for (const other of reachableFiles([file])) append(byStem, stem(other.path), other);
  }
  return (byStem.get(prefix) ?? []).flatMap((other) => other.own(last, kinds) ?? []);
}

export function find<K extends Kind>(
  file: IdlFile,
  name: string,
  kinds: readonly K[],
  at: ast.Span | undefined,
): Located<DefinitionOf<K>> | undefined {
  const own = file.own(name, kinds);
  if (own) return own;
  const direct = file.included(name, kinds);
  const matches = direct.length > 0 ? direct : indirect(file, name, kinds);
  const first = matches[0];
  const second = matches.find((match) => match !== first);
  if (first && second) {
    const advice = 'Give one an alias: include "path" as name';
    file.fail(at, `${quote(name)} is defined in both ${first.file.path} and ${second.file.path}. ${advice}`);
  }
  return first;
}

export function need<K extends Kind>(
  file: IdlFile,
  name: string,
  kinds: readonly K[],
  at: ast.Span | undefined,
): Located<DefinitionOf<K>> {
  return find(file, name, kinds, at) ?? failUnknown(file, name, kinds, at);
}

export function failUnknown(file: IdlFile, name: string, kinds: readonly Kind[], at: ast.Span | undefined): never {
  const isType = kinds.includes("Typedef");
  const noun = isType ? "type" : (kinds[0] as string).toLowerCase();
  const fail = (detail: string): never => file.fail(at, `Unknown ${noun} ${quote(name)}${detail}`, "unknown-name");
  const other = file.resolve(name);
  if (other) fail(`: that is the name of ${describeDefinition(other.node)}`);
  const namesIn = (scope: IdlFile | undefined, prefix: string): string[] =>
    (scope?.program.definitions ?? []).filter(({ kind }) => kinds.includes(kind)).map((node) => prefix + node.name);
  let choices = namesIn(file, "");
  for (const include of file.includes) {
    const included = file.resolveInclude(include);
    const prefix = `${prefixOf(include)}.`;
    if (!included && name.startsWith(prefix)) fail(`: the include ${file.describeMissing(include)}`);
    choices = choices.concat(namesIn(included, prefix));
  }
  const builtIn = isType ? nearest(name, baseTypeNames.keys()) : undefined;
  return fail(`. ${suggest(name, builtIn ? [...choices, builtIn] : choices)}`);
}

export function describeDefinition(node: ast.Definition): string {
  const noun = node.kind === "Struct" ? node.keyword : node.kind.toLowerCase();
  return `${/^[ei]/.test(noun) ? "an" : "a"} ${noun}`;
}

export function needType(file: IdlFile, reference: ast.TypeReference): Located<TypeDefinition> {
  return need(file, reference.name, typeKinds, reference);
}

/** Adds to `found` the definitions that a type names, at any depth. */
export function typesNamedIn(
  file: IdlFile,
  type: ast.TypeNode,
  found: Located<TypeDefinition>[] = [],
): Located<TypeDefinition>[] {
  if (type.kind === "TypeReference") found.push(needType(file, type));
  if (type.kind === "MapType") typesNamedIn(file, type.keyType, found);
  return type.kind === "BaseType" || type.kind === "TypeReference" ? found : typesNamedIn(file, type.valueType, found);
}

export function referencedTypes({ file, node }: Located<TypeDefinition>): Located<TypeDefinition>[] {
  if (node.kind === "Typedef") return typesNamedIn(file, node.type);
  return node.kind === "Struct" ? node.fields.flatMap((field) => typesNamedIn(file, field.type)) : [];
}

export function concreteType(file: IdlFile, node: ast.TypeNode | TypeDefinition): Located<ConcreteType> {
  const found = followTypedefs({ file, node }, needType);
  if (found) return found;
  const subject = quote((node as ast.TypeReference | ast.Typedef).name);
  return file.fail(node, `The typedefs from ${subject} form a circle, or a chain past the limit of ${maxIdlDepth}`);
}

/** Refuses the second of two nodes with the same key. */
export function assertDistinct<N extends ast.Span>(
  file: IdlFile,
  nodes: readonly N[],
  subject: string,
  keyOf: (node: N, index: number) => string | number,
): void {
  if (nodes.length < 2) return;
  const seen = new Map<string | number, N>();
  nodes.forEach((node, index) => {
    const key = keyOf(node, index);
    const first = seen.get(key);
    if (first) file.fail(node, `The ${subject} ${JSON.stringify(key)} is already used on line ${first.line}`);
    seen.set(key, node);
  });
}
