import { BACKSLASH, QUOTE } from "../../json/ascii.ts";
import { loneSurrogate } from "../../json/escapes.ts";
import { type ByteInput, copyBytes } from "../../wire/byte-input.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import { Fault } from "../../wire/fault.ts";
import type { BytesKind } from "../../wire/tokens.ts";
import { decodeUtf8 } from "../../wire/utf8.ts";
import { Base64Reader } from "./base64-pieces.ts";

const LETTER_U = 0x75;
const escapeLetters = '"\\/bfnrt';
const escapedCharacters = '"\\/\b\f\n\r\t';
const MAX_KEPT_BUFFER_BYTES = 2 ** 17;

/** Reads what lies between a string's quotes. It consumes as it goes, so after `NEED_MORE` no byte is read twice. */
export class StringReader {
  /** Whether the closing quote is still to come. */
  isOpen = false;
  /** The offset of the opening quote. */
  start = 0;
  readonly #input: ByteInput;
  readonly #replace: boolean;
  readonly #base64 = new Base64Reader();
  #kind: BytesKind = "string";
  #buffer = new ByteOutput(64);
  #hasLoneSurrogate = false;

  constructor(input: ByteInput, replace: boolean) {
    this.#input = input;
    this.#replace = replace;
  }

  /** Passes the opening quote, which the caller has seen. */
  open(kind: BytesKind): void {
    this.start = this.#input.offset;
    this.#input.position++;
    this.isOpen = true;
    this.#kind = kind;
    this.#hasLoneSurrogate = false;
    this.#base64.reset();
    if (this.#buffer.bytes.length > MAX_KEPT_BUFFER_BYTES) this.#buffer = new ByteOutput(64);
    this.#buffer.position = 0;
  }

  /** Gives the string's next bytes, which are valid until the next call, or `undefined` at its end. */
  piece(): Uint8Array | undefined {
    const buffer = this.#buffer;
    buffer.position = 0;
    while (this.isOpen && buffer.position === 0) this.#advance();
    return buffer.position === 0 ? undefined : buffer.bytes.subarray(0, buffer.position);
  }

  /** Skips the rest of the string. */
  skip(): void {
    for (; this.isOpen; this.#buffer.position = 0) this.#advance();
  }

  /** Reads the rest of the string as text, or gives `undefined` as soon as it exceeds `maxBytes`. */
  text(maxBytes: number): string | undefined {
    const input = this.#input;
    const buffer = this.#buffer;
    if (buffer.position === 0) {
      const start = input.position;
      const end = this.#plainEnd();
      if (end < input.end && input.bytes[end] === QUOTE && end - start <= maxBytes) {
        input.position = end + 1;
        this.isOpen = false;
        return this.#decode(input.bytes, start, end);
      }
    }
    while (this.isOpen) {
      this.#advance();
      if (buffer.position > maxBytes) return undefined;
    }
    if (this.#hasLoneSurrogate) throw loneSurrogate(this.start);
    return this.#decode(buffer.bytes, 0, buffer.position);
  }

  binary(): Uint8Array {
    while (this.isOpen) this.#advance();
    return copyBytes(this.#buffer.bytes, 0, this.#buffer.position);
  }

  #decode(bytes: Uint8Array, start: number, end: number): string {
    const text = decodeUtf8(bytes, start, end, this.#replace);
    if (text === undefined) throw new Fault("invalid-data", "the string is not valid UTF-8", this.start);
    return text;
  }

  /** Takes the plain bytes at hand, or one escape, or the closing quote. */
  #advance(): void {
    const input = this.#input;
    const start = input.position;
    input.require(start + 1);
    const end = this.#plainEnd();
    if (end > start) {
      this.#append(input.bytes, start, end);
      input.position = end;
    } else if (input.bytes[start] === BACKSLASH) {
      this.#append(character, 0, encodeCharacter(this.#escape()));
    } else {
      if (!this.#base64.isComplete) throw this.#notBase64();
      input.position++;
      this.isOpen = false;
    }
  }

  #append(source: Uint8Array, start: number, end: number): void {
    const buffer = this.#buffer;
    if (this.#kind === "binary") {
      if (!this.#base64.read(source, start, end, buffer)) throw this.#notBase64();
    } else if (end - start > 64) {
      buffer.writeBytes(source.subarray(start, end));
    } else {
      const shift = buffer.reserve(end - start) - start;
      for (let at = start; at < end; at++) buffer.bytes[at + shift] = source[at] as number;
    }
  }

  /** Control characters need no escape here, since Apache's Python library writes them raw. */
  #plainEnd(): number {
    const { bytes, end } = this.#input;
    let at = this.#input.position;
    while (at < end && bytes[at] !== QUOTE && bytes[at] !== BACKSLASH) at++;
    return at;
  }

  /** Passes one escape, or a surrogate pair of them, and gives the code point. */
  #escape(): number {
    const input = this.#input;
    const start = input.position;
    const letter = this.#byteAt(start + 1);
    if (letter !== LETTER_U) {
      const index = escapeLetters.indexOf(String.fromCharCode(letter));
      if (index < 0) throw this.#badEscape(start);
      input.position += 2;
      return escapedCharacters.charCodeAt(index);
    }
    const unit = this.#unitAt(start);
    const mayPair = unit >> 10 === 0x36 && this.#byteAt(start + 6) === BACKSLASH;
    const low = mayPair && this.#byteAt(start + 7) === LETTER_U ? this.#unitAt(start + 6) : 0;
    const isPair = low >> 10 === 0x37;
    input.position += isPair ? 12 : 6;
    if (isPair) return 0x10000 + ((unit & 0x3ff) << 10) + (low & 0x3ff);
    if (unit >> 11 !== 0x1b) return unit;
    // When read in pieces, a lone surrogate becomes invalid UTF-8 instead of a fault, so the string can still be skipped.
    this.#hasLoneSurrogate = !this.#replace;
    return this.#replace ? 0xfffd : unit;
  }

  #unitAt(start: number): number {
    let unit = 0;
    for (let at = start + 2; at < start + 6; at++) {
      const digit = Number.parseInt(String.fromCharCode(this.#byteAt(at)), 16);
      if (Number.isNaN(digit)) throw this.#badEscape(start);
      unit = (unit << 4) | digit;
    }
    return unit;
  }

  #byteAt(index: number): number {
    this.#input.require(index + 1);
    return this.#input.bytes[index] as number;
  }

  #badEscape(index: number): Fault {
    return new Fault("invalid-data", "the string has an invalid escape", this.#input.base + index);
  }

  #notBase64(): Fault {
    return new Fault("invalid-data", "the string is not base64, which a binary must be", this.start);
  }
}

const character = /* @__PURE__ */ new Uint8Array(4);

/** Puts the UTF-8 form of a code point in `character`, and gives its length. */
function encodeCharacter(code: number): number {
  const length = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
  character[0] = length === 1 ? code : (0xf00 >> length) | (code >> (6 * (length - 1)));
  for (let index = 1; index < length; index++) character[index] = 0x80 | ((code >> (6 * (length - 1 - index))) & 0x3f);
  return length;
}
