import { StripedHash } from "./striped-hash.ts";

const PRIME_1 = 0x9e3779b1 | 0;
const PRIME_2 = 0x85ebca77 | 0;
const PRIME_3 = 0xc2b2ae3d | 0;
const PRIME_4 = 0x27d4eb2f;
const PRIME_5 = 0x165667b1;

const rotate = (value: number, bits: number): number => (value << bits) | (value >>> (32 - bits));
const round = (lane: number, word: number): number => Math.imul(rotate(lane + Math.imul(word, PRIME_2), 13), PRIME_1);

/** XXH32 with a seed of 0, the checksum of LZ4 frames. */
export class Xxh32 extends StripedHash {
  #lanes: [number, number, number, number] = [(PRIME_1 + PRIME_2) | 0, PRIME_2, 0, -PRIME_1];

  constructor() {
    super(16);
  }

  protected addStripes(view: DataView, start: number, end: number): void {
    let [a, b, c, d] = this.#lanes;
    for (let index = start; index < end; index += 16) {
      a = round(a, view.getInt32(index, true));
      b = round(b, view.getInt32(index + 4, true));
      c = round(c, view.getInt32(index + 8, true));
      d = round(d, view.getInt32(index + 12, true));
    }
    this.#lanes = [a, b, c, d];
  }

  digest(): number {
    const { length, tail } = this;
    const [a, b, c, d] = this.#lanes;
    let hash = (length < 16 ? PRIME_5 : rotate(a, 1) + rotate(b, 7) + rotate(c, 12) + rotate(d, 18)) + (length | 0);
    const end = length % 16;
    let index = 0;
    for (; index + 4 <= end; index += 4) {
      hash = Math.imul(rotate(hash + Math.imul(tail.getInt32(index, true), PRIME_3), 17), PRIME_4);
    }
    for (; index < end; index++) hash = Math.imul(rotate(hash + Math.imul(tail.getUint8(index), PRIME_5), 11), PRIME_1);
    hash = Math.imul(hash ^ (hash >>> 15), PRIME_2);
    hash = Math.imul(hash ^ (hash >>> 13), PRIME_3);
    return (hash ^ (hash >>> 16)) >>> 0;
  }
}

export function xxh32(bytes: Uint8Array): number {
  const hash = new Xxh32();
  hash.add(bytes);
  return hash.digest();
}
