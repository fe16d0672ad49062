/**
 * The checksums of gzip and zlib, which fflate computes when it writes but never verifies.
 * @module
 */

/** The two formats that wrap deflate data in a header and a checksum. */
export type DeflateWrapper = "gzip" | "zlib";

/** The running checksum and length of uncompressed data. */
export class Checksum {
  value: number;
  length = 0;
  readonly #update: typeof crc32;

  constructor(format: DeflateWrapper) {
    this.value = format === "gzip" ? 0 : 1;
    this.#update = format === "gzip" ? crc32 : adler32;
  }

  add(bytes: Uint8Array): void {
    this.value = this.#update(this.value, bytes);
    this.length += bytes.length;
  }
}

let crcTable: Int32Array | undefined;

/** Eight rows of 256. Row `n` is for a byte that `n` others follow, so that eight can be taken in one step. */
function buildCrcTable(): Int32Array {
  const table = new Int32Array(8 * 256);
  for (let index = 0; index < table.length; index++) {
    let crc = index < 256 ? index : (table[index - 256] as number);
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
    table[index] = crc;
  }
  return table;
}

function crc32(previous: number, bytes: Uint8Array): number {
  const table = (crcTable ??= buildCrcTable());
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let crc = ~previous;
  let index = 0;
  for (const last = bytes.length - 8; index <= last; index += 8) {
    const low = crc ^ view.getInt32(index, true);
    const high = view.getInt32(index + 4, true);
    crc =
      (table[0x700 | (low & 0xff)] as number) ^
      (table[0x600 | ((low >>> 8) & 0xff)] as number) ^
      (table[0x500 | ((low >>> 16) & 0xff)] as number) ^
      (table[0x400 | (low >>> 24)] as number) ^
      (table[0x300 | (high & 0xff)] as number) ^
      (table[0x200 | ((high >>> 8) & 0xff)] as number) ^
      (table[0x100 | ((high >>> 16) & 0xff)] as number) ^
      (table[high >>> 24] as number);
  }
  for (; index < bytes.length; index++) crc = (crc >>> 8) ^ (table[(crc ^ view.getUint8(index)) & 0xff] as number);
  return ~crc >>> 0;
}

const ADLER_MODULUS = 65_521;
/** The sums stay within 31 bits for this many bytes. */
const ADLER_RUN = 2048;

function adler32(previous: number, bytes: Uint8Array): number {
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
