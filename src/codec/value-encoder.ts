import type { Plan } from "../schema/plan.ts";
import type { ByteOutput } from "../wire/byte-output.ts";
import type { Fault } from "../wire/fault.ts";
import type { Settings } from "../wire/settings.ts";
import type { WriteTemplate } from "../wire/template.ts";
import type { Encoder } from "../wire/tokens.ts";
import { isNested } from "../wire/wire-type.ts";
import { CHANGED, type CompiledWriter, compileWriter, FULL, SLACK_BYTES } from "./compile-write.ts";
import { canCompile, MAX_COMPILED_DEPTH, MAX_COMPILED_INDEX } from "./compiler.ts";
import { sizeChanged, WriteInterpreter } from "./interpret-write.ts";
import { engineLimit } from "./value-decoder.ts";
import type { WireFormat } from "./wire-format.ts";

/** Past this, the interpreter grows the buffer more thriftily. */
const MAX_COMPILED_CAPACITY = 2 ** 28;

/** Writes whole values, by the compiled path where it can. */
export class ValueEncoder<Output extends ByteOutput = ByteOutput> {
  readonly output: Output;
  readonly encoder: Encoder;
  readonly settings: Settings;
  readonly format: WireFormat;
  readonly #compiles: boolean;
  readonly #maxDepth: number;
  /** What stopped `writeRun`, if writing that value again would not find it. The next `write` throws it. */
  #runFault: Fault | undefined;
  #last: { readonly plan: Plan; readonly template: WriteTemplate; readonly writer: CompiledWriter } | undefined;

  constructor(format: WireFormat, output: Output, settings: Settings) {
    this.output = output;
    this.encoder = format.createEncoder(output, settings);
    this.settings = settings;
    this.format = format;
    this.#compiles = settings.compile && canCompile();
    this.#maxDepth = Math.min(settings.maxDepth, MAX_COMPILED_DEPTH) | 0;
  }

  /**
   * Writes all of the value, or throws and writes none of it.
   * @param depth How many values enclose this one.
   */
  write(plan: Plan, value: unknown, depth: number): void {
    const { output } = this;
    const fault = this.#runFault;
    this.#runFault = undefined;
    if (fault) throw fault;
    const writer = this.#writerFor(plan);
    while (writer && output.bytes.length <= MAX_COMPILED_INDEX) {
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
        return;
      }
      if (end === CHANGED) throw sizeChanged();
      if (end !== FULL || capacity > MAX_COMPILED_CAPACITY) break;
      // Fourfold, so that the abandoned attempts add up to little.
      output.ensure(4 * capacity - output.position);
    }
    this.#interpret(plan, value, depth);
  }

  /**
   * Writes values from `start` on, with less work for each, while the output takes them. It stops quietly at anything
   * that `write` would have to look into, and gives that index.
   */
  writeRun(plan: Plan, values: readonly unknown[], start: number, pace: { readonly isFull: boolean }): number {
    const writer = this.#writerFor(plan);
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
    return index;
  }

  #interpret(plan: Plan, value: unknown, depth: number): void {
    const { output, encoder, settings } = this;
    const { position } = output;
    const state = encoder.save();
    try {
      if (this.format.wholeValues) this.format.wholeValues.write(encoder, plan, value, depth, settings);
      else new WriteInterpreter(encoder, settings).write(plan, value, depth);
    } catch (error) {
      output.position = position;
      encoder.restore(state);
      throw engineLimit(error);
    }
  }

  #writerFor(plan: Plan): CompiledWriter | undefined {
    const { template } = this.encoder;
    if (this.#last?.plan !== plan || this.#last.template !== template) {
      if (!this.#compiles || !template || !isNested(plan.wireType)) return undefined;
      this.#last = { plan, template, writer: compileWriter(plan, template, this.settings.utf8 === "replace") };
    }
    return this.#last.writer;
  }
}
