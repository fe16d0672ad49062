import { canCompile } from "../codec/compiler.ts";
import type { ValueDecoder } from "../codec/value-decoder.ts";
import { LINE_FEED } from "../json/ascii.ts";
import { compileDirectPrinter, type DirectPrinter } from "../json/compile-direct.ts";
import { type Form, formOf } from "../json/form.ts";
import { JsonOutput } from "../json/output.ts";
import { JsonPrinter, type Layout } from "../json/printer.ts";
import { type JsonOptions, type JsonSettings, resolveJsonSettings } from "../json/settings.ts";
import type { Collector } from "../records/collector.ts";
import type { RecordCursor } from "../records/cursor.ts";
import { KeptBytes } from "../records/kept-bytes.ts";
import { type Plan, planOf } from "../schema/plan.ts";
import type { Type } from "../schema/types.ts";
import { Fault, toProtocolError } from "../wire/fault.ts";
import type { ReadTemplate } from "../wire/template.ts";
import { isNested } from "../wire/wire-type.ts";
import { FileColumn } from "./file-column.ts";

export interface PrinterOptions extends JsonOptions {
  /** Adds a member of this name to each line, with the name of the file that the record came from. */
  readonly fileColumn?: string | undefined;
}

/** Whole lines of NDJSON. */
export interface Lines {
  /** Good until the next batch is asked for. */
  readonly text: Uint8Array;
  /** How many lines there are. */
  readonly length: number;
}

/** A value that the direct printer gives up on is read twice, so that printer is dropped if it misses too often. */
const FULL_CREDIT = 64;
const MISS_COST = 4;

/** Prints values as JSON, one a line. Most go straight from the wire to text, and are never built. */
export class NdjsonPrinter implements Collector<Lines> {
  readonly #settings: JsonSettings;
  readonly #name: string;
  readonly #form: Form | Layout;
  readonly #output: JsonOutput;
  readonly #printer: JsonPrinter;
  readonly #kept: KeptBytes;
  readonly #fileColumn: FileColumn | undefined;
  #addedLines = 0;
  #keptLines = 0;
  /** Below zero, every value is built and then printed. */
  #credit: number;
  #last: { readonly template: ReadTemplate; readonly direct: DirectPrinter } | undefined;

  /** @param type The type of every value, or else a way to print them. */
  constructor(type: Type | Layout, options?: PrinterOptions) {
    this.#settings = resolveJsonSettings(options);
    const plan = typeof type === "function" ? undefined : planOf(type, this.#settings);
    this.#name = plan?.type.name ?? "";
    this.#form = plan ? formOf(plan) : (type as Layout);
    this.#output = new JsonOutput(this.#settings);
    this.#printer = new JsonPrinter(this.#output, this.#settings);
    this.#fileColumn = options?.fileColumn === undefined ? undefined : new FileColumn(options.fileColumn);
    this.#kept = new KeptBytes(this.#output);
    this.#credit = plan && isNested(plan.wireType) && this.#settings.compile && canCompile() ? FULL_CREDIT : -1;
  }

  readAtHand(valueDecoder: ValueDecoder, plan: Plan, depth: number): boolean {
    const template = this.#credit < 0 ? undefined : valueDecoder.templateFor(plan);
    if (template) {
      if (valueDecoder.isCutNearEnd(plan, depth)) return false;
      if (this.#printDirectly(valueDecoder, plan, template, depth)) return true;
    }
    const value = valueDecoder.readAtHand(plan, depth);
    if (value === undefined) return false;
    if (template) this.#credit -= MISS_COST;
    this.add(value);
    return true;
  }

  readRun(valueDecoder: ValueDecoder, plan: Plan, margin: number): number {
    const { input } = valueDecoder;
    const template = this.#credit < 0 || this.#fileColumn ? undefined : valueDecoder.templateFor(plan);
    const linesBefore = this.#keptLines;
    while (template && input.end - input.position > margin && !this.isFull) {
      if (!this.#printDirectly(valueDecoder, plan, template, 0)) break;
      this.keep();
    }
    return this.#keptLines - linesBefore;
  }

  add(value: unknown): void {
    try {
      this.#printer.print(this.#form, value);
    } catch (error) {
      throw toProtocolError(error, { action: "encode", offset: 0, path: this.#name });
    }
    this.#endLine();
  }

  keep(cursor?: RecordCursor): void {
    if (this.#addedLines > 0 && cursor) this.#fileColumn?.addTo(this.#output, cursor.options.input);
    this.#kept.keep();
    this.#keptLines += this.#addedLines;
    this.#addedLines = 0;
  }

  discard(): void {
    this.#kept.discard();
    this.#addedLines = 0;
  }

  get isFull(): boolean {
    return this.#kept.isFull;
  }

  take(): Lines | undefined {
    const length = this.#keptLines;
    this.#keptLines = 0;
    return length === 0 ? undefined : { text: this.#kept.take(), length };
  }

  /** Gives `false`, with nothing consumed or printed, if the value is cut, wrong or unusual. */
  #printDirectly(valueDecoder: ValueDecoder, plan: Plan, template: ReadTemplate, depth: number): boolean {
    if (this.#last?.template !== template) {
      this.#last = { template, direct: compileDirectPrinter(plan, template, valueDecoder.settings.utf8 === "replace") };
    }
    const output = this.#output;
    const lineStart = output.position;
    const { bytes, view, position } = valueDecoder.input;
    const depthLeft = valueDecoder.beginCompiled(plan, depth);
    let isPrinted = false;
    output.beginValue();
    try {
      if (this.#last.direct(bytes, view, position, valueDecoder.compiledEnd, depthLeft, output, this.#printer)) {
        output.checkLength();
        isPrinted = true;
      }
    } catch (error) {
      if (!(error instanceof Fault || error instanceof RangeError)) throw error;
    }
    if (!isPrinted) {
      output.position = lineStart;
      return false;
    }
    this.#endLine();
    if (this.#credit < FULL_CREDIT) this.#credit++;
    valueDecoder.endCompiled();
    return true;
  }

  #endLine(): void {
    this.#output.byte(LINE_FEED);
    this.#addedLines++;
  }
}

/** The first `count` of some lines. JSON has no line break inside a value. */
export function firstLines({ text }: Lines, count: number): Uint8Array {
  let end = 0;
  for (let line = 0; line < count; line++) end = text.indexOf(LINE_FEED, end) + 1;
  return text.subarray(0, end);
}
