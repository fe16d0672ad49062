/**
 * How one generated module refers to things. It records what is used, so that nothing else is imported.
 * @module
 */

import type * as ast from "../idl/ast.ts";
import type { IdlFile, Located } from "../idl/file.ts";
import { reachableFiles } from "../idl/names.ts";
import { stem } from "../idl/paths.ts";
import type { Schemas } from "../idl/schemas.ts";
import { type Helper, helperTypes } from "./helper-types.ts";
import { importPath } from "./output-paths.ts";
import type { Scope } from "./scope.ts";
import { stringLiteral } from "./syntax.ts";

export interface Output {
  /** Relative to the output folder, with `/` and without an extension. */
  readonly path: string;
  readonly scope: Scope;
}

export interface Project {
  readonly schemas: Schemas;
  readonly outputs: ReadonlyMap<IdlFile, Output>;
  /** The extension in imports between generated files, such as `.js`. */
  readonly importExtension: string;
}

type LibraryName = "t" | "StructType" | "Type";

export class ModuleContext {
  readonly file: IdlFile;
  readonly schemas: Schemas;
  readonly scope: Scope;
  /** The definitions whose schemas have been written out so far. */
  readonly defined = new Set<ast.Definition>();
  readonly #project: Project;
  readonly #library = new Map<LibraryName, string>();
  readonly #modules = new Map<IdlFile, string>();
  readonly #circular = new Map<IdlFile, boolean>();
  readonly #helpers = new Map<Helper, string>();

  constructor(project: Project, file: IdlFile) {
    this.file = file;
    this.schemas = project.schemas;
    this.#project = project;
    this.scope = this.#output(file).scope;
  }

  #output(file: IdlFile): Output {
    return this.#project.outputs.get(file) as Output;
  }

  library(name: LibraryName): string {
    if (!this.#library.has(name)) this.#library.set(name, this.scope.claim(name));
    return this.#library.get(name) as string;
  }

  helper(name: Helper): string {
    if (!this.#helpers.has(name)) this.#helpers.set(name, this.scope.claim(name));
    return this.#helpers.get(name) as string;
  }

  helperDeclarations(): string[] {
    return Array.from(this.#helpers, ([name, local]) => `type ${local}${helperTypes[name](this.scope)};`).sort();
  }

  reference({ file, node }: Located<ast.Definition>, form: "value" | "input" = "value"): string {
    const { scope } = this.#output(file);
    const name = form === "input" ? scope.inputNameOf(node) : scope.nameOf(node);
    if (file === this.file) return name;
    if (!this.#modules.has(file)) this.#modules.set(file, this.scope.claim(stem(file.path)));
    return `${this.#modules.get(file)}.${name}`;
  }

  /** Whether a schema exists by the time that the line being written runs. In a circle of imports it may not. */
  isReady({ file, node }: Located<ast.Definition>): boolean {
    if (file === this.file) return this.defined.has(node);
    if (!this.#circular.has(file)) this.#circular.set(file, reachableFiles([file]).includes(this.file));
    return !this.#circular.get(file);
  }

  imports(): string[] {
    const names = (["StructType", "Type", "t"] as const).flatMap((name) => {
      const local = this.#library.get(name);
      return local === undefined ? [] : `${name === "t" ? "" : "type "}${name}${local === name ? "" : ` as ${local}`}`;
    });
    const modules = Array.from(this.#modules, ([file, local]) => {
      const path = importPath(this.#output(this.file).path, this.#output(file).path);
      return `import * as ${local} from ${stringLiteral(path + this.#project.importExtension)};`;
    });
    return [...(names.length > 0 ? [`import { ${names.join(", ")} } from "thriftstream";`] : []), ...modules.sort()];
  }
}
