import type { Service } from "../schema/service.ts";
import type { Type } from "../schema/types.ts";
import { describeValue, quote } from "../wire/text.ts";
import type { TypeNode } from "./ast.ts";
import { Checker, type CheckOptions } from "./checker.ts";
import { IdlError } from "./errors.ts";
import { ExpressionParser } from "./expression-parser.ts";
import { type IdlFile, typeKinds } from "./file.ts";
import { FileSet, type FileSetOptions, type IdlSources, memoryHost } from "./file-set.ts";
import { need } from "./names.ts";
import type { ParseOptions } from "./parser.ts";
import { Schemas } from "./schemas.ts";

export interface IdlOptions extends FileSetOptions, CheckOptions {
  /**
   * When a fault in a definition is reported. `"all"` checks every definition while loading. `"used"` checks one when
   * `type`, `service` or `constant` first reaches it, so a fault elsewhere in the IDL does no harm.
   * @default "all"
   */
  readonly check?: "all" | "used" | undefined;
}

export interface ParseIdlOptions extends IdlOptions, ParseOptions {
  /** The content of the files that may be included, by path. */
  readonly files?: IdlSources | undefined;
}

/**
 * Loads IDL that is already in memory, in any runtime.
 * @example parseIdl('include "geo.thrift" struct Stop { 1: geo.Point at }', { files: { "geo.thrift": text } });
 */
export function parseIdl(content: string | Uint8Array, options: ParseIdlOptions = {}): Idl {
  const path = options.path ?? "input.thrift";
  const host = memoryHost({ ...options.files, [path]: content });
  return new Idl(new FileSet(host, options).open(path), options);
}

/** An IDL file with its includes. Names are spelt as in that file: `Span`, or `other.Span` from an include. */
export class Idl {
  /** The syntax tree, and the way to those of the includes. */
  readonly file: IdlFile;
  readonly #schemas: Schemas;
  /** The same expression gives the same schema, so that its codec is compiled once. */
  readonly #types = new Map<string, Type>();

  /** @internal */
  constructor(file: IdlFile, options: IdlOptions) {
    const { check = "all" } = options;
    if (check !== "all" && check !== "used") {
      throw new TypeError(`The option check is ${describeValue(check)}, expected "all" or "used"`);
    }
    this.file = file;
    this.#schemas = new Schemas(new Checker(options));
    if (check === "all") this.#schemas.checker.checkFiles([file]);
  }

  /** The schema of any type that IDL can spell, such as `list<Span>`. Nothing checks that `Value` describes it. */
  type<Value = unknown, Input = Value>(expression: string): Type<Value, Input> {
    let type = this.#types.get(expression);
    if (type === undefined) {
      const node = this.#parseType(checkName(expression));
      type = this.#schemas.type(this.file, node, (file, { name }) => need(file, name, typeKinds, undefined));
      this.#types.set(expression, type);
    }
    return type as Type<Value, Input>;
  }

  service(name: string): Service {
    return this.#schemas.service(need(this.file, checkName(name), ["Service"], undefined));
  }

  /** A fresh copy of the constant, in the form that reading its type gives. */
  constant<Value = unknown>(name: string): Value {
    const constant = need(this.file, checkName(name), ["Constant"], undefined);
    this.#schemas.checker.check(constant);
    return structuredClone(this.#schemas.checker.valueFor(constant.node)) as Value;
  }

  #parseType(text: string): TypeNode {
    const isRedefined = (name: string): boolean => this.file.own(name, typeKinds) !== undefined;
    try {
      return new ExpressionParser({ path: "", text }, {}, isRedefined).loneType();
    } catch (error) {
      if (!(error instanceof IdlError)) throw error;
      return this.file.fail(undefined, `Cannot read the type ${quote(text)}: ${error.reason}`, error.code);
    }
  }
}

function checkName(name: string): string {
  if (typeof name === "string") return name;
  throw new TypeError(`The name to look up is ${describeValue(name)}, expected a string`);
}
