/**
 * What Node's `Buffer` does faster than the standard classes, where the runtime has it. Each routine is tried out before
 * it is trusted, since runtimes that imitate Node differ in the details.
 * @module
 */

interface BufferMethods {
  utf8Slice(this: Uint8Array, start: number, end: number): string;
  latin1Slice(this: Uint8Array, start: number, end: number): string;
  ucs2Slice(this: Uint8Array, start: number, end: number): string;
  ucs2Write(this: Uint8Array, text: string, start: number, maxLength: number): number;
  utf8Write(this: Uint8Array, text: string, start: number, maxLength: number): number;
}

interface BufferModule {
  readonly Buffer: { readonly prototype: BufferMethods; allocUnsafeSlow(length: number): Uint8Array };
  isAscii(bytes: Uint8Array): boolean;
  transcode(bytes: Uint8Array, from: string, to: string): Uint8Array;
}

/** What Node has. Where any of it is missing, the attempt to use it throws. */
const host = globalThis as unknown as Pick<BufferModule, "Buffer"> & {
  readonly process: { getBuiltinModule(name: string): BufferModule };
};

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** `Buffer`'s methods work on any `Uint8Array` and need no subarray. A polyfill's are slower, and lack these names. */
export const native = /* @__PURE__ */ attempt(() => {
  const { utf8Slice, utf8Write, latin1Slice } = host.Buffer.prototype;
  const probe = new Uint8Array(4).subarray(1);
  const works = utf8Write.call(probe, "é", 1, 2) === 2 && utf8Slice.call(probe, 1, 3) === "é";
  return works && latin1Slice.call(probe, 2, 3) === "©" ? { utf8Slice, utf8Write, latin1Slice } : undefined;
});

/**
 * V8 converts text that is not ASCII a character at a time, and `transcode` does it with vector instructions. That is
 * twice as fast on long text, despite the extra copy. Both give `undefined` for what is not valid.
 */
function findVectorised(): Vectorised | undefined {
  const { Buffer, isAscii, transcode } = host.process.getBuiltinModule("buffer");
  const { latin1Slice, ucs2Slice, ucs2Write } = Buffer.prototype;
  const scratch = new Uint8Array(2 ** 16);
  function decode(bytes: Uint8Array): string | undefined {
    if (isAscii(bytes)) return latin1Slice.call(bytes, 0, bytes.length);
    const units = attempt(() => transcode(bytes, "utf8", "utf16le"));
    return units && ucs2Slice.call(units, 0, units.length);
  }
  function encode(text: string): Uint8Array | undefined {
    const length = 2 * text.length;
    const units = length <= scratch.length ? scratch.subarray(0, length) : new Uint8Array(length);
    ucs2Write.call(units, text, 0, length);
    return attempt(() => transcode(units, "utf16le", "utf8"));
  }
  const roundTrips = (text: string): boolean => decode(encode(text) as Uint8Array) === text;
  // Cut short, overlong, a surrogate, past U+10FFFF, and a stray continuation.
  const invalid = [[0xc3], [0xc0, 0x80], [0xed, 0xa0, 0x80], [0xf4, 0x90, 0x80, 0x80], [0x80]];
  const refuses =
    invalid.every((bytes) => !decode(Uint8Array.of(0x61, ...bytes))) && !encode("a\ud800") && !encode("\udc00a");
  return roundTrips("a") && roundTrips("\ufeffé😀") && refuses ? { decode, encode } : undefined;
}

interface Vectorised {
  decode(bytes: Uint8Array): string | undefined;
  encode(text: string): Uint8Array | undefined;
}

let found: Vectorised | false | undefined;

/** Looked for on first use, which most short runs never come to. */
export function vectorised(): Vectorised | undefined {
  return (found ??= attempt(findVectorised) ?? false) || undefined;
}

/** A buffer of its own that may hold anything, for a caller that shows only what it has written. */
export function allocateUncleared(length: number): Uint8Array {
  const uncleared = native && host.Buffer.allocUnsafeSlow(length).buffer;
  return uncleared?.byteLength === length ? new Uint8Array(uncleared) : new Uint8Array(length);
}
