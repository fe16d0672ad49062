/**
 * One parsed file, and what the names in it refer to.
 * @module
 */

import { quote } from "../wire/text.ts";
import type * as ast from "./ast.ts";
import { IdlError, type IdlErrorCode, type Source } from "./errors.ts";
import { maxIdlDepth } from "./limits.ts";
import { stem } from "./paths.ts";

/** A node, with the file in which the names inside it are to be looked up. */
export interface Located<N> {
  readonly file: IdlFile;
  readonly node: N;
}

/** What a type is once references and typedefs have been followed. */
export type ConcreteType = Exclude<ast.TypeNode, ast.TypeReference> | ast.Struct | ast.Enum;

/** An enum item, with the enum that it belongs to. */
export interface LocatedItem extends Located<ast.EnumItem> {
  readonly owner: ast.Enum;
}

/** How a file reaches the files that it includes. */
export interface IncludeResolver {
  /** Opens the file that `from` includes as `path`. Returns `undefined` if there is no such file. */
  openInclude(path: string, from: string): IdlFile | undefined;
  /** The folders that are searched for the includes of the file at `path`. */
  searchPath(path: string): string[];
}

export type DefinitionOf<Kind> = Extract<ast.Definition, { kind: Kind }>;
export const typeKinds = ["Struct", "Enum", "Typedef"] as const;

const itemsByEnum = new WeakMap<ast.Enum, Map<string, ast.EnumItem>>();

function findItem(owner: ast.Enum, name: string): ast.EnumItem | undefined {
  if (!itemsByEnum.has(owner)) itemsByEnum.set(owner, new Map(owner.items.map((item) => [item.name, item])));
  return itemsByEnum.get(owner)?.get(name);
}

/** Splits at the last dot, since a prefix may hold dots: `geo.v1.thrift` gives `geo.v1.Point`. */
export function splitName(name: string): [qualifier: string, last: string] {
  const dot = name.lastIndexOf(".");
  return [name.slice(0, Math.max(dot, 0)), name.slice(dot + 1)];
}

export class IdlFile {
  readonly path: string;
  readonly text: string;
  readonly program: ast.Program;
  readonly #resolver: IncludeResolver;
  readonly #located: readonly Located<ast.Definition>[];
  readonly #definitions = new Map<string, Located<ast.Definition>[]>();
  readonly #includes = new Map<string, ast.Include[]>();
  readonly #filesByPrefix = new Map<string, IdlFile[]>();
  readonly #opened = new Map<ast.Include, IdlFile | undefined>();

  /** @internal */
  constructor({ path, text }: Source, program: ast.Program, resolver: IncludeResolver) {
    this.path = path;
    this.text = text;
    this.program = program;
    this.#resolver = resolver;
    this.#located = program.definitions.map((node) => ({ file: this, node }));
    for (const located of this.#located) {
      const { name, kind } = located.node;
      if (!this.own(name, [kind])) append(this.#definitions, name, located);
    }
    for (const node of program.headers) if (node.kind === "Include") append(this.#includes, prefixOf(node), node);
  }

  /** The file that one of this file's includes names, or `undefined` if it cannot be found. */
  resolveInclude(include: ast.Include): IdlFile | undefined {
    if (!this.#opened.has(include)) this.#opened.set(include, this.#resolver.openInclude(include.path, this.path));
    return this.#opened.get(include);
  }

  /** The definition of `Name` or `prefix.Name`, of one of `kinds` if they are given. */
  resolve<Kind extends ast.Definition["kind"]>(
    name: string,
    kinds?: readonly Kind[],
  ): Located<DefinitionOf<Kind>> | undefined {
    return this.own(name, kinds) ?? this.included(name, kinds)[0];
  }

  /** Follows references and typedefs to their end. `undefined` for an unknown name, or typedefs in a circle. */
  resolveType(type: ast.TypeNode): Located<ConcreteType> | undefined {
    return followTypedefs({ file: this, node: type }, (file, { name }) => file.resolve(name, typeKinds));
  }

  /** The constant or enum item that `CONST`, `Enum.ITEM`, `prefix.CONST` or `prefix.Enum.ITEM` names. */
  resolveConstant(name: string): Located<ast.Constant> | LocatedItem | undefined {
    const [qualifier, last] = splitName(name);
    return itemOf(this.resolve(qualifier, typeKinds), last) ?? this.resolve(name, ["Constant"]);
  }

  /** @internal The definitions of these kinds, in order. Lookups return the same objects, so they can be map keys. */
  definitions<Kind extends ast.Definition["kind"]>(kinds: readonly Kind[]): Located<DefinitionOf<Kind>>[] {
    return this.#located.filter(({ node }) => kinds.includes(node.kind as Kind)) as Located<DefinitionOf<Kind>>[];
  }

  /** @internal */
  own<Kind extends ast.Definition["kind"]>(
    name: string,
    kinds?: readonly Kind[],
  ): Located<DefinitionOf<Kind>> | undefined {
    const found = this.#definitions.get(name)?.find(({ node }) => kinds?.includes(node.kind as Kind) ?? true);
    return found as Located<DefinitionOf<Kind>> | undefined;
  }

  /** @internal Every definition of `prefix.Name` in this file's includes, two of which may share a prefix. As in
   * fbthrift, a name without a prefix is looked up in the includes that have this file's own base name. */
  included<Kind extends ast.Definition["kind"]>(name: string, kinds?: readonly Kind[]): Located<DefinitionOf<Kind>>[] {
    const [qualifier, last] = splitName(name);
    const prefix = qualifier || stem(this.path);
    const includes = this.#includes.get(prefix);
    if (includes === undefined) return [];
    let files = this.#filesByPrefix.get(prefix);
    if (files === undefined) {
      files = [...new Set(includes.flatMap((node) => this.resolveInclude(node) ?? []))];
      this.#filesByPrefix.set(prefix, files);
    }
    return files.map((file) => file.own(last, kinds)).filter((found) => found !== undefined);
  }

  /** @internal */
  hasPrefix(prefix: string): boolean {
    return this.#includes.has(prefix);
  }

  /** @internal */
  get includes(): ast.Include[] {
    return this.program.headers.filter((header) => header.kind === "Include");
  }

  /** @internal */
  describeMissing(include: ast.Include): string {
    return `${quote(include.path, 200)} was not found in ${this.#resolver.searchPath(this.path).join(", ")}`;
  }

  /** @internal */
  fail(at: ast.Span | undefined, reason: string, code: IdlErrorCode = "invalid-definition"): never {
    throw new IdlError(code, reason, this, at);
  }
}

export function prefixOf(include: ast.Include): string {
  return include.alias ?? stem(include.path);
}

export function append<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

export type TypeDefinition = ast.Struct | ast.Enum | ast.Typedef;

export function followTypedefs(
  start: Located<ast.TypeNode | TypeDefinition>,
  lookUp: (file: IdlFile, reference: ast.TypeReference) => Located<TypeDefinition> | undefined,
): Located<ConcreteType> | undefined {
  let current: typeof start | undefined = start;
  for (let typedefs = 0; current !== undefined && typedefs <= maxIdlDepth; ) {
    const { file, node }: typeof start = current;
    if (node.kind === "TypeReference") {
      current = lookUp(file, node);
    } else if (node.kind === "Typedef") {
      current = { file, node: node.type };
      typedefs++;
    } else {
      return current as Located<ConcreteType>;
    }
  }
  return undefined;
}

/** The item of an enum, which may be named through typedefs. */
export function itemOf(
  type: Located<TypeDefinition | ConcreteType> | undefined,
  name: string,
): LocatedItem | undefined {
  const target = type?.node.kind === "Typedef" ? type.file.resolveType(type.node.type) : type;
  if (target?.node.kind !== "Enum") return undefined;
  const node = findItem(target.node, name);
  return node && { file: target.file, node, owner: target.node };
}
