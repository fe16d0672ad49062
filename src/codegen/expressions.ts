/**
 * Writes the source code of TypeScript types, schemas and literal values.
 * @module
 */

import type * as ast from "../idl/ast.ts";
import type { IdlFile, Located, TypeDefinition } from "../idl/file.ts";
import { concreteType, needType } from "../idl/names.ts";
import { enumName } from "../schema/enum-name.ts";
import { resolve, type Type } from "../schema/types.ts";
import { mapInput, readonlyArray, setInput } from "./helper-types.ts";
import type { ModuleContext } from "./module-context.ts";
import { isInherited, list, literalKey, stringLiteral } from "./syntax.ts";

/** Which TypeScript type is meant: the value that reading gives, or the input that writing takes. */
export type Form = "value" | "input";

/** Whether writing a type accepts more than reading it gives, so that it needs a second TypeScript type. */
export function hasOwnInput(context: ModuleContext, { file, node }: Located<TypeDefinition>): boolean {
  const concrete = concreteType(file, node).node;
  return concrete.kind === "BaseType" ? isBigint(context, concrete) : concrete.kind !== "Enum";
}

/** The same types as `Infer` and `InferInput` give, spelt out so that they have names and documentation. */
export function typeExpression(context: ModuleContext, file: IdlFile, type: ast.TypeNode, form: Form): string {
  const global = (name: string): string => context.scope.global(name);
  if (type.kind === "TypeReference") {
    const target = needType(file, type);
    return context.reference(target, hasOwnInput(context, target) ? form : "value");
  }
  if (type.kind === "BaseType") {
    if (isBigint(context, type)) return form === "value" ? "bigint" : "bigint | number";
    if (type.name === "binary") return global("Uint8Array");
    return type.name === "bool" ? "boolean" : isText(type) ? "string" : "number";
  }
  const element = typeExpression(context, file, type.valueType, form);
  if (type.kind === "MapType") {
    const key = typeExpression(context, file, type.keyType, form);
    if (form === "value") return `${global("Map")}<${key}, ${element}>`;
    if (isText(concreteType(file, type.keyType).node)) return `${context.helper("MapInput")}<${element}>`;
    return `${global("ReadonlyMap")}<${key}, ${element}>`;
  }
  if (form === "value") return type.kind === "SetType" ? `${global("Set")}<${element}>` : `${element}[]`;
  if (type.kind === "SetType") return `${context.helper("SetInput")}<${element}>`;
  return readonlyArray(element);
}

/** An alias may refer to itself inside a built-in type but not inside another alias, so the helpers are spelt out. */
export function typedefInputExpression(context: ModuleContext, file: IdlFile, type: ast.TypeNode): string {
  const isRecord = type.kind === "MapType" && isText(concreteType(file, type.keyType).node);
  if (!isRecord && type.kind !== "SetType") return typeExpression(context, file, type, "input");
  const element = typeExpression(context, file, type.valueType, "input");
  return (isRecord ? mapInput : setInput)(context.scope, element);
}

function isBigint(context: ModuleContext, type: ast.BaseType): boolean {
  return type.name === "i64" && !context.schemas.checker.i64AsNumber;
}

function isText(type: ast.Node): boolean {
  return type.kind === "BaseType" && (type.name === "string" || type.name === "uuid");
}

export function schemaExpression(context: ModuleContext, file: IdlFile, type: ast.TypeNode): string {
  const t = context.library("t");
  const part = (inner: ast.TypeNode): string => schemaExpression(context, file, inner);
  switch (type.kind) {
    case "BaseType":
      return `${t}.${type.name === "i64" && !isBigint(context, type) ? "i64Number" : type.name}`;
    case "ListType":
      return `${t}.list(${part(type.valueType)})`;
    case "SetType":
      return `${t}.set(${part(type.valueType)})`;
    case "MapType":
      return `${t}.map(${part(type.keyType)}, ${part(type.valueType)})`;
    case "TypeReference": {
      const target = needType(file, type);
      return context.isReady(target) ? context.reference(target) : `${t}.lazy(() => ${context.reference(target)})`;
    }
  }
}

/** A value is written out whole, so it depends on no other export and on no order of loading. */
export function valueExpression(context: ModuleContext, schema: Type, value: unknown): string {
  const type = resolve(schema);
  const build = (name: "Set" | "Map", items: readonly string[]): string => {
    if (items.length > 0) return `new ${context.scope.global(name)}(${list(items, "[", "]")})`;
    // Without type arguments, TypeScript may infer `unknown` for the contents, which no field accepts.
    return `new ${context.scope.global(name)}<${name === "Set" ? "never" : "never, never"}>()`;
  };
  switch (type.kind) {
    case "string":
    case "uuid":
      return stringLiteral(value as string);
    case "i64":
      return type.asNumber ? String(value) : `${value}n`;
    case "binary":
      return `new ${context.scope.global("Uint8Array")}([${(value as Uint8Array).join(", ")}])`;
    case "enum": {
      const name = enumName(type, value as number);
      return name === undefined ? String(value) : `${value} /* ${name} */`;
    }
    case "list":
    case "set": {
      const items = Array.from(value as Iterable<unknown>, (item) => valueExpression(context, type.element, item));
      return type.kind === "set" ? build("Set", items) : list(items, "[", "]");
    }
    case "map": {
      const entry = ([key, item]: [unknown, unknown]): string =>
        `[${valueExpression(context, type.key, key)}, ${valueExpression(context, type.value, item)}]`;
      return build("Map", Array.from(value as Map<unknown, unknown>, entry));
    }
    case "struct":
    case "union":
    case "exception": {
      const given = new Map(Object.entries(value as object));
      const members = type.fields
        .filter(({ name }) => given.has(name))
        .map((field) => `${literalKey(field.name)}: ${valueExpression(context, field.type, given.get(field.name))}`);
      const needsCast = type.fields.some(
        ({ name }) => isInherited(name) && (type.kind === "union" || !given.has(name)),
      );
      return list(members, "{", "}") + (needsCast ? " as never" : "");
    }
    default:
      return Object.is(value, -0) ? "-0" : String(value);
  }
}
