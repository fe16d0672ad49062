/**
 * Messages from JSON text. A message's name and type decide what its body is, and may come after it, so each message
 * is waited for, looked over, and only then parsed.
 * @module
 */

import * as ascii from "../json/ascii.ts";
import { formOf } from "../json/form.ts";
import { JsonInput } from "../json/input.ts";
import { JsonError, placeAfter, startOfText, type TextPlace } from "../json/json-error.ts";
import { JsonParser } from "../json/parser.ts";
import { checkJsonLength, type JsonOptions, type JsonSettings, resolveJsonSettings } from "../json/settings.ts";
import { planOf } from "../schema/plan.ts";
import type { AnyService } from "../schema/service.ts";
import type { StructType } from "../schema/types.ts";
import { Fault, within } from "../wire/fault.ts";
import { envelopeTypes } from "../wire/wire-type.ts";
import { BoundaryFinder } from "./boundary.ts";
import { bodyTypeAt, lineTypeOf, type MessageLine } from "./message-form.ts";
import { appendText, Utf8Converter } from "./text.ts";

const { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, OPEN_ARRAY, OPEN_OBJECT, QUOTE } = ascii;
const byteOrderMark = /* @__PURE__ */ new ascii.Literal("\ufeff");

/** Is used as `NdjsonReader` is, and takes the same shapes of file. */
export class MessageTextReader {
  /** The line on which the last message began, from 1. */
  line = 0;
  readonly #service: AnyService;
  readonly #settings: JsonSettings;
  readonly #input: JsonInput;
  readonly #parser: JsonParser;
  readonly #converter = new Utf8Converter();
  #finder = new BoundaryFinder();
  #inArray = false;
  /** The place of the first byte that the input holds. */
  #origin: TextPlace = startOfText;

  constructor(service: AnyService, options?: JsonOptions) {
    this.#service = service;
    this.#settings = resolveJsonSettings(options);
    this.#input = new JsonInput(this.#settings);
    // The object around the body is no level of the value.
    this.#parser = new JsonParser(this.#input, { ...this.#settings, maxDepth: this.#settings.maxDepth + 1 }, "write");
  }

  push(chunk: Uint8Array | undefined): void {
    this.#origin = appendText(this.#input, this.#origin, this.#converter, chunk);
  }

  next(): MessageLine | undefined {
    try {
      return this.#moveToMessage() && this.#isWhole() ? this.#message() : undefined;
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      throw new JsonError(error, "Message", placeAfter(this.#origin, this.#input.bytes.subarray(0, error.offset)));
    }
  }

  /** A message is always an object, so any bracket or comma outside one belongs to an array of them. */
  #moveToMessage(): boolean {
    const input = this.#input;
    for (;;) {
      if (input.take(this.#inArray ? CLOSE_ARRAY : OPEN_ARRAY)) this.#inArray = !this.#inArray;
      else if (!(this.#inArray ? input.take(COMMA) : input.takeLiteral(byteOrderMark))) break;
    }
    const left = input.end - input.position;
    if (left === 0 && input.isFinal && this.#inArray)
      throw input.truncated('the "]" that closes the array of messages');
    return left >= (input.isFinal ? 1 : byteOrderMark.length);
  }

  #isWhole(): boolean {
    const { bytes, position, end, isFinal } = this.#input;
    if (isFinal || this.#finder.hasEnded(bytes.subarray(position, end))) return true;
    checkJsonLength(end - position, this.#settings, position);
    return false;
  }

  #message(): MessageLine {
    const input = this.#input;
    const { position: start, line } = input;
    const form = formOf(planOf(lineTypeOf(this.#findBodyType()), this.#settings));
    [input.position, input.line] = [start, line];
    const message = this.#parser.parse(form) as MessageLine;
    checkJsonLength(input.position - start, this.#settings, start);
    this.#finder = new BoundaryFinder();
    this.line = line;
    return message;
  }

  #findBodyType(): StructType {
    const input = this.#input;
    const start = input.position;
    let name: { text: string; at: number } | undefined;
    let type: MessageLine["type"] | undefined;
    input.isNested = false;
    input.expect(OPEN_OBJECT, "an object with a name, a type, a seqid and a body");
    for (let more = !input.take(CLOSE_OBJECT); more; more = input.hasMore(CLOSE_OBJECT)) {
      const key = input.string("a field's name in double quotes");
      input.expect(COLON, '":"');
      input.peek();
      const at = input.position;
      if (key === "name") name = { text: input.string("the name of a method"), at };
      else if (key === "type") type = this.#readType(at);
      else this.#skipValue();
      if (name && type) return bodyTypeAt(this.#service, { name: name.text, type }, name.at);
    }
    throw within(new Fault("missing-field", "the field is required, but missing", start), name ? ".type" : ".name");
  }

  #readType(at: number): MessageLine["type"] {
    const expected = `one of ${envelopeTypes.map((type) => `"${type}"`).join(", ")}`;
    const text = this.#input.string(expected);
    const type = envelopeTypes.find((candidate) => candidate === text);
    if (type === undefined) throw within(this.#input.unexpected(expected, at), ".type");
    return type;
  }

  /** Leaves checks to the parser, which comes this way again. */
  #skipValue(): void {
    const input = this.#input;
    for (let depth = 0; ; ) {
      const byte = input.peek();
      if (input.position >= input.end) throw input.truncated("the rest of the message");
      if (depth === 0 && (byte === COMMA || byte === CLOSE_OBJECT)) return;
      if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth++;
      if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) depth--;
      if (byte === QUOTE) input.string("a string");
      else input.position++;
    }
  }
}
