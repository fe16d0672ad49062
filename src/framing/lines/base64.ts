import { EQUALS } from "../../json/ascii.ts";
import { base64Length, writeBase64 } from "../../json/base64.ts";
import type { ByteOutput } from "../../wire/byte-output.ts";
import type { FramingFormat } from "../format.ts";
import { digitValues, INCOMPLETE } from "./alphabet.ts";
import { lineFraming } from "./framing.ts";

const values = /* @__PURE__ */ digitValues(
  "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/",
  "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_",
);

/** One record a line, in base64. It may be URL-safe, may lack its padding, and may come after other columns. */
export const base64Lines: FramingFormat = /* @__PURE__ */ lineFraming({
  name: "base64",
  charactersPerByte: 4 / 3,
  decode,
  encode(bytes, output) {
    output.ensure(base64Length(bytes.length));
    output.position = writeBase64(bytes, output.bytes, output.position);
  },
});

function decode(text: Uint8Array, start: number, end: number, output: ByteOutput): number {
  let last = end;
  while (last > start + 1 && last > end - 2 && text[last - 1] === EQUALS) last--;
  output.ensure(last - start);
  const { bytes } = output;
  let { position } = output;
  let at = start;
  for (; at + 4 <= last; at += 4, position += 3) {
    // A character that is no digit has the value -1, which makes the whole group negative.
    const group =
      ((values[text[at] as number] as number) << 18) |
      ((values[text[at + 1] as number] as number) << 12) |
      ((values[text[at + 2] as number] as number) << 6) |
      (values[text[at + 3] as number] as number);
    if (group < 0) break;
    bytes[position] = group >> 16;
    bytes[position + 1] = group >> 8;
    bytes[position + 2] = group;
  }
  let bits = 0;
  let bitCount = 0;
  for (; at < last; at++) {
    const value = values[text[at] as number] as number;
    if (value < 0) return at;
    bits = (bits << 6) | value;
    bitCount += 6;
    if (bitCount >= 8) bytes[position++] = bits >> (bitCount -= 8);
  }
  output.position = position;
  return bitCount === 6 ? INCOMPLETE : end;
}
