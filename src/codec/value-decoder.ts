import type { Plan, Struct } from "../schema/plan.ts";
import { type ByteInput, NEED_MORE } from "../wire/byte-input.ts";
import { Fault } from "../wire/fault.ts";
import { Scanner } from "../wire/scanner.ts";
import type { Settings } from "../wire/settings.ts";
import type { ReadTemplate } from "../wire/template.ts";
import type { Decoder } from "../wire/tokens.ts";
import { isNested, type WireType } from "../wire/wire-type.ts";
import { type CompiledReader, type Keeper, progress, readerCompiler } from "./compile-read.ts";
import { canCompile, MAX_COMPILED_DEPTH, MAX_COMPILED_INDEX } from "./compiler.ts";
import { ReadInterpreter } from "./interpret-read.ts";
import { keeperFor } from "./keeper.ts";
import { SkipLog } from "./skip-log.ts";
import type { ReadFormat, Scan } from "./wire-format.ts";

/** Reads whole values from the bytes at hand, by the compiled path where it can. `depth` counts the enclosing values. */
export class ValueDecoder<Input extends ByteInput = ByteInput> {
  readonly input: Input;
  readonly decoder: Decoder;
  readonly settings: Settings;
  readonly format: ReadFormat;
  /** What all the values so far have counted for against `maxItems`. With defaults, bytes are no measure of that. */
  itemsBuilt = 0;
  /** Set when the settings need to know of skipped fields. */
  readonly skips: SkipLog | undefined;
  readonly #keep: Keeper | undefined;
  readonly #compiles: boolean;
  // Capped so that they are small integers; the interpreter takes the values that need more.
  readonly #maxBytes: number;
  readonly #maxItems: number;
  readonly #maxDepth: number;
  #last: { readonly plan: Plan; readonly template: ReadTemplate; readonly reader: CompiledReader } | undefined;

  constructor(format: ReadFormat, input: Input, settings: Settings) {
    this.input = input;
    this.decoder = format.createDecoder(input, settings);
    this.settings = settings;
    this.format = format;
    this.skips =
      settings.onSkip || settings.strict || settings.integers === "convert" ? new SkipLog(settings) : undefined;
    this.#keep = settings.keepUnknown ? keeperFor(this.decoder) : undefined;
    this.#compiles = settings.compile && canCompile();
    this.#maxBytes = Math.min(settings.maxRecordBytes, MAX_COMPILED_INDEX) | 0;
    this.#maxItems = Math.min(settings.maxItems, 2 ** 30 - 1) | 0;
    this.#maxDepth = Math.min(settings.maxDepth, MAX_COMPILED_DEPTH) | 0;
  }

  /** The value, if it is whole. Otherwise `undefined` or a `Fault`, and nothing is consumed. */
  readAtHand(plan: Plan, depth: number): unknown {
    const reader = this.#readerFor(plan);
    if (reader === undefined) return this.interpret(plan, depth);
    const { input } = this;
    const value = reader(input.bytes, input.view, input.position, this.compiledEnd, this.beginCompiled(plan, depth));
    if (value !== undefined) {
      this.endCompiled();
      return value;
    }
    // Most often the value is merely cut by the end of a chunk, and a skip is the cheap way to tell.
    return this.isWholeAtHand(plan, depth) ? this.interpret(plan, depth) : undefined;
  }

  /**
   * Adds values that lie back to back to `batch`, with less work for each. They share one value's limits, and it stops
   * quietly at anything that `readAtHand` would have to look into.
   * @param margin How near the end of the bytes at hand a value may begin.
   */
  readRun(plan: Plan, batch: unknown[], maxLength: number, maxItems: number, margin: number): void {
    const reader = this.#readerFor(plan);
    if (reader === undefined) return;
    const { input } = this;
    const { bytes, view } = input;
    const end = this.compiledEnd;
    const itemsEnd = this.itemsBuilt + maxItems;
    while (end - input.position > margin && batch.length < maxLength && this.itemsBuilt < itemsEnd) {
      const value = reader(bytes, view, input.position, end, this.beginCompiled(plan, 0));
      if (value === undefined) return;
      this.endCompiled();
      batch.push(value);
    }
  }

  /** The `end` to give compiled code that starts at the current position. */
  get compiledEnd(): number {
    return Math.min(this.input.end, this.input.position + this.#maxBytes, MAX_COMPILED_INDEX) | 0;
  }

  /** Prepares `progress` for compiled code that is about to read a value of `plan`, and gives the `depth` to call it with. */
  beginCompiled(plan: Plan, depth: number): number {
    const depthLeft = this.#maxDepth - depth;
    progress.itemsLeft = this.#maxItems;
    (progress.skips = this.skips)?.begin(plan, depthLeft);
    progress.keep = this.#keep;
    return depthLeft;
  }

  /** Moves past the value that compiled code has just read whole, and reports the fields that it skipped. */
  endCompiled(): void {
    this.input.position = progress.at;
    this.itemsBuilt += this.#maxItems - progress.itemsLeft;
    this.skips?.report();
  }

  /** When in doubt, it is not. */
  isWholeAtHand(plan: Plan, depth: number): boolean {
    const { position } = this.input;
    const isWhole = this.decoder.skipAtHand(plan.wireType, this.settings.maxDepth - depth);
    this.input.position = position;
    return isWhole;
  }

  /** Like `readAtHand`, but `undefined` always means that the bytes are sound so far and more are needed. */
  interpret(plan: Plan, depth: number, existing?: Struct): unknown {
    this.skips?.begin(plan);
    const value = this.#runInterpreter(plan, depth, existing);
    if (value !== undefined) this.skips?.report();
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

  #readerFor(plan: Plan): CompiledReader | undefined {
    if (this.input.position > MAX_COMPILED_INDEX) return undefined;
    const { template } = this.decoder;
    if (this.#last?.plan !== plan || this.#last.template !== template) {
      if (!this.#compiles || !template || !isNested(plan.wireType)) return undefined;
      const reader = readerCompiler(this.settings)(plan, template, this.settings.utf8 === "replace");
      this.#last = { plan, template, reader };
    }
    return this.#last.reader;
  }
}

/** With a limit raised far enough, the engine's own comes first: its stack, or the size of a string or collection. */
export function engineLimit(error: unknown, offset?: number): unknown {
  if (!(error instanceof RangeError)) return error;
  return /stack/i.test(error.message)
    ? new Fault("depth-limit", "the nesting is within maxDepth, but too deep for the JavaScript stack", offset)
    : new Fault("size-limit", `the value is too large for the JavaScript engine (${error.message})`, offset);
}
