/**
 * Runs checks over a file in one walk.
 * @module
 */

import type * as ast from "../idl/ast.ts";
import { IdlError } from "../idl/errors.ts";
import type { IdlFile } from "../idl/file.ts";
import { type FileHost, FileSet, type FileSetOptions, type IdlSources, memoryHost } from "../idl/file-set.ts";
import { type Visitor, type Walker, walk } from "../idl/walk.ts";
import { ThriftError } from "../wire/errors.ts";
import { builtInChecks } from "./built-in-checks.ts";
import { assertCheck, type Check, type CheckContext, fits, isSelected } from "./check.ts";
import { type LintConfig, readConfig } from "./config.ts";
import type { LintMessage } from "./messages.ts";
import { refusedType } from "./type-test.ts";

export interface LinterOptions extends FileSetOptions {
  readonly config?: LintConfig | undefined;
  /** Replaces the `includes` of the configuration. */
  readonly includeDirs?: readonly string[] | undefined;
  /** Run after the built-in checks, and selected and silenced like them. */
  readonly checks?: readonly Check[] | undefined;
  readonly log?: ((message: string) => void) | undefined;
}

export interface LintOptions extends LinterOptions {
  /** The name of the file, for messages, globs and finding what it includes. @default "input.thrift" */
  readonly path?: string | undefined;
  /** The content of the files that may be included, by path. */
  readonly files?: IdlSources | undefined;
}

/** Lints IDL that is already in memory. A syntax error comes back as a message. */
export function lint(content: string | Uint8Array, options: LintOptions = {}): LintMessage[] {
  return new Linter(memoryHost(options.files ?? {}), options).lint(content, options.path);
}

export class Linter {
  readonly checks: readonly Check[];
  readonly enabled: readonly Check[];
  readonly #files: FileSet;
  readonly #log: (message: string) => void;

  constructor(host: FileHost, options: LinterOptions) {
    const settings = readConfig(options.config);
    const { enabled, disabled } = settings;
    for (const check of options.checks ?? []) assertCheck(check);
    this.#log = options.log ?? (() => {});
    const includeDirs = options.includeDirs ?? settings.includes;
    this.#files = new ForgivingFileSet(host, { ...options, includeDirs, strictEscapes: true });
    this.checks = [...builtInChecks(settings, this.#files), ...(options.checks ?? [])];
    this.enabled = this.checks.filter(
      ({ name }) => !isSelected(name, disabled) && (enabled.length === 0 || isSelected(name, enabled)),
    );
  }

  lint(content: string | Uint8Array, path?: string): LintMessage[] {
    let file: IdlFile;
    try {
      file = this.#files.parse(content, path);
    } catch (error) {
      if (!(error instanceof IdlError)) throw error;
      const { line = 1, column = 1, code, reason } = error;
      const message = code === "syntax" ? `syntax error: ${reason}` : reason;
      return [{ file: error.file, line, column, severity: "error", message, check: "parse" }];
    }
    const directories = this.#files.searchPath(file.path);
    this.#log(`linting ${file.path}, with includes from ${directories.join(", ")}`);
    const messages: LintMessage[] = [];
    const isTypeAllowed: CheckContext["isTypeAllowed"] = (type, rule) => refusedType(file, type, rule) === undefined;
    const runners = this.enabled.map((check): Runner => {
      const reporter = (severity: LintMessage["severity"]) => (node: ast.Node, message: string) => {
        const { line, column } = ("assignedAt" in node && node.assignedAt) || node;
        messages.push({ file: file.path, line, column, severity, message: String(message), check: check.name });
      };
      const log = (message: string): void => this.#log(`${check.name}: ${message}`);
      const [error, warning] = [reporter("error"), reporter("warning")];
      return { check, context: { file, directories, isTypeAllowed, log, error, warning } };
    });
    walk(file.program, visitorFor(runners));
    return messages;
  }
}

/** Treats an include that cannot be read or parsed as missing. Its faults are reported when it is linted itself. */
class ForgivingFileSet extends FileSet {
  readonly #broken = new Set<string>();

  override openInclude(path: string, from: string): IdlFile | undefined {
    const found = this.locate(path, from);
    if (found === undefined || this.#broken.has(found)) return undefined;
    try {
      return this.open(found);
    } catch (error) {
      if (!(error instanceof IdlError || "syscall" in (error as Error))) throw error;
      this.#broken.add(found);
      return undefined;
    }
  }
}

interface Runner {
  readonly check: Check;
  readonly context: CheckContext;
}

function visitorFor(runners: readonly Runner[]): Visitor {
  return (node, walker) => {
    const silenced = nolintOf(node);
    if (silenced === "all") return false;
    const active = silenced.length === 0 ? runners : runners.filter(({ check }) => !isSelected(check.name, silenced));
    for (const runner of active) run(runner, node, walker);
    return active === runners ? undefined : visitorFor(active);
  };
}

function run({ check, context }: Runner, node: ast.Node, walker: Walker): void {
  const { kinds } = check;
  if (!fits(node, kinds.at(-1) ?? "Node")) return;
  const nodes = kinds.length === 1 ? [node] : [node, ...walker.ancestors()].slice(0, kinds.length).reverse();
  if (!kinds.every((kind, index) => fits(nodes[index], kind))) return;
  try {
    const result: unknown = check.run(context, ...nodes);
    if (result instanceof Promise) {
      result.catch(() => {});
      throw new TypeError("it is async, so its messages would be lost");
    }
  } catch (cause) {
    const place = `${context.file.path}:${node.line}:${node.column}`;
    throw new ThriftError("check-failed", `The check ${check.name} failed at ${place}: ${cause}`, { cause });
  }
}

/** The prefixes of the checks that a node silences for itself and all beneath it. */
function nolintOf(node: ast.Node): readonly string[] | "all" {
  const annotations = "annotations" in node ? node.annotations : [];
  const lists = annotations.filter(({ name }) => name === "nolint").map(({ value = "" }) => value);
  const directive = "doc" in node && /@nolint(?:\((.*)\))?/.exec(node.doc);
  if (directive) lists.push(directive[1] ?? "");
  return lists.includes("") ? "all" : lists.flatMap((list) => list.split(",").map((name) => name.trim()));
}
