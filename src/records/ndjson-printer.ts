import { LINE_FEED } from "../schema/json/ascii.ts";
import { type Form, formOf } from "../schema/json/form.ts";
import { JsonOutput } from "../schema/json/output.ts";
import { JsonPrinter } from "../schema/json/printer.ts";
import { type JsonOptions, resolveJsonSettings } from "../schema/json/settings.ts";
import { planOf } from "../schema/plan.ts";
import type { Type } from "../schema/types.ts";
import { toProtocolError } from "../wire/fault.ts";

/** Prints records as JSON, one a line, into a buffer that its owner empties with `take`. */
export class NdjsonPrinter<Input = unknown> {
  readonly #type: Type;
  readonly #form: Form;
  readonly #output: JsonOutput;
  readonly #printer: JsonPrinter;
  #count = 0;

  constructor(type: Type<unknown, Input>, options?: JsonOptions) {
    const settings = resolveJsonSettings(options);
    this.#type = type;
    this.#form = formOf(planOf(type, settings));
    this.#output = new JsonOutput(settings);
    this.#printer = new JsonPrinter(this.#output, settings);
  }

  /** How many bytes are waiting to be taken. */
  get length(): number {
    return this.#output.position;
  }

  /** A record that fails leaves no bytes behind. */
  print(record: Input): void {
    try {
      this.#printer.print(this.#form, record);
    } catch (error) {
      const { offset } = this.#output;
      throw toProtocolError(error, { action: "encode", offset, path: this.#type.name, record: this.#count });
    }
    this.#output.byte(LINE_FEED);
    this.#count++;
  }

  take(): Uint8Array {
    return this.#output.take();
  }
}
