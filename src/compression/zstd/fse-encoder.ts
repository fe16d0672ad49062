/**
 * Writes symbols with finite state entropy (RFC 8878, 4.1). They are written last first, and read backwards.
 * @module
 */

import type { BitOutput } from "./bit-output.ts";
import { type Distribution, highestBit, spreadSymbols } from "./codes.ts";

/** How often each of the first `count` symbols occurs, up to the highest that does. */
export function histogram(symbols: Uint8Array, count: number): number[] {
  frequencies.fill(0);
  for (let index = 0; index < count; index++) (frequencies[symbols[index] as number] as number)++;
  const found: number[] = [];
  for (let total = 0; total < count; total += found.at(-1) as number) found.push(frequencies[found.length] as number);
  return found;
}
const frequencies = new Int32Array(256);

/** Shares out the states of a table in proportion, with at least one for each symbol that occurs. */
export function distribute(occurrences: readonly number[], total: number, maxAccuracy: number): Distribution {
  const accuracy = Math.min(Math.max(highestBit(total) - 2, highestBit(occurrences.length) + 1, 5), maxAccuracy);
  const counts = occurrences.map((count) => count && Math.max(Math.round((count << accuracy) / total), 1));
  for (
    let spare = (1 << accuracy) - counts.reduce((sum, count) => sum + count);
    spare !== 0;
    spare -= Math.sign(spare)
  ) {
    (counts[counts.indexOf(Math.max(...counts))] as number) += Math.sign(spare);
  }
  return { accuracy, counts };
}

export function writeDistribution(output: BitOutput, { accuracy, counts }: Distribution): void {
  output.write(accuracy - 5, 4);
  for (let symbol = 0, left = 1 << accuracy; left > 0; ) {
    const count = counts[symbol++] as number;
    const width = highestBit(left + 1);
    const shortValues = (2 << width) - 2 - left;
    const value = count + 1;
    output.write(value >> width ? value + shortValues : value, value < shortValues ? width : width + 1);
    left -= count;
    for (let zeros = count === 0 ? 3 : 0; zeros === 3; output.write(zeros, 2)) {
      for (zeros = 0; zeros < 3 && counts[symbol] === 0; zeros++) symbol++;
    }
  }
  output.align();
}

const spread = new Uint8Array(512);

/** A state here is the decoder's plus the size of the table. */
export class FseEncoder {
  readonly #accuracy: number;
  /** The states of the first symbol, then those of the second, and so on. */
  readonly #states: number[];
  readonly #starts: number[] = [];
  readonly #counts: number[];

  constructor(distribution: Distribution) {
    const size = 1 << distribution.accuracy;
    this.#accuracy = distribution.accuracy;
    this.#counts = distribution.counts.map((count) => Math.abs(count) | 0);
    this.#counts.reduce((start, count) => (this.#starts[this.#starts.length] = start) + count, 0);
    this.#states = new Array(size).fill(0);
    spreadSymbols(distribution, spread);
    const next = [...this.#starts];
    for (let state = 0; state < size; state++) this.#states[(next[spread[state] as number] as number)++] = size + state;
  }

  /** The state for the last symbol. It is the one from which a decoder would read the most bits. */
  begin(symbol: number): number {
    return this.#states[this.#starts[symbol] as number] as number;
  }

  /** Gives a state for `symbol`, and writes the bits that lead a decoder from there to `state`. */
  precede(output: BitOutput, state: number, symbol: number): number {
    const count = this.#counts[symbol] as number;
    const most = this.#accuracy - highestBit(count);
    const bits = most + (((state >> most) - count) >> 31);
    output.write(state & ((1 << bits) - 1), bits);
    return this.#states[(this.#starts[symbol] as number) + (state >> bits) - count] as number;
  }

  /** Writes the state from which a decoder starts. */
  end(output: BitOutput, state: number): void {
    output.write(state - (1 << this.#accuracy), this.#accuracy);
  }
}
