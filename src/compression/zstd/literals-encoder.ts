/**
 * Writes the literals of a compressed block (RFC 8878, 3.1.1.3.1 and 4.2).
 * @module
 */

import type { BitOutput } from "./bit-output.ts";
import { LiteralsType, MAX_HUFFMAN_BITS } from "./codes.ts";
import { distribute, FseEncoder, histogram, writeDistribution } from "./fse-encoder.ts";

/** Fewer literals than this seldom repay the description of a code. */
const MIN_CODED_LITERALS = 256;

export function writeLiterals(output: BitOutput, literals: Uint8Array): void {
  const start = output.position;
  const count = literals.length;
  if (count >= MIN_CODED_LITERALS && writeCoded(output, literals) && output.position - start < count) return;
  output.position = start;
  if (count < 32) output.write(LiteralsType.stored | (count << 3), 8);
  else if (count < 4096) output.write(LiteralsType.stored | 0b0100 | (count << 4), 16);
  else output.write(LiteralsType.stored | 0b1100 | (count << 4), 24);
  output.writeBytes(literals);
}

/** Writes them in four Huffman streams, and says whether that was possible and worth trying. */
function writeCoded(output: BitOutput, literals: Uint8Array): boolean {
  const count = literals.length;
  const occurrences = histogram(literals, count);
  if (occurrences.includes(count)) return false;
  const lengths = codeLengths(occurrences);
  const codedBits = lengths.reduce((sum, length, symbol) => sum + length * (occurrences[symbol] as number), 0);
  if (codedBits / 8 > count - (count >> 6)) return false;

  const start = output.position;
  const layout = count < 2 ** 10 ? 1 : count < 2 ** 14 ? 2 : 3;
  const headerBytes = layout + 2;
  output.position += headerBytes;
  const maxBits = Math.max(...lengths);
  const weights = Uint8Array.from(lengths, (length) => length && maxBits + 1 - length);
  if (!writeWeights(output, weights.subarray(0, -1))) return false;
  writeStreams(output, literals, assignCodes(lengths, maxBits));
  const size = output.position - start - headerBytes;
  const header = LiteralsType.huffman + 4 * layout + 16 * (count + size * 2 ** (6 + 4 * layout));
  for (let index = 0; index < headerBytes; index++) output.bytes[start + index] = Math.floor(header / 256 ** index);
  return true;
}

/** Huffman's lengths. Where they come out too long, the rarest symbols are counted as commoner until they fit. */
function codeLengths(occurrences: readonly number[]): number[] {
  const symbols = [...occurrences.keys()].filter((symbol) => occurrences[symbol] !== 0);
  symbols.sort((a, b) => (occurrences[a] as number) - (occurrences[b] as number));
  const leaves = symbols.length;
  for (let floor = 1; ; floor *= 2) {
    // The leaves are in order, and so are the inner nodes after them, so the lightest node heads one of the two.
    const weights = symbols.map((symbol) => Math.max(occurrences[symbol] as number, floor));
    const parents = new Array<number>(2 * leaves - 1).fill(0);
    for (let leaf = 0, inner = leaves; weights.length < parents.length; ) {
      let sum = 0;
      for (let child = 0; child < 2; child++) {
        const node = leaf < leaves && (weights[leaf] as number) <= (weights[inner] ?? Infinity) ? leaf++ : inner++;
        parents[node] = weights.length;
        sum += weights[node] as number;
      }
      weights.push(sum);
    }
    const depths = parents.map(() => 0);
    for (let node = parents.length - 2; node >= 0; node--)
      depths[node] = (depths[parents[node] as number] as number) + 1;
    if (Math.max(...depths) > MAX_HUFFMAN_BITS) continue;
    const lengths = occurrences.map(() => 0);
    for (const [leaf, symbol] of symbols.entries()) lengths[symbol] = depths[leaf] as number;
    return lengths;
  }
}

/** For each symbol, its code from bit 4 and the code's length below. The longest codes come first. */
function assignCodes(lengths: readonly number[], maxBits: number): Uint16Array {
  const codes = new Uint16Array(256);
  for (let length = maxBits, next = 0; length > 0; length--, next >>= 1) {
    for (let symbol = 0; symbol < lengths.length; symbol++) {
      if (lengths[symbol] === length) codes[symbol] = (next++ << 4) | length;
    }
  }
  return codes;
}

/** Writes the weights with FSE, or failing that with four bits each, and says whether either was possible. */
function writeWeights(output: BitOutput, weights: Uint8Array): boolean {
  const start = output.position;
  const count = weights.length;
  const occurrences = histogram(weights, count);
  if (!occurrences.includes(count)) {
    output.position++;
    const distribution = distribute(occurrences, count, 6);
    writeDistribution(output, distribution);
    const encoder = new FseEncoder(distribution);
    // Two states take turns: one has the even weights, and the other the odd ones.
    const states = [0, 0];
    for (let index = count - 1; index >= 0; index--) {
      const weight = weights[index] as number;
      states[index & 1] =
        index >= count - 2 ? encoder.begin(weight) : encoder.precede(output, states[index & 1] as number, weight);
    }
    for (const state of states.reverse()) encoder.end(output, state);
    output.endStream();
    const size = output.position - start - 1;
    output.bytes[start] = size;
    if (size < count / 2) return true;
  }
  if (count > 128) return false;
  output.position = start;
  output.write(127 + count, 8);
  for (let index = 0; index < count; index += 2)
    output.write(16 * (weights[index] ?? 0) + (weights[index + 1] ?? 0), 8);
  return true;
}

function writeStreams(output: BitOutput, literals: Uint8Array, codes: Uint16Array): void {
  const sizes = output.position;
  const share = (literals.length + 3) >> 2;
  output.position += 6;
  for (let stream = 0; stream < 4; stream++) {
    const start = output.position;
    const first = stream * share;
    let index = Math.min(first + share, literals.length) - 1;
    for (; index > first; index -= 2) {
      const one = codes[literals[index] as number] as number;
      const two = codes[literals[index - 1] as number] as number;
      output.write((one >> 4) | ((two >> 4) << (one & 15)), (one & 15) + (two & 15));
    }
    const odd = index === first ? (codes[literals[index] as number] as number) : 0;
    output.write(odd >> 4, odd & 15);
    output.endStream();
    if (stream < 3) output.view.setUint16(sizes + 2 * stream, output.position - start, true);
  }
}
