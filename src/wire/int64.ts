/**
 * 64-bit integers as two 32-bit halves. Going through shared memory is many times faster than bigint arithmetic.
 * @module
 */

import { Fault } from "./fault.ts";

const whole = /* @__PURE__ */ new BigInt64Array(1);

// The engine treats a module's private constants as constant, but not those that it exports.
export const int64 = whole;
export const halves = /* @__PURE__ */ new Int32Array(int64.buffer);

/** The index of each half, which depends on the machine's byte order. */
export const HIGH = /* @__PURE__ */ (() => new Uint8Array(Uint16Array.of(1).buffer)[0] as number)();
export const LOW = 1 - HIGH;

/** Puts `value` in `halves`, or gives `false` if it is neither a bigint of 64 bits nor a safe integer. */
export function splitInt64(value: unknown): boolean {
  if (typeof value === "bigint") {
    whole[0] = value;
    return BigInt.asIntN(64, value) === value;
  }
  if (!Number.isSafeInteger(value)) return false;
  halves[LOW] = value as number;
  halves[HIGH] = Math.floor((value as number) / 2 ** 32);
  return true;
}

/** Converts an i64 to a `number`, and throws a `Fault` at `offset` if it is not a safe integer. */
export function toSafeNumber(value: bigint, offset?: number): number {
  const number = Number(value);
  if (Number.isSafeInteger(number)) return number;
  throw new Fault("invalid-data", `the i64 ${value} is too large to read as a number; read it as a bigint`, offset);
}
