/**
 * Writes the strings, numbers and words of both JSON protocols.
 * @module
 */

import { BACKSLASH, DELETE, LINE_FEED, QUOTE, SPACE } from "../../json/ascii.ts";
import { replaceLoneSurrogates } from "../../json/escapes.ts";
import type { ByteOutput } from "../../wire/byte-output.ts";
import { encodeUtf8, isWellFormed } from "../../wire/utf8.ts";
import type { Envelope } from "../../wire/wire-type.ts";
import { envelopeNumber } from "../length-prefixed.ts";
import { appendBase64 } from "./base64-pieces.ts";

/** From this length on, the engine's own escaping and UTF-8 encoder repay the cost of calling them. */
const LONG_STRING = 96;

export function writeAscii(output: ByteOutput, text: string): void {
  const start = output.reserve(text.length);
  const { bytes } = output;
  for (let index = 0; index < text.length; index++) bytes[start + index] = text.charCodeAt(index);
}

/** Writes the numbers and words that stand outside all brackets, where two back to back would read as one. */
export class OutermostWords {
  #lastEnd = -1;

  write(output: ByteOutput, word: string): void {
    if (output.offset === this.#lastEnd) output.writeByte(LINE_FEED);
    writeAscii(output, word);
    this.#lastEnd = output.offset;
  }
}

/** Writes a quoted string. A lone surrogate becomes U+FFFD. */
export function writeString(output: ByteOutput, text: string): void {
  const { length } = text;
  if (length < LONG_STRING) {
    output.ensure(length + 2);
    const { bytes, position } = output;
    let index = 0;
    for (let code = 0; index < length && (code = text.charCodeAt(index)) < DELETE && isPlain(code); index++) {
      bytes[position + 1 + index] = code;
    }
    if (index === length) {
      bytes[position] = bytes[position + 1 + length] = QUOTE;
      output.position += length + 2;
      return;
    }
  }
  const quoted = JSON.stringify(isWellFormed(text) ? text : replaceLoneSurrogates(text));
  output.ensure(3 * quoted.length);
  output.position = encodeUtf8(output.bytes, output.position, quoted, true);
}

/** Writes part of a string's UTF-8, with the escapes that `writeString` uses. */
export function writeEscaped(output: ByteOutput, piece: Uint8Array): void {
  const { length } = piece;
  for (let index = 0; index < length; ) {
    output.ensure(length - index);
    const { bytes } = output;
    let at = output.position;
    for (let byte = 0; index < length && isPlain((byte = piece[index] as number)); index++) bytes[at++] = byte;
    output.position = at;
    if (index < length) writeAscii(output, escapeOf(piece[index++] as number));
  }
}

export function writeBinary(output: ByteOutput, bytes: Uint8Array): void {
  output.writeByte(QUOTE);
  appendBase64(bytes, output);
  output.writeByte(QUOTE);
}

/** Writes an envelope's name, type and sequence id, each followed by a comma. */
export function writeEnvelopeFields(output: ByteOutput, { name, type, seqId }: Envelope): void {
  writeString(output, name);
  writeAscii(output, `,${envelopeNumber(type)},${seqId},`);
}

export function doubleText(value: number): string {
  return Object.is(value, -0) ? "-0.0" : String(value);
}

/** The fewest digits that read back as the same float, so that 0.1 stays 0.1. */
export function floatText(value: number): string {
  const float = Math.fround(value);
  for (let digits = 1; digits <= 9 && float !== 0; digits++) {
    const short = Number(float.toPrecision(digits));
    if (Math.fround(short) === float) return String(short);
  }
  return doubleText(float);
}

function isPlain(code: number): boolean {
  return code >= SPACE && code !== QUOTE && code !== BACKSLASH;
}

const escapes: string[] = [];

function escapeOf(byte: number): string {
  return (escapes[byte] ??= JSON.stringify(String.fromCharCode(byte)).slice(1, -1));
}
