import { encodeUtf8 } from "../wire/utf8.ts";

/** How many lists go string by string after one that was not ASCII, since those that follow are likely not to be. */
const REST = 64;

/**
 * Writes a list of strings with one call into the runtime, where each of them would otherwise need its own. That works
 * for short ASCII, whose lengths on the wire are known beforehand.
 */
export class TextListWriter {
  /** Holds the place of each length, which the caller fills in. */
  readonly #gap: string;
  #rest = 0;

  /** @param lengthBytes What the protocol takes for a length below 128. */
  constructor(lengthBytes: number) {
    this.#gap = " ".repeat(lengthBytes);
  }

  /** Says whether it wrote the list. If not, whatever it left in `bytes` is to be overwritten. */
  write(bytes: Uint8Array, at: number, end: number, list: readonly unknown[]): boolean {
    if (list.length < 4 || (this.#rest > 0 && this.#rest-- > 0)) return false;
    let total = 0;
    for (let index = 0; index < list.length; index++) {
      const text = list[index];
      if (typeof text !== "string" || text.length >= 128) return false;
      total += this.#gap.length + text.length;
    }
    // Very short strings are quicker one by one.
    if (total < 16 * list.length || 3 * total > end - at) return false;
    if (encodeUtf8(bytes, at + this.#gap.length, list.join(this.#gap), true) === at + total) return true;
    this.#rest = REST;
    return false;
  }
}
