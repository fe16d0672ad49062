/**
 * The plain 32-bit varints of THeader and snappy.
 * @module
 */

import type { ByteOutput } from "./byte-output.ts";

/** The value and the index after it, or `undefined` if it is cut off or has more than 32 bits. */
export function readVarint(bytes: Uint8Array, start: number): { value: number; end: number } | undefined {
  let value = 0;
  for (let count = 0; count < 5 && start + count < bytes.length; count++) {
    const byte = bytes[start + count] as number;
    value += (byte & 0x7f) * 128 ** count;
    if (byte < 0x80) return value < 2 ** 32 ? { value, end: start + count + 1 } : undefined;
  }
  return undefined;
}

export function writeVarint(output: ByteOutput, value: number): void {
  let rest = value;
  for (; rest >= 0x80; rest >>>= 7) output.writeByte(rest | 0x80);
  output.writeByte(rest);
}
