/**
 * UTF-8 in both directions. Strings dominate the time of most decoding, so each size takes its fastest route.
 * @module
 */

interface NativeUtf8 {
  utf8Slice(this: Uint8Array, start: number, end: number): string;
  utf8Write(this: Uint8Array, text: string, start: number, maxLength: number): number;
}

/** `Buffer`'s routines need no subarray and beat `TextDecoder`. A polyfill's are slower, and lack these names. */
const native = /* @__PURE__ */ (() => {
  const prototype = (globalThis as { Buffer?: { prototype: unknown } }).Buffer?.prototype as NativeUtf8;
  try {
    const { utf8Slice, utf8Write } = prototype;
    const probe = new Uint8Array(4).subarray(1);
    const works = utf8Write.call(probe, "é", 1, 2) === 2 && utf8Slice.call(probe, 1, 3) === "é";
    return works ? { utf8Slice, utf8Write } : undefined;
  } catch {
    return undefined;
  }
})();

const encoder = /* @__PURE__ */ new TextEncoder();
const lenientDecoder = /* @__PURE__ */ new TextDecoder("utf-8", { ignoreBOM: true });
const strictDecoder = /* @__PURE__ */ new TextDecoder("utf-8", { ignoreBOM: true, fatal: true });

/** Up to these lengths, a loop over ASCII costs less than a call into the runtime. */
const SHORT_TO_DECODE = 32;
const SHORT_TO_ENCODE = 32;

const codesOfLength: number[][] = [];

/** Gives `undefined` for invalid UTF-8, unless `replace` is set. A leading BOM is kept. */
export function decodeUtf8(bytes: Uint8Array, start: number, end: number, replace: boolean): string | undefined {
  const length = end - start;
  if (length <= SHORT_TO_DECODE) {
    const codes = (codesOfLength[length] ??= Array.from({ length }, () => 0));
    let bits = 0;
    for (let index = 0; index < length; index++) bits |= codes[index] = bytes[start + index] as number;
    if (bits < 0x80) return String.fromCharCode.apply(null, codes);
  }
  const text = native ? native.utf8Slice.call(bytes, start, end) : lenientDecoder.decode(bytes.subarray(start, end));
  // Every invalid sequence leaves a U+FFFD, so most strings need no second look.
  return replace || !text.includes("\ufffd") || isUtf8(bytes.subarray(start, end)) ? text : undefined;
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
  if (length <= SHORT_TO_ENCODE) {
    let bits = 0;
    for (let index = 0; index < length; index++) bits |= bytes[start + index] = text.charCodeAt(index);
    if (bits < 0x80) return start + length;
  }
  const written = native
    ? native.utf8Write.call(bytes, text, start, 3 * length)
    : encoder.encodeInto(text, bytes.subarray(start)).written;
  return written === length || replace || isWellFormed(text) ? start + written : -1;
}

/** Whether every surrogate is part of a pair, so that the text has a UTF-8 form. */
export function isWellFormed(text: string): boolean {
  return (text as { isWellFormed?(): boolean }).isWellFormed?.() ?? !/\p{Surrogate}/u.test(text);
}
