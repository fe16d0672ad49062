/**
 * The source of each kind of definition.
 * @module
 */

import type * as ast from "../idl/ast.ts";
import type { IdlFile, Located } from "../idl/file.ts";
import { enumValues } from "../idl/numbering.ts";
import { type DeclaredMethod, lineage, ownMethods, parentOf } from "../idl/services.ts";
import type { FieldSpec, FieldSpecs } from "../schema/fields.ts";
import type { Field, StructType } from "../schema/types.ts";
import {
  type Form,
  hasOwnInput,
  schemaExpression,
  typedefInputExpression,
  typeExpression,
  valueExpression,
} from "./expressions.ts";
import type { ModuleContext } from "./module-context.ts";
import { block, isInherited, jsDoc, list, literalKey, propertyName, pure, stringLiteral } from "./syntax.ts";

export function declaration(context: ModuleContext, node: Exclude<ast.Definition, ast.Interaction>): string {
  const name = context.scope.nameOf(node);
  const alias = context.scope.needsAlias(node) ? `\nexport { ${name} as ${node.name} };` : "";
  return docOf(node) + statements(context, node, name).join("\n") + alias;
}

function statements(context: ModuleContext, node: Exclude<ast.Definition, ast.Interaction>, name: string): string[] {
  switch (node.kind) {
    case "Constant":
      return constant(context, node, name);
    case "Enum":
      return enumeration(context, node, name);
    case "Typedef":
      return typedef(context, node, name);
    case "Struct":
      return struct(context, node, name);
    case "Service":
      return service(context, { file: context.file, node }, name);
  }
}

function docOf(node: ast.Definition | ast.Field | ast.EnumItem | ast.FunctionNode): string {
  const deprecation = node.annotations.find(({ name }) => name === "deprecated");
  return jsDoc(deprecation ? `${node.doc}\n@deprecated ${deprecation.value ?? ""}` : node.doc);
}

function constant(context: ModuleContext, node: ast.Constant, name: string): string[] {
  const { file, schemas } = context;
  const value = schemas.checker.valueFor(node);
  const source = valueExpression(context, schemas.type(file, node.type), value);
  if (typeof value !== "object") return [`export const ${name} = ${source};`];
  const type = typeExpression(context, file, node.type, "value");
  return [`export const ${name}: ${type} = ${source.includes("new ") ? pure(source) : source};`];
}

function enumeration(context: ModuleContext, node: ast.Enum, name: string): string[] {
  const values = enumValues(context.file, node);
  const items = node.items.map((item) => `${docOf(item)}${literalKey(item.name)}: ${values.get(item.name)}`);
  const schema = `${context.library("t")}.enum(${stringLiteral(node.name)}, ${block(items, ",")})`;
  return [`export const ${name} = /* @__PURE__ */ ${schema};`, `export type ${name} = number;`];
}

function typedef(context: ModuleContext, node: ast.Typedef, name: string): string[] {
  const { file } = context;
  const input = hasOwnInput(context, { file, node }) ? context.scope.inputNameOf(node) : undefined;
  const target = schemaExpression(context, file, node.type);
  const schema = `${context.library("t")}.typedef(${stringLiteral(node.name)}, ${target})`;
  return [
    `export type ${name} = ${typeExpression(context, file, node.type, "value")};`,
    ...(input ? [`export type ${input} = ${typedefInputExpression(context, file, node.type)};`] : []),
    `export const ${name}: ${context.library("Type")}<${input ? `${name}, ${input}` : name}> = ${pure(schema)};`,
  ];
}

function struct(context: ModuleContext, node: ast.Struct, name: string): string[] {
  const input = context.scope.inputNameOf(node);
  const { fields } = context.schemas.definedType({ file: context.file, node }) as StructType;
  const specs = node.fields.map((field, index) => fieldSpec(context, context.file, field, fields[index] as Field));
  const schema = `${context.library("t")}.${node.keyword}(${stringLiteral(node.name)}, ${block(specs, ",")})`;
  return [
    structType(context, node, name, "value"),
    structType(context, node, input, "input"),
    `export const ${name}: ${context.library("StructType")}<${name}, ${input}> = ${pure(schema)};`,
  ];
}

function structType(context: ModuleContext, node: ast.Struct, name: string, form: Form): string {
  if (node.fields.length === 0) return `export type ${name} = { [key: string]: never };`;
  const isUnion = node.keyword === "union";
  const members = node.fields.map((field) => member(context, field, form, isUnion));
  if (!isUnion) return `export interface ${name} ${block(members, ";")}`;
  const unset = form === "input" ? ", null | undefined" : "";
  return `export type ${name} = ${context.helper("OneOf")}<${block(members, ";")}${unset}>;`;
}

function member(context: ModuleContext, field: ast.Field, form: Form, inUnion: boolean): string {
  const key = propertyName(field.name);
  const type = typeExpression(context, context.file, field.type, form);
  const isRequired = field.requiredness === "required";
  if (form === "value") {
    const isAlwaysRead = inUnion || isRequired || (field.requiredness === "unqualified" && field.default !== undefined);
    return `${docOf(field)}${key}${isAlwaysRead ? "" : "?"}: ${type}`;
  }
  if (inUnion || (isRequired && field.default === undefined)) return `readonly ${key}: ${type}`;
  const inherited = isInherited(field.name) ? ` | ${context.scope.global("Object")}["${field.name}"]` : "";
  return `readonly ${key}?: ${type} | null | undefined${inherited}`;
}

function fieldSpec(context: ModuleContext, file: IdlFile, node: ast.Field, spec: FieldSpec | Field): string {
  const builder = spec.requiredness === "unqualified" ? "field" : spec.requiredness;
  const options =
    spec.default === undefined ? "" : `, { default: ${valueExpression(context, spec.type, spec.default)} }`;
  const type = schemaExpression(context, file, node.type);
  return `${literalKey(node.name)}: ${context.library("t")}.${builder}(${spec.id}, ${type}${options})`;
}

function service(context: ModuleContext, located: Located<ast.Service>, name: string): string[] {
  const parent = parentOf(located);
  const inherits = parent !== undefined && context.isReady(parent);
  // A parent in a circle of imports may not exist yet, so its methods are repeated.
  const declared = inherits ? ownMethods(located) : lineage(located).flatMap(ownMethods);
  const methods = Array.from(new Map(declared.map((one) => [one.name, one])).values(), (one) => method(context, one));
  const options = inherits ? `, { extends: ${context.reference(parent)} }` : "";
  const schema = `${context.library("t")}.service(${stringLiteral(located.node.name)}, ${block(methods, ",")}${options})`;
  return [`export const ${name} = ${pure(schema)};`, `export type ${name} = typeof ${name};`];
}

function method(context: ModuleContext, declared: DeclaredMethod): string {
  const { file, node, name, returns, streaming } = declared;
  const { args = {}, throws = {} } = context.schemas.method(declared);
  const fields = (nodes: readonly ast.Field[], specs: FieldSpecs): string => {
    const members = nodes.map(
      (field) => docOf(field) + fieldSpec(context, file, field, specs[field.name] as FieldSpec),
    );
    return list(members, "{", "}");
  };
  const members = [
    node.parameters.length > 0 && `args: ${fields(node.parameters, args)}`,
    returns && `returns: ${schemaExpression(context, file, returns)}`,
    node.exceptions.length > 0 && `throws: ${fields(node.exceptions, throws)}`,
    node.oneway && "oneway: true",
    streaming && `streaming: "${streaming}"`,
  ].filter((part) => typeof part === "string");
  return `${docOf(node)}${literalKey(name)}: ${list(members, "{", "}")}`;
}
