import { HISTORY_BYTES, lastBytes } from "./history.ts";
import { NativeHandle } from "./native-handle.ts";

/** How much input and output may pass before a later place to start from is looked for. */
const INTERVAL_BYTES = 2 ** 20;
/** A writer may put all its data in one block. Past this much of it, nothing is kept until a block ends. */
const MAX_KEPT_BYTES = 2 ** 23;
const PROOF_BYTES = 32;

/**
 * A block without data, as its bits in order: the header, the code for code lengths, 256 unused literals, and then a
 * code for the end of the block and that code. It has 93 bits, so a few copies lead to any place within a byte.
 */
const EMPTY_BLOCK = `00100000000001111000000100${"000".repeat(14)}1000001111111111101011000`;

const none = /* @__PURE__ */ new Uint8Array(0);

/** The start of a block. zlib tells the byte in which the block before it ended, but not the bit. */
interface Start {
  /** The output before it. */
  readonly history: Uint8Array;
  /** The byte in which the block before it ended. */
  readonly sharedByte: number;
  /** The input after that byte. */
  readonly input: Uint8Array[];
  /** The first output after it, which tells the right bit from the seven wrong ones. */
  readonly proof: Uint8Array;
}

/**
 * When `node:zlib` meets damage, it drops the output of that whole step and does not say where the damage is. This
 * keeps the input since the start of a recent block, so that a new handle can go over it again in small steps.
 */
export class Replay {
  #start: Start | undefined = { history: none, sharedByte: 0, input: [], proof: none };
  /** Counted from `#start`. */
  #inputBytes = 0;
  #outputBytes = 0;
  #lastByte = 0;
  /** The latest output. It is collected only while a later start is looked for. */
  #history: Uint8Array = none;
  #isAtBlockEnd = false;

  /** Whether the next step should stop where a block ends. */
  get wantsBlockEnd(): boolean {
    return this.#history.length === HISTORY_BYTES && !this.#isAtBlockEnd;
  }

  /** Takes note of a step that went well. */
  record(input: Uint8Array, output: Uint8Array, isAtBlockEnd: boolean): void {
    if (this.#isAtBlockEnd && output.length >= PROOF_BYTES) {
      const proof = output.slice(0, PROOF_BYTES);
      this.#start = { history: this.#history, sharedByte: this.#lastByte, input: [], proof };
      this.#inputBytes = this.#outputBytes = 0;
      this.#history = none;
    }
    this.#isAtBlockEnd = isAtBlockEnd;
    this.#lastByte = input.at(-1) ?? this.#lastByte;
    this.#inputBytes += input.length;
    this.#outputBytes += output.length;
    if (this.#inputBytes > MAX_KEPT_BYTES) this.#start = undefined;
    this.#start?.input.push(new Uint8Array(input));
    if (this.#inputBytes + this.#outputBytes > INTERVAL_BYTES) this.#history = lastBytes(this.#history, output);
  }

  /** Yields the output of the step that failed on `input`, and returns the index of the damage. */
  *recover(input: Uint8Array): Generator<Uint8Array, number, void> {
    const start = this.#start;
    const copies = start && [0, 1, 2, 3, 4, 5, 6, 7].find((count) => isProved(start, count));
    if (!start || copies === undefined) return 0;
    let skipped = this.#outputBytes + start.history.length;
    const steps = inflate([...leadIn(start, copies), ...start.input], input);
    for (let step = steps.next(); ; step = steps.next()) {
      if (step.done) return step.value;
      if (step.value.length > skipped) yield step.value.subarray(skipped);
      skipped = Math.max(skipped - step.value.length, 0);
    }
  }
}

/** Deflate data that gives the history, and whose `copies` of the empty block end where `start` is taken to begin. */
function leadIn({ history, sharedByte }: Start, copies: number): Uint8Array[] {
  const { length } = history;
  const bits = EMPTY_BLOCK.repeat(copies);
  const bitAt = (place: number): number =>
    place < bits.length ? Number(bits[place]) << (place & 7) : sharedByte & (1 << (place & 7));
  const padding = new Uint8Array(Math.ceil(bits.length / 8));
  for (let place = 0; place < 8 * padding.length; place++) (padding[place >> 3] as number) |= bitAt(place);
  return [Uint8Array.of(0, length, length >> 8, ~length, ~length >> 8), history, padding];
}

function isProved(start: Start, copies: number): boolean {
  const expected = [...start.history, ...start.proof];
  let matched = 0;
  for (const piece of inflate([...leadIn(start, copies), ...start.input], none)) {
    if (piece.some((byte, index) => byte !== (expected[matched + index] ?? byte))) return false;
    if ((matched += piece.length) >= expected.length) break;
  }
  return matched >= expected.length;
}

/** Inflates the `chunks`, and then `last` a byte at a time. Returns the index in `last` at which it had to stop. */
function* inflate(chunks: readonly Uint8Array[], last: Uint8Array): Generator<Uint8Array, number, void> {
  const handle = new NativeHandle();
  for (let index = -chunks.length; index < last.length; index++) {
    let left = index < 0 ? (chunks.at(index) as Uint8Array) : last.subarray(index, index + 1);
    for (let isFull = true; isFull; ) {
      const step = handle.step(left);
      if (step.damage !== undefined) return Math.max(index, 0);
      yield step.plain;
      left = left.subarray(step.used);
      isFull = step.isFull;
    }
  }
  return last.length;
}
