/**
 * Converts text that is mostly ASCII to and from UTF-8, in WebAssembly. A single curly quote makes the engine store a
 * whole string in two bytes a character, and its own routines are then several times slower than these.
 * @module
 */

import { assembled } from "./mostly-ascii.generated.ts";
import { host } from "./native.ts";

/** In characters to encode, and in bytes to decode. */
const MAX_LENGTH = 32_768;
const PADDING_BYTES = 32;
const BYTES_OUTPUT = 2 * MAX_LENGTH + PADDING_BYTES;
const UNITS_OUTPUT = MAX_LENGTH + PADDING_BYTES;

interface Exports {
  readonly memory: WebAssembly.Memory;
  encode(end: number, to: number): number;
  decode(end: number, to: number): number;
}

/** Each method gives `undefined` to leave its input to another converter, and always does so for input that is not valid. */
export interface Utf8Converter {
  /** The bytes are in a buffer that the next call overwrites. */
  encode(text: string): Uint8Array | undefined;
  decode(bytes: Uint8Array): string | undefined;
}

/** Compiles the converter. It throws where `Buffer`, WebAssembly or its vector instructions are missing or forbidden. */
export function loadMostlyAscii(): Utf8Converter {
  const { ucs2Slice, ucs2Write } = host.Buffer.prototype;
  const module = new WebAssembly.Module(Uint8Array.from(atob(assembled), (character) => character.charCodeAt(0)));
  const { memory, encode, decode } = new WebAssembly.Instance(module).exports as unknown as Exports;
  const scratch = new Uint8Array(memory.buffer);
  return {
    encode(text) {
      if (text.length > MAX_LENGTH) return undefined;
      const length = 2 * text.length;
      ucs2Write.call(scratch, text, 0, length);
      scratch.fill(0, length, length + PADDING_BYTES);
      const end = encode(length, BYTES_OUTPUT);
      return end < 0 ? undefined : scratch.subarray(BYTES_OUTPUT, end);
    },
    decode(bytes) {
      const { length } = bytes;
      if (length > MAX_LENGTH) return undefined;
      scratch.set(bytes);
      scratch.fill(0, length, length + PADDING_BYTES);
      const end = decode(length, UNITS_OUTPUT);
      return end < 0 ? undefined : ucs2Slice.call(scratch, UNITS_OUTPUT, end);
    },
  };
}
