/**
 * The lexemes of both JSON protocols. Each method can be called again after `NEED_MORE`: whitespace and strings are
 * consumed as they come, and anything else is short.
 * @module
 */

import { DELETE, isSpace, isWordByte, MINUS, QUOTE, SPACE, ZERO } from "../../json/ascii.ts";
import { JsonInput } from "../../json/input.ts";
import { MAX_NUMBER_LENGTH, readDouble, readInt32, readInt64 } from "../../json/numbers.ts";
import { resolveJsonSettings } from "../../json/settings.ts";
import { type ByteInput, NEED_MORE } from "../../wire/byte-input.ts";
import { Fault, hexByte } from "../../wire/fault.ts";
import { quote } from "../../wire/text.ts";
import type { BytesKind } from "../../wire/tokens.ts";
import { isUuid } from "../../wire/uuid.ts";
import type { WireType } from "../../wire/wire-type.ts";
import { StringReader } from "./strings.ts";
import { typeOfTag } from "./tags.ts";

const BOM_START = 0xef;
export const MAX_INT32 = 2 ** 31 - 1;

/** Holds the last number or word that any lexer has read, in the form that the number parsers take. */
const word = /* @__PURE__ */ (() => {
  const input = new JsonInput(resolveJsonSettings({}));
  input.append(new Uint8Array(MAX_NUMBER_LENGTH + 1));
  input.isFinal = true;
  return input;
})();

export class Lexer {
  readonly input: ByteInput;
  readonly strings: StringReader;
  /** Whether a bracket is open, so that a number at the very end of the input has been cut off. */
  isNested = false;
  /** The offset of the last number or word. */
  wordStart = 0;

  constructor(input: ByteInput, replace: boolean) {
    this.input = input;
    this.strings = new StringReader(input, replace);
  }

  /** Moves to the next lexeme and gives its first byte. */
  peek(): number {
    const { bytes, position, end } = this.input;
    const byte = position < end ? (bytes[position] as number) : SPACE;
    return byte > SPACE && byte !== BOM_START ? byte : this.#peekPastSpace();
  }

  skipSpace(): void {
    const { bytes, end } = this.input;
    let at = this.input.position;
    while (at < end && isSpace(bytes[at] as number)) at++;
    this.input.position = at;
  }

  /** Passes `byte` if it is the next lexeme. */
  take(byte: number): boolean {
    if (this.peek() !== byte) return false;
    this.input.position++;
    return true;
  }

  expect(byte: number): void {
    if (!this.take(byte)) throw this.unexpected(quote(String.fromCharCode(byte)));
  }

  /** Numbers and words may be bare or quoted. */
  integer(min: number, max: number, name: string): number {
    this.#word(name);
    const value = this.#parse(readAnyInt32, name, min, max);
    if (value < min || value > max) throw this.#wrongInteger(name, min, max);
    return value;
  }

  /** Also accepts 128 to 255, since fbthrift's Go library writes an i8 unsigned. */
  int8(): number {
    return (this.integer(-128, 255, "an i8") << 24) >> 24;
  }

  int16(name = "an i16"): number {
    return this.integer(-32_768, 32_767, name);
  }

  int32(name = "an i32"): number {
    return this.integer(-MAX_INT32 - 1, MAX_INT32, name);
  }

  int64(): bigint {
    this.#word("an i64");
    return this.#parse(readInt64);
  }

  double(): number {
    this.#word("a number");
    const isNegative = word.bytes[0] === MINUS;
    if ((word.bytes[isNegative ? 1 : 0] as number) > ZERO + 9) {
      if (/^-?nan$/i.test(wordText())) return Number.NaN;
      if (/^-?inf(inity)?$/i.test(wordText())) return isNegative ? -Infinity : Infinity;
    }
    return this.#parse(readDouble);
  }

  float(): number {
    const value = this.double();
    const float = Math.fround(value);
    if (Number.isFinite(float) !== Number.isFinite(value)) throw this.wrongWord("a number that a float can hold");
    return float;
  }

  bool(): boolean {
    const text = this.word("a bool");
    if (text === "1" || text === "true") return true;
    if (text === "0" || text === "false") return false;
    throw this.wrongWord("1, 0, true or false");
  }

  uuid(): string {
    if (this.peek() !== QUOTE) throw this.unexpected("a UUID in quotes");
    const text = this.word("a UUID");
    if (!isUuid(text)) throw this.wrongWord("a UUID in 8-4-4-4-12 form");
    return text.toLowerCase();
  }

  tag(): WireType {
    const expected = 'the tag of a type, such as "i32"';
    this.#word(expected);
    const type = typeOfTag(word.bytes, word.end);
    if (type === undefined) throw this.wrongWord(expected);
    return type;
  }

  word(expected: string): string {
    this.#word(expected);
    return wordText();
  }

  openString(kind: BytesKind): StringReader {
    if (!this.strings.isOpen) {
      if (this.peek() !== QUOTE) throw this.unexpected(kind === "string" ? "a string" : "a string of base64");
      this.strings.open(kind);
    }
    return this.strings;
  }

  string(): string {
    return this.openString("string").text(Infinity) as string;
  }

  binary(): Uint8Array {
    return this.openString("binary").binary();
  }

  /** Makes the fault for an unexpected lexeme. It shows only the first byte, since the rest may not have arrived. */
  unexpected(expected: string, code: Fault["code"] = "invalid-data"): Fault {
    const byte = this.peek();
    const shown = byte > SPACE && byte < DELETE ? quote(String.fromCharCode(byte)) : `the byte 0x${hexByte(byte)}`;
    return new Fault(code, `found ${byte === QUOTE ? "a string" : shown}, expected ${expected}`, this.input.offset);
  }

  /** Makes the fault for the number or word that was read last. */
  wrongWord(expected: string, code: Fault["code"] = "invalid-data"): Fault {
    return new Fault(code, `found ${quote(wordText())}, expected ${expected}`, this.wordStart);
  }

  #wrongInteger(name: string, min: number, max: number): Fault {
    return this.wrongWord(`${name}, which is an integer from ${min} to ${max}`);
  }

  #parse<T>(read: (input: JsonInput) => T, name?: string, min = 0, max = 0): T {
    try {
      return read(word);
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      throw name ? this.#wrongInteger(name, min, max) : new Fault(error.code, error.reason, this.wordStart);
    }
  }

  #peekPastSpace(): number {
    const { input } = this;
    // Editors put a byte order mark at the start of a file.
    if (input.offset === 0 && input.end > 0 && input.bytes[0] === BOM_START) {
      input.require(3);
      if (input.bytes[1] === 0xbb && input.bytes[2] === 0xbf) input.position = 3;
    }
    this.skipSpace();
    input.require(input.position + 1);
    return input.bytes[input.position] as number;
  }

  #word(expected: string): void {
    const isQuoted = this.peek() === QUOTE;
    const { input } = this;
    const { bytes, end } = input;
    const start = isQuoted ? input.position + 1 : input.position;
    const stop = Math.min(end, start + MAX_NUMBER_LENGTH + 1);
    const copy = word.bytes;
    let at = start;
    for (let byte = 0; at < stop && isWordByte((byte = bytes[at] as number)); at++) copy[at - start] = byte;
    if (at - start > MAX_NUMBER_LENGTH) {
      throw new Fault("size-limit", `the number exceeds the limit of ${MAX_NUMBER_LENGTH} characters`, input.offset);
    }
    if (at === end && (isQuoted || this.isNested || !this.#endsOutermostWord(at))) input.require(at + 1);
    if (at === start || (isQuoted && bytes[at] !== QUOTE)) throw this.unexpected(expected);
    copy[(word.end = at - start)] = 0;
    word.position = 0;
    this.wordStart = input.offset;
    input.position = isQuoted ? at + 1 : at;
  }

  /** A number outside all brackets may end with its frame or the input, or just at `maxRecordBytes`. */
  #endsOutermostWord(index: number): boolean {
    const { base, bytes, filled, ended, frameEnd } = this.input;
    if (base + index === frameEnd) return true;
    if (index < filled) return !isWordByte(bytes[index] as number);
    if (!ended) throw NEED_MORE;
    return frameEnd === Infinity;
  }
}

function wordText(): string {
  return word.end === 1 ? String.fromCharCode(word.bytes[0] as number) : word.text(0, word.end);
}

function readAnyInt32(input: JsonInput): number {
  return readInt32(input, MAX_INT32, "i32");
}
