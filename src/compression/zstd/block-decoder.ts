import { Window } from "../window.ts";
import { BlockInput, bitsAt, MARGIN_BYTES } from "./block-input.ts";
import {
  type CodeSet,
  type Distribution,
  FIRST_OFFSETS,
  literalLengthCodes,
  matchLengthCodes,
  offsetCodes,
  TableMode,
} from "./codes.ts";
import { buildStates, readDistribution } from "./fse-decoder.ts";
import { MAX_BLOCK_BYTES } from "./header.ts";
import { LiteralsDecoder } from "./literals-decoder.ts";

/** The FSE table for one of the three numbers of a sequence. */
class SequenceTable {
  /** As `buildStates` makes them, but with the count of the code's extra bits in place of the code. */
  readonly states = new Int32Array(512);
  readonly baselines = new Int32Array(512);
  accuracy = 0;
  /** Whether the frame has given a table that a block may repeat. */
  isGiven = false;
  readonly #codes: CodeSet;
  #built: Distribution | undefined;

  constructor(codes: CodeSet) {
    this.#codes = codes;
  }

  read(input: BlockInput, mode: number): void {
    const { predefined, maxAccuracy, baselines } = this.#codes;
    if (mode === TableMode.predefined) this.#build(predefined);
    else if (mode === TableMode.described) this.#build(readDistribution(input, maxAccuracy, baselines.length));
    else if (mode === TableMode.single) {
      const code = input.takeNumber(1);
      if (code >= baselines.length) throw input.damaged("a sequence has an unknown code");
      this.#build({ accuracy: 0, counts: [...new Array(code).fill(0), 1] });
    } else if (!this.isGiven) throw input.damaged("it repeats an FSE table that was never given");
    this.isGiven = true;
  }

  #build(distribution: Distribution): void {
    if (distribution === this.#built) return;
    const { states } = this;
    const { baselines, extraBits } = this.#codes;
    buildStates(distribution, states);
    for (let state = 0; state < 1 << distribution.accuracy; state++) {
      const entry = states[state] as number;
      this.baselines[state] = baselines[entry & 0xff] as number;
      states[state] = (entry & ~0xff) | (extraBits[entry & 0xff] as number);
    }
    this.accuracy = distribution.accuracy;
    this.#built = distribution;
  }
}

/** Expands the blocks of a frame into its window. Each method gives a view of the new output. */
export class BlockDecoder {
  readonly window = new Window();
  readonly #input = new BlockInput();
  readonly #literals = new LiteralsDecoder();
  readonly #literalLengths = new SequenceTable(literalLengthCodes);
  readonly #offsets = new SequenceTable(offsetCodes);
  readonly #matchLengths = new SequenceTable(matchLengthCodes);
  readonly #recentOffsets = new Int32Array(3);

  startFrame(windowBytes: number): void {
    this.window.restart(windowBytes);
    this.#literals.startFrame();
    this.#literalLengths.isGiven = this.#offsets.isGiven = this.#matchLengths.isGiven = false;
    this.#recentOffsets.set(FIRST_OFFSETS);
  }

  store(bytes: Uint8Array): Uint8Array {
    const start = this.#startBlock();
    this.window.bytes.set(bytes, start);
    return this.window.bytes.subarray(start, (this.window.position += bytes.length));
  }

  fill(byte: number, count: number): Uint8Array {
    const start = this.#startBlock();
    return this.window.bytes.subarray(start, (this.window.position += count)).fill(byte);
  }

  /** @param offset Where the block begins in the stream, for errors. */
  expand(block: Uint8Array, offset: number): Uint8Array {
    const { window } = this;
    const input = this.#input;
    const start = this.#startBlock();
    input.load(block, offset);
    const literalCount = this.#literals.read(input);
    const count = readSequenceCount(input);
    let used = 0;
    if (count > 0) {
      const modes = input.takeNumber(1);
      if (modes & 3) throw input.damaged("it sets a reserved bit");
      this.#literalLengths.read(input, modes >> 6);
      this.#offsets.read(input, (modes >> 4) & 3);
      this.#matchLengths.read(input, (modes >> 2) & 3);
      used = this.#runSequences(count, literalCount);
    } else if (input.position < input.end) throw input.damaged("other bytes follow its literals");
    window.bytes.set(this.#literals.bytes.subarray(used, literalCount), window.position);
    return window.bytes.subarray(start, (window.position += literalCount - used));
  }

  #startBlock(): number {
    this.window.makeRoom(MAX_BLOCK_BYTES + MARGIN_BYTES);
    return this.window.position;
  }

  /** Each sequence is some literals and then a match (RFC 8878, 3.1.1.4). Says how many literals they used. */
  #runSequences(count: number, literalCount: number): number {
    const input = this.#input;
    const { view } = input;
    const { window } = this;
    const { view: output, reach, wrappedAt } = window;
    const literals = this.#literals.view;
    const { states: literalStates, baselines: literalBaselines, accuracy: literalAccuracy } = this.#literalLengths;
    const { states: offsetStates, baselines: offsetBaselines, accuracy: offsetAccuracy } = this.#offsets;
    const { states: matchStates, baselines: matchBaselines, accuracy: matchAccuracy } = this.#matchLengths;
    const recent = this.#recentOffsets;
    let offset = recent[0] as number;
    let second = recent[1] as number;
    let third = recent[2] as number;

    const floor = 8 * input.position;
    let place = input.endOfBits(input.position, input.end);
    let literalState = bitsAt(view, (place -= literalAccuracy), literalAccuracy);
    let offsetState = bitsAt(view, (place -= offsetAccuracy), offsetAccuracy);
    let matchState = bitsAt(view, (place -= matchAccuracy), matchAccuracy);
    let to = window.position;
    let used = 0;
    let roomForMatches = MAX_BLOCK_BYTES - literalCount;

    for (let left = count; left > 0; left--) {
      const literalEntry = literalStates[literalState] as number;
      const offsetEntry = offsetStates[offsetState] as number;
      const matchEntry = matchStates[matchState] as number;
      let offsetValue = offsetBaselines[offsetState] as number;
      let matchLength = matchBaselines[matchState] as number;
      let literalLength = literalBaselines[literalState] as number;

      let bits = offsetEntry & 0xff;
      if (bits > 24) {
        if (bits > 29) throw input.damaged("a match reaches back too far");
        offsetValue += bitsAt(view, (place -= bits - 16), bits - 16) << 16;
        bits = 16;
      }
      offsetValue += bitsAt(view, (place -= bits), bits);
      if ((matchEntry | literalEntry) & 0xff) {
        matchLength += bitsAt(view, (place -= matchEntry & 0xff), matchEntry & 0xff);
        literalLength += bitsAt(view, (place -= literalEntry & 0xff), literalEntry & 0xff);
      }
      if (left > 1) {
        const matchBits = (matchEntry >> 8) & 0xff;
        bits = ((literalEntry >> 8) & 0xff) + matchBits;
        const both = bitsAt(view, (place -= bits), bits);
        literalState = (literalEntry >> 16) + (both >> matchBits);
        matchState = (matchEntry >> 16) + (both & ((1 << matchBits) - 1));
        bits = (offsetEntry >> 8) & 0xff;
        offsetState = (offsetEntry >> 16) + bitsAt(view, (place -= bits), bits);
      }

      // The values 1 to 3 name a recent offset. Without literals they name the next one, and 3 the latest minus one.
      const choice = offsetValue > 3 ? 0 : literalLength === 0 ? offsetValue + 1 : offsetValue;
      if (choice !== 1) {
        const chosen = choice === 0 ? offsetValue - 3 : choice === 2 ? second : choice === 3 ? third : offset - 1;
        if (choice !== 2) third = second;
        second = offset;
        offset = chosen;
      }

      roomForMatches -= matchLength;
      if (place < floor || roomForMatches < 0 || used + literalLength > literalCount) {
        throw input.damaged("its sequences do not fit");
      }
      // Both copies go by whole words and may overshoot, into bytes that are written later or into the margin.
      let copied = 0;
      do {
        output.setInt32(to + copied, literals.getInt32(used + copied, true), true);
        output.setInt32(to + copied + 4, literals.getInt32(used + copied + 4, true), true);
        copied += 8;
      } while (copied < literalLength);
      used += literalLength;
      to += literalLength;

      if (offset > reach || offset === 0 || (offset > to && wrappedAt === 0)) {
        throw input.damaged("a match reaches back too far");
      }
      const from = offset > to ? wrappedAt + to - offset : to - offset;
      if (offset < 4 || matchLength > 128 || (offset > to && from + matchLength > wrappedAt)) {
        window.copyMatch(to, offset, matchLength);
      } else {
        copied = 0;
        do {
          output.setInt32(to + copied, output.getInt32(from + copied, true), true);
          output.setInt32(to + copied + 4, output.getInt32(from + copied + 4, true), true);
          output.setInt32(to + copied + 8, output.getInt32(from + copied + 8, true), true);
          output.setInt32(to + copied + 12, output.getInt32(from + copied + 12, true), true);
          copied += 16;
        } while (copied < matchLength);
      }
      to += matchLength;
    }
    if (place !== floor) throw input.damaged("bits are left after its last sequence");
    recent[0] = offset;
    recent[1] = second;
    recent[2] = third;
    window.position = to;
    return used;
  }
}

function readSequenceCount(input: BlockInput): number {
  const first = input.takeNumber(1);
  if (first < 128) return first;
  return first < 255 ? ((first - 128) << 8) + input.takeNumber(1) : 0x7f00 + input.takeNumber(2);
}
