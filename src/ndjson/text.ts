/**
 * Turns text, as editors and shells save it, into UTF-8.
 * @module
 */

import type { JsonInput } from "../json/input.ts";
import { columnAfter, type TextPlace } from "../json/json-error.ts";

const empty = /* @__PURE__ */ new Uint8Array(0);

/** Lets UTF-8 through, and converts UTF-16. A byte order mark stays, in its UTF-8 form. */
export class Utf8Converter {
  #encoding: "utf-8" | "utf-16le" | "utf-16be" | undefined;
  /** Bytes that wait for more: the first ones until they reveal the encoding, and later half a character. */
  #held: Uint8Array = empty;

  /** @param chunk `undefined` at the end. */
  convert(chunk: Uint8Array | undefined): Uint8Array {
    const bytes = joined(this.#held, chunk ?? empty);
    this.#held = empty;
    if (bytes.length >= 2) this.#encoding ??= detectEncoding(bytes);
    if (this.#encoding === "utf-8" || (this.#encoding === undefined && chunk === undefined)) return bytes;
    if (this.#encoding !== undefined) return this.#fromUtf16(bytes, chunk === undefined);
    this.#held = Uint8Array.from(bytes);
    return empty;
  }

  /** Converts by hand, since `TextDecoder` would lose a fault's place. Bad UTF-16 becomes bad UTF-8 for the parser. */
  #fromUtf16(bytes: Uint8Array, isLast: boolean): Uint8Array {
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    const unitAt = (index: number): number => view.getUint16(index, this.#encoding === "utf-16le");
    const output = new Uint8Array(2 * bytes.length + 1);
    let [at, length] = [0, 0];
    for (; at + 2 <= bytes.length; at += 2) {
      let code = unitAt(at);
      if (code >> 10 === 0x36) {
        const hasNext = at + 4 <= bytes.length;
        if (!hasNext && !isLast) break;
        if (hasNext && unitAt(at + 2) >> 10 === 0x37)
          code = 0x10000 + ((code & 0x3ff) << 10) + (unitAt((at += 2)) & 0x3ff);
      }
      length = writeCodePoint(output, length, code);
    }
    if (isLast && at < bytes.length) output[length++] = 0xff;
    else this.#held = Uint8Array.from(bytes.subarray(at));
    return output.subarray(0, length);
  }
}

/** JSON begins with ASCII, so where there is no byte order mark, a zero byte gives UTF-16 away. */
function detectEncoding([first, second]: Uint8Array): "utf-8" | "utf-16le" | "utf-16be" {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return "utf-16be";
  return "utf-8";
}

function writeCodePoint(output: Uint8Array, start: number, code: number): number {
  const more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  output[start] = more === 0 ? code : (0xff80 >> more) | (code >> (6 * more));
  for (let index = 1; index <= more; index++) output[start + index] = 0x80 | ((code >> (6 * (more - index))) & 0x3f);
  return start + more + 1;
}

function joined(first: Uint8Array, second: Uint8Array): Uint8Array {
  if (first.length === 0) return second;
  const bytes = new Uint8Array(first.length + second.length);
  bytes.set(first);
  bytes.set(second, first.length);
  return bytes;
}

/**
 * Replaces what `input` has read with a chunk, or ends it at `undefined`.
 * @returns The place of the first byte that it then holds, which was at `origin`.
 */
export function appendText(
  input: JsonInput,
  origin: TextPlace,
  converter: Utf8Converter,
  chunk: Uint8Array | undefined,
): TextPlace {
  const dropped = input.bytes.subarray(0, input.position);
  const place = {
    line: input.line,
    column: columnAfter(origin.column, dropped),
    offset: origin.offset + dropped.length,
  };
  input.append(converter.convert(chunk));
  input.isFinal = chunk === undefined;
  return place;
}
