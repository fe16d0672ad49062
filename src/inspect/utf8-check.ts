/** Checks UTF-8 that comes in pieces, without building its text. */
export class Utf8Check {
  #hasFailed = false;
  /** How many bytes the current character still needs, and the range of the next one. */
  #missing = 0;
  #low = 0x80;
  #high = 0xbf;

  get isValid(): boolean {
    return !this.#hasFailed && this.#missing === 0;
  }

  reset(): void {
    this.#hasFailed = false;
    this.#missing = 0;
  }

  add(bytes: Uint8Array): void {
    for (let index = 0; index < bytes.length && !this.#hasFailed; index++) {
      const byte = bytes[index] as number;
      if (this.#missing > 0) {
        this.#hasFailed = byte < this.#low || byte > this.#high;
        this.#missing--;
        this.#low = 0x80;
        this.#high = 0xbf;
      } else if (byte >= 0x80) {
        this.#hasFailed = byte < 0xc2 || byte > 0xf4;
        this.#missing = byte < 0xe0 ? 1 : byte < 0xf0 ? 2 : 3;
        // The narrower ranges keep out overlong forms, surrogates and whatever lies past U+10FFFF.
        this.#low = byte === 0xe0 ? 0xa0 : byte === 0xf0 ? 0x90 : 0x80;
        this.#high = byte === 0xed ? 0x9f : byte === 0xf4 ? 0x8f : 0xbf;
      }
    }
  }
}
