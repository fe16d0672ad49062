const ADLER_MODULUS = 65_521;
/** The sums stay within 31 bits for this many bytes. */
const ADLER_RUN = 2048;

/** The checksum of zlib. */
export function adler32(bytes: Uint8Array, previous = 1): number {
  let low = previous & 0xffff;
  let high = previous >>> 16;
  for (let index = 0; index < bytes.length; ) {
    for (const end = Math.min(index + ADLER_RUN, bytes.length); index < end; index++) {
      low = (low + (bytes[index] as number)) | 0;
      high = (high + low) | 0;
    }
    low %= ADLER_MODULUS;
    high %= ADLER_MODULUS;
  }
  return ((high << 16) | low) >>> 0;
}
