/**
 * Numbers read from JSON, bare or quoted. Plain digits are added up as they are passed; any other spelling, and any
 * fault, goes by way of the number's text.
 * @module
 */

import { Fault } from "../wire/fault.ts";
import * as wide from "../wire/int64.ts";
import * as ascii from "./ascii.ts";
import type { JsonInput } from "./input.ts";

// Local, so that the engine folds them into the code.
const { MINUS, POINT, QUOTE, ZERO } = ascii;
const { HIGH, halves, int64, LOW } = wide;

/** Enough for any double written out in full. */
export const MAX_NUMBER_LENGTH = 1100;
const grammar = /^(-?)(0|[1-9]\d*)(?:\.(\d+))?(?:[eE]([+-]?\d+))?$/;
const powersOfTen = [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/** Reads an integer from `-max - 1` to `max`. */
export function readInt32(input: JsonInput, max: number, name: string): number {
  const isNegative = input.peek() === MINUS;
  const { bytes } = input;
  const start = isNegative ? input.position + 1 : input.position;
  let at = start;
  let value = 0;
  for (let digit = 0; (digit = (bytes[at] as number) - ZERO) >= 0 && digit <= 9; at++) value = value * 10 + digit;
  if (value > max || !isPlain(bytes, start, at) || !input.endsWord(at)) {
    return Number(readInteger(input, BigInt(max), name));
  }
  input.position = at;
  return isNegative ? -value | 0 : value | 0;
}

export function readInt64(input: JsonInput): bigint {
  const isQuoted = input.peek() === QUOTE;
  const { bytes } = input;
  let at = isQuoted ? input.position + 1 : input.position;
  const isNegative = bytes[at] === MINUS;
  if (isNegative) at++;
  const start = at;
  // The low half is exact because it wraps. A double's rounding is far too small to disturb the high half.
  let low = 0;
  let rounded = 0;
  for (let group = input.fourDigits(at); group >= 0; group = input.fourDigits((at += 4))) {
    low = (Math.imul(low, 1e4) + group) | 0;
    rounded = rounded * 1e4 + group;
  }
  for (let digit = 0; (digit = (bytes[at] as number) - ZERO) >= 0 && digit <= 9; at++) {
    low = (Math.imul(low, 10) + digit) | 0;
    rounded = rounded * 10 + digit;
  }
  const isWhole = isQuoted ? bytes[at] === QUOTE : input.endsWord(at);
  if (rounded > 9.223372e18 || !isPlain(bytes, start, at) || !isWhole) return readInteger(input, 2n ** 63n - 1n, "i64");
  input.position = isQuoted ? at + 1 : at;
  const high = ((rounded - (low >>> 0)) / 2 ** 32 + 0.5) | 0;
  halves[HIGH] = isNegative ? (low === 0 ? -high : ~high) : high;
  halves[LOW] = isNegative ? -low : low;
  return int64[0] as bigint;
}

export function readDouble(input: JsonInput): number {
  const isNegative = input.peek() === MINUS;
  const { bytes } = input;
  const start = isNegative ? input.position + 1 : input.position;
  let at = start;
  let value = 0;
  let digit = 0;
  for (; (digit = (bytes[at] as number) - ZERO) >= 0 && digit <= 9; at++) value = value * 10 + digit;
  const point = at;
  if (bytes[at] === POINT) {
    for (at++; (digit = (bytes[at] as number) - ZERO) >= 0 && digit <= 9; at++) value = value * 10 + digit;
  }
  if (at === point + 1 || at - start > 40 || !isPlain(bytes, start, point) || !input.endsWord(at)) {
    return readAnyDouble(input);
  }
  // Fifteen digits and their power of ten are both exact, so one division rounds correctly.
  const magnitude =
    at - start > 15 ? Number(input.text(start, at)) : value / (powersOfTen[at > point ? at - point - 1 : 0] as number);
  input.position = at;
  return isNegative ? -magnitude : magnitude;
}

/** Whether there are digits, with no leading zero, which might mean octal. */
function isPlain(bytes: Uint8Array, start: number, end: number): boolean {
  return end > start && (bytes[start] !== ZERO || end === start + 1);
}

function readAnyDouble(input: JsonInput): number {
  const start = input.position;
  const text = readText(input);
  if (text === "NaN" || text === "Infinity" || text === "-Infinity") return Number(text);
  if (!grammar.test(text)) throw input.unexpected("a number", start);
  if (Number.isFinite(Number(text))) return Number(text);
  throw input.unexpected("a number that a double can hold", start);
}

/** Also takes `5.0` and `5e3`, which programs that hold every number as a double write. */
function readInteger(input: JsonInput, max: bigint, name: string): bigint {
  const start = input.position;
  const refuse = (expected: string): Fault => input.unexpected(expected, start);
  const text = readText(input);
  const [, sign, whole, fraction = "", exponent = "0"] = grammar.exec(text) ?? [];
  if (whole === undefined) throw refuse(`an integer (${name})`);
  const digits = whole + fraction;
  const point = Math.max(0, whole.length + Number(exponent));
  if (/[1-9]/.test(digits.slice(point))) throw refuse(`an integer (${name})`);
  // The cap on the zeros keeps a huge exponent cheap, and still leaves the value out of range.
  const value = BigInt(`${sign}0${digits.slice(0, point).padEnd(Math.min(point, digits.length + 20), "0")}`);
  if (value > max || value < -max - 1n) throw refuse(`an integer from ${-max - 1n} to ${max} (${name})`);
  if (text !== sign + whole && !Number.isSafeInteger(Number(value))) {
    throw refuse("plain digits, since an integer this large with a point or an exponent may have been rounded");
  }
  return value;
}

function readText(input: JsonInput): string {
  const start = input.position;
  const isQuoted = input.peek() === QUOTE;
  const text = isQuoted ? input.string("a number") : input.word(MAX_NUMBER_LENGTH + 1);
  if (!isQuoted) input.position += text.length;
  if (text.length <= MAX_NUMBER_LENGTH || !/^-?\d/.test(text)) return text;
  throw new Fault("size-limit", `the number exceeds the limit of ${MAX_NUMBER_LENGTH} characters`, start);
}
