/**
 * The bytes that JSON gives a meaning to.
 * @module
 */

export const TAB = 0x09;
export const LINE_FEED = 0x0a;
export const CARRIAGE_RETURN = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const POINT = 0x2e;
export const ZERO = 0x30;
export const COLON = 0x3a;
export const EQUALS = 0x3d;
export const OPEN_ARRAY = 0x5b;
export const BACKSLASH = 0x5c;
export const CLOSE_ARRAY = 0x5d;
export const OPEN_OBJECT = 0x7b;
export const CLOSE_OBJECT = 0x7d;
export const LETTER_N = 0x6e;
export const DELETE = 0x7f;

export function isSpace(byte: number): boolean {
  return byte === SPACE || byte === LINE_FEED || byte === CARRIAGE_RETURN || byte === TAB;
}

/** Whether the byte can be part of a number or of a word such as `true`. */
export function isWordByte(byte: number): boolean {
  const letter = byte | 0x20;
  const isDigit = byte >= ZERO && byte <= ZERO + 9;
  return isDigit || (letter >= 0x61 && letter <= 0x7a) || byte === POINT || byte === MINUS || byte === 0x2b;
}

/** Text that is known in advance, such as a field's name, ready to be copied or compared four bytes at a time. */
export class Literal {
  readonly length: number;
  /** The text as little-endian words. The last is padded with zeros. */
  readonly words: Int32Array;
  /** The bits of the last word that belong to the text. */
  readonly lastMask: number;

  constructor(text: string) {
    const bytes = new TextEncoder().encode(text);
    const words = new Int32Array((bytes.length + 3) >> 2);
    bytes.forEach((byte, index) => {
      words[index >> 2] = (words[index >> 2] as number) | (byte << (8 * (index & 3)));
    });
    this.length = bytes.length;
    this.words = words;
    this.lastMask = (-1 >>> (8 * (-bytes.length & 3))) | 0;
  }
}

export const trueWord = /* @__PURE__ */ new Literal("true");
export const falseWord = /* @__PURE__ */ new Literal("false");
export const nullWord = /* @__PURE__ */ new Literal("null");
