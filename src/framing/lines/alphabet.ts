import type { ByteOutput } from "../../wire/byte-output.ts";

/** A way to write bytes as text. */
export interface Alphabet {
  /** What `--framing` and errors call it. */
  readonly name: string;
  /** The most characters that a line may spend on one byte. */
  readonly charactersPerByte: number;
  /**
   * Appends the bytes that the text from `start` to `end` stands for.
   * @returns `end` on success, the index of a character that does not belong, or `INCOMPLETE`.
   */
  decode(text: Uint8Array, start: number, end: number, output: ByteOutput): number;
  /** Where the record begins in a line whose last column begins at `column`. `undefined` if that cannot be told. */
  recordStart?(text: Uint8Array, start: number, column: number, end: number): number | undefined;
  encode(bytes: Uint8Array, output: ByteOutput): void;
}

/** The digits do not make a whole number of bytes. */
export const INCOMPLETE = -1;

/** The value of each character that is in one of the `alphabets`, and -1 for the others. */
export function digitValues(...alphabets: string[]): Int8Array {
  const values = new Int8Array(256).fill(-1);
  for (const digits of alphabets) {
    for (let value = 0; value < digits.length; value++) values[digits.charCodeAt(value)] = value;
  }
  return values;
}
