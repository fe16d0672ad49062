/**
 * Base64 for a binary that comes in pieces, which may be cut anywhere.
 * @module
 */

import { EQUALS } from "../../json/ascii.ts";
import { base64Length, readBase64, writeBase64 } from "../../json/base64.ts";
import type { ByteOutput } from "../../wire/byte-output.ts";

/** The value of each byte as a base64 digit, or -1. It is found by decoding the byte after three zero digits, `AAA`. */
const digitValues = /* @__PURE__ */ Int8Array.from(
  { length: 256 },
  (_, byte) => readBase64(Uint8Array.of(0x41, 0x41, 0x41, byte), 0, 4)?.[2] ?? -1,
);

/** Decodes base64 in pieces. Padding is optional, since Apache's C++ and Java libraries differ in it. */
export class Base64Reader {
  #bits = 0;
  #bitCount = 0;
  #padding = 0;

  reset(): void {
    this.#bits = this.#bitCount = this.#padding = 0;
  }

  /** Whether the digits may end here. */
  get isComplete(): boolean {
    return this.#bitCount < 6 && (this.#padding === 0 || 2 * this.#padding === this.#bitCount);
  }

  /** Adds what the digits from `start` to `end` stand for to `output`, or gives `false` if they are not base64. */
  read(digits: Uint8Array, start: number, end: number, output: ByteOutput): boolean {
    output.ensure(end - start);
    const { bytes } = output;
    let { position } = output;
    let bits = this.#bits;
    let bitCount = this.#bitCount;
    let at = start;
    if (this.#padding === 0) {
      for (let value = 0; at < end && (value = digitValues[digits[at] as number] as number) >= 0; at++) {
        bits = (bits << 6) | value;
        bitCount += 6;
        if (bitCount >= 8) bytes[position++] = bits >> (bitCount -= 8);
      }
    }
    for (; at < end; at++) if (digits[at] !== EQUALS || 2 * ++this.#padding > bitCount) return false;
    this.#bits = bits;
    this.#bitCount = bitCount;
    output.position = position;
    return true;
  }
}

export class Base64Writer {
  /** The last one or two bytes, which are held until they make a group of three. */
  readonly #group = new Uint8Array(3);
  #waiting = 0;

  reset(): void {
    this.#waiting = 0;
  }

  write(piece: Uint8Array, output: ByteOutput): void {
    let start = 0;
    while (this.#waiting > 0 && start < piece.length) {
      this.#group[this.#waiting++] = piece[start++] as number;
      if (this.#waiting === 3) this.end(output);
    }
    const end = piece.length - ((piece.length - start) % 3);
    appendBase64(piece.subarray(start, end), output);
    for (let index = end; index < piece.length; index++) this.#group[this.#waiting++] = piece[index] as number;
  }

  end(output: ByteOutput): void {
    if (this.#waiting > 0) appendBase64(this.#group.subarray(0, this.#waiting), output);
    this.#waiting = 0;
  }
}

export function appendBase64(bytes: Uint8Array, output: ByteOutput): void {
  const start = output.reserve(base64Length(bytes.length));
  writeBase64(bytes, output.bytes, start);
}
