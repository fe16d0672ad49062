/**
 * zlib's `inflate`, through `node:zlib`. Its streams cost a trip to the thread pool for each chunk, and its one-call
 * functions cannot pause, so this drives the synchronous handle that both are built on. The handle is not documented,
 * so it is tried out before it is trusted.
 * @module
 */

import { attempt } from "../../wire/native.ts";
import { nativeZlib } from "../native.ts";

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

export interface Step {
  /** How many bytes of the input it took. */
  readonly used: number;
  /** Only lent: the next step of any handle overwrites it. */
  readonly plain: Uint8Array;
  /** Whether it stopped because the output was full. */
  readonly isFull: boolean;
  /** zlib's words for what is wrong. It does not tell how far it came, so the step has neither input nor output. */
  readonly damage: string | undefined;
}

const OUTPUT_BYTES = 65_536;
const Flush = { sync: 2, atBlockEnd: 5 } as const;

let output: Uint8Array | undefined;
let works: boolean | undefined;

/** Runtimes that imitate Node may have no such handle, or may report its progress or its errors differently. */
export function hasNativeHandle(): boolean {
  works ??= attempt(() => {
    const { used, plain } = new NativeHandle().step(Uint8Array.of(0xcb, 0xc8, 0x04, 0x00, 0x00));
    return (
      used === 4 && plain.join() === "104,105" && new NativeHandle().step(Uint8Array.of(0xff)).damage !== undefined
    );
  });
  return (works ??= false);
}

export class NativeHandle {
  readonly #engine = nativeZlib()?.createInflateRaw({ chunkSize: 64 }) as Engine;
  #damage: string | undefined;

  constructor() {
    this.#engine._handle.onerror = (message) => (this.#damage = message);
  }

  step(bytes: Uint8Array, stopsAtBlockEnd = false): Step {
    const { _handle: handle, _writeState: left } = this.#engine;
    output ??= new Uint8Array(OUTPUT_BYTES);
    handle.writeSync(stopsAtBlockEnd ? Flush.atBlockEnd : Flush.sync, bytes, 0, bytes.length, output, 0, OUTPUT_BYTES);
    const damage = this.#damage;
    const used = damage === undefined ? bytes.length - (left[1] as number) : 0;
    const length = damage === undefined ? OUTPUT_BYTES - (left[0] as number) : 0;
    return { used, plain: output.subarray(0, length), isFull: length === OUTPUT_BYTES, damage };
  }

  /** Gets ready for other data. */
  reset(): void {
    this.#engine._handle.reset();
  }
}
