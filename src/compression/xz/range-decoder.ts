/** A probability has 11 bits, and moves a 32nd of the way towards each bit that it meets. */
const CERTAIN = 2048;
const MAX_CHUNK_BYTES = 65_536;
/** More than one symbol can read past the end before its caller checks. */
const MARGIN_BYTES = 64;

/** LZMA's arithmetic decoder. The range and the code are unsigned, but are kept signed so that they stay integers. */
export class RangeDecoder {
  readonly #probabilities: Uint16Array;
  readonly #bytes = new Uint8Array(MAX_CHUNK_BYTES + MARGIN_BYTES);
  #position = 0;
  #end = 0;
  #range = 0;
  #code = 0;

  constructor(probabilityCount: number) {
    this.#probabilities = new Uint16Array(probabilityCount);
  }

  /** Whether it has used bytes that the chunk does not have. */
  get isPastEnd(): boolean {
    return this.#position > this.#end;
  }

  resetProbabilities(): void {
    this.#probabilities.fill(CERTAIN / 2);
  }

  /** Begins a chunk, and says whether its first byte is the zero that it must be. */
  start(chunk: Uint8Array): boolean {
    this.#bytes.set(chunk);
    this.#end = chunk.length;
    this.#range = -1;
    this.#code = new DataView(this.#bytes.buffer).getInt32(1);
    this.#position = 5;
    return chunk[0] === 0;
  }

  /** Whether the chunk ends here, as an encoder would have ended it. */
  finish(): boolean {
    this.#refill();
    return this.#position === this.#end && this.#code === 0;
  }

  /** Decodes a bit with the probability at `index`. */
  bit(index: number): number {
    this.#refill();
    const probabilities = this.#probabilities;
    const probability = probabilities[index] as number;
    const bound = Math.imul(this.#range >>> 11, probability);
    if (this.#code >>> 0 < bound >>> 0) {
      this.#range = bound;
      probabilities[index] = probability + ((CERTAIN - probability) >> 5);
      return 0;
    }
    this.#range = (this.#range - bound) | 0;
    this.#code = (this.#code - bound) | 0;
    probabilities[index] = probability - (probability >> 5);
    return 1;
  }

  /**
   * Decodes a number of `count` bits, the highest first, with the tree of probabilities after `base`.
   * @param firstNode The bits that are already decoded, after a leading 1.
   */
  tree(base: number, count: number, firstNode = 1): number {
    const probabilities = this.#probabilities;
    const limit = 1 << count;
    let range = this.#range;
    let code = this.#code;
    let node = firstNode;
    // This is `bit` without its branch, which the processor could not predict here.
    while (node < limit) {
      if (range >>> 24 === 0) {
        range <<= 8;
        code = (code << 8) | (this.#bytes[this.#position++] as number);
      }
      const probability = probabilities[base + node] as number;
      const bound = Math.imul(range >>> 11, probability);
      const ones = Number(code >>> 0 < bound >>> 0) - 1;
      range = (bound + ((range - bound - bound) & ones)) | 0;
      code = (code - (bound & ones)) | 0;
      probabilities[base + node] = probability - ((probability - ((CERTAIN - 31) & ~ones)) >> 5);
      node = (node << 1) - ones;
    }
    this.#range = range;
    this.#code = code;
    return node - limit;
  }

  /** Like `tree`, but the lowest bit comes first. */
  reversedTree(base: number, count: number): number {
    let reversed = this.tree(base, count);
    let value = 0;
    for (let left = count; left > 0; left--, reversed >>= 1) value = (value << 1) | (reversed & 1);
    return value;
  }

  /** Decodes `count` bits that are as likely to be 0 as 1. */
  evenBits(count: number): number {
    let value = 0;
    for (let left = count; left > 0; left--) {
      this.#refill();
      const half = this.#range >>> 1;
      const zeros = (this.#code - half) >> 31;
      this.#range = half;
      this.#code = (this.#code - (half & ~zeros)) | 0;
      value = (value << 1) + zeros + 1;
    }
    return value;
  }

  #refill(): void {
    if (this.#range >>> 24 !== 0) return;
    this.#range <<= 8;
    this.#code = (this.#code << 8) | (this.#bytes[this.#position++] as number);
  }
}
