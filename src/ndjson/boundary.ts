import {
  BACKSLASH,
  CLOSE_ARRAY,
  CLOSE_OBJECT,
  isWordByte,
  OPEN_ARRAY,
  OPEN_OBJECT,
  QUOTE,
  SPACE,
} from "../json/ascii.ts";

/** Looks for the end of one JSON value as its bytes arrive, and sees each byte once. It leaves checks to the parser. */
export class BoundaryFinder {
  #seen = 0;
  #depth = 0;
  #inString = false;
  #found = false;

  /** @param value All the bytes of the value that have arrived so far. */
  hasEnded(value: Uint8Array): boolean {
    let at = this.#seen;
    let depth = this.#depth;
    let inString = this.#inString;
    let found = this.#found;
    for (; at < value.length && !found; at++) {
      const byte = value[at] as number;
      if (inString) {
        if (byte === BACKSLASH) at++;
        else if (byte === QUOTE) inString = false;
        found = byte < SPACE || (!inString && depth === 0);
      } else if (byte === QUOTE && (depth > 0 || at === 0)) inString = true;
      else if ((byte === OPEN_OBJECT || byte === OPEN_ARRAY) && (depth > 0 || at === 0)) depth++;
      else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) found = --depth <= 0;
      else found = depth === 0 && !isWordByte(byte);
    }
    [this.#seen, this.#depth, this.#inString, this.#found] = [at, depth, inString, found];
    return found;
  }
}
