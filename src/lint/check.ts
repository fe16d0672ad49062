/**
 * What a check is, and when it runs.
 * @module
 */

import type * as ast from "../idl/ast.ts";
import { suggest } from "../idl/errors.ts";
import type { IdlFile } from "../idl/file.ts";
import type { Testable, TypeRule } from "./type-test.ts";

interface Families {
  Node: ast.Node;
  Header: ast.Header;
  Definition: ast.Definition;
  Type: ast.TypeNode;
  ConstantValue: ast.ConstantValue;
}

/** The `kind` of a node, or a family of kinds. */
export type NodeKind = ast.Node["kind"] | keyof Families;

type NodeOf<Kind> = Kind extends keyof Families
  ? Families[Kind]
  : Kind extends ast.LanguageInclude["kind"]
    ? ast.LanguageInclude
    : Extract<ast.Node, { kind: Kind }>;

export interface CheckContext {
  /** The file being linted: its path, its tree, and what its names refer to. A broken include defines no names. */
  readonly file: IdlFile;
  /** The folders that are searched for the file's includes, its own folder first. */
  readonly directories: readonly string[];
  error(node: ast.Node, message: string): void;
  warning(node: ast.Node, message: string): void;
  /** The test behind the `allowedTypes` and `disallowedTypes` settings, which follows typedefs. */
  isTypeAllowed(type: Testable, rule: Partial<TypeRule>): boolean;
  /** Logs a message, which `lint --verbose` shows. */
  log(message: string): void;
}

export interface Check {
  /** A dotted name such as `field.id.zero`. Configuration and `nolint` select checks by its prefixes. */
  readonly name: string;
  readonly kinds: readonly NodeKind[];
  run(context: CheckContext, ...nodes: ast.Node[]): void;
}

/**
 * Defines a check. `kinds` lists the kind of node to run on, after the kinds of any parents that it must have.
 * @example
 * defineCheck("enum.item.case", ["Enum", "EnumItem"], (context, owner, item) => {
 *   if (item.name !== item.name.toUpperCase()) context.warning(item, `${owner.name}.${item.name} is not upper case`);
 * });
 */
export function defineCheck<const Kinds extends readonly [NodeKind, ...NodeKind[]]>(
  name: string,
  kinds: Kinds,
  run: (context: CheckContext, ...nodes: { -readonly [Index in keyof Kinds]: NodeOf<Kinds[Index]> }) => void,
): Check {
  const check = { name, kinds, run };
  assertCheck(check);
  return check;
}

const families: Readonly<Record<string, readonly ast.Node["kind"][]>> = {
  Header: ["Include", "CppInclude", "HsInclude", "Namespace", "Package"],
  Definition: ["Constant", "Typedef", "Enum", "Struct", "Service", "Interaction"],
  Type: ["BaseType", "MapType", "ListType", "SetType", "TypeReference"],
  ConstantValue: [
    "ConstantBoolean",
    "ConstantInteger",
    "ConstantDouble",
    "ConstantString",
    "ConstantReference",
    "ConstantList",
    "ConstantMap",
    "ConstantStruct",
  ],
};

const otherKinds: readonly NodeKind[] = [
  "Node",
  "Program",
  "EnumItem",
  "Field",
  "Function",
  "Flow",
  "Annotation",
  "StructuredAnnotation",
  "ConstantMapItem",
  "ConstantStructItem",
];

export function fits(node: ast.Node | undefined, kind: NodeKind): boolean {
  return node !== undefined && (kind === node.kind || kind === "Node" || families[kind]?.includes(node.kind) === true);
}

export function isCheck(value: unknown): value is Check {
  const { name, kinds, run } = (value ?? {}) as Partial<Check>;
  return typeof name === "string" && Array.isArray(kinds) && typeof run === "function";
}

/** Refuses a malformed check. One with a misspelt kind would otherwise never run. */
export function assertCheck(check: unknown): asserts check is Check {
  if (!isCheck(check))
    throw new TypeError("A check needs a name, a list of node kinds and a function: see defineCheck");
  if (check.kinds.length === 0) throw new TypeError(`The check ${check.name} names no kind of node`);
  const known = [...otherKinds, ...Object.entries(families).flat(2)];
  for (const kind of check.kinds) {
    if (known.includes(kind)) continue;
    throw new TypeError(`The check ${check.name} names the unknown kind ${kind}. ${suggest(String(kind), known)}`);
  }
}

/** `field.id` selects itself and `field.id.zero`, but `fie` and `field.` select nothing. */
export function isSelected(name: string, prefixes: readonly string[]): boolean {
  return prefixes.some((prefix) => name === prefix || name.startsWith(`${prefix}.`));
}
