import { LINE_FEED } from "../json/ascii.ts";
import type { DirectPrinter } from "../json/compile-direct.ts";
import { type Form, formOf } from "../json/form.ts";
import { JsonOutput } from "../json/output.ts";
import { JsonPrinter, type Layout } from "../json/printer.ts";
import { type JsonOptions, type JsonSettings, resolveJsonSettings } from "../json/settings.ts";
import { planOf } from "../schema/plan.ts";
import type { Type } from "../schema/types.ts";
import type { ByteInput } from "../wire/byte-input.ts";
import { Fault, toProtocolError } from "../wire/fault.ts";

/** A line that lies in the printer's buffer, and counts only once it is printed: its frame may yet prove wrong. */
class Draft {
  readonly start: number;
  readonly end: number;

  constructor(start: number, end: number) {
    this.start = start;
    this.end = end;
  }
}

/** JSON can be many times the size of its records, so a batch may have to leave in parts. */
const MAX_HELD_BYTES = 2 ** 18;

/** Prints records as JSON, one a line. */
export class NdjsonPrinter {
  readonly settings: JsonSettings;
  /** The number that an error gives to the next record. */
  count = 0;
  readonly #name: string;
  readonly #form: Form | Layout;
  readonly #output: JsonOutput;
  readonly #printer: JsonPrinter;

  /** @param type That of every record, or else a way to print them. */
  constructor(type: Type | Layout, options?: JsonOptions) {
    this.settings = resolveJsonSettings(options);
    this.#name = typeof type === "function" ? "" : type.name;
    this.#form = typeof type === "function" ? type : formOf(planOf(type, this.settings));
    this.#output = new JsonOutput(this.settings);
    this.#printer = new JsonPrinter(this.#output, this.settings);
  }

  /** Prints from the wire something that `print` takes in place of the record, unless it is cut, wrong or unusual. */
  draft(direct: DirectPrinter, { bytes, view, position }: ByteInput, end: number, depth: number): Draft | undefined {
    const output = this.#output;
    const start = output.position;
    output.beginValue();
    try {
      if (direct(bytes, view, position, end, depth, output, this.#printer)) {
        output.checkLength();
        output.byte(LINE_FEED);
        return new Draft(start, output.position);
      }
    } catch (error) {
      if (!(error instanceof Fault || error instanceof RangeError)) throw error;
    }
    output.position = start;
    return undefined;
  }

  /**
   * Gives the lines of records and drafts in a few chunks, and holds nothing back. Each is good only until the
   * next is asked for. An error comes after the lines before it. Any other drafts are dropped.
   */
  *print(records: readonly unknown[]): Generator<Uint8Array> {
    const output = this.#output;
    const draftsEnd = output.position;
    // The lines that are ready, while they lie side by side.
    let [start, end] = [0, 0];
    for (const record of records) {
      let line: Draft;
      try {
        line = record instanceof Draft ? record : this.#line(record);
      } catch (error) {
        if (end > start) yield output.bytes.subarray(start, end);
        throw error;
      }
      if (line.start !== end) {
        if (end > start) yield output.bytes.subarray(start, end);
        start = line.start;
      }
      end = line.end;
      this.count++;
      if (output.position - draftsEnd < MAX_HELD_BYTES) continue;
      yield output.bytes.subarray(start, end);
      start = end = output.position = draftsEnd;
    }
    if (end > start) yield output.bytes.subarray(start, end);
    output.position = 0;
    if (output.bytes.length > 16 * MAX_HELD_BYTES) output.take(); // Lets go of the memory of a huge record.
  }

  #line(record: unknown): Draft {
    const start = this.#output.position;
    try {
      this.#printer.print(this.#form, record);
    } catch (error) {
      throw toProtocolError(error, { action: "encode", offset: 0, path: this.#name, record: this.count });
    }
    this.#output.byte(LINE_FEED);
    return new Draft(start, this.#output.position);
  }
}
