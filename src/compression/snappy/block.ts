/**
 * Raw snappy blocks. They are expanded in WebAssembly that is compiled on first use.
 * @module
 */

import { snappyUncompressor } from "hysnappy";
import { withScratch } from "../../wire/byte-output.ts";
import { Fault } from "../../wire/fault.ts";
import { readVarint } from "../../wire/varint.ts";
import { invalid } from "../decoder.ts";
import { writeSnappy } from "./encoder.ts";

/** Snappy's densest element spends three bytes on 64. */
const MAX_EXPANSION = 22;

let uncompressor: ReturnType<typeof snappyUncompressor> | undefined;

export function compressSnappy(bytes: Uint8Array): Uint8Array {
  return withScratch((output) => {
    writeSnappy(output, bytes);
    return output.take();
  });
}

/** Throws a `Fault` at `offset`, whose code is `"size-limit"` if the block holds more than `maxBytes`. */
export function expandSnappy(block: Uint8Array, maxBytes: number, offset = 0): Uint8Array {
  // It must be exact: given a larger length, hysnappy returns bytes left from earlier calls.
  const length = readVarint(block, 0)?.value;
  if (length === undefined) throw invalid("the snappy block does not begin with a length", offset);
  if (length > maxBytes) {
    throw new Fault("size-limit", `the snappy block holds ${length} bytes, expected at most ${maxBytes}`, offset);
  }
  if (length > MAX_EXPANSION * block.length) {
    throw invalid(`the snappy block is too short to hold ${length} bytes`, offset);
  }
  const uncompress = (uncompressor ??= snappyUncompressor());
  try {
    return uncompress(block, length);
  } catch (error) {
    if (error instanceof WebAssembly.RuntimeError) uncompressor = undefined; // A trap may leave it in any state.
    throw invalid(`the snappy block is damaged (${(error as Error).message})`, offset);
  }
}
