import { ByteInput } from "../../wire/byte-input.ts";
import { Fault } from "../../wire/fault.ts";
import { HISTORY_BYTES, lastBytes } from "./history.ts";
import { PortableInflater } from "./portable-inflater.ts";

/** How much input and output may pass before a later place to start from is looked for. */
const INTERVAL_BYTES = 2 ** 20;
/** A writer may put all its data in one block. Past this much of it, nothing is kept until a block ends. */
const MAX_KEPT_BYTES = 2 ** 23;
const PROOF_BYTES = 32;

const none = /* @__PURE__ */ new Uint8Array(0);

/** The start of a block. zlib tells the byte in which the block before it ended, but not the bit. */
interface Start {
  /** The output before it. */
  readonly history: Uint8Array;
  /** The input from that byte on. */
  readonly input: Uint8Array[];
  /** The first output after it, which tells the right bit from the seven wrong ones. */
  readonly proof: Uint8Array;
}

/**
 * When `node:zlib` meets damage, it drops the output of that whole step and does not say where the damage is. This
 * keeps the input since the start of a recent block, so that the portable inflater can go over it again and find both.
 */
export class Replay {
  #start: Start | undefined = { history: none, input: [Uint8Array.of(0)], proof: none };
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
      this.#start = { history: this.#history, input: [Uint8Array.of(this.#lastByte)], proof };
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

  /** Yields up to `maxBytes` that the step which failed on `input` made, and returns the index of the damage. */
  *recover(input: Uint8Array, maxBytes: number): Generator<Uint8Array, number | undefined, void> {
    const start = this.#start;
    if (!start) return undefined;
    const bit = [8, 7, 6, 5, 4, 3, 2, 1].find((candidate) => beginsAt(start, candidate));
    if (bit === undefined) return undefined;
    let offset = -this.#outputBytes;
    const again = new ByteInput(input);
    for (const piece of inflateAgain(start, bit, again)) {
      yield piece.subarray(Math.max(-offset, 0), maxBytes - offset);
      offset += piece.length;
      if (offset >= maxBytes) break;
    }
    return again.position;
  }
}

function beginsAt(start: Start, bit: number): boolean {
  const found: number[] = [];
  for (const piece of inflateAgain(start, bit, new ByteInput(none))) {
    if (found.push(...piece.subarray(0, PROOF_BYTES)) >= PROOF_BYTES) break;
  }
  return start.proof.every((byte, index) => byte === found[index]);
}

/** The output from `start` to the first damage, or to the end of `last`, which follows the input that was kept. */
function* inflateAgain(start: Start, bit: number, last: ByteInput): Generator<Uint8Array, void, void> {
  const inflater = new PortableInflater(start.history, bit);
  try {
    for (const input of [...start.input.map((bytes) => new ByteInput(bytes)), last]) {
      while (input.position < input.filled && !inflater.finished) yield* inflater.read(input);
    }
  } catch (error) {
    if (!(error instanceof Fault)) throw error;
  }
}
