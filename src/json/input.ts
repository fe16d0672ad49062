/**
 * JSON's punctuation and strings, read from UTF-8 bytes.
 * @module
 */

import { Fault, hexByte } from "../wire/fault.ts";
import { escapeControls, quote } from "../wire/text.ts";
import { decodeUtf8, isWellFormed } from "../wire/utf8.ts";
import * as ascii from "./ascii.ts";
import { loneSurrogate, replaceLoneSurrogates } from "./escapes.ts";
import type { JsonSettings } from "./settings.ts";

// Local, so that the engine folds them into the code.
const { BACKSLASH, CLOSE_ARRAY, COMMA, DELETE, LINE_FEED, OPEN_ARRAY, OPEN_OBJECT, QUOTE, SPACE, TAB } = ascii;
const { isSpace, isWordByte } = ascii;

/** Zeros follow the last byte. No token can hold one, so reading needs no check for the end until something fails. */
const padding = 4;
const minCapacity = 256;
const badEscape = /\\(?:u[\da-fA-F]{4}|["\\/bfnrt])|(\\.?)/gs;

export class JsonInput {
  bytes = new Uint8Array(minCapacity);
  position = 0;
  end = 0;
  /** Whether no more bytes will come. */
  isFinal = false;
  /** Whether a bracket has been opened, so that a number at the very end has been cut off. */
  isNested = false;
  /** The line of `position`, from 1. Whoever moves `position` back puts this back too. */
  line = 1;
  view = new DataView(this.bytes.buffer);
  readonly #isLossy: boolean;

  constructor(settings: JsonSettings) {
    this.#isLossy = settings.utf8 === "replace";
  }

  /** Drops the bytes before `position` and adds a copy of `chunk` after the rest. */
  append(chunk: Uint8Array): void {
    const { bytes, position, end } = this;
    const kept = end - position;
    const needed = kept + chunk.length + padding;
    const isOversized = bytes.length > 2 ** 20 && bytes.length > 8 * needed;
    if (needed > bytes.length || isOversized) {
      this.bytes = new Uint8Array(needed + kept + minCapacity);
      this.bytes.set(bytes.subarray(position, end));
      this.view = new DataView(this.bytes.buffer);
    } else if (position > 0) {
      bytes.copyWithin(0, position, end);
    }
    this.bytes.set(chunk, kept);
    this.position = 0;
    this.end = kept + chunk.length;
    this.bytes.fill(0, this.end, needed);
  }

  /** Runs `read` as if no byte from `end` on had come yet. */
  upTo<T>(end: number, read: () => T): T {
    const { bytes, end: realEnd, isFinal } = this;
    const hidden = bytes.slice(end, end + padding);
    bytes.fill(0, end, end + padding);
    [this.end, this.isFinal] = [end, false];
    try {
      return read();
    } finally {
      bytes.set(hidden, end);
      [this.end, this.isFinal] = [realEnd, isFinal];
    }
  }

  /** Moves to the next token and returns its first byte, or 0 at the end. */
  peek(): number {
    const byte = this.bytes[this.position] as number;
    return byte > SPACE ? byte : this.#skipSpace();
  }

  /** Passes `byte` if it is the next token. */
  take(byte: number): boolean {
    if (this.peek() !== byte) return false;
    this.position++;
    return true;
  }

  expect(byte: number, expected: string): void {
    if (!this.take(byte)) throw this.unexpected(expected);
  }

  /** After a member, passes the comma or the closing `bracket`, and tells whether another member follows. */
  hasMore(bracket: number): boolean {
    const byte = this.peek();
    if (byte !== COMMA && byte !== bracket)
      throw this.unexpected(bracket === CLOSE_ARRAY ? '"," or "]"' : '"," or "}"');
    this.position++;
    return byte === COMMA;
  }

  /** Passes `literal` if it stands exactly at `position`. */
  takeLiteral({ words, length, lastMask }: ascii.Literal): boolean {
    const view = this.view;
    const start = this.position;
    const last = words.length - 1;
    for (let index = 0; index < last; index++) {
      if (view.getInt32(start + 4 * index, true) !== words[index]) return false;
    }
    if ((view.getInt32(start + 4 * last, true) & lastMask) !== words[last]) return false;
    this.position = start + length;
    return true;
  }

  /** Passes `literal` if it is a whole word, so `null` is not found in `nullable`. */
  takeWord(literal: ascii.Literal): boolean {
    const start = this.position;
    if (!this.takeLiteral(literal)) return false;
    if (this.endsWord(this.position)) return true;
    this.position = start;
    return false;
  }

  /** The number that the four bytes at `at` spell, or -1 unless all are digits. */
  fourDigits(at: number): number {
    const digits = this.view.getInt32(at, true) ^ 0x30303030;
    if (((digits + 0x76767676) | digits) & 0x80808080) return -1;
    const pairs = (Math.imul(digits, 10) + (digits >> 8)) & 0x00ff00ff;
    return (pairs & 0xff) * 100 + (pairs >> 16);
  }

  endsWord(at: number): boolean {
    return at < this.end ? !isWordByte(this.bytes[at] as number) : this.isFinal && !this.isNested;
  }

  /** The number or word at `position`, which stays where it is. At most `maxLength` characters are looked at. */
  word(maxLength: number): string {
    let at = this.position;
    for (; at - this.position < maxLength && !this.endsWord(at); at++) {
      if (at >= this.end) throw this.truncated("the rest of the value");
    }
    return this.text(this.position, at);
  }

  string(expected: string): string {
    if (this.peek() !== QUOTE) throw this.unexpected(expected);
    const start = this.position + 1;
    const end = this.plainEnd(start);
    if (this.bytes[end] !== QUOTE) return this.#escapedString(end);
    this.position = end + 1;
    return this.text(start, end);
  }

  /** Finds the first quote, backslash or control character, four bytes at a time. */
  plainEnd(start: number): number {
    const view = this.view;
    for (let at = start; ; at += 4) {
      const word = view.getInt32(at, true);
      // Each subtraction sets the top bit of a byte that it is looking for, and of none before the first.
      const borrows = (word - 0x20202020) | ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101);
      const found = borrows & ~word & 0x80808080;
      if (found !== 0) return at + ((31 - Math.clz32(found & ~(found - 1))) >> 3);
    }
  }

  /** The fault for the first token from `at` on. */
  unexpected(expected: string, at = this.position): Fault {
    this.position = at;
    const byte = this.peek();
    const start = this.position;
    if (start >= this.end) return this.truncated(expected);
    return new Fault("invalid-data", `found ${this.#describe(byte)}, expected ${expected}`, start);
  }

  truncated(expected: string): Fault {
    return new Fault("truncated", `the input ends, expected ${expected}`, this.end);
  }

  #describe(byte: number): string {
    if (byte === OPEN_OBJECT) return "an object";
    if (byte === OPEN_ARRAY) return "an array";
    if (byte === QUOTE) return `the string ${quote(this.string("a string"))}`;
    if (isWordByte(byte)) return this.word(60);
    if (byte > SPACE && byte < DELETE) return quote(String.fromCharCode(byte));
    return `the byte 0x${hexByte(byte)}`;
  }

  #skipSpace(): number {
    const { bytes } = this;
    let at = this.position;
    for (; isSpace(bytes[at] as number); at++) if (bytes[at] === LINE_FEED) this.line++;
    this.position = at;
    return bytes[at] as number;
  }

  #escapedString(firstEscape: number): string {
    const { bytes, position: start } = this;
    let at = firstEscape;
    while (bytes[at] === BACKSLASH) at = this.plainEnd((bytes[at + 1] as number) < SPACE ? at + 1 : at + 2);
    if (at >= this.end) throw this.truncated("the closing quote of a string");
    const byte = bytes[at] as number;
    if (byte !== QUOTE) {
      const problem = isSpace(byte) && byte !== TAB ? "is not closed on its line" : `holds the byte 0x${hexByte(byte)}`;
      throw new Fault("invalid-data", `the string ${problem}; a control character must be escaped`, at);
    }
    this.position = at + 1;
    const text = unescapeString(this.text(start, at + 1), start);
    if (isWellFormed(text)) return text;
    if (this.#isLossy) return replaceLoneSurrogates(text);
    throw loneSurrogate(start);
  }

  text(start: number, end: number): string {
    const text = decodeUtf8(this.bytes, start, end, this.#isLossy);
    if (text === undefined) throw new Fault("invalid-data", "the string is not valid UTF-8", start);
    return text;
  }
}

function unescapeString(quoted: string, offset: number): string {
  try {
    return JSON.parse(quoted) as string;
  } catch {
    let culprit = "";
    for (const [, bad] of quoted.matchAll(badEscape)) culprit ||= bad ?? "";
    throw new Fault("invalid-data", `the string has the invalid escape ${escapeControls(culprit)}`, offset);
  }
}
