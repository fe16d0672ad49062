import { StripedHash } from "./striped-hash.ts";

const primes: number[] = [];
for (let number = 2; primes.length < 64; number++) if (primes.every((prime) => number % prime)) primes.push(number);

/** The constants of FIPS 180-4 are the first 32 bits after the point of the roots of primes. */
const fraction = (root: number): number => (root % 1) * 2 ** 32;
const INITIAL_STATE = Int32Array.from(primes.slice(0, 8), (prime) => fraction(Math.sqrt(prime)));
const ROUND_CONSTANTS = Int32Array.from(primes, (prime) => fraction(Math.cbrt(prime)));

const rotate = (value: number, bits: number): number => (value >>> bits) | (value << (32 - bits));
const schedule = new Int32Array(64);

/** SHA-256, which xz may use as its check. The platform's own cannot take its input in pieces. */
export class Sha256 extends StripedHash {
  readonly #state = INITIAL_STATE.slice();

  constructor() {
    super(64);
  }

  protected addStripes(view: DataView, start: number, end: number): void {
    for (let at = start; at < end; at += 64) {
      for (let index = 0; index < 16; index++) schedule[index] = view.getInt32(at + 4 * index);
      extendSchedule();
      runRounds(this.#state);
    }
  }

  /** Ends the hash. Nothing may be added afterwards. */
  digest(): Uint8Array {
    const padding = new DataView(new ArrayBuffer(72 - ((this.length + 8) % 64)));
    padding.setUint8(0, 0x80);
    padding.setBigUint64(padding.byteLength - 8, BigInt(this.length) * 8n);
    this.add(new Uint8Array(padding.buffer));
    const digest = new DataView(new ArrayBuffer(32));
    for (const [index, word] of this.#state.entries()) digest.setInt32(4 * index, word);
    return new Uint8Array(digest.buffer);
  }
}

function extendSchedule(): void {
  for (let index = 16; index < 64; index++) {
    const far = schedule[index - 15] as number;
    const near = schedule[index - 2] as number;
    const mixed =
      (rotate(far, 7) ^ rotate(far, 18) ^ (far >>> 3)) + (rotate(near, 17) ^ rotate(near, 19) ^ (near >>> 10));
    schedule[index] = (schedule[index - 16] as number) + (schedule[index - 7] as number) + mixed;
  }
}

function runRounds(state: Int32Array): void {
  let a = state[0] as number;
  let b = state[1] as number;
  let c = state[2] as number;
  let d = state[3] as number;
  let e = state[4] as number;
  let f = state[5] as number;
  let g = state[6] as number;
  let h = state[7] as number;
  for (let index = 0; index < 64; index++) {
    const word = (ROUND_CONSTANTS[index] as number) + (schedule[index] as number);
    const first = (h + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + ((e & f) ^ (~e & g)) + word) | 0;
    const second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    h = g;
    g = f;
    f = e;
    e = (d + first) | 0;
    d = c;
    c = b;
    b = a;
    a = (first + second) | 0;
  }
  const added = [a, b, c, d, e, f, g, h];
  for (let index = 0; index < 8; index++) state[index] = (state[index] as number) + (added[index] as number);
}
