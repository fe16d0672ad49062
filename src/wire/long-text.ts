/**
 * V8 converts text that is not ASCII a character at a time, and these routines do it with vector instructions. On long
 * text that is at least twice as fast, despite the extra copy. They are looked for on first use, which most short runs
 * never come to, and give `undefined` where the runtime lacks them or the text is not valid.
 * @module
 */

import { loadMostlyAscii, type TextToBytes } from "./mostly-ascii.ts";
import { attempt, host } from "./native.ts";

type BytesToText = (bytes: Uint8Array) => string | undefined;

const unavailable = (): undefined => undefined;

/** How many texts go straight to the transcoder after one that was not mostly ASCII, since they are likely not to be. */
const REST = 8;
let rest = 0;

let decoder: BytesToText | undefined;
let encoders: readonly [TextToBytes, TextToBytes] | undefined;

export function decodeLongText(bytes: Uint8Array): string | undefined {
  return (decoder ??= attempt(findDecoder) ?? unavailable)(bytes);
}

/** Encodes long text as UTF-8. The bytes are good until the next call. */
export function encodeLongText(text: string): Uint8Array | undefined {
  encoders ??= [trusted(loadMostlyAscii), trusted(loadTranscoder)];
  const [mostlyAscii, transcoder] = encoders;
  if (rest > 0) rest--;
  else {
    const bytes = mostlyAscii(text);
    if (bytes) return bytes;
    rest = REST;
  }
  return transcoder(text);
}

function findDecoder(): BytesToText | undefined {
  const { Buffer, isAscii, transcode } = host.process.getBuiltinModule("buffer");
  const { latin1Slice, ucs2Slice } = Buffer.prototype;
  function decode(bytes: Uint8Array): string | undefined {
    if (isAscii(bytes)) return latin1Slice.call(bytes, 0, bytes.length);
    const units = attempt(() => transcode(bytes, "utf8", "utf16le"));
    return units && ucs2Slice.call(units, 0, units.length);
  }
  const reads = ["a", "\ufeffé😀"].every((text) => decode(new TextEncoder().encode(text)) === text);
  // Cut short, overlong, a surrogate, past U+10FFFF, and a stray continuation.
  const invalid = [[0xc3], [0xc0, 0x80], [0xed, 0xa0, 0x80], [0xf4, 0x90, 0x80, 0x80], [0x80]];
  return reads && invalid.every((bytes) => !decode(Uint8Array.of(0x61, ...bytes))) ? decode : undefined;
}

function loadTranscoder(): TextToBytes {
  const { Buffer, transcode } = host.process.getBuiltinModule("buffer");
  const { ucs2Write } = Buffer.prototype;
  const scratch = new Uint8Array(2 ** 16);
  return (text) => {
    const length = 2 * text.length;
    const units = length <= scratch.length ? scratch.subarray(0, length) : new Uint8Array(length);
    ucs2Write.call(units, text, 0, length);
    return attempt(() => transcode(units, "utf16le", "utf8"));
  };
}

function trusted(load: () => TextToBytes): TextToBytes {
  const encode = attempt(load) ?? unavailable;
  const sample = "\ufeffaé中";
  const writes = (): boolean => encode(sample)?.join() === new TextEncoder().encode(sample).join();
  return attempt(() => writes() && !encode("a\ud800") && !encode("\udc00a")) ? encode : unavailable;
}
