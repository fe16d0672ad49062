/**
 * THeader's snappy transform, in WebAssembly that is compiled on first use.
 * @module
 */

import { snappyCompressor, snappyUncompressor } from "hysnappy";
import { readVarint } from "../../wire/varint.ts";
import type { HeaderTransform } from "./transform.ts";

/** Snappy's densest element spends three bytes on 64. */
const MAX_EXPANSION = 22;

let compressor: ReturnType<typeof snappyCompressor> | undefined;
let uncompressor: ReturnType<typeof snappyUncompressor> | undefined;

/** One raw snappy block for each frame, as fbthrift's Python library sends. */
export const snappy: HeaderTransform = {
  id: 3,
  compress: (bytes) => (compressor ??= snappyCompressor())(bytes),
  decompress(bytes, maxBytes) {
    // It must be exact: given a larger length, hysnappy returns bytes left from earlier calls.
    const length = readVarint(bytes, 0)?.value;
    if (length === undefined) throw new Error("it does not begin with a length");
    if (length > maxBytes) throw new RangeError(`it holds ${length} bytes`);
    if (length > MAX_EXPANSION * bytes.length) throw new Error(`it is too short to hold ${length} bytes`);
    try {
      return (uncompressor ??= snappyUncompressor())(bytes, length);
    } catch (error) {
      if (error instanceof WebAssembly.RuntimeError) uncompressor = undefined; // A trap may leave it in any state.
      throw error;
    }
  },
};
