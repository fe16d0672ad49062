/**
 * UTF-8 for text that is ASCII but for the odd quotation mark or accent. One such character makes the engine hold the
 * whole string in two bytes a character, and convert it four times as slowly as this does.
 * @module
 */

import { host } from "./native.ts";

/** `mostly-ascii.wat`, assembled, in base64. */
export const assembled =
  "AGFzbQEAAAABBwFgAn9/AX8DAgEABQQBAQICBxMCBm1lbW9yeQIABmVuY29kZQAACqICAZ8CAgR/AntBgAH9ECEHA0ACQANAIAL9AAQAIAf9lwEgAv0ABBAgB/2XAf1mIQYgASAG/QsEACAG/WQNASACQSBqIQIgAUEQaiEBIAIgAEkNAAsgASACIABrQQF2aw8LIAb9ZGghBCACIARBAXRqIQIgASAEaiEBIAIvAQAhBSADQQRqIQMDQCADQQFqIQMgAyACQQR2QeAAaksEQEF/DwsgBUGAEEkEQCABQcABIAVBBnZyOgAABSAFQYDwA3FBgLADRgRAQX8PCyABQeABIAVBDHZyOgAAIAFBAWohASABQYABIAVBBnZBP3FyOgAACyABQYABIAVBP3FyOgABIAFBAmohASACQQJqIQIgAi8BACEFIAVBgAFPDQALDAALAAs=";

const MAX_LENGTH = 32_768;
const PADDING_BYTES = 32;
const OUTPUT = 2 * MAX_LENGTH + PADDING_BYTES;

interface Exports {
  readonly memory: WebAssembly.Memory;
  encode(end: number, to: number): number;
}

/** Gives bytes that are good until its next call, or `undefined` for text that does not suit it. */
export type TextToBytes = (text: string) => Uint8Array | undefined;

/** Throws where `Buffer`, WebAssembly or its vector instructions are missing or forbidden. */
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
