/** The ECMA-182 polynomial, reflected, in two halves. */
const POLYNOMIAL_LOW = 0xd7870f42;
const POLYNOMIAL_HIGH = 0xc96c5795;

/** Four rows of 256, as for CRC-32, with the two halves of each entry in tables of their own. */
const lows = new Int32Array(4 * 256);
const highs = new Int32Array(4 * 256);
for (let index = 0; index < lows.length; index++) {
  let low = index < 256 ? index : (lows[index - 256] as number);
  let high = index < 256 ? 0 : (highs[index - 256] as number);
  for (let bit = 0; bit < 8; bit++) {
    const mask = -(low & 1);
    low = ((low >>> 1) | (high << 31)) ^ (mask & POLYNOMIAL_LOW);
    high = (high >>> 1) ^ (mask & POLYNOMIAL_HIGH);
  }
  lows[index] = low;
  highs[index] = high;
}

/** The CRC-64 of xz. */
export class Crc64 {
  #low = -1;
  #high = -1;

  add(bytes: Uint8Array): void {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let low = this.#low;
    let high = this.#high;
    let index = 0;
    for (const last = bytes.length - 4; index <= last; index += 4) {
      const word = low ^ view.getInt32(index, true);
      const a = 0x300 | (word & 0xff);
      const b = 0x200 | ((word >>> 8) & 0xff);
      const c = 0x100 | ((word >>> 16) & 0xff);
      const d = word >>> 24;
      low = high ^ (lows[a] as number) ^ (lows[b] as number) ^ (lows[c] as number) ^ (lows[d] as number);
      high = (highs[a] as number) ^ (highs[b] as number) ^ (highs[c] as number) ^ (highs[d] as number);
    }
    for (; index < bytes.length; index++) {
      const entry = (low ^ view.getUint8(index)) & 0xff;
      low = ((low >>> 8) | (high << 24)) ^ (lows[entry] as number);
      high = (high >>> 8) ^ (highs[entry] as number);
    }
    this.#low = low;
    this.#high = high;
  }

  /** Eight bytes, the lowest first. */
  digest(): Uint8Array {
    const view = new DataView(new ArrayBuffer(8));
    view.setInt32(0, ~this.#low, true);
    view.setInt32(4, ~this.#high, true);
    return new Uint8Array(view.buffer);
  }
}
