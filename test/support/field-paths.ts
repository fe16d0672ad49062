import { resolve } from "../../src/schema/types.ts";

/** The paths of a type's fields, down to `depth` names. */
export function fieldPaths(alias, depth = 3) {
  const type = resolve(alias);
  if (type.element ?? type.value) return fieldPaths(type.element ?? type.value, depth);
  if (depth === 0 || !type.fields) return [];
  return type.fields.flatMap(({ name, type }) => [
    name,
    ...fieldPaths(type, depth - 1).map((rest) => `${name}.${rest}`),
  ]);
}
