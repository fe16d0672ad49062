/**
 * Compresses pages with snappy in WebAssembly, which is over twice as fast as the portable encoder. Its memory never
 * grows, because that would detach a buffer, after which the engine checks every typed array before each use.
 * @module
 */

import type { ByteOutput } from "../../wire/byte-output.ts";
import { writeVarint } from "../../wire/varint.ts";
import { assembled } from "./snappy.generated.ts";

const INPUT = 0x8000;
const PIECE_BYTES = 2 ** 19;
/** The rest of the memory lets a piece grow by a sixth. The worst input grows by less than a twentieth. */
const OUTPUT = INPUT + PIECE_BYTES + 64;

interface Exports {
  readonly memory: WebAssembly.Memory;
  compress(length: number, to: number): number;
}

/** Gives a function like `writeSnappy`. It throws where WebAssembly or its vector instructions are missing or forbidden. */
export function loadSnappy(): (output: ByteOutput, bytes: Uint8Array) => void {
  const module = new WebAssembly.Module(Uint8Array.from(atob(assembled), (character) => character.charCodeAt(0)));
  const { memory, compress } = new WebAssembly.Instance(module).exports as unknown as Exports;
  const scratch = new Uint8Array(memory.buffer);
  return (output, bytes) => {
    writeVarint(output, bytes.length);
    for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
      const piece = bytes.subarray(start, start + PIECE_BYTES);
      scratch.set(piece, INPUT);
      output.writeBytes(scratch.subarray(OUTPUT, compress(piece.length, OUTPUT)));
    }
  };
}
