/**
 * Checks definitions and evaluates their constants, so that building a schema from them cannot fail halfway.
 * @module
 */

import { describeValue } from "../wire/text.ts";
import type * as ast from "./ast.ts";
import { Evaluator } from "./evaluator.ts";
import { append, type IdlFile, type Located, typeKinds } from "./file.ts";
import { type IdlLimits, idlLimit } from "./limits.ts";
import { assertDistinct, concreteType, reachableFiles, typesNamedIn } from "./names.ts";
import { enumValues, fieldIds } from "./numbering.ts";
import { printType } from "./print.ts";
import { declaredMethod, interactionsOf, lineage } from "./services.ts";

export interface CheckOptions extends IdlLimits {
  /**
   * Keeps field ids of 0 and below as written, like Apache's `--allow-neg-keys`. Otherwise they count as unwritten,
   * as they do for that compiler, and are numbered -1, -2 and so on.
   * @default false
   */
  readonly allowNegativeIds?: boolean | undefined;
  /**
   * How every i64 is read, in schemas, constants and defaults. With `"number"`, a value that a `number` cannot hold
   * exactly is an error.
   * @default "bigint"
   */
  readonly i64?: "bigint" | "number" | undefined;
}

/** A constant may share its name with a type or a service, as in Apache. */
const nameSpaces: readonly (readonly string[])[] = [[...typeKinds, "Interaction"], ["Constant"], ["Service"]];

export class Checker {
  readonly i64AsNumber: boolean;
  readonly #checked = new Set<ast.Definition>();
  readonly #definitionsByName = new Map<IdlFile, Map<string, ast.Definition[]>>();
  readonly #values = new Map<ast.Constant | ast.Field, unknown>();
  readonly #evaluator: Evaluator;
  readonly #allowNegativeIds: boolean;

  constructor(options: CheckOptions) {
    const { i64 = "bigint" } = options;
    if (i64 !== "bigint" && i64 !== "number") {
      throw new TypeError(`The option i64 is ${describeValue(i64)}, expected "bigint" or "number"`);
    }
    this.i64AsNumber = i64 === "number";
    this.#evaluator = new Evaluator(idlLimit("maxConstantItems", options), this.i64AsNumber);
    this.#allowNegativeIds = options.allowNegativeIds ?? false;
  }

  /** Checks every definition in `roots` and in all that they include. Returns those files. */
  checkFiles(roots: readonly IdlFile[]): IdlFile[] {
    const files = reachableFiles(roots);
    for (const file of files) for (const node of file.program.definitions) this.check({ file, node });
    return files;
  }

  /** Checks one definition, but not the definitions that it refers to. */
  check({ file, node }: Located<ast.Definition>): void {
    if (this.#checked.has(node)) return;
    this.#checkName(file, node);
    this.#checkDefinition(file, node);
    this.#checked.add(node);
  }

  #checkName(file: IdlFile, { name, kind }: ast.Definition): void {
    let byName = this.#definitionsByName.get(file);
    if (byName === undefined) {
      this.#definitionsByName.set(file, (byName = new Map()));
      for (const node of file.program.definitions) append(byName, node.name, node);
    }
    const nameSpace = nameSpaces.find((kinds) => kinds.includes(kind)) ?? [];
    const namesakes = (byName.get(name) ?? []).filter((other) => nameSpace.includes(other.kind));
    assertDistinct(file, namesakes, "name", () => name);
  }

  /** The value of a checked constant, or the default of a checked field if it has one. */
  valueFor(node: ast.Constant | ast.Field): unknown {
    return this.#values.get(node);
  }

  idsOf(file: IdlFile, fields: readonly ast.Field[]): number[] {
    return fieldIds(file, fields, this.#allowNegativeIds);
  }

  #checkDefinition(file: IdlFile, node: ast.Definition): void {
    if (node.kind === "Struct") {
      this.#checkFields(file, node.fields);
    } else if (node.kind === "Enum") {
      enumValues(file, node);
    } else if (node.kind === "Constant") {
      this.#checkTyped(file, node, node.value);
    } else if (node.kind === "Typedef") {
      typesNamedIn(file, node.type);
      concreteType(file, node);
    } else {
      assertDistinct(file, node.functions, "method name", ({ name }) => name);
      for (const method of node.functions) this.#checkMethod(file, method);
      if (node.kind === "Interaction") return;
      lineage({ file, node });
      interactionsOf({ file, node });
    }
  }

  #checkTyped(file: IdlFile, node: ast.Constant | ast.Field, value: ast.ConstantValue | undefined): void {
    typesNamedIn(file, node.type);
    if (value) this.#values.set(node, this.#evaluator.evaluate(file, value, node.type));
  }

  /** Checks a list of fields, and returns their ids. */
  #checkFields(file: IdlFile, fields: readonly ast.Field[]): number[] {
    assertDistinct(file, fields, "field name", ({ name }) => name);
    for (const field of fields) this.#checkTyped(file, field, field.default);
    return this.idsOf(file, fields);
  }

  #checkMethod(file: IdlFile, node: ast.FunctionNode): void {
    const { returns } = declaredMethod(file, node);
    if (returns) typesNamedIn(file, returns);
    for (const flow of [node.sink, node.sinkResponse, node.stream]) {
      if (flow === undefined) continue;
      typesNamedIn(file, flow.type);
      this.#checkFields(file, flow.exceptions);
    }
    this.#checkFields(file, node.parameters);
    const ids = this.#checkFields(file, node.exceptions);
    node.exceptions.forEach((field, index) => {
      const thrown = concreteType(file, field.type).node;
      if (node.oneway) file.fail(field, `The oneway method ${node.name} cannot throw`);
      if (thrown.kind !== "Struct" || thrown.keyword !== "exception") {
        file.fail(field.type, `${printType(field.type)} cannot be thrown, since it is not an exception`);
      }
      if (returns && (field.name === "success" || ids[index] === 0)) {
        file.fail(field, `The id 0 and the name "success" belong to the result of ${node.name}`);
      }
    });
  }
}
