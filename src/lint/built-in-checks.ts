/**
 * thriftcheck's checks, in its running order and with its wording.
 * @module
 */

import type * as ast from "../idl/ast.ts";
import type { IdlFile } from "../idl/file.ts";
import type { FileSet } from "../idl/file-set.ts";
import { isAbsolute } from "../idl/paths.ts";
import { printString as q } from "../idl/print.ts";
import { type Check, type CheckContext, defineCheck, fits } from "./check.ts";
import type { Settings } from "./config.ts";
import { refusedType, type Testable, type TypeRule } from "./type-test.ts";

export function builtInChecks(settings: Settings, files: FileSet): Check[] {
  return [
    defineCheck("constant.ref", ["ConstantReference"], (context, reference) => {
      if (isKnownConstant(context.file, reference.name)) return;
      context.error(reference, `unable to find a constant or enum value named ${q(reference.name)}`);
    }),
    defineCheck("enum.size", ["Enum"], (context, node) => {
      const exceeds = (limit: number): boolean => limit > 0 && node.items.length > limit;
      const describe = (limit: number): string => `enumeration ${q(node.name)} has more than ${limit} items`;
      if (exceeds(settings.enumError)) context.error(node, describe(settings.enumError));
      else if (exceeds(settings.enumWarning)) context.warning(node, describe(settings.enumWarning));
    }),
    ...fieldChecks(),
    defineCheck("include.path", ["Include"], (context, include) => {
      if (files.locate(include.path, context.file.path) !== undefined) return;
      context.error(include, `unable to ${isAbsolute(include.path) ? "read" : "find include"} file ${q(include.path)}`);
    }),
    defineCheck("include.restricted", ["Include"], (context, include) => {
      const rules = settings.restricted.filter(({ glob }) => glob.test(context.file.path));
      if (!rules.some(({ expression }) => expression.test(include.path))) return;
      context.error(include, `${q(include.path)} is a restricted import`);
    }),
    defineCheck("int.64bit", ["ConstantInteger"], (context, integer) => {
      if (BigInt.asIntN(32, integer.value) === integer.value) return;
      context.warning(integer, `64-bit integer constant ${integer.value} may not work in all languages`);
    }),
    defineCheck("map.key.type", ["MapType"], (context, map) => {
      testType(context, map, map.keyType, settings.mapKey, "map key type");
    }),
    defineCheck("map.value.type", ["MapType"], (context, map) => {
      testType(context, map, map.valueType, settings.mapValue, "map value type");
    }),
    defineCheck("names.reserved", ["Node"], (context, node) => {
      const name = declaredName(node);
      if (name !== undefined && settings.reserved.has(name)) context.error(node, `${q(name)} is a reserved name`);
    }),
    defineCheck("namespace.patterns", ["Namespace"], (context, namespace) => {
      const pattern = settings.namespaces?.get(namespace.scope);
      if (pattern === undefined || pattern.expression.test(namespace.name)) return;
      context.error(namespace, `${q(namespace.scope)} namespace must match ${q(pattern.source)}`);
    }),
    defineCheck("set.value.type", ["SetType"], (context, set) => {
      testType(context, set, set.valueType, settings.setValue, "set value type");
    }),
    defineCheck("types", ["Node"], (context, node) => {
      if (!fits(node, "Type") && node.kind !== "Struct" && node.kind !== "Enum") return;
      testType(context, node, node as Testable, settings.types, "type");
    }),
  ];
}

function fieldChecks(): Check[] {
  const label = (field: ast.Field): string => `${q(field.name)} (${field.id ?? 0})`;
  return [
    defineCheck("field.id.missing", ["Field"], (context, field) => {
      if (field.id === undefined) context.error(field, `field ID for ${q(field.name)} is missing`);
    }),
    defineCheck("field.id.negative", ["Field"], (context, field) => {
      if ((field.id ?? 0) < 0) context.error(field, `field ID for ${label(field)} is negative`);
    }),
    defineCheck("field.id.zero", ["Field"], (context, field) => {
      if (field.id === 0) context.error(field, `field ID for ${q(field.name)} is zero`);
    }),
    defineCheck("field.optional", ["Field"], (context, field) => {
      if (field.requiredness !== "optional") context.warning(field, `field ${label(field)} should be "optional"`);
    }),
    defineCheck("field.requiredness", ["Field"], (context, field) => {
      if (field.requiredness !== "unqualified") return;
      context.warning(field, `field ${label(field)} should be explicitly "required" or "optional"`);
    }),
    defineCheck("field.doc.missing", ["Field"], (context, field) => {
      if (field.doc === "") context.warning(field, `field ${label(field)} is missing a documentation comment`);
    }),
  ];
}

/** thriftcheck accepts whatever begins with the name of a definition, unless that is an enum. */
function isKnownConstant(file: IdlFile, name: string): boolean {
  if (file.resolveConstant(name)) return true;
  const [first = "", second] = name.split(".");
  const definition = file.resolve(first) ?? (second === undefined ? undefined : file.resolve(`${first}.${second}`));
  return definition !== undefined && definition.node.kind !== "Enum";
}

function declaredName(node: ast.Node): string | undefined {
  if (node.kind === "Include") return node.alias;
  return "doc" in node || node.kind === "Annotation" || node.kind === "Namespace" ? node.name : undefined;
}

function testType(context: CheckContext, at: ast.Node, type: Testable, rule: TypeRule, subject: string): void {
  const refused = refusedType(context.file, type, rule);
  if (refused !== undefined) context.error(at, `${subject} ${q(refused)} is not allowed`);
}
