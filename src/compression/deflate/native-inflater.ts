/**
 * Inflates with `node:zlib`. Its streams cost a trip to the thread pool for each chunk, and its one-call functions cannot
 * pause, so this drives the synchronous handle that both are built on. The handle is not documented, so it is tried out
 * before it is trusted.
 * @module
 */

import type { ByteInput } from "../../wire/byte-input.ts";
import { attempt } from "../../wire/native.ts";
import { invalid } from "../decoder.ts";
import { nativeZlib } from "../native.ts";
import { Spare } from "../spare.ts";
import type { Inflater } from "./inflater.ts";
import { Replay } from "./replay.ts";

interface Engine {
  readonly _handle: {
    writeSync(flush: number, ...inputThenOutput: [...Span, ...Span]): void;
    reset(): void;
    onerror(message: string): void;
  };
  /** After a call: the room that is left in the output, and the bytes that are left of the input. */
  readonly _writeState: Uint32Array;
}
type Span = [bytes: Uint8Array, start: number, length: number];

const OUTPUT_BYTES = 65_536;
const Flush = { sync: 2, atBlockEnd: 5 } as const;
/** An empty last block and one more byte. They end the data exactly if they come after a whole block. */
const ENDING = /* @__PURE__ */ Uint8Array.of(1, 0, 0, 0xff, 0xff, 0);

const spare = /* @__PURE__ */ new Spare(() => nativeZlib()?.createInflateRaw({ chunkSize: 64 }) as Engine);
let output: Uint8Array;
let works: boolean | undefined;

/** @param isForgetful Whether the output of the step that meets damage may be lost. */
export function createNativeInflater(isForgetful = false): Inflater | undefined {
  works ??= attempt(tryOut) ?? false;
  return works ? new NativeInflater(isForgetful ? undefined : new Replay()) : undefined;
}

/** Runtimes that imitate Node may have no such handle, or may report its progress or its errors differently. */
function tryOut(): boolean {
  output = new Uint8Array(OUTPUT_BYTES);
  const inflater = new NativeInflater();
  const { used, plain } = inflater.step(Uint8Array.of(0xcb, 0xc8, 0x04, 0x00, 0x00), 0, 5, Flush.sync);
  return used === 4 && plain.join() === "104,105" && "damage" in new NativeInflater().step(ENDING, 3, 1, Flush.sync);
}

class NativeInflater implements Inflater {
  finished = false;
  readonly #engine = spare.take();
  readonly #replay: Replay | undefined;
  #damage: string | undefined;

  constructor(replay?: Replay) {
    this.#replay = replay;
    this.#engine._handle.onerror = (message) => (this.#damage = message);
  }

  *read(input: ByteInput): Generator<Uint8Array, void, void> {
    const replay = this.#replay;
    for (let isFull = true; isFull; ) {
      const { bytes, position, filled } = input;
      const flush = replay?.wantsBlockEnd ? Flush.atBlockEnd : Flush.sync;
      const { used, plain, damage } = this.step(bytes, position, filled - position, flush);
      if (damage !== undefined) {
        const index = (yield* replay?.recover(bytes.subarray(position, filled), OUTPUT_BYTES) ?? []) ?? 0;
        throw invalid(`the compressed data is damaged (${damage})`, input.offset + index);
      }
      input.position += used;
      isFull = plain.length === OUTPUT_BYTES;
      const hasStopped = !isFull && input.position < filled;
      replay?.record(bytes.subarray(position, input.position), plain, hasStopped && flush === Flush.atBlockEnd);
      if (hasStopped && flush === Flush.sync) this.#finish();
      if (plain.length > 0) yield plain;
    }
  }

  endsAtFlush(): boolean {
    const { used, plain } = this.step(ENDING, 0, ENDING.length, Flush.sync);
    return used === ENDING.length - 1 && plain.length === 0;
  }

  /** One call of zlib's `inflate`. After `damage`, zlib does not tell how far it came. */
  step(bytes: Uint8Array, start: number, length: number, flush: number): Step {
    const { _handle: handle, _writeState: left } = this.#engine;
    handle.writeSync(flush, bytes, start, length, output, 0, OUTPUT_BYTES);
    if (this.#damage !== undefined) return { used: 0, plain: output.subarray(0, 0), damage: this.#damage };
    return { used: length - (left[1] as number), plain: output.subarray(0, OUTPUT_BYTES - (left[0] as number)) };
  }

  #finish(): void {
    this.finished = true;
    this.#engine._handle.reset();
    spare.keep(this.#engine);
  }
}

interface Step {
  readonly used: number;
  readonly plain: Uint8Array;
  readonly damage?: string;
}
