import type { LookAhead } from "../io/look-ahead.ts";
import { ByteInput, NEED_MORE } from "../wire/byte-input.ts";
import { ProtocolError } from "../wire/errors.ts";
import { matches, peekByte } from "../wire/peek.ts";

interface Recognisable {
  recognises?(head: ByteInput): boolean;
}

/** Tells which of some formats a stream begins as. */
export class Recogniser<Format extends Recognisable> {
  readonly #formats: readonly Format[];
  /** The formats that each first byte leaves possible. Asking them all would be a tenth of reading a small file. */
  readonly #byFirstByte = new Map<number, Format[]>();

  constructor(formats: readonly Format[]) {
    this.#formats = formats;
  }

  /** Damaged bytes match nothing. Their error stays in `ahead`, and comes to the reader with its place. */
  async formatOf(ahead: LookAhead): Promise<Format | undefined> {
    let found: Format | undefined;
    const isKnown = (head: ByteInput): boolean => (found = this.#find(head)) !== undefined;
    try {
      // A short record can look like the name that a tar header begins with, and must not wait for the rest of one.
      await ahead.beginsUnlessRecords(isKnown);
    } catch (error) {
      if (!(error instanceof ProtocolError)) throw error;
    }
    return found;
  }

  /** For a stream that is all in memory, and not empty. */
  formatOfWhole(bytes: Uint8Array): Format | undefined {
    return this.#find(new ByteInput(bytes));
  }

  #find(head: ByteInput): Format | undefined {
    return this.#possibleAfter(peekByte(head, 0)).find((format) => isOf(format, head));
  }

  #possibleAfter(byte: number): Format[] {
    let possible = this.#byFirstByte.get(byte);
    if (possible) return possible;
    possible = this.#formats.filter((format) => {
      try {
        return isOf(format, new ByteInput(Uint8Array.of(byte), false));
      } catch (error) {
        if (error !== NEED_MORE) throw error;
        return true;
      }
    });
    this.#byFirstByte.set(byte, possible);
    return possible;
  }
}

function isOf({ recognises }: Recognisable, head: ByteInput): boolean {
  return recognises !== undefined && matches(head, recognises);
}
