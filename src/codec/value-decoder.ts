import type { Heat, Plan, Struct } from "../schema/plan.ts";
import { type ByteInput, NEED_MORE } from "../wire/byte-input.ts";
import { Fault } from "../wire/fault.ts";
import { Scanner } from "../wire/scanner.ts";
import type { Settings } from "../wire/settings.ts";
import type { ReadTemplate } from "../wire/template.ts";
import type { Decoder } from "../wire/tokens.ts";
import { isNested, type WireType } from "../wire/wire-type.ts";
import { type CompiledReader, type Keeper, progress, readerCompiler } from "./compile-read.ts";
import { canCompile, MAX_COMPILED_DEPTH, MAX_COMPILED_INDEX } from "./compiler.ts";
import { createHeat, isHot, noteHits, noteInterpreted } from "./heat.ts";
import { ReadInterpreter } from "./interpret-read.ts";
import { keeperFor } from "./keeper.ts";
import { SkipLog } from "./skip-log.ts";
import type { ReadFormat, Scan } from "./wire-format.ts";

/** Checking whether a value is cut costs a second pass, so among short values it is done only this near the end of a chunk. */
const USUAL_MARGIN_BYTES = 4096;

const heatOf = (plan: Plan): Heat => (plan.readHeat ??= createHeat());

/**
 * Reads whole values from the bytes at hand, with compiled code once their type is hot. In every method, `depth` is the
 * number of values that enclose the one to read.
 */
export class ValueDecoder<Input extends ByteInput = ByteInput> {
  readonly input: Input;
  readonly decoder: Decoder;
  readonly settings: Settings;
  readonly format: ReadFormat;
  /** The items in all the values read so far, as `maxItems` counts them. It includes defaults, which take no bytes. */
  itemsBuilt = 0;
  /** Set when the settings need to know of skipped fields. */
  readonly skips: SkipLog | undefined;
  readonly #keep: Keeper | undefined;
  // The limits for compiled code, capped so that they are small integers. The interpreter takes values that need more.
  readonly #maxBytes: number;
  readonly #maxItems: number;
  readonly #maxDepth: number;
  /** The length of the longest value so far. */
  #longest = 0;
  #lastLength = 0;
  #last: { readonly plan: Plan; readonly template: ReadTemplate; readonly reader: CompiledReader } | undefined;

  constructor(format: ReadFormat, input: Input, settings: Settings) {
    this.input = input;
    this.decoder = format.createDecoder(input, settings);
    this.settings = settings;
    this.format = format;
    const watchesSkips = settings.onSkip || settings.strict || settings.integers === "convert";
    this.skips = watchesSkips ? new SkipLog(settings) : undefined;
    this.#keep = settings.keepUnknown ? keeperFor(this.decoder) : undefined;
    this.#maxBytes = Math.min(settings.maxRecordBytes, MAX_COMPILED_INDEX) | 0;
    this.#maxItems = Math.min(settings.maxItems, 2 ** 30 - 1) | 0;
    this.#maxDepth = Math.min(settings.maxDepth, MAX_COMPILED_DEPTH) | 0;
  }

  /** Reads the value if it is whole. Otherwise it gives `undefined` or throws a `Fault`, and consumes nothing. */
  readAtHand(plan: Plan, depth: number): unknown {
    const reader = this.#readerFor(plan);
    if (reader === undefined) return this.interpret(plan, depth);
    if (this.isCutNearEnd(plan, depth)) return undefined;
    const { input } = this;
    const value = reader(input.bytes, input.view, input.position, this.compiledEnd, this.beginCompiled(plan, depth));
    if (value !== undefined) {
      this.endCompiled();
      noteHits(heatOf(plan), 1);
      return value;
    }
    // Most often the value is merely cut by the end of a chunk, and a skip is the cheap way to tell.
    return input.ended || this.isWholeAtHand(plan, depth) ? this.interpret(plan, depth) : undefined;
  }

  /**
   * Gives `take` the values that lie back to back, with less work for each than `readAtHand`, until it says to stop. It
   * also stops, quietly, before any value that compiled code cannot read, and at a zero, since a cursor has to count
   * the empty structs that padding reads as.
   * @param take Says whether to read another.
   */
  readRun(plan: Plan, depth: number, take: (value: unknown) => boolean): void {
    const reader = this.#readerFor(plan);
    if (reader === undefined) return;
    const { input, compiledEnd: end } = this;
    const { bytes, view } = input;
    let count = 0;
    while (input.position < end && bytes[input.position] !== 0) {
      if (end - input.position < this.#longest && this.isCutNearEnd(plan, depth)) break;
      const value = reader(bytes, view, input.position, end, this.beginCompiled(plan, depth));
      if (value === undefined) break;
      this.endCompiled();
      count++;
      if (!take(value)) break;
    }
    noteHits(heatOf(plan), count);
  }

  /** The template for code that builds no values, if the next value of `plan` should go to compiled code. */
  templateFor(plan: Plan): ReadTemplate | undefined {
    return this.#templateIfHot(plan, true);
  }

  /**
   * Whether the next value begins near the end of a chunk and does not end in it. Compiled code should not see such a
   * value: each new place at which it runs out of bytes makes the engine discard its optimised form.
   */
  isCutNearEnd(plan: Plan, depth: number): boolean {
    const { position, end, filled, ended, frameEnd, base } = this.input;
    const margin = Math.min(this.#longest, Math.max(4 * this.#lastLength, USUAL_MARGIN_BYTES));
    const mayBeCut = filled - position < margin && end === filled && !ended && frameEnd > base + filled;
    return mayBeCut && !this.isWholeAtHand(plan, depth);
  }

  /** The `end` to give compiled code that starts at the current position. */
  get compiledEnd(): number {
    return Math.min(this.input.end, this.input.position + this.#maxBytes, MAX_COMPILED_INDEX) | 0;
  }

  /** Prepares `progress` for compiled code that is about to read a value of `plan`, and gives the `depth` to call it with. */
  beginCompiled(plan: Plan, depth: number): number {
    const depthLeft = this.#maxDepth - depth;
    progress.itemsLeft = this.#maxItems;
    progress.skips = this.skips;
    progress.keep = this.#keep;
    this.skips?.begin(plan, depthLeft);
    return depthLeft;
  }

  /** Moves past the value that compiled code has just read whole, and reports the fields that it skipped. */
  endCompiled(): void {
    this.#lastLength = progress.at - this.input.position;
    this.#longest = Math.max(this.#longest, this.#lastLength);
    this.input.position = progress.at;
    this.itemsBuilt += this.#maxItems - progress.itemsLeft;
    this.skips?.report();
  }

  /** Whether a quick skip finds the value whole and sound. It gives `false` when it cannot tell. */
  isWholeAtHand(plan: Plan, depth: number): boolean {
    const { position } = this.input;
    const isWhole = this.decoder.skipAtHand(plan.wireType, this.settings.maxDepth - depth);
    this.input.position = position;
    return isWhole;
  }

  /** Like `readAtHand`, but `undefined` always means that the bytes are sound so far and more are needed. */
  interpret(plan: Plan, depth: number, existing?: Struct): unknown {
    const { position } = this.input;
    this.skips?.begin(plan);
    const value = this.#runInterpreter(plan, depth, existing);
    if (value === undefined) return undefined;
    if (this.settings.compile && this.decoder.template && !existing) {
      noteInterpreted(heatOf(plan), this.input.position - position);
    }
    this.skips?.report();
    return value;
  }

  #runInterpreter(plan: Plan, depth: number, existing: Struct | undefined): unknown {
    const { input, decoder, settings } = this;
    const { position } = input;
    const state = decoder.save();
    input.limitValue(settings.maxRecordBytes);
    try {
      const interpreter = new ReadInterpreter(decoder, settings, this.skips);
      const value =
        this.format.wholeValues?.read(decoder, plan, depth, settings, interpreter, existing) ??
        (existing ? interpreter.readStruct(plan, depth, existing) : interpreter.read(plan, depth));
      this.itemsBuilt += interpreter.items;
      return value;
    } catch (error) {
      const { offset } = input;
      input.position = position;
      decoder.restore(state);
      if (error === NEED_MORE) return undefined;
      throw engineLimit(error, offset);
    } finally {
      input.limitValue(Infinity);
    }
  }

  createScan(type: WireType, depth: number): Scan {
    const { decoder, settings } = this;
    return (
      this.format.wholeValues?.scan(decoder, depth, settings) ?? new Scanner(decoder, type, depth, settings.maxDepth)
    );
  }

  #templateIfHot(plan: Plan, isDirect: boolean): ReadTemplate | undefined {
    const { input } = this;
    const { template } = this.decoder;
    if (!template || !this.settings.compile || !isNested(plan.wireType)) return undefined;
    if (input.position > MAX_COMPILED_INDEX) return undefined;
    return isHot(plan, heatOf(plan), input.end - input.position, isDirect) && canCompile() ? template : undefined;
  }

  #readerFor(plan: Plan): CompiledReader | undefined {
    const last = this.#last;
    // The checks of heat are slow for as long as the engine has not optimised them, which takes many chunks.
    const isStillHot = last?.plan === plan && plan.readHeat?.hotAt === 0 && last.template === this.decoder.template;
    if (isStillHot && this.input.position <= MAX_COMPILED_INDEX) return last.reader;
    const template = this.#templateIfHot(plan, false);
    if (template === undefined) return undefined;
    const reader = readerCompiler(this.settings)(plan, template, this.settings.utf8 === "replace");
    this.#last = { plan, template, reader };
    return reader;
  }
}

/**
 * Turns the engine's `RangeError` into a `Fault`. When our limits are raised far enough, the engine's come first: its
 * stack, or the size of a string or collection.
 */
export function engineLimit(error: unknown, offset?: number): unknown {
  if (!(error instanceof RangeError)) return error;
  return /stack/i.test(error.message)
    ? new Fault("depth-limit", "the nesting is within maxDepth, but too deep for the JavaScript stack", offset)
    : new Fault("size-limit", `the value is too large for the JavaScript engine (${error.message})`, offset);
}
