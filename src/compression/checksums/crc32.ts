import { nativeZlib } from "../native.ts";

/** Continues a checksum over more bytes. */
export type Checksum = (bytes: Uint8Array, previous?: number) => number;

/** Eight rows of 256. Row `n` is for a byte that `n` others follow, so that eight bytes can be taken in one step. */
function buildTable(polynomial: number): Int32Array {
  const table = new Int32Array(8 * 256);
  for (let index = 0; index < table.length; index++) {
    let crc = index < 256 ? index : (table[index - 256] as number);
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? polynomial : 0);
    table[index] = crc;
  }
  return table;
}

/** A 32-bit CRC that takes the low bit of each byte first. Its table is built at the first call. */
export function reflectedCrc(polynomial: number): Checksum {
  let table: Int32Array | undefined;
  return (bytes, previous = 0) => update((table ??= buildTable(polynomial)), bytes, previous);
}

function update(table: Int32Array, bytes: Uint8Array, previous: number): number {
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

const portableCrc32: Checksum = /* @__PURE__ */ reflectedCrc(0xedb88320);

/** The CRC-32 of gzip, zip and xz. */
export const crc32: Checksum = (bytes, previous = 0) =>
  // For a few bytes, the call into zlib costs more than it saves.
  (bytes.length > 16 ? nativeZlib()?.crc32?.(bytes, previous) : undefined) ?? portableCrc32(bytes, previous);
