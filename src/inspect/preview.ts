/**
 * Values as they are shown.
 * @module
 */

import { hexByte } from "../wire/fault.ts";
import type { Fixed } from "../wire/scanner.ts";
import { decodeUtf8 } from "../wire/utf8.ts";
import { WireType } from "../wire/wire-type.ts";

export function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, hexByte).join("");
}

/** Converts a scalar to a form that JSON holds exactly. */
export function previewFixed(type: WireType, value: Fixed): boolean | number | string {
  if (typeof value === "bigint") return String(value);
  if (typeof value !== "number") return value;
  if (Object.is(value, -0)) return "-0";
  if (!Number.isFinite(value)) return String(value);
  return type === WireType.Float ? shortestFloat(value) : value;
}

function shortestFloat(value: number): number {
  for (let precision = 1; ; precision++) {
    const rounded = Number(value.toPrecision(precision));
    if (Math.fround(rounded) === value) return rounded;
  }
}

/** Shows the start of a string or binary. Only its content tells which of the two it is. */
export function previewBytes(bytes: Uint8Array, isCut: boolean): { type: "string" | "binary"; value: string } {
  const text = decodeUtf8(bytes, 0, isCut ? wholeCharactersEnd(bytes) : bytes.length, false);
  // Small packed numbers are valid UTF-8 too.
  const controls = text?.match(/[^\P{Cc}\t\n\r]/gu)?.length ?? 0;
  if (text !== undefined && 3 * controls <= text.length) return { type: "string", value: text };
  return { type: "binary", value: toHex(bytes) };
}

function wholeCharactersEnd(bytes: Uint8Array): number {
  for (let back = 1; back <= Math.min(3, bytes.length); back++) {
    const byte = bytes[bytes.length - back] as number;
    // A character's first byte has as many leading ones as it has bytes.
    if (byte >= 0xc0) return Math.clz32(~byte << 24) > back ? bytes.length - back : bytes.length;
  }
  return bytes.length;
}
