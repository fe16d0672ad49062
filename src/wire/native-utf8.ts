/**
 * The runtime's own UTF-8 routines, where it has faster ones than `TextDecoder` and `TextEncoder`. Each is tried out
 * before it is trusted, since runtimes that imitate Node differ in the details.
 * @module
 */

interface BufferMethods {
  utf8Slice(this: Uint8Array, start: number, end: number): string;
  latin1Slice(this: Uint8Array, start: number, end: number): string;
  ucs2Slice(this: Uint8Array, start: number, end: number): string;
  utf8Write(this: Uint8Array, text: string, start: number, maxLength: number): number;
}

interface BufferModule {
  readonly Buffer: { readonly prototype: BufferMethods; from(text: string, encoding: "utf16le"): Uint8Array };
  isAscii(bytes: Uint8Array): boolean;
  isUtf8(bytes: Uint8Array): boolean;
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
  const { utf8Slice, utf8Write } = host.Buffer.prototype;
  const probe = new Uint8Array(4).subarray(1);
  const works = utf8Write.call(probe, "é", 1, 2) === 2 && utf8Slice.call(probe, 1, 3) === "é";
  return works ? { utf8Slice, utf8Write } : undefined;
});

/**
 * V8 converts text that is not ASCII a character at a time, and `transcode` does it with vector instructions. That is
 * twice as fast on long text, despite the extra copy. Both give `undefined` for what is not valid.
 */
export const vectorised = /* @__PURE__ */ attempt(() => {
  const { Buffer, isAscii, isUtf8, transcode } = host.process.getBuiltinModule("buffer");
  const { latin1Slice, ucs2Slice } = Buffer.prototype;
  function decode(bytes: Uint8Array): string | undefined {
    if (isAscii(bytes)) return latin1Slice.call(bytes, 0, bytes.length);
    const units = isUtf8(bytes) ? transcode(bytes, "utf8", "utf16le") : undefined;
    return units && ucs2Slice.call(units, 0, units.length);
  }
  function encode(text: string): Uint8Array | undefined {
    return attempt(() => transcode(Buffer.from(text, "utf16le"), "utf16le", "utf8"));
  }
  const roundTrips = (text: string): boolean => decode(encode(text) as Uint8Array) === text;
  const works = roundTrips("a") && roundTrips("\ufeffé😀") && !encode("a\ud800") && !encode("\udc00a");
  return works ? { decode, encode } : undefined;
});
