/**
 * Types and annotations as text, in the form that thriftrw prints them.
 * @module
 */

import type * as ast from "./ast.ts";

/** Prints a type as IDL, such as `map<string, list<Tag>> (a = "b")`. `i8` prints as `byte`. */
export function printType(type: ast.TypeNode): string {
  const annotations = printAnnotations(type.annotations);
  return annotations === "" ? printBareType(type) : `${printBareType(type)} ${annotations}`;
}

function printBareType(type: ast.TypeNode): string {
  switch (type.kind) {
    case "MapType":
      return `map<${printType(type.keyType)}, ${printType(type.valueType)}>`;
    case "ListType":
      return `list<${printType(type.valueType)}>`;
    case "SetType":
      return `set<${printType(type.valueType)}>`;
    default:
      return type.name === "i8" ? "byte" : type.name;
  }
}

/** Prints annotations as IDL, such as `(a = "b", c = "")`; empty when there are none. */
export function printAnnotations(annotations: readonly ast.Annotation[]): string {
  if (annotations.length === 0) return "";
  return `(${annotations.map(({ name, value = "" }) => `${name} = ${printString(value)}`).join(", ")})`;
}

const shortEscapes = "abtnvfr";

/** Quotes as Go's `%q` does, which is also a valid string in IDL. */
export function printString(text: string): string {
  const escaped = text.replace(/["\\]|[^\p{L}\p{M}\p{N}\p{P}\p{S} ]/gu, (character) => {
    const code = character.codePointAt(0) as number;
    const hex = (digits: number): string => code.toString(16).padStart(digits, "0");
    if (character === '"' || character === "\\") return `\\${character}`;
    if (code >= 7 && code <= 13) return `\\${shortEscapes[code - 7]}`;
    return code < 0x80 ? `\\x${hex(2)}` : code < 0x10000 ? `\\u${hex(4)}` : `\\U${hex(8)}`;
  });
  return `"${escaped}"`;
}
