import { isBytes } from "../wire/byte-input.ts";
import { describeValue } from "../wire/text.ts";

/** A string or an `ArrayBuffer` would otherwise be written as zeros, or as nothing. */
export function checkBytes(value: Uint8Array): Uint8Array {
  if (isBytes(value)) return value;
  throw new TypeError(`Cannot write ${describeValue(value)}: expected a Uint8Array`);
}
