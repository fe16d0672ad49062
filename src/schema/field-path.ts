/**
 * Paths of field names, such as `spans.tags`, which pass through containers to the structs in them.
 * @module
 */

import { nearest, quote } from "../wire/text.ts";
import { type Field, isStruct, type ResolvedType } from "./types.ts";

/** Splits a path into field names. `""` and `"."` have none, and stand for the value itself. */
export function splitPath(path: string): string[] {
  if (typeof path !== "string") throw new TypeError('A path must be a string, such as "spans.tags"');
  return path === "" || path === "." ? [] : path.split(".");
}

/** Finds a field by name, or throws a `TypeError` that lists the names that `type` has. */
export function fieldNamed(type: ResolvedType, name: string, path: string): Field {
  const fields = isStruct(type) ? type.fields : [];
  const field = fields.find((candidate) => candidate.name === name);
  if (field) return field;
  const names = fields.map((candidate) => candidate.name);
  const guess = nearest(name, names);
  const choices = names.length > 0 ? `its fields are ${names.join(", ")}` : "it has no fields";
  const advice = guess ? `. Did you mean ${guess}?` : "";
  throw new TypeError(
    `Cannot follow the path ${quote(path, 200)}: ${type.name} has no field ${quote(name)}; ${choices}${advice}`,
  );
}

/** What is reached by going through any containers: their elements, or a map's values. */
export type Inside<Value> =
  Value extends ReadonlyMap<unknown, infer Item>
    ? Inside<Item>
    : Value extends readonly (infer Element)[] | ReadonlySet<infer Element>
      ? Inside<Element>
      : Value;
