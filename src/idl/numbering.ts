/**
 * The field ids and enum values that IDL leaves unwritten, assigned as Apache's compiler assigns them.
 * @module
 */

import type * as ast from "./ast.ts";
import type { IdlFile } from "./file.ts";
import { assertDistinct } from "./names.ts";

export function fieldIds(file: IdlFile, fields: readonly ast.Field[], allowNegativeIds: boolean): number[] {
  let implicit = -1;
  const ids = fields.map((field) => {
    const id = field.id !== undefined && (field.id > 0 || allowNegativeIds) ? field.id : implicit;
    if (id <= 0) implicit = id - 1;
    if (id < -32768 || id > 32767) file.fail(field, `The id of ${field.name} is ${id}, which does not fit in 16 bits`);
    return id;
  });
  const ascend = ids.every((id, index) => index === 0 || id > (ids[index - 1] as number));
  if (!ascend) assertDistinct(file, fields, "field id", (_, index) => ids[index] as number);
  return ids;
}

const valuesByEnum = new WeakMap<ast.Enum, Map<string, number>>();

export function enumValues(file: IdlFile, node: ast.Enum): ReadonlyMap<string, number> {
  let values = valuesByEnum.get(node);
  if (values) return values;
  assertDistinct(file, node.items, "item name", ({ name }) => name);
  values = new Map();
  let previous = -1;
  for (const item of node.items) {
    previous = item.value ?? previous + 1;
    if ((previous | 0) !== previous) file.fail(item, `The value of ${item.name} does not fit in 32 bits`);
    values.set(item.name, previous);
  }
  valuesByEnum.set(node, values);
  return values;
}
