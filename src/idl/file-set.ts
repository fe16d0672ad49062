/**
 * Finds included files, and parses each once however many paths lead to it.
 * @module
 */

import { IdlFile, type IncludeResolver } from "./file.ts";
import type { LexerOptions } from "./lexer.ts";
import { parseSource, toSource } from "./parser.ts";
import { baseName, isAbsolute, normalize } from "./paths.ts";

/** Where files come from: a disk, or memory. */
export interface FileHost {
  /** A key that is the same for every path to one file; `undefined` when there is no such file. */
  identify(path: string): string | undefined;
  read(path: string): string | Uint8Array;
}

export interface FileSetOptions extends LexerOptions {
  /** Searched in order for an include that is not beside the file that names it. */
  readonly includeDirs?: readonly string[] | undefined;
}

export class FileSet implements IncludeResolver {
  readonly #host: FileHost;
  readonly #options: FileSetOptions;
  readonly #keys = new Map<string, string | undefined>();
  readonly #files = new Map<string, IdlFile>();

  constructor(host: FileHost, options: FileSetOptions) {
    if (!Array.isArray(options.includeDirs ?? [])) throw new TypeError("The option includeDirs must be an array");
    this.#host = host;
    this.#options = options;
  }

  #identify(path: string): string | undefined {
    if (!this.#keys.has(path)) this.#keys.set(path, this.#host.identify(path));
    return this.#keys.get(path);
  }

  open(path: string): IdlFile {
    const key = this.#identify(path) ?? path;
    let file = this.#files.get(key);
    if (file === undefined) this.#files.set(key, (file = this.parse(this.#host.read(path), path)));
    return file;
  }

  /** The file that `from` includes as `path`, if there is one. */
  openInclude(path: string, from: string): IdlFile | undefined {
    const found = this.locate(path, from);
    return found === undefined ? undefined : this.open(found);
  }

  /** Parses content that the caller has already read. The result is not cached. */
  parse(content: string | Uint8Array, path?: string): IdlFile {
    const source = toSource(content, this.#options, path);
    return new IdlFile(source, parseSource(source, this.#options), this);
  }

  /** The folders that are searched for the includes of the file at `path`. */
  searchPath(path: string): string[] {
    const directory = path.slice(0, path.length - baseName(path).length);
    return [directory.replace(/(?<=.)[\\/]$/, "") || ".", ...(this.#options.includeDirs ?? [])];
  }

  /** The path of the file that `from` includes as `path`. */
  locate(path: string, from: string): string | undefined {
    const join = (directory: string): string =>
      directory === "." || directory === "" ? path : `${directory.replace(/[\\/]$/, "")}/${path}`;
    const candidates = isAbsolute(path) ? [path] : this.searchPath(from).map(join);
    return candidates.find((candidate) => this.#identify(candidate) !== undefined);
  }
}

/** The content of files, by path. */
export type IdlSources = Readonly<Record<string, string | Uint8Array>>;

export function memoryHost(sources: IdlSources): FileHost {
  const contents = new Map(Object.entries(sources).map(([path, content]) => [normalize(path), content]));
  return {
    identify: (path) => (contents.has(normalize(path)) ? normalize(path) : undefined),
    read: (path) => contents.get(normalize(path)) as string | Uint8Array,
  };
}
