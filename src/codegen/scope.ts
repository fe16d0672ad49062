/**
 * The identifiers of one generated module. IDL has no `$`, so adding one settles any clash.
 * @module
 */

import type * as ast from "../idl/ast.ts";

/** Names that a module cannot declare. TypeScript reserves the last three in CommonJS. */
const reservedWords: ReadonlySet<string> = new Set(
  `abstract any arguments as asserts await bigint boolean break case catch class const continue debugger default delete
  do else enum eval export extends false finally for function globalThis if implements import in infer instanceof
  interface intrinsic keyof let never new null number object package private protected public readonly return static
  string super switch symbol this throw true try type typeof undefined unique unknown var void while with
  yield Object exports require`.split(/\s+/),
);

export class Scope {
  readonly #taken = new Set<string>();
  readonly #globals = new Set<string>();
  readonly #names = new Map<ast.Definition, string>();
  readonly #inputNames = new Map<ast.Definition, string>();

  /** When names clash, a type keeps its name before a service or a constant does, and generated names come last. */
  constructor({ definitions }: ast.Program) {
    const types = definitions.filter(({ kind }) => kind === "Struct" || kind === "Enum" || kind === "Typedef");
    const others = definitions.filter(({ kind }) => kind === "Service" || kind === "Constant");
    for (const node of [...types, ...others]) this.#names.set(node, this.claim(node.name));
    for (const node of types) this.#inputNames.set(node, this.claim(`${node.name}Input`));
  }

  claim(wanted: string): string {
    let name = wanted.replace(/\W/g, "_").replace(/^(?!\D)/, "_");
    if (wanted.includes(".") || reservedWords.has(name)) name += "$";
    while (this.#taken.has(name)) name += "$";
    this.#taken.add(name);
    return name;
  }

  nameOf(node: ast.Definition): string {
    return this.#names.get(node) as string;
  }

  inputNameOf(node: ast.Definition): string {
    return this.#inputNames.get(node) as string;
  }

  /** A reserved word cannot be declared, but it can be exported. */
  needsAlias(node: ast.Definition): boolean {
    return reservedWords.has(node.name) && this.nameOf(node) === `${node.name}$`;
  }

  /** A built-in such as `Map`, even where the IDL has a `Map` of its own. */
  global(name: string): string {
    if (this.#taken.has(name) && !this.#globals.has(name)) return `globalThis.${name}`;
    this.#taken.add(name);
    this.#globals.add(name);
    return name;
  }
}
