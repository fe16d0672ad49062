import type { Bytes } from "../io/source.ts";
import type { ByteOutput } from "../wire/byte-output.ts";

const SLAB_BYTES = 16_384;
let slab = /* @__PURE__ */ new Uint8Array(0);
let slabUsed = 0;

/**
 * Like `take`, without an allocation for each small reply, which would be a tenth of the cost of its call. The result
 * shares its `buffer` with other calls' replies, so it must never reach the user.
 */
export function takeIntoSlab(output: ByteOutput): Bytes {
  const { bytes, position } = output;
  if (position > SLAB_BYTES / 8) return output.take();
  if (slabUsed + position > slab.length) {
    slab = new Uint8Array(SLAB_BYTES);
    slabUsed = 0;
  }
  slab.set(bytes.subarray(0, position), slabUsed);
  output.base += position;
  output.position = 0;
  return slab.subarray(slabUsed, (slabUsed += position));
}
