import { StripedHash } from "./striped-hash.ts";

const PRIME_1 = 0x9e3779b185ebca87n;
const PRIME_2 = 0xc2b2ae3d27d4eb4fn;
const PRIME_3 = 0x165667b19e3779f9n;
const PRIME_4 = 0x85ebca77c2b2ae63n;
const PRIME_5 = 0x27d4eb2f165667c5n;

const wrap = (value: bigint): bigint => BigInt.asUintN(64, value);
const rotate = (value: bigint, bits: bigint): bigint => wrap(value << bits) | (wrap(value) >> (64n - bits));
const round = (lane: bigint, word: bigint): bigint => wrap(rotate(lane + word * PRIME_2, 31n) * PRIME_1);

/** XXH64 with a seed of 0, whose low 32 bits are the checksum of zstd frames. */
export class Xxh64 extends StripedHash {
  readonly #lanes = BigUint64Array.of(PRIME_1 + PRIME_2, PRIME_2, 0n, -PRIME_1);

  constructor() {
    super(32);
  }

  protected addStripes(view: DataView, start: number, end: number): void {
    const lanes = this.#lanes;
    for (let index = start; index < end; index += 8) {
      const lane = ((index - start) >> 3) & 3;
      const word = (BigInt(view.getUint32(index + 4, true)) << 32n) | BigInt(view.getUint32(index, true));
      const sum = BigInt.asUintN(64, (lanes[lane] as bigint) + word * 0xc2b2ae3d27d4eb4fn);
      lanes[lane] = ((sum << 31n) | (sum >> 33n)) * 0x9e3779b185ebca87n;
    }
  }

  /** The low 32 bits. */
  digest(): number {
    const { length, tail } = this;
    let hash = PRIME_5;
    if (length >= 32) {
      const [a = 0n, b = 0n, c = 0n, d = 0n] = this.#lanes;
      hash = rotate(a, 1n) + rotate(b, 7n) + rotate(c, 12n) + rotate(d, 18n);
      for (const lane of this.#lanes) hash = wrap((hash ^ round(0n, lane)) * PRIME_1 + PRIME_4);
    }
    hash += BigInt(length);
    const end = length % 32;
    let index = 0;
    for (; index + 8 <= end; index += 8) {
      hash = rotate(hash ^ round(0n, tail.getBigUint64(index, true)), 27n) * PRIME_1 + PRIME_4;
    }
    for (; index + 4 <= end; index += 4) {
      hash = rotate(hash ^ (BigInt(tail.getUint32(index, true)) * PRIME_1), 23n) * PRIME_2 + PRIME_3;
    }
    for (; index < end; index++) hash = rotate(hash ^ (BigInt(tail.getUint8(index)) * PRIME_5), 11n) * PRIME_1;
    hash = wrap(hash);
    hash = wrap((hash ^ (hash >> 33n)) * PRIME_2);
    hash = wrap((hash ^ (hash >> 29n)) * PRIME_3);
    return Number(BigInt.asUintN(32, hash ^ (hash >> 32n)));
  }
}
