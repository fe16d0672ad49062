/**
 * Records or messages from JSON text of any size: one a line, pretty-printed one after another, or all in one array.
 * @module
 */

import { CLOSE_ARRAY, COMMA, isSpace, Literal, OPEN_ARRAY } from "../json/ascii.ts";
import { type Form, formOf } from "../json/form.ts";
import { JsonInput } from "../json/input.ts";
import { JsonError, placeAfter, startOfText, type TextPlace } from "../json/json-error.ts";
import { JsonParser } from "../json/parser.ts";
import { checkJsonLength, type JsonOptions, type JsonSettings, resolveJsonSettings } from "../json/settings.ts";
import { planOf } from "../schema/plan.ts";
import type { AnyService } from "../schema/service.ts";
import type { Type } from "../schema/types.ts";
import { Fault } from "../wire/fault.ts";
import { findBodyType } from "./body-type.ts";
import { BoundaryFinder } from "./boundary.ts";
import { lineTypeOf } from "./message-form.ts";
import { appendText, Utf8Converter } from "./text.ts";

const byteOrderMark = /* @__PURE__ */ new Literal("\ufeff");

/** Where the reader stands with respect to an array of records. */
type State = "outside" | "after-bracket" | "after-record" | "after-comma";

/**
 * Synchronous: `push` a chunk, then call `next` until it gives `undefined`. The records are meant to be written, so
 * they get no defaults.
 */
export class NdjsonReader<Value = unknown> {
  /** The line on which the last record began, from 1. */
  line = 0;
  readonly #name: string;
  readonly #settings: JsonSettings;
  readonly #input: JsonInput;
  readonly #parse: () => unknown;
  readonly #converter = new Utf8Converter();
  readonly #ownBrackets: number;
  #state: State = "outside";
  #count = 0;
  /** The place of the first byte that the input holds. */
  #origin: TextPlace = startOfText;
  /** Set while a record is waiting for the rest of its bytes. */
  #unfinished: { readonly finder: BoundaryFinder; triedLength: number } | undefined;

  /** @param subject The type of each record, or the service whose messages they are. */
  constructor(subject: Type<Value, unknown> | AnyService, options?: JsonOptions) {
    const settings = (this.#settings = resolveJsonSettings(options));
    const input = (this.#input = new JsonInput(settings));
    const isService = subject.kind === "service";
    // The object around a message's body is no level of the value.
    const parser = new JsonParser(
      input,
      isService ? { ...settings, maxDepth: settings.maxDepth + 1 } : settings,
      "write",
    );
    const form = isService ? undefined : formOf(planOf(subject, settings));
    this.#name = isService ? "Message" : subject.name;
    this.#parse = () => parser.parse(form ?? this.#formOfMessage(subject as AnyService));
    this.#ownBrackets = form ? leadingBrackets(form) : 0;
  }

  /** @param chunk `undefined` at the end of the text. No view of it is kept. */
  push(chunk: Uint8Array | undefined): void {
    this.#origin = appendText(this.#input, this.#origin, this.#converter, chunk);
  }

  /** The next record, or `undefined` when the bytes pushed so far hold no more. */
  next(): Value | undefined {
    let inRecord = false;
    try {
      if (!this.#isWorthTrying() || !this.#moveToRecord()) return undefined;
      inRecord = true;
      return this.#record();
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      if (error.code === "truncated" && !this.#input.isFinal) return undefined;
      const place = placeAfter(this.#origin, this.#input.bytes.subarray(0, error.offset));
      throw new JsonError(error, inRecord ? this.#name : "", place, this.#count);
    }
  }

  /**
   * A record that was cut off is parsed again once it is whole. So that a broken one does not swallow the rest of the
   * file first, it is also tried whenever it has grown eightfold, which adds up to little more than one try.
   */
  #isWorthTrying(): boolean {
    if (this.#unfinished === undefined) return true;
    const { bytes, position, end, isFinal } = this.#input;
    const { finder, triedLength } = this.#unfinished;
    const length = end - position;
    if (isFinal || length >= 8 * triedLength || length > this.#settings.maxJsonBytes) return true;
    return finder.hasEnded(bytes.subarray(position, end));
  }

  /** Passes what lies between records, and tells whether one begins. */
  #moveToRecord(): boolean {
    const input = this.#input;
    for (;;) {
      const byte = input.peek();
      const state = this.#state;
      if (input.position >= input.end) {
        if (state === "outside") return false;
        throw input.truncated(state === "after-comma" ? "a record" : 'the "]" that closes the array of records');
      }
      if (state === "outside") {
        if (byte === 0xef && this.#passByteOrderMark()) continue;
        if (byte !== OPEN_ARRAY || !this.#opensRecords()) return true;
        this.#state = "after-bracket";
        this.#unfinished = undefined;
      } else if (byte === CLOSE_ARRAY && state !== "after-comma") this.#state = "outside";
      else if (state !== "after-record") return true;
      else if (byte === COMMA) this.#state = "after-comma";
      else throw input.unexpected('"," or "]" in the array of records');
      input.position++;
    }
  }

  /** Moves past a byte order mark. One may stand before any record, since files get joined. */
  #passByteOrderMark(): boolean {
    const input = this.#input;
    if (input.end - input.position < 3 && !input.isFinal) throw input.truncated("a record");
    const isFirst = this.#origin.offset + input.position === 0;
    if (!input.takeLiteral(byteOrderMark)) return false;
    if (isFirst) this.#origin = { ...this.#origin, column: 0 }; // Editors do not show it.
    return true;
  }

  /** A `[` opens an array of records if more of them stand in a row than a record could begin with. */
  #opensRecords(): boolean {
    const { bytes, position } = this.#input;
    let brackets = 0;
    for (let at = position; bytes[at] === OPEN_ARRAY || isSpace(bytes[at] as number); at++) {
      if (bytes[at] === OPEN_ARRAY && ++brackets > this.#ownBrackets) return true;
    }
    return false; // If the bytes ran out, so will the parser, and the question is asked again.
  }

  #formOfMessage(service: AnyService): Form {
    const input = this.#input;
    const { position, line } = input;
    const type = lineTypeOf(findBodyType(input, service));
    [input.position, input.line] = [position, line];
    return formOf(planOf(type, this.#settings));
  }

  #record(): Value {
    const input = this.#input;
    const { position: start, line } = input;
    let value: unknown;
    try {
      // What lies past the limit must not count, or the error would depend on how much of it had come.
      const end = start + this.#settings.maxJsonBytes + 1;
      value = end > input.end ? this.#parse() : input.upTo(end, this.#parse);
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      checkJsonLength((error.offset ?? start) - start, this.#settings, start);
      [input.position, input.line] = [start, line];
      this.#unfinished = { finder: this.#unfinished?.finder ?? new BoundaryFinder(), triedLength: input.end - start };
      throw error;
    }
    checkJsonLength(input.position - start, this.#settings, start);
    this.#unfinished = undefined;
    if (this.#state !== "outside") this.#state = "after-record";
    this.line = line;
    this.#count++;
    return value as Value;
  }
}

/** How many `[` the JSON of a type can begin with. */
function leadingBrackets(root: Form): number {
  const seen = new Set<Form>();
  let brackets = 0;
  for (let form = root; !seen.has(form); form = form.hasPairs ? form.key : form.element) {
    seen.add(form);
    if (form.kind === "list" || form.kind === "set") brackets += 1;
    else if (form.hasPairs) brackets += 2;
    else return brackets;
  }
  return Infinity;
}
