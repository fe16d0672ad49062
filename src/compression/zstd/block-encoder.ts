import type { ByteOutput } from "../../wire/byte-output.ts";
import { BitOutput } from "./bit-output.ts";
import { type CodeSet, highestBit, literalLengthCodes, matchLengthCodes, offsetCodes, TableMode } from "./codes.ts";
import { distribute, FseEncoder, histogram, writeDistribution } from "./fse-encoder.ts";
import { BlockType } from "./header.ts";
import { writeLiterals } from "./literals-encoder.ts";
import { type MatchFinder, sequences } from "./match-finder.ts";

/** Fewer sequences than this seldom repay the description of a table. */
const MIN_DESCRIBED_SEQUENCES = 64;
/** From this far above the lowest value, each code covers twice as many values as the one before. */
const SMALL_VALUES = 128;

const block = new BitOutput();

/** Codes one of the three numbers of every sequence. */
class Column {
  readonly #set: CodeSet;
  readonly #values: Int32Array;
  readonly #codes: Uint8Array;
  readonly #smallCodes: Uint8Array;
  /** What to add to the highest bit of any other value to get its code. */
  readonly #largeCodes: number;
  /** What to take off a large value first, so that each code begins at a power of two. */
  readonly #bias: number;
  readonly #predefined: FseEncoder;
  #encoder: FseEncoder;
  #state = 0;

  constructor(set: CodeSet, values: Int32Array) {
    const lastBits = set.extraBits.at(-1) as number;
    this.#set = set;
    this.#values = values;
    this.#codes = new Uint8Array(values.length);
    this.#bias = (set.baselines.at(-1) as number) - 2 ** lastBits;
    this.#largeCodes = set.extraBits.length - 1 - lastBits;
    this.#smallCodes = Uint8Array.from({ length: SMALL_VALUES }, (_, value) =>
      set.baselines.findLastIndex((baseline) => baseline <= value + this.#bias),
    );
    this.#encoder = this.#predefined = new FseEncoder(set.predefined);
  }

  /** Finds the codes, writes the table for them if it needs describing, and gives the table's mode. */
  writeTable(count: number): number {
    const codes = this.#codes;
    for (let index = 0; index < count; index++) {
      const value = (this.#values[index] as number) - this.#bias;
      codes[index] = value < SMALL_VALUES ? (this.#smallCodes[value] as number) : highestBit(value) + this.#largeCodes;
    }
    this.#encoder = this.#predefined;
    if (count < MIN_DESCRIBED_SEQUENCES) return TableMode.predefined;
    const occurrences = histogram(codes, count);
    const isSingle = occurrences.includes(count);
    const distribution = isSingle
      ? { accuracy: 0, counts: occurrences.map(Math.sign) }
      : distribute(occurrences, count, this.#set.maxAccuracy);
    if (isSingle) block.write(codes[0] as number, 8);
    else writeDistribution(block, distribution);
    this.#encoder = new FseEncoder(distribution);
    return isSingle ? TableMode.single : TableMode.described;
  }

  begin(index: number): void {
    this.#state = this.#encoder.begin(this.#codes[index] as number);
  }

  writeCode(index: number): void {
    this.#state = this.#encoder.precede(block, this.#state, this.#codes[index] as number);
  }

  writeExtraBits(index: number): void {
    const bits = this.#set.extraBits[this.#codes[index] as number] as number;
    // Less the bias, every baseline is a multiple of the values that its code covers.
    block.write(((this.#values[index] as number) - this.#bias) & ((1 << bits) - 1), bits);
  }

  end(): void {
    this.#encoder.end(block, this.#state);
  }
}

const literalLengths = new Column(literalLengthCodes, sequences.literalLengths);
const offsets = new Column(offsetCodes, sequences.offsetValues);
const matchLengths = new Column(matchLengthCodes, sequences.matchLengths);

/** Writes the finder's bytes from `start` to `end` as one block, which is stored if compressing gains nothing. */
export function writeBlock(output: ByteOutput, finder: MatchFinder, start: number, end: number, isLast: boolean): void {
  const { recentOffsets } = finder;
  finder.find(start, end);
  block.position = 0;
  writeLiterals(block, sequences.literals.subarray(0, sequences.literalCount));
  writeSequences(sequences.count);
  const isStored = block.position >= end - start;
  if (isStored) finder.recentOffsets = recentOffsets; // The decoder will not see these sequences.
  const content = isStored ? finder.bytes.subarray(start, end) : block.bytes.subarray(0, block.position);
  const header = Number(isLast) | ((isStored ? BlockType.stored : BlockType.compressed) << 1) | (content.length << 3);
  for (let shift = 0; shift < 24; shift += 8) output.writeByte(header >> shift);
  output.writeBytes(content);
}

/** Everything is in the reverse of the order in which the decoder reads it (RFC 8878, 3.1.1.3.2). */
function writeSequences(count: number): void {
  if (count < 128) block.write(count, 8);
  else if (count < 0x7f00) block.write(0x80 | (count >> 8) | ((count & 0xff) << 8), 16);
  else block.write(0xff | ((count - 0x7f00) << 8), 24);
  if (count === 0) return;
  const modes = block.position++;
  const tables = [literalLengths, offsets, matchLengths];
  block.bytes[modes] = tables.reduce((byte, column) => (byte | column.writeTable(count)) << 2, 0);
  for (const column of tables) column.begin(count - 1);
  for (let index = count - 1; index >= 0; index--) {
    if (index < count - 1) {
      offsets.writeCode(index);
      matchLengths.writeCode(index);
      literalLengths.writeCode(index);
    }
    literalLengths.writeExtraBits(index);
    matchLengths.writeExtraBits(index);
    offsets.writeExtraBits(index);
  }
  for (const column of tables.reverse()) column.end();
  block.endStream();
}
