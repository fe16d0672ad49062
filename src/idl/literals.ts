/**
 * The values of number and string tokens.
 * @module
 */

import { quote } from "../wire/text.ts";
import { decodeUtf8 } from "./decode-text.ts";

type Fail = (reason: string) => never;

/** Whether an integer token is hexadecimal or binary, with no minus sign. */
export const isBitPattern = (token: string): boolean => /^(?:\+\s*)?0[xb]/i.test(token);

/** A leading zero does not make a number octal. */
export function integerValue(token: string, fail: Fail): bigint {
  const digits = token.replace(/^[+-]\s*/, "");
  // Converting millions of digits takes quadratic time.
  const magnitude = digits.length > 100 ? 2n ** 64n : BigInt(digits);
  const value = token.startsWith("-") ? -magnitude : magnitude;
  const fits = (isBitPattern(token) ? BigInt.asUintN(64, value) : BigInt.asIntN(64, value)) === value;
  return fits ? value : fail(`The integer ${quote(token)} does not fit in 64 bits`);
}

export function doubleValue(token: string, fail: Fail): number {
  const value = Number(token.replace(/\s+/, ""));
  return Number.isFinite(value) ? value : fail(`The number ${quote(token)} is too large for a double`);
}

const escapes = /\\(x[0-9a-fA-F]{2}|[0-3][0-7]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.?)/gsu;
const escapeLetters = "nrtabfv\\\"'";
const escapeMeanings = "\n\r\t\x07\b\f\v\\\"'";

/** What to do with an escape that has no meaning: return the text that stands for it, or throw. */
export type OnBadEscape = (written: string, reason: string, kind: "unknown" | "not-unicode") => string;

/** The text of a string token. `bytes` is set when the escapes spell something other than UTF-8. */
export function stringValue(token: string, onBadEscape: OnBadEscape): { value: string; bytes: Uint8Array | undefined } {
  const body = token.slice(1, -1).replaceAll("\r\n", "\n");
  if (!body.includes("\\")) return { value: body, bytes: undefined };
  const encoder = new TextEncoder();
  const buffer = new Uint8Array(3 * body.length);
  let length = 0;
  let done = 0;
  const append = (text: string): void => {
    if (text !== "") length += encoder.encodeInto(text, buffer.subarray(length)).written;
  };
  for (const match of body.matchAll(escapes)) {
    append(body.slice(done, match.index));
    done = match.index + match[0].length;
    const meaning = escapeValue(match[1] as string, onBadEscape);
    if (typeof meaning === "number") buffer[length++] = meaning;
    else append(meaning);
  }
  append(body.slice(done));
  const bytes = buffer.slice(0, length);
  const value = decodeUtf8(bytes);
  return value === undefined ? { value: new TextDecoder().decode(bytes), bytes } : { value, bytes: undefined };
}

/** What the characters after a backslash stand for: text, or the value of one byte. */
function escapeValue(code: string, onBadEscape: OnBadEscape): string | number {
  const written = `\\${code}`;
  if (code.length < 3) {
    const simple = escapeMeanings[escapeLetters.indexOf(code)];
    if (simple !== undefined) return simple.charCodeAt(0);
    if (code === "\n") return "";
    if (/[A-Z]/.test(code)) return written;
    return onBadEscape(written, `Unknown escape ${written} in a string. Write \\\\ for a backslash.`, "unknown");
  }
  if (/^\d/.test(code)) return Number.parseInt(code, 8);
  const number = Number.parseInt(code.slice(1), 16);
  if (code.startsWith("x")) return number;
  const isCharacter = number <= 0x10ffff && (number < 0xd800 || number > 0xdfff);
  if (isCharacter) return String.fromCodePoint(number);
  return onBadEscape(written, `The escape ${written} is not a Unicode character`, "not-unicode");
}
