import type { Expander } from "../../compression/format.ts";
import { Fault } from "../../wire/fault.ts";

/** A way to compress the payload of a THeader frame. Neither function may keep or change the bytes it is given. */
export interface HeaderTransform {
  /** The transform's number on the wire: 1 for zlib, 3 for snappy and 5 for zstd. */
  readonly id: number;
  compress(bytes: Uint8Array): Uint8Array;
  /** Throws a `RangeError` instead of making more than `maxBytes`, and any other error for damaged data. */
  decompress(bytes: Uint8Array, maxBytes: number): Uint8Array;
}

/** @internal Makes a transform of two functions, and turns the faults of `expand` into the errors that it promises. */
export function transformOf(id: number, compress: HeaderTransform["compress"], expand: Expander): HeaderTransform {
  return {
    id,
    compress,
    decompress(bytes, maxBytes) {
      try {
        return expand(bytes, maxBytes);
      } catch (error) {
        if (!(error instanceof Fault)) throw error;
        throw error.code === "size-limit" ? new RangeError(error.reason) : new Error(error.reason);
      }
    },
  };
}
