/**
 * Text with one record on each line, in the line's last column. A blank line counts as a frame without a record, so a
 * record's number is that of its line, less one.
 * @module
 */

import { CARRIAGE_RETURN, COMMA, DELETE, isSpace, LINE_FEED, QUOTE, SPACE, TAB } from "../../json/ascii.ts";
import { type ByteInput, NEED_MORE } from "../../wire/byte-input.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import { Fault, hexByte, overLimit } from "../../wire/fault.ts";
import { hasByteAhead } from "../../wire/peek.ts";
import type { Deframer, Frame, Framer, FramingFormat, FramingOptions } from "../format.ts";
import { checkFrameLength, frameTooLong } from "../framed.ts";
import { type Alphabet, INCOMPLETE } from "./alphabet.ts";

/** What a line may spend on other columns, on top of the longest record. */
const MAX_COLUMNS_BYTES = 2 ** 20;
/** Loggers colour their columns with it. */
const ESCAPE = 0x1b;

export function lineFraming(alphabet: Alphabet): FramingFormat {
  return {
    name: alphabet.name,
    delimits: true,
    isText: true,
    readRestarts: () => ({ header: new Uint8Array(0), mark: Uint8Array.of(LINE_FEED), followsMark: true }),
    createDeframer: (input, options) => new LineDeframer(input, alphabet, options),
    createFramer: (options) => lineFramer(alphabet, options),
  };
}

function lineFramer({ encode }: Alphabet, { maxFrameBytes }: FramingOptions): Framer {
  const record = new ByteOutput();
  return {
    headBytes: 0,
    seal(output, start) {
      const length = checkFrameLength(output.position - start, maxFrameBytes);
      record.position = 0;
      record.writeBytes(output.bytes.subarray(start, output.position));
      output.position = start;
      encode(record.bytes.subarray(0, length), output);
      output.writeByte(LINE_FEED);
    },
  };
}

class LineDeframer implements Deframer {
  readonly #input: ByteInput;
  readonly #alphabet: Alphabet;
  readonly #maxFrameBytes: number;
  readonly #maxLineBytes: number;
  readonly #record = new ByteOutput();
  /** The offset up to which the current line is known to have no end, so that a long one is searched only once. */
  #searched = 0;
  #lacksLastBreak = false;

  constructor(input: ByteInput, alphabet: Alphabet, { maxFrameBytes }: FramingOptions) {
    this.#input = input;
    this.#alphabet = alphabet;
    this.#maxFrameBytes = maxFrameBytes;
    this.#maxLineBytes = alphabet.charactersPerByte * maxFrameBytes + MAX_COLUMNS_BYTES;
  }

  next(): Frame | undefined {
    const input = this.#input;
    if (!hasByteAhead(input)) return undefined;
    const start = input.offset;
    const end = this.#findLineEnd();
    if (end - input.position > this.#maxLineBytes) {
      throw overLimit("the record of so long a line", "maxFrameBytes", this.#maxFrameBytes, start);
    }
    if (end === input.filled && !input.ended) throw NEED_MORE;
    const payload = this.#decodeLine(input.position, end);
    this.#passLineEnd(end);
    return { start, length: payload?.length ?? 0, payload, isVoid: !payload };
  }

  /** Moves to the next line. What it passes is not kept, so a line of any length can be skipped. */
  recover(): boolean {
    const input = this.#input;
    const end = this.#findLineEnd();
    const isWhole = end < input.filled || input.ended;
    this.#passLineEnd(end);
    if (!isWhole) throw NEED_MORE;
    return true;
  }

  createAppender(options: FramingOptions): Framer {
    return {
      ...lineFramer(this.#alphabet, options),
      preamble: Uint8Array.from(this.#lacksLastBreak ? [LINE_FEED] : []),
    };
  }

  /** The index of the next line feed, or of the end of the bytes at hand. */
  #findLineEnd(): number {
    const { bytes, base, position, filled } = this.#input;
    const from = this.#searched > base + position ? Math.trunc(this.#searched - base) : position;
    const found = bytes.subarray(from, filled).indexOf(LINE_FEED);
    const end = found < 0 ? filled : from + found;
    this.#searched = base + end;
    return end;
  }

  #passLineEnd(end: number): void {
    this.#lacksLastBreak = end === this.#input.filled;
    this.#input.position = this.#lacksLastBreak ? end : end + 1;
  }

  /** The record of the line between two indexes, or `undefined` if the line is blank. */
  #decodeLine(lineStart: number, lineEnd: number): Uint8Array | undefined {
    const { bytes: text, base } = this.#input;
    const { name, decode, recordStart } = this.#alphabet;
    const invalid = (reason: string, index: number): Fault => new Fault("invalid-data", reason, base + index);
    let start = lineStart;
    let end = lineEnd;
    // Files that have been joined may each have begun with a byte order mark.
    if (end - start >= 3 && text[start] === 0xef && text[start + 1] === 0xbb && text[start + 2] === 0xbf) start += 3;
    if (end - start >= 2 && (text[start] as number) + (text[start + 1] as number) === 0xff + 0xfe) {
      throw invalid("the text is in UTF-16, expected ASCII or UTF-8", start);
    }
    while (end > start && isSpace(text[end - 1] as number)) end--;
    while (start < end && isSpace(text[start] as number)) start++;
    if (start === end) return undefined;

    let column = lastColumn(text, start, end);
    const stray = indexOfControl(text, start, column);
    // A control character may stand for a line break, and the record before it would then be dropped as a column.
    if (stray >= 0) throw invalid(`the line has ${describeCharacter(text[stray] as number)} inside it`, stray);
    if (end - column >= 2 && text[column] === QUOTE && text[end - 1] === QUOTE) [column, end] = [column + 1, end - 1];
    const first = recordStart ? recordStart(text, start, column, end) : column;
    if (first === undefined) throw invalid("the line's columns cannot be told from the bytes of its record", start);
    if (first === end) throw invalid("the line's last column is empty", first);

    const record = this.#record;
    record.position = 0;
    const stop = decode(text, first, end, record);
    if (stop === INCOMPLETE) throw invalid(`the line's ${name} ends in the middle of a byte`, end);
    if (stop < end) {
      // A stray line break explains more than the padding before it does.
      const index = Math.max(stop, indexOfControl(text, stop, Math.min(stop + 3, end)));
      throw invalid(`the line has ${describeCharacter(text[index] as number)}, expected ${name}`, index);
    }
    const length = record.position;
    if (length > this.#maxFrameBytes) throw frameTooLong(length, this.#maxFrameBytes, base + lineStart);
    return record.bytes.subarray(0, length);
  }
}

/** Columns are parted by spaces, tabs or commas. */
function lastColumn(text: Uint8Array, start: number, end: number): number {
  for (let at = end - 1; at >= start; at--) {
    const byte = text[at] as number;
    if (byte <= COMMA && (byte === SPACE || byte === TAB || byte === COMMA)) return at + 1;
  }
  return start;
}

function indexOfControl(text: Uint8Array, start: number, end: number): number {
  for (let at = start; at < end; at++) {
    const byte = text[at] as number;
    if (byte < SPACE && byte !== TAB && byte !== ESCAPE) return at;
  }
  return -1;
}

function describeCharacter(byte: number): string {
  if (byte === CARRIAGE_RETURN) return "a carriage return";
  return byte > SPACE && byte < DELETE ? JSON.stringify(String.fromCharCode(byte)) : `the byte ${hexByte(byte)}`;
}
