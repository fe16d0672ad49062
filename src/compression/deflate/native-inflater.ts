import type { ByteInput } from "../../wire/byte-input.ts";
import { invalid } from "../decoder.ts";
import { Spare } from "../spare.ts";
import type { Inflater } from "./inflater.ts";
import { hasNativeHandle, NativeHandle } from "./native-handle.ts";
import { Replay } from "./replay.ts";

/** An empty last block and one more byte. They end the data exactly if they come after a whole block. */
const ENDING = /* @__PURE__ */ Uint8Array.of(1, 0, 0, 0xff, 0xff, 0);

const spare = /* @__PURE__ */ new Spare(() => new NativeHandle());

/**
 * The inflater on `node:zlib`, where the runtime has it.
 * @param isForgetful Whether the output of the step that meets damage may be lost.
 */
export function createNativeInflater(isForgetful = false): Inflater | undefined {
  return hasNativeHandle() ? new NativeInflater(isForgetful ? undefined : new Replay()) : undefined;
}

class NativeInflater implements Inflater {
  finished = false;
  readonly #handle = spare.take();
  readonly #replay: Replay | undefined;

  constructor(replay: Replay | undefined) {
    this.#replay = replay;
  }

  *read(input: ByteInput): Generator<Uint8Array, void, void> {
    const replay = this.#replay;
    for (let hasMoreOutput = true; hasMoreOutput; ) {
      const bytes = input.bytes.subarray(input.position, input.filled);
      const stopsAtBlockEnd = replay?.wantsBlockEnd ?? false;
      const { used, plain, isFull, damage } = this.#handle.step(bytes, stopsAtBlockEnd);
      if (damage !== undefined) {
        const index = replay ? yield* replay.recover(bytes) : 0;
        throw invalid(`the compressed data is damaged (${damage})`, input.offset + index);
      }
      input.position += used;
      hasMoreOutput = isFull;
      const hasStopped = !isFull && used < bytes.length;
      if (hasStopped && !stopsAtBlockEnd) this.#finish();
      else replay?.record(bytes.subarray(0, used), plain, hasStopped);
      if (plain.length > 0) yield plain;
    }
  }

  endsAtFlush(): boolean {
    const { used, plain } = this.#handle.step(ENDING);
    return used === ENDING.length - 1 && plain.length === 0;
  }

  #finish(): void {
    this.finished = true;
    this.#handle.reset();
    spare.keep(this.#handle);
  }
}
