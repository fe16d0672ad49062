/**
 * How zstd turns the three numbers of a sequence into a code and extra bits (RFC 8878, 3.1.1.3.2.1).
 * @module
 */

export interface CodeSet {
  /** For each code, how many extra bits follow it. */
  readonly extraBits: readonly number[];
  /** For each code, the value that its extra bits are added to. */
  readonly baselines: readonly number[];
  readonly maxAccuracy: number;
  /** The distribution that a block may use without describing it. */
  readonly predefined: Distribution;
}

/** How many of the `2 ** accuracy` states of an FSE table each symbol has. -1 is one state, for a very rare symbol. */
export interface Distribution {
  readonly accuracy: number;
  readonly counts: readonly number[];
}

const times = (count: number, value: number): number[] => new Array(count).fill(value);

function codeSet(lowest: number, extraBits: number[], maxAccuracy: number, predefined: Distribution): CodeSet {
  let next = lowest;
  const baselines = extraBits.map((bits) => (next += 2 ** bits) - 2 ** bits);
  return { extraBits, baselines, maxAccuracy, predefined };
}

export const literalLengthCodes: CodeSet = codeSet(
  0,
  [...times(16, 0), 1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16],
  9,
  { accuracy: 6, counts: [4, 3, ...times(11, 2), 1, 1, 1, ...times(9, 2), 3, 2, ...times(5, 1), ...times(4, -1)] },
);

export const matchLengthCodes: CodeSet = codeSet(
  3,
  [...times(32, 0), 1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16],
  9,
  { accuracy: 6, counts: [1, 4, 3, ...times(6, 2), ...times(37, 1), ...times(7, -1)] },
);

/** The values 1 to 3 name a recent offset, and any other is the offset plus 3. */
export const offsetCodes: CodeSet = codeSet(1, [...times(32, 0).keys()], 8, {
  accuracy: 5,
  counts: [...times(6, 1), 2, 2, 2, ...times(15, 1), ...times(5, -1)],
});

/** The recent offsets at the start of a frame. */
export const FIRST_OFFSETS: readonly number[] = [1, 4, 8];

export const TableMode = { predefined: 0, single: 1, described: 2, repeated: 3 } as const;
export const LiteralsType = { stored: 0, run: 1, huffman: 2, repeatedHuffman: 3 } as const;
export const MAX_HUFFMAN_BITS = 11;

export const highestBit = (value: number): number => 31 - Math.clz32(value);

/** The symbol of each state of an FSE table (RFC 8878, 4.1.1). */
export function spreadSymbols({ accuracy, counts }: Distribution, symbols: Uint8Array): void {
  const size = 1 << accuracy;
  let end = size;
  for (let symbol = 0; symbol < counts.length; symbol++) if (counts[symbol] === -1) symbols[--end] = symbol;
  const step = (size >> 1) + (size >> 3) + 3;
  let state = 0;
  for (let symbol = 0; symbol < counts.length; symbol++) {
    for (let left = counts[symbol] as number; left > 0; left--) {
      symbols[state] = symbol;
      do state = (state + step) & (size - 1);
      while (state >= end);
    }
  }
}
