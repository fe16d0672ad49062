import { repeat } from "../window.ts";

/** How far back a match may reach. */
const HISTORY_BYTES = 65_536;
/** Copies go by whole words, and may overshoot by this much. */
const MARGIN_BYTES = 16;
const MAX_EXPANSION = 255;
const MIN_MATCH = 4;

/** Expands raw LZ4 blocks into one buffer, which it reuses. */
export class BlockDecoder {
  /** Whether the last block was valid to its end. If not, its output is what came before the damage or the cut. */
  isIntact = true;
  #bytes = new Uint8Array(0);
  #view = new DataView(this.#bytes.buffer);
  #end = 0;

  get isSmall(): boolean {
    return this.#bytes.length <= 2 ** 20;
  }

  /** Keeps the next block from copying out of those before it. */
  forget(): void {
    this.#end = 0;
  }

  store(block: Uint8Array): Uint8Array {
    const start = this.#makeRoom(block.length);
    this.#bytes.set(block, start);
    this.isIntact = true;
    return this.#bytes.subarray(start, (this.#end += block.length));
  }

  /** Gives a view of the output. A block that holds more than `maxBytes` counts as damaged. */
  expand(block: Uint8Array, maxBytes: number): Uint8Array {
    const room = Math.min(maxBytes, MAX_EXPANSION * block.length);
    const start = this.#makeRoom(room);
    this.#end = this.#runSequences(block, start, start + room);
    return this.#bytes.subarray(start, this.#end);
  }

  /** Moves the history to the front, and gives the index after it. */
  #makeRoom(count: number): number {
    const history = this.#bytes.subarray(Math.max(this.#end - HISTORY_BYTES, 0), this.#end);
    const needed = history.length + count + MARGIN_BYTES;
    if (needed > this.#bytes.length) {
      this.#bytes = new Uint8Array(needed + HISTORY_BYTES);
      this.#view = new DataView(this.#bytes.buffer);
    }
    this.#bytes.set(history);
    return (this.#end = history.length);
  }

  /** Each sequence is some literals and then a match, but the last has no match. Gives the end of the output. */
  #runSequences(block: Uint8Array, start: number, limit: number): number {
    const input = new DataView(block.buffer, block.byteOffset, block.length);
    const bytes = this.#bytes;
    const output = this.#view;
    const end = block.length;
    let to = start;
    this.isIntact = false;
    for (let at = 0; at < end; ) {
      const token = block[at++] as number;
      let length = token >> 4;
      if (length === 15) for (let more = 255; more === 255 && at < end; length += more) more = block[at++] as number;
      if (length > limit - to) break;
      if (length <= 64 && at + length + 8 <= end) {
        for (let copied = 0; copied < length; copied += 8) {
          output.setInt32(to + copied, input.getInt32(at + copied, true), true);
          output.setInt32(to + copied + 4, input.getInt32(at + copied + 4, true), true);
        }
      } else {
        bytes.set(block.subarray(at, at + length), to);
        this.isIntact = at + length === end;
        if (at + length + 2 > end) return to + Math.min(length, end - at);
      }
      at += length;
      to += length;

      const distance = input.getUint16(at, true);
      at += 2;
      length = token & 15;
      if (length === 15) for (let more = 255; more === 255 && at < end; length += more) more = block[at++] as number;
      length += MIN_MATCH;
      if (distance === 0 || distance > to || length > limit - to) break;
      if (distance < 4 || length > 128) repeat(bytes, to, distance, length);
      else {
        for (let next = to; next < to + length; next += 16) {
          output.setInt32(next, output.getInt32(next - distance, true), true);
          output.setInt32(next + 4, output.getInt32(next - distance + 4, true), true);
          output.setInt32(next + 8, output.getInt32(next - distance + 8, true), true);
          output.setInt32(next + 12, output.getInt32(next - distance + 12, true), true);
        }
      }
      to += length;
    }
    return to;
  }
}
