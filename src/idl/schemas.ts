/**
 * Checks definitions and turns them into schemas, each when it is first asked for.
 * @module
 */

import type { FieldBuilder, FieldSpec, FieldSpecs } from "../schema/fields.ts";
import type { MethodSpec, Service } from "../schema/service.ts";
import * as t from "../schema/t.ts";
import type { Requiredness, Type } from "../schema/types.ts";
import type * as ast from "./ast.ts";
import type { Checker } from "./checker.ts";
import type { IdlFile, Located, TypeDefinition } from "./file.ts";
import { needType, referencedTypes } from "./names.ts";
import { enumValues } from "./numbering.ts";
import { dependenciesFirst } from "./order.ts";
import { type DeclaredMethod, interactionsOf, lineage, ownMethods } from "./services.ts";

/** The builders of `t`, looked up by IDL keyword. */
const builders = { ...t, unqualified: t.field };

export class Schemas {
  readonly checker: Checker;
  readonly #types = new Map<TypeDefinition, Type>();
  readonly #services = new Map<ast.Service, Service>();

  constructor(checker: Checker) {
    this.checker = checker;
  }

  definedType(located: Located<TypeDefinition>): Type {
    const known = this.#types.get(located.node);
    if (known) return known;
    const isMissing = ({ node }: Located<TypeDefinition>): boolean => node !== located.node && !this.#types.has(node);
    const missing = dependenciesFirst([located], (type) => referencedTypes(type).filter(isMissing));
    for (const type of missing) this.checker.check(type);
    // Types that refer to each other get a lazy placeholder. The others are defined before anything refers to them.
    for (const { node } of missing)
      this.#types.set(
        node,
        t.lazy(() => this.#types.get(node) as Type),
      );
    for (const { file, node } of missing) this.#types.set(node, this.#define(file, node));
    return this.#types.get(located.node) as Type;
  }

  type(file: IdlFile, node: ast.TypeNode, lookUp = needType): Type {
    switch (node.kind) {
      case "BaseType":
        return node.name === "i64" && this.checker.i64AsNumber ? t.i64Number : builders[node.name];
      case "ListType":
        return t.list(this.type(file, node.valueType, lookUp));
      case "SetType":
        return t.set(this.type(file, node.valueType, lookUp));
      case "MapType":
        return t.map(this.type(file, node.keyType, lookUp), this.type(file, node.valueType, lookUp));
      case "TypeReference":
        return this.definedType(lookUp(file, node));
    }
  }

  service(located: Located<ast.Service>): Service {
    let service = this.#services.get(located.node);
    if (service === undefined) {
      const services = lineage(located);
      for (const part of services.flatMap((one) => [one, ...interactionsOf(one)])) this.checker.check(part);
      const methods = services.flatMap(ownMethods);
      const specs = Object.fromEntries(methods.map((method) => [method.name, this.method(method)]));
      service = t.service(located.node.name, specs) as Service;
      this.#services.set(located.node, service);
    }
    return service;
  }

  method({ file, node, returns, streaming }: DeclaredMethod): MethodSpec {
    return {
      args: this.#fields(file, node.parameters, true),
      throws: this.#fields(file, node.exceptions),
      oneway: node.oneway,
      ...(returns && { returns: this.type(file, returns) }),
      ...(streaming && { streaming }),
    };
  }

  #define(file: IdlFile, node: TypeDefinition): Type {
    if (node.kind === "Enum") return t.enum(node.name, Object.fromEntries(enumValues(file, node)));
    if (node.kind === "Struct") return builders[node.keyword](node.name, this.#fields(file, node.fields));
    return t.typedef(node.name, this.type(file, node.type));
  }

  #fields(file: IdlFile, fields: readonly ast.Field[], areParameters = false): FieldSpecs {
    const ids = this.checker.idsOf(file, fields);
    // Without a prototype, `__proto__` is a plain key.
    const specs: Record<string, FieldSpec> = Object.create(null);
    fields.forEach((field, index) => {
      // Apache ignores `optional` on a parameter, so its default is sent.
      const requiredness = areParameters && field.requiredness === "optional" ? "unqualified" : field.requiredness;
      const build: FieldBuilder<Requiredness> = builders[requiredness];
      const options = { default: this.checker.valueFor(field) };
      specs[field.name] = build(ids[index] as number, this.type(file, field.type), options);
    });
    return specs;
  }
}
