export const MAX_CODE_BITS = 20;
/** Codes up to this long are found in one step. */
const QUICK_BITS = 10;

/** One of a block's canonical Huffman codes. */
export class HuffmanCode {
  readonly #quick = new Uint16Array(1 << QUICK_BITS);
  /** For each length, where its codes end and the index in `#symbols` after them, with codes padded to 20 bits. */
  readonly #codeEnds = new Int32Array(MAX_CODE_BITS + 1);
  readonly #symbolEnds = new Int32Array(MAX_CODE_BITS + 1);
  readonly #symbols = new Uint16Array(258);

  /** Says whether there is room for codes of all these lengths. */
  build(lengths: Uint8Array): boolean {
    this.#quick.fill(0);
    let code = 0;
    let count = 0;
    for (let length = 1; length <= MAX_CODE_BITS; length++) {
      for (let symbol = lengths.indexOf(length); symbol >= 0; symbol = lengths.indexOf(length, symbol + 1)) {
        const start = code >> (MAX_CODE_BITS - QUICK_BITS);
        if (length <= QUICK_BITS) this.#quick.fill((symbol << 5) | length, start, start + (1 << (QUICK_BITS - length)));
        this.#symbols[count++] = symbol;
        code += 1 << (MAX_CODE_BITS - length);
      }
      this.#codeEnds[length] = code;
      this.#symbolEnds[length] = count;
    }
    return code <= 1 << MAX_CODE_BITS;
  }

  /** For the next 20 bits: the symbol from bit 5, and the length of its code below. 0 if they begin no code. */
  find(bits: number): number {
    return this.#quick[bits >> (MAX_CODE_BITS - QUICK_BITS)] || this.#findLong(bits);
  }

  #findLong(bits: number): number {
    for (let length = QUICK_BITS + 1; length <= MAX_CODE_BITS; length++) {
      const fromEnd = (bits - (this.#codeEnds[length] as number)) >> (MAX_CODE_BITS - length);
      if (fromEnd < 0) return ((this.#symbols[(this.#symbolEnds[length] as number) + fromEnd] as number) << 5) | length;
    }
    return 0;
  }
}
