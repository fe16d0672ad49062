/**
 * JSON tokens, written as UTF-8 straight into one growing buffer.
 * @module
 */

import { ByteOutput } from "../wire/byte-output.ts";
import * as wide from "../wire/int64.ts";
import { decodeUtf8, encodeUtf8, isWellFormed } from "../wire/utf8.ts";
import * as ascii from "./ascii.ts";
import { base64Length, writeBase64 } from "./base64.ts";
import { loneSurrogate, replaceLoneSurrogates, stringToJson } from "./escapes.ts";
import { checkJsonLength, type JsonSettings } from "./settings.ts";

// The engine folds a local constant into the code, but loads and checks an import at every use.
const { BACKSLASH, DELETE, MINUS, QUOTE, SPACE, ZERO } = ascii;
const { HIGH, halves, LOW } = wide;

/** From this length on, the engine's own search and UTF-8 encoder repay the cost of calling them. */
const longString = 96;
const needsCare = /[^\x20\x21\x23-\x5b\x5d-\x7e\xa0-\u2027\u202f-\u2065\u206a-\ud7ff\ue000-\uffff]/;

const FOUR_ZEROS = 0x30303030;

/** The digits of 0 to 9999 with leading zeros, little-endian. Both pairs are split at once, dividing by multiplying. */
function fourDigits(value: number): number {
  const upper = Math.imul(value, 5243) >> 19;
  const pairs = upper | ((value - Math.imul(upper, 100)) << 16);
  const tens = (Math.imul(pairs, 103) >> 10) & 0x000f000f;
  return tens | ((pairs - Math.imul(tens, 10)) << 8) | FOUR_ZEROS;
}

/** Writes exactly eight digits, and gives the index after them. */
function eightDigits(view: DataView, at: number, value: number): number {
  const upper = ((value | 0) / 10_000) | 0; // The engine avoids the slow division only where it can see an integer.
  view.setInt32(at, fourDigits(upper), true);
  view.setInt32(at + 4, fourDigits(value - Math.imul(upper, 1e4)), true);
  return at + 8;
}

/** Like `eightDigits`, without leading zeros. */
function leadingDigits(view: DataView, at: number, value: number): number {
  const upper = ((value | 0) / 10_000) | 0;
  const first = upper > 0 ? upper : value;
  const zeros = ((first - 10) >>> 31) + ((first - 100) >>> 31) + ((first - 1000) >>> 31);
  view.setInt32(at, fourDigits(first) >> (8 * zeros), true);
  if (upper === 0) return at + 4 - zeros;
  view.setInt32(at + 4 - zeros, fourDigits(value - Math.imul(upper, 1e4)), true);
  return at + 8 - zeros;
}

/** Sets the top bit of some byte if any of the four is a control, a quote, a backslash or not ASCII. */
function specialBits(word: number): number {
  const quotes = (word ^ 0x22222222) - 0x01010101;
  const backslashes = (word ^ 0x5c5c5c5c) - 0x01010101;
  return word | (word - 0x20202020) | (word + 0x01010101) | quotes | backslashes;
}

export class JsonOutput extends ByteOutput {
  #valueStart = 0;
  readonly #settings: JsonSettings;

  constructor(settings: JsonSettings) {
    super();
    this.#settings = settings;
  }

  /** Starts the count for `maxJsonBytes`. */
  beginValue(): void {
    this.#valueStart = this.position;
  }

  checkLength(): void {
    checkJsonLength(this.position - this.#valueStart, this.#settings);
  }

  byte(byte: number): void {
    this.makeRoom(1);
    this.bytes[this.position++] = byte;
  }

  /** Puts brackets around the members from `start` on. Each was printed after a comma, and `open` replaces the first comma. */
  enclose(start: number, open: number, close: number): void {
    this.makeRoom(2);
    const end = this.position === start ? start + 1 : this.position;
    this.bytes[start] = open;
    this.bytes[end] = close;
    this.position = end + 1;
  }

  literal({ words, length }: ascii.Literal): void {
    this.makeRoom(length + 3);
    const view = this.view;
    const start = this.position;
    for (let index = 0; index < words.length; index++) view.setInt32(start + 4 * index, words[index] as number, true);
    this.position = start + length;
  }

  ascii(text: string): void {
    this.makeRoom(text.length);
    const bytes = this.bytes;
    let at = this.position;
    for (let index = 0; index < text.length; index++) bytes[at++] = text.charCodeAt(index);
    this.position = at;
  }

  string(text: string): void {
    const { length } = text;
    if (length < longString) {
      this.makeRoom(length + 2);
      const bytes = this.bytes;
      const start = this.position + 1;
      let index = 0;
      for (; index < length; index++) {
        const code = text.charCodeAt(index);
        if (code < SPACE || code >= DELETE || code === QUOTE || code === BACKSLASH) break;
        bytes[start + index] = code;
      }
      if (index === length) {
        bytes[start - 1] = QUOTE;
        bytes[start + length] = QUOTE;
        this.position = start + length + 1;
        return;
      }
    }
    this.#anyString(text);
  }

  /** Prints a string from its UTF-8, or gives `false` if that is invalid. Plain ASCII is checked while it is copied. */
  utf8String(source: Uint8Array, view: DataView, start: number, length: number): boolean {
    this.makeRoom(length + 5);
    const into = this.view;
    const to = this.position + 1;
    let special = 0;
    if (length >= 4) {
      // The last word overlaps the one before it, so that none reaches past the string.
      for (let index = 0; index < length; index += 4) {
        const offset = Math.min(index, length - 4);
        const word = view.getInt32(start + offset, true);
        special |= specialBits(word);
        into.setInt32(to + offset, word, true);
      }
    } else if (length > 0) {
      const word =
        view.getUint8(start) | (view.getUint8(start + (length >> 1)) << 8) | (view.getUint8(start + length - 1) << 16);
      special = specialBits(word | (ZERO << 24));
      into.setInt32(to, word, true);
    }
    if ((special & 0x80808080) === 0) {
      into.setUint8(to - 1, QUOTE);
      into.setUint8(to + length, QUOTE);
      this.position = to + length + 1;
      return true;
    }
    const text = decodeUtf8(source, start, start + length, this.#settings.utf8 === "replace");
    if (text !== undefined) this.#anyString(text);
    return text !== undefined;
  }

  /** Prints a bool. It is a setter because Compact's template delivers a bool field by assigning it. */
  set nextBool(value: boolean) {
    this.literal(value ? ascii.trueWord : ascii.falseWord);
  }

  base64(value: Uint8Array): void {
    this.byte(QUOTE);
    this.makeRoom(base64Length(value.length));
    this.position = writeBase64(value, this.bytes, this.position);
    this.byte(QUOTE);
  }

  /** Whole numbers end in `.0`, so that a reader that infers types sees the same one in every record. */
  double(value: number): void {
    // Unlike `String`, this passes by the engine's cache of numbers as text, which costs more than the digits do.
    if (Number.isFinite(value)) this.ascii(Object.is(value, -0) ? "-0" : JSON.stringify(value));
    else this.string(String(value));
    if (Number.isInteger(value) && Math.abs(value) < 1e21) this.ascii(".0");
  }

  int32(value: number): void {
    this.makeRoom(16);
    if (value < 0) this.bytes[this.position++] = MINUS;
    const magnitude = Math.abs(value);
    const upper = ((magnitude + 0.5) * 1e-8) | 0;
    const at = leadingDigits(this.view, this.position, upper > 0 ? upper : magnitude | 0);
    this.position = upper > 0 ? eightDigits(this.view, at, (magnitude - upper * 1e8) | 0) : at;
  }

  /** Prints what `splitInt64` has left in `halves`, several times as fast as a bigint's own `toString`. */
  int64(isKey: boolean): void {
    // Random ids are negative half the time, which no processor predicts, so the sign is dealt with by arithmetic.
    const sign = (halves[HIGH] as number) >> 31;
    const flipped = (halves[LOW] as number) ^ sign;
    const low = (flipped - sign) | 0;
    const rounded = ((halves[HIGH] as number) ^ sign) * 2 ** 32 + ((flipped >>> 0) - sign);
    // The rounded quotient is off by one at most. The remainder is small, so the low halves alone give it exactly.
    const estimate = Math.floor(rounded * 1e-8);
    let remainder = (low - Math.imul(estimate, 1e8)) | 0;
    // This has no branch, because the first time that so rare a branch is taken the engine discards the optimised code.
    const carry = (remainder >> 31) + ((99_999_999 - remainder) >>> 31);
    const quotient = estimate + carry;
    remainder = (remainder - Math.imul(carry, 1e8)) | 0;

    const form = isKey ? "string" : this.#settings.i64;
    const isQuoted = form === "auto" ? rounded > Number.MAX_SAFE_INTEGER : form === "string";
    this.makeRoom(28);
    // The quotes and the sign are always written, and then passed or overwritten.
    const { view } = this;
    const quoteBytes = isQuoted ? 1 : 0;
    view.setUint8(this.position, QUOTE);
    view.setUint8(this.position + quoteBytes, MINUS);
    const top = ((quotient + 0.5) * 1e-8) | 0;
    const middle = (quotient - top * 1e8) | 0;
    let at = leadingDigits(view, this.position + quoteBytes - sign, top > 0 ? top : middle > 0 ? middle : remainder);
    if (top > 0) at = eightDigits(view, at, middle);
    if (quotient > 0) at = eightDigits(view, at, remainder);
    view.setUint8(at, QUOTE);
    this.position = at + quoteBytes;
  }

  #anyString(text: string): void {
    if (!needsCare.test(text)) {
      this.byte(QUOTE);
      this.#utf8(text);
      this.byte(QUOTE);
    } else if (isWellFormed(text)) {
      this.#utf8(stringToJson(text));
    } else if (this.#settings.utf8 === "replace") {
      this.#utf8(stringToJson(replaceLoneSurrogates(text)));
    } else {
      throw loneSurrogate();
    }
  }

  #utf8(text: string): void {
    this.makeRoom(3 * text.length);
    this.position = encodeUtf8(this.bytes, this.position, text, true);
  }

  /** Like `ensure`, but small enough that the engine always inlines it. */
  makeRoom(count: number): void {
    if (this.position + count > this.bytes.length) this.grow(count);
  }

  private grow(count: number): void {
    this.checkLength();
    this.ensure(count);
  }
}
