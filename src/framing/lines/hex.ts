import { SPACE } from "../../json/ascii.ts";
import type { ByteOutput } from "../../wire/byte-output.ts";
import type { FramingFormat } from "../format.ts";
import { digitValues, INCOMPLETE } from "./alphabet.ts";
import { lineFraming } from "./framing.ts";

const DIGITS = "0123456789abcdef";
const values = /* @__PURE__ */ digitValues(DIGITS, "0123456789ABCDEF");

/** A dump's groups have at most this many characters, as `0x00` or `0a00` has. */
const MAX_GROUP_LENGTH = 4;

/** One record a line, in hexadecimal of either case. It may begin `0x` or `\x`, and may come after other columns. */
export const hexLines: FramingFormat = /* @__PURE__ */ lineFraming({
  name: "hex",
  charactersPerByte: 3,
  decode,
  recordStart,
  encode(bytes, output) {
    let at = output.reserve(2 * bytes.length);
    const text = output.bytes;
    for (let index = 0; index < bytes.length; index++) {
      const byte = bytes[index] as number;
      text[at++] = DIGITS.charCodeAt(byte >> 4);
      text[at++] = DIGITS.charCodeAt(byte & 15);
    }
  },
});

/** Spaces may stand between bytes. */
function decode(text: Uint8Array, start: number, end: number, output: ByteOutput): number {
  output.ensure(end - start);
  const { bytes } = output;
  let { position } = output;
  let at = start;
  for (; at + 2 <= end; at += 2) {
    const byte = ((values[text[at] as number] as number) << 4) | (values[text[at + 1] as number] as number);
    if (byte >= 0) bytes[position++] = byte;
    else if (text[at] === SPACE) at--;
    else return (values[text[at] as number] as number) < 0 ? at : at + 1;
  }
  output.position = position;
  return at === end ? end : INCOMPLETE;
}

/** Every struct ends in `00`, so the last column of a dump such as `15 0e 00` would pass for an empty record. */
function recordStart(text: Uint8Array, start: number, column: number, end: number): number | undefined {
  if (column > start && end - column <= MAX_GROUP_LENGTH) {
    const line = new TextDecoder().decode(text.subarray(start, end));
    const groups = line.split(/ +/);
    const sizes = new Set(groups.slice(0, -1).map((group) => (/^[\da-f]+$/i.test(group) ? group.length : 0)));
    if (sizes.size === 1 && (sizes.has(2) || (sizes.has(4) && groups.length > 2))) return start;
    if (/\b((0x)?[\da-f]{2}|[\da-f]{4})(,? +|[,\t])((0x)?[\da-f]{2}|[\da-f]{4})$/i.test(line.slice(-32))) {
      return undefined;
    }
  }
  // SQL puts 0x before the digits, and PostgreSQL puts \x, whose backslash its COPY doubles.
  const lead = String.fromCharCode(text[column] ?? 0, text[column + 1] ?? 0, text[column + 2] ?? 0);
  return Math.min(end, column + (/^(0|\\\\?)x/i.exec(lead)?.[0].length ?? 0));
}
