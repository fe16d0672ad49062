/**
 * Reads the tables of finite state entropy, which codes zstd's sequences and Huffman weights (RFC 8878, 4.1).
 * @module
 */

import { type BlockInput, bitsAt } from "./block-input.ts";
import { type Distribution, highestBit, spreadSymbols } from "./codes.ts";

export function readDistribution(input: BlockInput, maxAccuracy: number, symbolCount: number): Distribution {
  const { view } = input;
  let place = 8 * input.position + 4;
  const accuracy = 5 + bitsAt(view, place - 4, 4);
  const counts: number[] = [];
  let left = 1 << accuracy;
  while (left > 0 && accuracy <= maxAccuracy && counts.length < symbolCount && place < 8 * input.end) {
    // The lowest values take one bit fewer than the others.
    const width = highestBit(left + 1);
    const shortValues = (2 << width) - 2 - left;
    let value = bitsAt(view, place, width);
    if (value >= shortValues && bitsAt(view, place++ + width, 1)) value += (1 << width) - shortValues;
    place += width;
    counts.push(value - 1);
    left -= Math.abs(value - 1);
    for (let zeros = value === 1 ? 3 : 0; zeros === 3 && counts.length <= symbolCount; place += 2) {
      zeros = bitsAt(view, place, 2);
      for (let count = 0; count < zeros; count++) counts.push(0);
    }
  }
  if (left !== 0) throw input.damaged("an FSE table is invalid");
  input.take(Math.ceil(place / 8) - input.position);
  return { accuracy, counts };
}

const symbols = new Uint8Array(512);
const nextStates = new Uint16Array(256);

/**
 * For each state: its symbol in bits 0 to 7, how many bits to read for the next state in bits 8 to 15, and the number
 * to add them to from bit 16.
 */
export function buildStates(distribution: Distribution, states: Int32Array): void {
  const { accuracy, counts } = distribution;
  const size = 1 << accuracy;
  spreadSymbols(distribution, symbols);
  for (let symbol = 0; symbol < counts.length; symbol++) nextStates[symbol] = Math.abs(counts[symbol] as number);
  for (let state = 0; state < size; state++) {
    const symbol = symbols[state] as number;
    const next = (nextStates[symbol] as number)++;
    const bits = accuracy - highestBit(next);
    states[state] = symbol | (bits << 8) | (((next << bits) - size) << 16);
  }
}
