import { type BlockInput, bitsAt, MARGIN_BYTES } from "./block-input.ts";
import { highestBit, LiteralsType, MAX_HUFFMAN_BITS } from "./codes.ts";
import { buildStates, readDistribution } from "./fse-decoder.ts";
import { MAX_BLOCK_BYTES } from "./header.ts";

const weights = new Uint8Array(256);
const weightStates = new Int32Array(64);

/** Reads the literals of a compressed block (RFC 8878, 3.1.1.3.1 and 4.2). */
export class LiteralsDecoder {
  readonly bytes = new Uint8Array(MAX_BLOCK_BYTES + MARGIN_BYTES);
  readonly view = new DataView(this.bytes.buffer);
  /** For each value of the next `#maxBits` bits: the symbol in the high byte, and its code's length in the low one. */
  readonly #table = new Uint16Array(1 << MAX_HUFFMAN_BITS);
  /** 0 until the frame has described a Huffman code. */
  #maxBits = 0;

  startFrame(): void {
    this.#maxBits = 0;
  }

  /** Puts the literals at the start of `bytes`, and says how many there are. */
  read(input: BlockInput): number {
    const first = input.takeNumber(1);
    const type = first & 3;
    const layout = (first >> 2) & 3;
    if (type === LiteralsType.stored || type === LiteralsType.run) {
      const count = checkCount(input, layout & 1 ? (first >> 4) + 16 * input.takeNumber((layout + 1) / 2) : first >> 3);
      if (type === LiteralsType.run) this.bytes.fill(input.takeNumber(1), 0, count);
      else this.bytes.set(input.bytes.subarray(input.take(count), input.position));
      return count;
    }
    const sizeBytes = Math.max(layout + 1, 2);
    const sizes = (first >> 4) + 16 * input.takeNumber(sizeBytes);
    const sizeRange = 2 ** (4 * sizeBytes + 2);
    const count = checkCount(input, sizes % sizeRange);
    const start = input.take(Math.floor(sizes / sizeRange));
    const end = input.position;
    input.position = start;
    if (type === LiteralsType.huffman) this.#buildTable(input, readWeights(input));
    else if (this.#maxBits === 0) throw input.damaged("it repeats a Huffman code that was never given");
    if (layout === 0) this.#decodeStream(input, input.position, end, 0, count);
    else this.#decodeFourStreams(input, end, count);
    input.position = end;
    return count;
  }

  /** @param given How many weights were stored. The last symbol's is whatever completes the code. */
  #buildTable(input: BlockInput, given: number): void {
    const starts = new Array<number>(17).fill(0);
    let total = 0;
    for (let symbol = 0; symbol < given; symbol++) total += (1 << (weights[symbol] as number)) >> 1;
    const maxBits = highestBit(total) + 1;
    const rest = (1 << maxBits) - total;
    if (total === 0 || maxBits > MAX_HUFFMAN_BITS || rest & (rest - 1))
      throw input.damaged("a Huffman code is invalid");
    weights[given] = highestBit(rest) + 1;
    for (let symbol = 0; symbol <= given; symbol++) {
      const weight = weights[symbol] as number;
      (starts[weight + 1] as number) += (1 << weight) >> 1;
    }
    for (let weight = 2; weight <= maxBits; weight++) (starts[weight] as number) += starts[weight - 1] as number;
    const table = this.#table;
    for (let symbol = 0; symbol <= given; symbol++) {
      const weight = weights[symbol] as number;
      const entry = (symbol << 8) | (maxBits + 1 - weight);
      const start = starts[weight] as number;
      const end = (starts[weight] = start + ((1 << weight) >> 1));
      for (let index = start; index < end; index++) table[index] = entry;
    }
    this.#maxBits = maxBits;
  }

  #decodeFourStreams(input: BlockInput, end: number, count: number): void {
    const sizes = input.take(6);
    const share = (count + 3) >> 2;
    for (let stream = 0, start = input.position; stream < 4; stream++) {
      const next = stream < 3 ? start + input.view.getUint16(sizes + 2 * stream, true) : end;
      if (next > end || 3 * share > count) throw input.damaged("its Huffman streams do not fit");
      this.#decodeStream(input, start, next, stream * share, stream < 3 ? (stream + 1) * share : count);
      start = next;
    }
  }

  /** Decodes the input from `start` to `end` into the literals from `first` to `last`. */
  #decodeStream(input: BlockInput, start: number, end: number, first: number, last: number): void {
    const { view } = input;
    const { bytes } = this;
    const table = this.#table;
    const shift = 32 - this.#maxBits;
    // One load gives 25 bits, which are enough for two codes. `place` is that of the lowest of them.
    const floor = 8 * start - 25;
    let place = input.endOfBits(start, end) - 25;
    let index = first;
    for (; index + 1 < last && place >= floor; index += 2) {
      const bits = view.getInt32(place >> 3, true) << (~place & 7);
      const one = table[bits >>> shift] as number;
      const two = table[(bits << one) >>> shift] as number;
      bytes[index] = one >> 8;
      bytes[index + 1] = two >> 8;
      place -= (one + two) & 0xff;
    }
    if (index < last) {
      const one = table[(view.getInt32(place >> 3, true) << (~place & 7)) >>> shift] as number;
      bytes[index] = one >> 8;
      place -= one & 0xff;
    }
    if (place !== floor) throw input.damaged("a Huffman stream has the wrong length");
  }
}

function checkCount(input: BlockInput, count: number): number {
  if (count > MAX_BLOCK_BYTES) throw input.damaged("it has too many literals");
  return count;
}

/** Fills `weights`, and says how many there are. */
function readWeights(input: BlockInput): number {
  const header = input.takeNumber(1);
  if (header >= 128) {
    const count = header - 127;
    const start = input.take((count + 1) >> 1);
    for (let index = 0; index < count; index++) weights[index] = bitsAt(input.view, 8 * start + 4 * (index ^ 1), 4);
    return count;
  }
  const end = input.position + header;
  const distribution = readDistribution(input, 6, MAX_HUFFMAN_BITS + 1);
  buildStates(distribution, weightStates);
  const start = input.take(end - input.position);
  let place = input.endOfBits(start, end);
  const next = (count: number): number => bitsAt(input.view, (place -= count), count);
  // Two states take turns. When the bits run out, the other state holds the last weight.
  const states = [next(distribution.accuracy), next(distribution.accuracy)];
  for (let count = 0; count < 254 && place >= 8 * start; count++) {
    const entry = weightStates[states[count & 1] as number] as number;
    weights[count] = entry;
    states[count & 1] = (entry >> 16) + next((entry >> 8) & 0xff);
    if (place >= 8 * start) continue;
    weights[count + 1] = weightStates[states[~count & 1] as number] as number;
    return count + 2;
  }
  throw input.damaged("a Huffman code is invalid");
}
