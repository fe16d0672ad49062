/**
 * Encodes text that is mostly ASCII as UTF-8, in WebAssembly. A single curly quote makes the engine store a whole string
 * in two bytes a character, and its own encoder is then several times slower than this one.
 * @module
 */

import { assembled } from "./mostly-ascii.generated.ts";
import { host } from "./native.ts";

const MAX_LENGTH = 32_768;
const PADDING_BYTES = 32;
const OUTPUT = 2 * MAX_LENGTH + PADDING_BYTES;

interface Exports {
  readonly memory: WebAssembly.Memory;
  encode(end: number, to: number): number;
}

/** Returns the UTF-8 in a buffer that the next call overwrites, or `undefined` to leave the text to another encoder. */
export type TextToBytes = (text: string) => Uint8Array | undefined;

/** Compiles the encoder. It throws where `Buffer`, WebAssembly or its vector instructions are missing or forbidden. */
export function loadMostlyAscii(): TextToBytes {
  const { ucs2Write } = host.Buffer.prototype;
  const module = new WebAssembly.Module(Uint8Array.from(atob(assembled), (character) => character.charCodeAt(0)));
  const { memory, encode } = new WebAssembly.Instance(module).exports as unknown as Exports;
  const bytes = new Uint8Array(memory.buffer);
  return (text) => {
    if (text.length > MAX_LENGTH) return undefined;
    const length = 2 * text.length;
    ucs2Write.call(bytes, text, 0, length);
    bytes.fill(0, length, length + PADDING_BYTES);
    const end = encode(length, OUTPUT);
    return end < 0 ? undefined : bytes.subarray(OUTPUT, end);
  };
}
