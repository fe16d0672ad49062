import { Inflate } from "fflate/browser"; // The other build loads Node's worker threads.
import type { ByteInput } from "../../wire/byte-input.ts";
import { Fault } from "../../wire/fault.ts";
import type { Inflater } from "./inflater.ts";

/** fflate inflates all that it is given at once, and deflate expands up to 1,032 times. */
const SLICE_BYTES = 4096;
/** Slices shrink for data that expands past this, since large pieces of garbage pile up before they are collected. */
const TARGET_OUTPUT_BYTES = 131_072;

/** fflate has no public way to say where deflate data ends, so this file, and only this one, looks inside. */
interface InflateInternals {
  /** The input that has not been used up. */
  p: Uint8Array;
  /** `f`: the block is the last. `l`: the codes of the block, while inside one. `p`: the next bit of the input. */
  s: { f?: number; l?: unknown; p?: number };
}

/** The inflater for every runtime, on fflate. */
export class PortableInflater implements Inflater {
  #output: Uint8Array[] = [];
  readonly #inflate = new Inflate((bytes) => {
    if (bytes.length > 0) this.#output.push(bytes);
  });
  readonly #internals = this.#inflate as unknown as InflateInternals;
  #sliceBytes = SLICE_BYTES / 16;
  #isNearDamage = false;

  get finished(): boolean {
    const { f: isLast, l: codes } = this.#internals.s;
    return Boolean(isLast) && !codes;
  }

  endsAtFlush(): boolean {
    return !this.#internals.s.l && this.#internals.p.length === 0;
  }

  read(input: ByteInput): Uint8Array[] {
    const internals = this.#internals;
    const before = { p: internals.p, s: { ...internals.s } };
    const slice = input.takeSome(this.#isNearDamage ? 1 : this.#sliceBytes);
    try {
      this.#inflate.push(slice);
    } catch (error) {
      input.position -= slice.length;
      if (slice.length === 1) {
        throw new Fault("invalid-data", `the compressed data is damaged (${(error as Error).message})`, input.offset);
      }
      // fflate dropped the slice's output. Reading it again a byte at a time recovers that, and finds the exact place.
      Object.assign(internals, before);
      this.#isNearDamage = true;
      return [];
    }
    const expansion = Math.max(this.#output[0]?.length ?? 0, 1) / slice.length;
    this.#sliceBytes = Math.min(Math.ceil(TARGET_OUTPUT_BYTES / expansion), SLICE_BYTES);
    if (this.finished) input.position -= internals.p.length - (internals.s.p ? 1 : 0);
    else if (!internals.s.l) this.#splitStoredBlock();
    return this.#output.splice(0);
  }

  /** fflate holds a stored block back until it is whole, so the part that has come is made a block of its own. */
  #splitStoredBlock(): void {
    const { p: pending, s: state } = this.#internals;
    const bit = state.p ?? 0;
    const dataStart = Math.ceil((bit + 3) / 8) + 4;
    if (pending.length <= dataStart) return;
    const view = new DataView(pending.buffer, pending.byteOffset);
    const blockHeader = view.getUint16(0, true) >> bit;
    if ((blockHeader & 0b110) !== 0) return;
    const data = pending.subarray(dataStart);
    this.#internals.p = storedHeader(0, data.length);
    state.p = 0;
    this.#inflate.push(data);
    this.#internals.p = storedHeader(blockHeader & 1, view.getUint16(dataStart - 4, true) - data.length);
  }
}

function storedHeader(isLast: number, length: number): Uint8Array {
  return Uint8Array.of(isLast, length, length >> 8, ~length, ~length >> 8);
}
