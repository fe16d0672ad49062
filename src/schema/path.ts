/**
 * The steps of a field path such as `Span.tags[2].key`.
 * @module
 */

import { quote } from "../wire/text.ts";

/** The step to a map's value. It shows the key if that is a scalar, and otherwise the entry's position. */
export function valueStep(key: unknown, index: number): string {
  if (typeof key === "string") return `[${quote(key, 40)}]`;
  return typeof key === "object" ? `[value ${index}]` : `[${key}]`;
}

export function keyStep(index: number): string {
  return `[key ${index}]`;
}
