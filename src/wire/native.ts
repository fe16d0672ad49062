/**
 * What Node's `Buffer` does faster than the standard classes, where the runtime has it. Each routine is tried out before
 * it is trusted, since runtimes that imitate Node differ in the details.
 * @module
 */

import { attempt } from "./attempt.ts";

export { attempt };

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
export const host = globalThis as unknown as Pick<BufferModule, "Buffer"> & {
  readonly process: { getBuiltinModule(name: string): BufferModule };
};

/** `Buffer`'s methods work on any `Uint8Array` and need no subarray. A polyfill's are slower, and lack these names. */
export const native = /* @__PURE__ */ attempt(() => {
  const { utf8Slice, utf8Write, latin1Slice } = host.Buffer.prototype;
  const probe = new Uint8Array(4).subarray(1);
  const works = utf8Write.call(probe, "é", 1, 2) === 2 && utf8Slice.call(probe, 1, 3) === "é";
  return works && latin1Slice.call(probe, 2, 3) === "©" ? { utf8Slice, utf8Write, latin1Slice } : undefined;
});

const latin1Slice = native?.latin1Slice;

/** At middling lengths, seeing for ourselves that text is ASCII and having it copied is quicker than having it decoded. */
export function sliceAscii(bytes: Uint8Array, view: DataView, start: number, length: number): string | undefined {
  if (length <= 24 || length > 128 || latin1Slice === undefined) return undefined;
  const lastWord = start + length - 4;
  let bits = view.getInt32(lastWord, true);
  for (let at = start; at < lastWord; at += 4) bits |= view.getInt32(at, true);
  return (bits & 0x80808080) === 0 ? latin1Slice.call(bytes, start, start + length) : undefined;
}

/** A buffer of its own that may hold anything, for a caller that shows only what it has written. */
export function allocateUncleared(length: number): Uint8Array {
  const uncleared = native && host.Buffer.allocUnsafeSlow(length).buffer;
  return uncleared?.byteLength === length ? new Uint8Array(uncleared) : new Uint8Array(length);
}
