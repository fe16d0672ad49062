/**
 * The test behind `allowedTypes` and `disallowedTypes`.
 * @module
 */

import type * as ast from "../idl/ast.ts";
import type { ConcreteType, IdlFile } from "../idl/file.ts";
import { printType } from "../idl/print.ts";

export const typeNames: readonly string[] = [
  ...["base", "bool", "i8", "i16", "i32", "i64", "float", "double", "string", "binary", "uuid"],
  ...["list", "map", "set", "enum", "struct", "union", "exception"],
];

export type Testable = ast.TypeNode | ast.Struct | ast.Enum;

export interface TypeRule {
  readonly allowedTypes: readonly string[];
  readonly disallowedTypes: readonly string[];
}

function namesOf(type: ConcreteType | undefined): readonly string[] {
  if (type === undefined) return [];
  if (type.kind === "BaseType") return ["base", type.name];
  return [type.kind === "Struct" ? type.keyword : type.kind.replace("Type", "").toLowerCase()];
}

/** Returns `undefined` for an allowed type. Otherwise returns the entry that forbids it, or else the type as text. */
export function refusedType(
  file: IdlFile,
  type: Testable,
  { allowedTypes = [], disallowedTypes = [] }: Partial<TypeRule>,
): string | undefined {
  if (allowedTypes.length + disallowedTypes.length === 0) return undefined;
  const isDefinition = type.kind === "Struct" || type.kind === "Enum";
  const names = namesOf(isDefinition ? type : file.resolveType(type)?.node);
  const matches = (entry: string): boolean => names.includes(entry);
  const forbidding = disallowedTypes.find(matches);
  if (forbidding !== undefined || allowedTypes.length === 0 || allowedTypes.some(matches)) return forbidding;
  return isDefinition ? type.name : printType(type);
}
