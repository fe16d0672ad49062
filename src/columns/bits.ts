/** Packs bytes that are each 0 or 1 into bits, lowest first, as both Arrow and Parquet store them. */
export function packBits(flags: Uint8Array): { readonly bits: Uint8Array; readonly ones: number } {
  const view = new DataView(flags.buffer, flags.byteOffset, flags.length);
  const bits = new Uint8Array((flags.length + 7) >> 3);
  let ones = 0;
  let at = 0;
  for (; at + 8 <= flags.length; at += 8) {
    const low = view.getInt32(at, true);
    const high = view.getInt32(at + 4, true);
    // One product gathers the bits of the eight bytes in its top byte, and the other adds them up there.
    bits[at >> 3] = Math.imul(low | (high << 4), 0x01020408) >>> 24;
    ones += Math.imul(low + high, 0x01010101) >>> 24;
  }
  for (; at < flags.length; at++) {
    (bits[at >> 3] as number) |= (flags[at] as number) << (at & 7);
    ones += flags[at] as number;
  }
  return { bits, ones };
}
