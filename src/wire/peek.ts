/**
 * Tests on the bytes ahead that do not move past them. Each throws `NEED_MORE` if it needs a byte that may yet come,
 * and a `Fault` if the input ends first.
 * @module
 */

import type { ByteInput } from "./byte-input.ts";
import { Fault } from "./fault.ts";

export function peekByte(input: ByteInput, distance: number): number {
  input.require(input.position + distance + 1);
  return input.bytes[input.position + distance] as number;
}

/** Asks for each byte only if those before it match. */
export function startsWith(input: ByteInput, signature: string | ArrayLike<number>, distance = 0): boolean {
  for (let index = 0; index < signature.length; index++) {
    const expected = typeof signature === "string" ? signature.charCodeAt(index) : signature[index];
    if (peekByte(input, distance + index) !== expected) return false;
  }
  return true;
}

/** Whether another byte follows. It gives `false` at the end of the input, and never throws a `Fault`. */
export function hasByteAhead(input: ByteInput): boolean {
  if (input.ended && input.position === input.filled) return false;
  input.require(input.position + 1);
  return true;
}

/** Runs a test on the bytes ahead, and takes a `Fault`, such as that of an early end, for no. */
export function matches(input: ByteInput, test: (input: ByteInput) => boolean): boolean {
  try {
    return test(input);
  } catch (error) {
    if (error instanceof Fault) return false;
    throw error;
  }
}
