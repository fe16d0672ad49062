/**
 * UTF-8 in both directions. Strings dominate the time of most decoding, so each size takes its fastest route.
 * @module
 */

import { decodeLongText, encodeLongText } from "./long-text.ts";
import { native } from "./native.ts";

// Constants of this module, which the engine can call directly.
const utf8Slice = native?.utf8Slice;
const utf8Write = native?.utf8Write;

const encoder = /* @__PURE__ */ new TextEncoder();
const lenientDecoder = /* @__PURE__ */ new TextDecoder("utf-8", { ignoreBOM: true });
const strictDecoder = /* @__PURE__ */ new TextDecoder("utf-8", { ignoreBOM: true, fatal: true });

/** Up to these lengths, a loop over ASCII costs less than a call into the runtime. */
const SHORT_TO_READ = 24;
const SHORT_TO_WRITE = 40;

const MAX_PIECE = 2 ** 22;

/** Between these lengths the vectorised routines repay their extra calls, and their extra copy is small. */
const isLong = (length: number): boolean => length >= 1024 && length <= MAX_PIECE;

/** V8 knows without looking that a string of one-byte characters has no match. */
const beyondLatin1 = /[\u0100-\uffff]/;

const codesOfLength: number[][] = [];

/** Decodes UTF-8. It gives `undefined` for invalid bytes, unless `replace` is set. A leading BOM is kept. */
export function decodeUtf8(bytes: Uint8Array, start: number, end: number, replace: boolean): string | undefined {
  const length = end - start;
  if (length <= SHORT_TO_READ) {
    const codes = (codesOfLength[length] ??= Array.from({ length }, () => 0));
    let bits = 0;
    for (let index = 0; index < length; index++) bits |= codes[index] = bytes[start + index] as number;
    if (bits < 0x80) return String.fromCharCode.apply(null, codes);
  }
  if (length > MAX_PIECE) return decodeInPieces(bytes, start, end, replace);
  const long = isLong(length) ? decodeLongText(bytes.subarray(start, end)) : undefined;
  if (long !== undefined) return long;
  const text = utf8Slice ? utf8Slice.call(bytes, start, end) : lenientDecoder.decode(bytes.subarray(start, end));
  // Every invalid sequence leaves a U+FFFD, so most strings need no second look.
  return replace || !text.includes("\ufffd") || isUtf8(bytes.subarray(start, end)) ? text : undefined;
}

/** Keeps the temporary copies of a huge string small. The engine joins the pieces when the text is first used. */
function decodeInPieces(bytes: Uint8Array, start: number, end: number, replace: boolean): string | undefined {
  let text = "";
  for (let at = start, cut = start; at < end; at = cut) {
    cut = Math.min(at + MAX_PIECE, end);
    // Back to the start of the character. After three continuation bytes, a fourth belongs to none.
    const back = cut === end ? 0 : [0, 1, 2, 3].find((count) => (bytes[cut - count] as number) >> 6 !== 0b10);
    cut -= back ?? 0;
    const piece = decodeUtf8(bytes, at, cut, replace);
    if (piece === undefined) return undefined;
    text += piece;
  }
  return text;
}

function isUtf8(bytes: Uint8Array): boolean {
  try {
    strictDecoder.decode(bytes);
    return true;
  } catch {
    return false;
  }
}

/**
 * Writes `text` at `start`, where there must be room for three bytes per character.
 * @returns Where it ends, or -1 if it has a lone surrogate and `replace` is not set.
 */
export function encodeUtf8(bytes: Uint8Array, start: number, text: string, replace: boolean): number {
  const length = text.length;
  if (length <= SHORT_TO_WRITE) {
    let bits = 0;
    for (let index = 0; index < length; index++) bits |= bytes[start + index] = text.charCodeAt(index);
    if (bits < 0x80) return start + length;
  }
  return encodeByRuntime(bytes, start, text, replace);
}

function encodeByRuntime(bytes: Uint8Array, start: number, text: string, replace: boolean): number {
  const length = text.length;
  const long = isLong(length) && beyondLatin1.test(text) ? encodeLongText(text) : undefined;
  if (long) {
    bytes.set(long, start);
    return start + long.length;
  }
  const written = utf8Write
    ? utf8Write.call(bytes, text, start, 3 * length)
    : encoder.encodeInto(text, bytes.subarray(start)).written;
  return written === length || replace || isWellFormed(text) ? start + written : -1;
}

/** Whether every surrogate is part of a pair, so that the text has a UTF-8 form. */
export function isWellFormed(text: string): boolean {
  return (text as { isWellFormed?(): boolean }).isWellFormed?.() ?? !/\p{Surrogate}/u.test(text);
}
