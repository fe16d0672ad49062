/**
 * `node:zlib`, where the runtime has it. Everything that uses it has a portable twin.
 * @module
 */

import { attempt, host } from "../wire/native.ts";

/** The parts that we use. The optional ones came with later versions of Node. */
export interface NativeZlib {
  crc32?(bytes: Uint8Array, previous: number): number;
  deflateRawSync(bytes: Uint8Array, options: object): Uint8Array;
  createInflateRaw(options: object): unknown;
  zstdCompressSync?(bytes: Uint8Array, options: object): Uint8Array;
  createZstdCompress?(options: object): unknown;
}

let loaded: { readonly zlib: unknown } | undefined;

/** Loaded at the first call, since a program that reads plain data should not wait for it. */
export function nativeZlib(): NativeZlib | undefined {
  loaded ??= { zlib: attempt(() => host.process.getBuiltinModule("node:zlib")) };
  return loaded.zlib as NativeZlib | undefined;
}
