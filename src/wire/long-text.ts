/**
 * V8 converts text that is not ASCII a character at a time, and these routines do it with vector instructions. On long
 * text that is at least twice as fast, despite the extra copy. They are looked for on first use, which most short runs
 * never come to, and give `undefined` where the runtime lacks them or the text is not valid.
 * @module
 */

import { loadMostlyAscii, type Utf8Converter } from "./mostly-ascii.ts";
import { attempt, host, native } from "./native.ts";

type Convert<From, To> = (input: From) => To | undefined;
type AsciiTest = (bytes: Uint8Array) => boolean;

const unavailable = (): undefined => undefined;

/** How many texts go straight to the transcoder after one that was not mostly ASCII, since they are likely not to be. */
const REST = 8;

let isAscii: AsciiTest | undefined;
let converter: Utf8Converter | undefined;

export function decodeLongText(bytes: Uint8Array): string | undefined {
  isAscii ??= attempt(findAsciiTest) ?? (() => false);
  if (isAscii(bytes)) return native?.latin1Slice.call(bytes, 0, bytes.length);
  return (converter ??= loadConverter()).decode(bytes);
}

/** Encodes long text as UTF-8. The bytes are good until the next call. */
export function encodeLongText(text: string): Uint8Array | undefined {
  return (converter ??= loadConverter()).encode(text);
}

function findAsciiTest(): AsciiTest | undefined {
  const { isAscii } = host.process.getBuiltinModule("buffer");
  const bytes = Uint8Array.of(0x61, 0x80);
  return isAscii(bytes.subarray(0, 1)) && !isAscii(bytes.subarray(1)) ? isAscii : undefined;
}

function loadConverter(): Utf8Converter {
  const [first, second] = [trusted(loadMostlyAscii), trusted(loadTranscoder)];
  return { encode: orElse(first.encode, second.encode), decode: orElse(first.decode, second.decode) };
}

function orElse<From, To>(first: Convert<From, To>, second: Convert<From, To>): Convert<From, To> {
  let rest = 0;
  return (input) => {
    const output = rest > 0 ? undefined : first(input);
    if (output !== undefined) return output;
    rest = rest > 0 ? rest - 1 : REST;
    return second(input);
  };
}

function loadTranscoder(): Utf8Converter {
  const { Buffer, transcode } = host.process.getBuiltinModule("buffer");
  const { ucs2Slice, ucs2Write } = Buffer.prototype;
  const scratch = new Uint8Array(2 ** 16);
  return {
    encode(text) {
      const length = 2 * text.length;
      const units = length <= scratch.length ? scratch.subarray(0, length) : new Uint8Array(length);
      ucs2Write.call(units, text, 0, length);
      return attempt(() => transcode(units, "utf16le", "utf8"));
    },
    decode(bytes) {
      const units = attempt(() => transcode(bytes, "utf8", "utf16le"));
      return units && ucs2Slice.call(units, 0, units.length);
    },
  };
}

/** Keeps each direction of a converter only if it passes a trial, since runtimes that imitate Node differ. */
function trusted(load: () => Utf8Converter): Utf8Converter {
  const { encode, decode }: Utf8Converter = attempt(load) ?? { encode: unavailable, decode: unavailable };
  const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text);
  const sample = "\ufeffaé中";
  // Cut short, overlong, a surrogate, past U+10FFFF, and a stray continuation.
  const invalid = [[0xc3], [0xc0, 0x80], [0xed, 0xa0, 0x80], [0xf4, 0x90, 0x80, 0x80], [0x80]];
  const writes = () => encode(sample)?.join() === utf8(sample).join() && !encode("a\ud800") && !encode("\udc00a");
  const reads = () =>
    decode(utf8(`${sample}😀`)) === `${sample}😀` && invalid.every((bytes) => !decode(Uint8Array.of(0x61, ...bytes)));
  return { encode: attempt(writes) ? encode : unavailable, decode: attempt(reads) ? decode : unavailable };
}
