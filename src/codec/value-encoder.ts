import type { Heat, Plan } from "../schema/plan.ts";
import type { ByteOutput } from "../wire/byte-output.ts";
import type { Fault } from "../wire/fault.ts";
import type { Settings } from "../wire/settings.ts";
import type { WriteTemplate } from "../wire/template.ts";
import type { Encoder } from "../wire/tokens.ts";
import { isNested } from "../wire/wire-type.ts";
import { CHANGED, type CompiledWriter, compileWriter, FULL, SLACK_BYTES } from "./compile-write.ts";
import { canCompile, MAX_COMPILED_DEPTH, MAX_COMPILED_INDEX } from "./compiler.ts";
import { createHeat, isHot, noteHits, noteInterpreted } from "./heat.ts";
import { sizeChanged, TOO_LARGE, WriteInterpreter } from "./interpret-write.ts";
import { engineLimit } from "./value-decoder.ts";
import type { WireFormat } from "./wire-format.ts";

/** Compiled code needs the buffer to grow in large steps, so a value that outgrows this size goes to the interpreter. */
const MAX_COMPILED_CAPACITY = 2 ** 28;

const heatOf = (plan: Plan): Heat => (plan.writeHeat ??= createHeat());

/** Writes whole values, with compiled code once their type is hot. */
export class ValueEncoder<Output extends ByteOutput = ByteOutput> {
  readonly output: Output;
  readonly encoder: Encoder;
  readonly settings: Settings;
  readonly format: WireFormat;
  readonly #maxDepth: number;
  /** What stopped `writeRun`, if writing that value again would not find it. The next `write` throws it. */
  #runFault: Fault | undefined;
  /** The length of the last value that was interpreted. */
  #lastLength = 0;
  #last: { readonly plan: Plan; readonly template: WriteTemplate; readonly writer: CompiledWriter } | undefined;

  constructor(format: WireFormat, output: Output, settings: Settings) {
    this.output = output;
    this.encoder = format.createEncoder(output, settings);
    this.settings = settings;
    this.format = format;
    this.#maxDepth = Math.min(settings.maxDepth, MAX_COMPILED_DEPTH) | 0;
  }

  /**
   * Writes all of the value, or throws and writes none of it.
   * @param depth How many values enclose this one.
   */
  write(plan: Plan, value: unknown, depth: number): void {
    const fault = this.#runFault;
    this.#runFault = undefined;
    if (fault) throw fault;
    const writer = this.#writerFor(plan, 0);
    if (writer && this.#writeCompiled(writer, value, depth)) noteHits(heatOf(plan), 1);
    else this.#interpret(plan, value, depth);
  }

  #writeCompiled(writer: CompiledWriter, value: unknown, depth: number): boolean {
    const { output } = this;
    while (output.bytes.length <= MAX_COMPILED_INDEX) {
      const capacity = output.bytes.length;
      const end = writer(
        output.bytes,
        output.view,
        output.position,
        capacity - SLACK_BYTES,
        this.#maxDepth - depth,
        value,
      );
      if (end >= 0) {
        output.position = end;
        return true;
      }
      if (end === CHANGED) throw sizeChanged();
      if (end !== FULL || capacity > MAX_COMPILED_CAPACITY) break;
      // The buffer grows fourfold, so that the abandoned attempts add up to little.
      output.ensure(4 * capacity - output.position);
    }
    return false;
  }

  /**
   * Writes values from `start` on, with less work for each, while the output takes them. It stops quietly at a value
   * that compiled code cannot write, and gives its index. The caller passes that value to `write`.
   */
  writeRun(plan: Plan, values: readonly unknown[], start: number, pace: { readonly isFull: boolean }): number {
    const writer = this.#writerFor(plan, (values.length - start) * this.#lastLength);
    const { output } = this;
    const { bytes, view } = output;
    if (writer === undefined || bytes.length > MAX_COMPILED_INDEX) return start;
    let index = start;
    for (; index < values.length && !pace.isFull; index++) {
      const end = writer(bytes, view, output.position, bytes.length - SLACK_BYTES, this.#maxDepth, values[index]);
      if (end === CHANGED) this.#runFault = sizeChanged();
      if (end < 0) break;
      output.position = end;
    }
    noteHits(heatOf(plan), index - start);
    return index;
  }

  #interpret(plan: Plan, value: unknown, depth: number): void {
    const { output, encoder, settings } = this;
    const { position } = output;
    const state = encoder.save();
    const heat = this.#templateFor(plan) && heatOf(plan);
    // A value's size is not known beforehand, so one that makes its type hot by itself is started again.
    const room = heat && heat.hotAt > 0 ? heat.hotAt : Infinity;
    try {
      if (this.format.wholeValues) this.format.wholeValues.write(encoder, plan, value, depth, settings);
      else new WriteInterpreter(encoder, settings, position + room).write(plan, value, depth);
    } catch (error) {
      output.position = position;
      encoder.restore(state);
      if (error !== TOO_LARGE) throw engineLimit(error);
      noteInterpreted(heat as Heat, room);
      this.write(plan, value, depth);
      return;
    }
    this.#lastLength = output.position - position;
    if (heat) noteInterpreted(heat, this.#lastLength);
  }

  #templateFor(plan: Plan): WriteTemplate | undefined {
    return this.settings.compile && isNested(plan.wireType) ? this.encoder.template : undefined;
  }

  /** @param expectedBytes How many more bytes of the type are likely to be written. */
  #writerFor(plan: Plan, expectedBytes: number): CompiledWriter | undefined {
    const template = this.#templateFor(plan);
    if (!template || !isHot(plan, heatOf(plan), expectedBytes) || !canCompile()) return undefined;
    if (this.#last?.plan !== plan || this.#last.template !== template) {
      this.#last = { plan, template, writer: compileWriter(plan, template, this.settings.utf8 === "replace") };
    }
    return this.#last.writer;
  }
}
