/**
 * The values of number and string tokens.
 * @module
 */

import { quote } from "../wire/text.ts";
import { decodeUtf8 } from "./decode-text.ts";

type Fail = (reason: string) => never;

/** A leading zero does not make a number octal. */
export function integerValue(token: string, fail: Fail): bigint {
  const digits = token.replace(/^[+-]\s*/, "");
  // Converting millions of digits takes quadratic time.
  const magnitude = digits.length > 100 ? 2n ** 64n : BigInt(digits);
  const value = token.startsWith("-") ? -magnitude : magnitude;
  return BigInt.asIntN(64, value) === value ? value : fail(`The integer ${quote(token)} does not fit in 64 bits`);
}

export function doubleValue(token: string, fail: Fail): number {
  const value = Number(token.replace(/\s+/, ""));
  return Number.isFinite(value) ? value : fail(`The number ${quote(token)} is too large for a double`);
}

const escapes = /\\(x[0-9a-fA-F]{2}|[0-3][0-7]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|.?)/gsu;
const escapeLetters = "nrtabfv\\\"'";
const escapeMeanings = "\n\r\t\x07\b\f\v\\\"'";

/** `bytes` is set when the escapes spell something other than UTF-8. */
export function stringValue(token: string, fail: Fail): { value: string; bytes: Uint8Array | undefined } {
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
    const meaning = escapeValue(match[1] as string, fail);
    if (typeof meaning === "number") buffer[length++] = meaning;
    else append(meaning);
  }
  append(body.slice(done));
  const bytes = buffer.slice(0, length);
  const value = decodeUtf8(bytes);
  return value === undefined ? { value: new TextDecoder().decode(bytes), bytes } : { value, bytes: undefined };
}

/** Text, or one byte. */
function escapeValue(code: string, fail: Fail): string | number {
  if (code.length < 3) {
    const simple = escapeMeanings[escapeLetters.indexOf(code)];
    if (simple !== undefined) return simple.charCodeAt(0);
    if (code === "\n") return "";
    return /[A-Z]/.test(code) ? `\\${code}` : fail(`Unknown escape \\${code} in a string. Write \\\\ for a backslash.`);
  }
  if (/^\d/.test(code)) return Number.parseInt(code, 8);
  const number = Number.parseInt(code.slice(1), 16);
  if (code.startsWith("x")) return number;
  const isCharacter = number <= 0x10ffff && (number < 0xd800 || number > 0xdfff);
  return isCharacter ? String.fromCodePoint(number) : fail(`The escape \\${code} is not a Unicode character`);
}
