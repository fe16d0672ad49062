/**
 * The steps of a field path such as `Span.tags[2].key`.
 * @module
 */

import { quote } from "../wire/text.ts";

/** Leads to a map's value: by its key where that is short to print, and else by its position. */
export function valueStep(key: unknown, index: number): string {
  if (typeof key === "string") return `[${quote(key, 40)}]`;
  return typeof key === "object" ? `[value ${index}]` : `[${key}]`;
}

export function keyStep(index: number): string {
  return `[key ${index}]`;
}
