import type { Fault } from "../../wire/fault.ts";
import { invalid, type Parser } from "../decoder.ts";
import type { BitInput } from "./bit-input.ts";
import { HuffmanCode, MAX_CODE_BITS } from "./huffman.ts";
import { derandomise } from "./randomised.ts";

const MAX_BLOCK_BYTES = 900_000;
/** Each selector chooses the Huffman code for this many symbols. */
const GROUP_SYMBOLS = 50;
const MAX_CODES = 6;

/** Undoes three of bzip2's four steps: the Huffman codes, move-to-front and the Burrows-Wheeler transform. */
export class BlockDecoder {
  readonly #codes = Array.from({ length: MAX_CODES }, () => new HuffmanCode());
  readonly #selectors = new Uint8Array(2 ** 15);
  /** The bytes that the block uses, the most recent first. */
  readonly #recent = new Uint8Array(256);
  readonly #recentWords = new DataView(this.#recent.buffer);
  readonly #counts = new Int32Array(256);
  /** The sorted block in the low bytes, and later above each the index of the entry that follows it. */
  readonly #entries = new Int32Array(MAX_BLOCK_BYTES);
  readonly #output = new Uint8Array(MAX_BLOCK_BYTES);
  #offset = 0;
  #length = 0;
  #symbolsRead = 0;
  /** What the next digit of a run's length is worth. */
  #runWeight = 1;

  /**
   * Reads a block from after its checksum. The result still has its runs coded, and is good until the next call.
   * @param offset Where the block begins, for errors.
   */
  *read(bits: BitInput, maxBytes: number, offset: number): Parser<Uint8Array> {
    this.#offset = offset;
    const isRandomised = yield* bits.read(1);
    const origin = yield* bits.read(24);
    const byteCount = yield* this.#readUsedBytes(bits);
    const codeCount = yield* bits.read(3);
    if (byteCount === 0 || codeCount < 2 || codeCount > MAX_CODES) throw this.#damaged("its header is invalid");
    const selectorCount = yield* this.#readSelectors(bits, codeCount);
    for (const code of this.#codes.slice(0, codeCount)) yield* this.#readCode(bits, code, byteCount + 2);

    this.#counts.fill(0);
    this.#length = this.#symbolsRead = 0;
    this.#runWeight = 1;
    while (!this.#readSymbols(bits, byteCount + 1, selectorCount, maxBytes)) yield* bits.wait();
    if (origin >= this.#length) throw this.#damaged("it starts past its end");
    const block = this.#unsort(origin);
    if (isRandomised) derandomise(block);
    return block;
  }

  *#readUsedBytes(bits: BitInput): Parser<number> {
    const rows = yield* bits.read(16);
    let count = 0;
    for (let row = 0; row < 16; row++) {
      const used = rows & (0x8000 >> row) ? yield* bits.read(16) : 0;
      for (let column = 0; column < 16; column++)
        if (used & (0x8000 >> column)) this.#recent[count++] = 16 * row + column;
    }
    return count;
  }

  *#readSelectors(bits: BitInput, codeCount: number): Parser<number> {
    const count = yield* bits.read(15);
    const recent = [0, 1, 2, 3, 4, 5];
    for (let index = 0; index < count; index++) {
      let age = 0;
      while (bits.tryRead(1) ?? (yield* bits.read(1))) {
        if (++age === codeCount) throw this.#damaged("it selects an unknown code");
      }
      const selector = recent[age] as number;
      for (; age > 0; age--) recent[age] = recent[age - 1] as number;
      this.#selectors[index] = recent[0] = selector;
    }
    return count;
  }

  /** Each length is given as steps up or down from the one before. */
  *#readCode(bits: BitInput, code: HuffmanCode, symbolCount: number): Parser<void> {
    const lengths = new Uint8Array(symbolCount);
    let length = yield* bits.read(5);
    for (let symbol = 0; symbol < symbolCount; ) {
      if (length < 1 || length > MAX_CODE_BITS) throw this.#damaged("a Huffman code is invalid");
      if (bits.tryRead(1) ?? (yield* bits.read(1))) length += (bits.tryRead(1) ?? (yield* bits.read(1))) ? -1 : 1;
      else lengths[symbol++] = length;
    }
    if (!code.build(lengths)) throw this.#damaged("a Huffman code is invalid");
  }

  /** Decodes the symbols that are at hand, and says whether the block's last was among them. */
  #readSymbols(bits: BitInput, lastSymbol: number, selectorCount: number, maxBytes: number): boolean {
    const { input } = bits;
    const { bytes, filled } = input;
    const entries = this.#entries;
    const counts = this.#counts;
    const recent = this.#recent;
    let { position } = input;
    let { held, count } = bits;
    let length = this.#length;
    let runWeight = this.#runWeight;
    let group = Math.floor(this.#symbolsRead / GROUP_SYMBOLS);
    let inGroup = this.#symbolsRead % GROUP_SYMBOLS;
    let symbol = 0;
    while (symbol !== lastSymbol) {
      if (group === selectorCount) throw this.#damaged("it has too few selectors");
      for (; count <= 24 && position < filled; count += 8) held = (held << 8) | (bytes[position++] as number);
      // The 80 bits of a trailer follow the last block, so this never waits for bytes that are not to come.
      if (count < MAX_CODE_BITS) break;
      const code = this.#codes[this.#selectors[group] as number] as HuffmanCode;
      const found = code.find((held >> (count - MAX_CODE_BITS)) & 0xfffff);
      if (found === 0) throw this.#damaged("it has an unknown code");
      count -= found & 31;
      symbol = found >> 5;
      if (++inGroup === GROUP_SYMBOLS) {
        inGroup = 0;
        group++;
      }
      if (symbol === lastSymbol) break;

      // The symbols 0 and 1 are the digits 1 and 2 of how often the latest byte repeats, the lowest digit first.
      const repeats = symbol < 2 ? runWeight << symbol : 1;
      runWeight = symbol < 2 ? runWeight << 1 : 1;
      if (repeats > maxBytes - length) throw this.#damaged("it is larger than its header allows");
      const byte = symbol < 2 ? (recent[0] as number) : this.#moveToFront(symbol - 1);
      (counts[byte] as number) += repeats;
      for (const end = length + repeats; length < end; length++) entries[length] = byte;
    }
    input.position = position;
    bits.held = held;
    bits.count = count;
    this.#length = length;
    this.#runWeight = runWeight;
    this.#symbolsRead = group * GROUP_SYMBOLS + inGroup;
    return symbol === lastSymbol;
  }

  #moveToFront(age: number): number {
    const recent = this.#recent;
    const words = this.#recentWords;
    const byte = recent[age] as number;
    let index = age;
    for (; index >= 4; index -= 4) words.setInt32(index - 3, words.getInt32(index - 4, true), true);
    for (; index > 0; index--) recent[index] = recent[index - 1] as number;
    return (recent[0] = byte);
  }

  /** The inverse of the Burrows-Wheeler transform. */
  #unsort(origin: number): Uint8Array {
    const entries = this.#entries;
    const starts = this.#counts;
    const output = this.#output;
    const length = this.#length;
    for (let byte = 0, total = 0; byte < 256; byte++) {
      const count = starts[byte] as number;
      starts[byte] = total;
      total += count;
    }
    for (let index = 0; index < length; index++) {
      (entries[(starts[(entries[index] as number) & 0xff] as number)++] as number) |= index << 8;
    }
    let entry = entries[origin] as number;
    for (let index = 0; index < length; index++) output[index] = entry = entries[entry >> 8] as number;
    return output.subarray(0, length);
  }

  #damaged(reason: string): Fault {
    return invalid(`the bzip2 block is damaged (${reason})`, this.#offset);
  }
}
