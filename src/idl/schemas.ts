/**
 * Checks a set of files, and turns their definitions into schemas and values.
 * @module
 */

import type { FieldBuilder, FieldSpec, FieldSpecs } from "../schema/fields.ts";
import type { MethodSpec, Service } from "../schema/service.ts";
import * as t from "../schema/t.ts";
import type { Requiredness, Type } from "../schema/types.ts";
import type * as ast from "./ast.ts";
import { Evaluator } from "./evaluator.ts";
import { type IdlFile, type Located, type TypeDefinition, typeKinds } from "./file.ts";
import { type IdlLimits, idlLimit } from "./limits.ts";
import { assertDistinct, concreteType, needType, reachableFiles } from "./names.ts";
import { enumValues, fieldIds } from "./numbering.ts";
import { dependenciesFirst } from "./order.ts";
import { printType } from "./print.ts";
import { declaredMethod, interactionsOf, lineage, ownMethods } from "./services.ts";

export interface SchemaOptions extends IdlLimits {
  /**
   * Keeps field ids of 0 and below as written, like Apache's `--allow-neg-keys`. Otherwise they count as unwritten,
   * as they do for that compiler, and are numbered -1, -2 and so on.
   * @default false
   */
  readonly allowNegativeIds?: boolean | undefined;
}

/** The builders have the names of IDL's keywords. */
const builders = { ...t, unqualified: t.field };

export class Schemas {
  readonly files: readonly IdlFile[];
  readonly #types = new Map<TypeDefinition, Type>();
  readonly #constants = new Map<ast.Constant, unknown>();
  readonly #methods = new Map<ast.FunctionNode, MethodSpec>();
  readonly #services = new Map<ast.Service, Service>();
  readonly #evaluator: Evaluator;
  readonly #allowNegativeIds: boolean;

  constructor(roots: readonly IdlFile[], options: SchemaOptions) {
    this.#evaluator = new Evaluator(idlLimit("maxConstantItems", options));
    this.#allowNegativeIds = options.allowNegativeIds ?? false;
    this.files = reachableFiles(roots);
    for (const file of this.files) assertDistinctDefinitions(file);
    const types = this.files.flatMap((file) => definitionsOf(file, typeKinds));
    for (const { file, node } of dependenciesFirst(types, referencedTypes)) {
      this.#types.set(node, this.#define(file, node));
    }
    for (const file of this.files) {
      for (const node of file.program.definitions) {
        if (node.kind === "Constant") this.#defineConstant(file, node);
        else if (node.kind === "Service" || node.kind === "Interaction") this.#defineMethods(file, node);
      }
    }
  }

  definedType(node: TypeDefinition): Type {
    return this.#types.get(node) ?? t.lazy(() => this.#types.get(node) as Type);
  }

  type(file: IdlFile, node: ast.TypeNode, lookUp = needType): Type {
    switch (node.kind) {
      case "BaseType":
        return builders[node.name];
      case "ListType":
        return t.list(this.type(file, node.valueType, lookUp));
      case "SetType":
        return t.set(this.type(file, node.valueType, lookUp));
      case "MapType":
        return t.map(this.type(file, node.keyType, lookUp), this.type(file, node.valueType, lookUp));
      case "TypeReference":
        return this.definedType(lookUp(file, node).node);
    }
  }

  constant(node: ast.Constant): unknown {
    return this.#constants.get(node);
  }

  method(node: ast.FunctionNode): MethodSpec {
    return this.#methods.get(node) as MethodSpec;
  }

  /** Built on first use, because each service holds a copy of all that it inherits. */
  service(located: Located<ast.Service>): Service {
    let service = this.#services.get(located.node);
    if (service === undefined) {
      const methods = lineage(located).flatMap(ownMethods);
      const specs = Object.fromEntries(methods.map(({ name, node }) => [name, this.method(node)]));
      service = t.service(located.node.name, specs) as Service;
      this.#services.set(located.node, service);
    }
    return service;
  }

  #define(file: IdlFile, node: TypeDefinition): Type {
    if (node.kind === "Enum") return t.enum(node.name, Object.fromEntries(enumValues(file, node)));
    if (node.kind === "Struct") return builders[node.keyword](node.name, this.#fields(file, node.fields));
    concreteType(file, node);
    return t.typedef(node.name, this.type(file, node.type));
  }

  #fields(file: IdlFile, fields: readonly ast.Field[], areParameters = false): FieldSpecs {
    const ids = fieldIds(file, fields, this.#allowNegativeIds);
    const entries = fields.map((field, index): [string, FieldSpec] => {
      // Apache ignores `optional` on a parameter, so its default is sent.
      const requiredness = areParameters && field.requiredness === "optional" ? "unqualified" : field.requiredness;
      const type = this.type(file, field.type);
      const value = field.default && this.#evaluator.evaluate(file, field.default, field.type);
      const build: FieldBuilder<Requiredness> = builders[requiredness];
      return [field.name, build(ids[index] as number, type, { default: value })];
    });
    return Object.fromEntries(entries);
  }

  #defineConstant(file: IdlFile, node: ast.Constant): void {
    this.type(file, node.type);
    this.#constants.set(node, this.#evaluator.evaluate(file, node.value, node.type));
  }

  #defineMethods(file: IdlFile, node: ast.Service | ast.Interaction): void {
    assertDistinct(file, node.functions, "method name", ({ name }) => name);
    for (const method of node.functions) this.#methods.set(method, this.#defineMethod(file, method));
    if (node.kind === "Interaction") return;
    lineage({ file, node });
    interactionsOf({ file, node });
  }

  #defineMethod(file: IdlFile, node: ast.FunctionNode): MethodSpec {
    const { returns, streaming } = declaredMethod(file, node);
    for (const flow of [node.sink, node.sinkResponse, node.stream]) if (flow) this.type(file, flow.type);
    const args = this.#fields(file, node.parameters, true);
    const throws = this.#fields(file, node.exceptions);
    for (const field of node.exceptions) {
      const thrown = concreteType(file, field.type).node;
      if (node.oneway) file.fail(field, `The oneway method ${node.name} cannot throw`);
      if (thrown.kind !== "Struct" || thrown.keyword !== "exception") {
        file.fail(field.type, `${printType(field.type)} cannot be thrown, since it is not an exception`);
      }
      if (returns && (field.name === "success" || throws[field.name]?.id === 0)) {
        file.fail(field, `The id 0 and the name "success" belong to the result of ${node.name}`);
      }
    }
    return {
      args,
      throws,
      oneway: node.oneway,
      ...(returns && { returns: this.type(file, returns) }),
      ...(streaming && { streaming }),
    };
  }
}

/** A constant may share its name with a type or a service, as in Apache. */
function assertDistinctDefinitions(file: IdlFile): void {
  for (const kinds of [[...typeKinds, "Interaction"], ["Constant"], ["Service"]]) {
    const nodes = file.program.definitions.filter(({ kind }) => kinds.includes(kind));
    assertDistinct(file, nodes, "name", ({ name }) => name);
  }
}

export function definitionsOf<Kind extends ast.Definition["kind"]>(file: IdlFile, kinds: readonly Kind[]) {
  const nodes = file.program.definitions.filter(({ kind }) => kinds.includes(kind as Kind));
  return nodes.flatMap(({ name, kind }) => file.own(name, [kind as Kind]) ?? []);
}

export function referencedTypes({ file, node }: Located<TypeDefinition>): Located<TypeDefinition>[] {
  const found: Located<TypeDefinition>[] = [];
  const search = (type: ast.TypeNode): void => {
    if (type.kind === "TypeReference") found.push(needType(file, type));
    if (type.kind === "MapType") search(type.keyType);
    if ("valueType" in type) search(type.valueType);
  };
  if (node.kind === "Typedef") search(node.type);
  if (node.kind === "Struct") for (const field of node.fields) search(field.type);
  return found;
}
