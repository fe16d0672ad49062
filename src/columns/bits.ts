/** Packs bytes that are each 0 or 1 into bits, lowest first, as both Arrow and Parquet store them. */
export function packBits(flags: Uint8Array): { readonly bits: Uint8Array; readonly ones: number } {
  const bits = new Uint8Array((flags.length + 7) >> 3);
  const whole = flags.length & ~15;
  let ones = packSixteens(new DataView(flags.buffer, flags.byteOffset, whole), whole, bits);
  for (let at = whole; at < flags.length; at++) {
    (bits[at >> 3] as number) |= (flags[at] as number) << (at & 7);
    ones += flags[at] as number;
  }
  return { bits, ones };
}

function packSixteens(flags: DataView, count: number, bits: Uint8Array): number {
  let ones = 0;
  for (let at = 0; at < count; at = (at + 16) | 0) {
    const a = flags.getInt32(at, true);
    const b = flags.getInt32(at | 4, true);
    const c = flags.getInt32(at | 8, true);
    const d = flags.getInt32(at | 12, true);
    // One product gathers the bits of eight bytes in its top byte, and the other adds them up there.
    bits[at >> 3] = Math.imul(a | (b << 4), 0x01020408) >>> 24;
    bits[(at >> 3) | 1] = Math.imul(c | (d << 4), 0x01020408) >>> 24;
    ones = (ones + (Math.imul(a + b + c + d, 0x01010101) >>> 24)) | 0;
  }
  return ones;
}
