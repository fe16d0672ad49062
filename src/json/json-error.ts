import { ProtocolError } from "../wire/errors.ts";
import type { Fault } from "../wire/fault.ts";
import { LINE_FEED } from "./ascii.ts";

export interface TextPlace {
  /** The line, counted from 1. */
  readonly line: number;
  /** The column, counted in characters from 1. */
  readonly column: number;
  /** The offset, counted in bytes of UTF-8 from 0. */
  readonly offset: number;
}

export const startOfText: TextPlace = { line: 1, column: 1, offset: 0 };

/** The place after `bytes`, which begin at `from`. */
export function placeAfter(from: TextPlace, bytes: Uint8Array): TextPlace {
  const lineStart = bytes.lastIndexOf(LINE_FEED) + 1;
  let { line } = from;
  for (let at = 0; at < lineStart; at++) if (bytes[at] === LINE_FEED) line++;
  return { line, column: columnAfter(from.column, bytes), offset: from.offset + bytes.length };
}

export function columnAfter(startColumn: number, bytes: Uint8Array): number {
  let characters = 0;
  for (let at = bytes.length - 1; at >= 0; at--) {
    const byte = bytes[at] as number;
    if (byte === LINE_FEED) return 1 + characters;
    if ((byte & 0xc0) !== 0x80) characters++;
  }
  return startColumn + characters;
}

/** Reads as `Cannot parse Span.flags at line 3, column 17: found true, expected an integer (i32)`. */
export class JsonError extends ProtocolError {
  /** The line, counted from 1. */
  readonly line: number;
  /** The column, counted in characters from 1. */
  readonly column: number;

  /** @internal */
  constructor(fault: Fault, root: string, { line, column, offset }: TextPlace, record?: number) {
    super(fault.code, fault.reason, { offset, path: root + fault.path, record });
    this.message = `Cannot parse ${this.path || "JSON"} at line ${line}, column ${column}: ${this.reason}`;
    this.line = line;
    this.column = column;
  }
}
