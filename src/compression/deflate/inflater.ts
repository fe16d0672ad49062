import type { ByteInput } from "../../wire/byte-input.ts";

/** Inflates bare deflate data in bounded pieces. */
export interface Inflater {
  /** Whether the data has ended. It may take the byte after the end to find that out. */
  readonly finished: boolean;
  /**
   * Moves past some of the bytes at hand, never past the end of the data, and gives all the output that they allow.
   * Each piece is only lent: the next step of any inflater may overwrite it. Throws a `Fault` for damaged data.
   */
  read(input: ByteInput): Iterable<Uint8Array>;
  /** Whether the input ended after a whole block, as it does after a sync flush. Nothing may be read afterwards. */
  endsAtFlush(): boolean;
}
