/** Pseudo-random values that are the same on every machine: a 32-bit counter through an integer hash. */
export class Random {
  #counter: number;

  constructor(seed: number) {
    this.#counter = seed;
  }

  uint32(): number {
    this.#counter = (this.#counter + 0x9e3779b9) | 0;
    let bits = Math.imul(this.#counter ^ (this.#counter >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return (bits ^ (bits >>> 16)) >>> 0;
  }

  int64(): bigint {
    return BigInt.asIntN(64, (BigInt(this.uint32()) << 32n) | BigInt(this.uint32()));
  }

  /** From 0 up to 1, with all 53 bits in use. */
  fraction(): number {
    return ((this.uint32() >>> 11) * 2 ** 32 + this.uint32()) / 2 ** 53;
  }

  /** Both ends included. */
  between(least: number, most: number): number {
    return least + Math.floor((this.uint32() / 2 ** 32) * (most - least + 1));
  }

  chance(probability: number): boolean {
    return this.uint32() / 2 ** 32 < probability;
  }

  pick<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)] as T;
  }

  list<T>(least: number, most: number, item: () => T): T[] {
    return Array.from({ length: this.between(least, most) }, item);
  }

  bytes(length: number): Buffer {
    return Buffer.from(this.list(length, length, () => this.between(0, 255)));
  }

  /** Words of 2 to 9 letters. */
  words(count: number, alphabet = "abcdefghijklmnopqrstuvwxyz"): string[] {
    const letters = [...alphabet];
    return this.list(count, count, () => this.list(2, 9, () => this.pick(letters)).join(""));
  }
}
