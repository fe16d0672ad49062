import type { EncodedChunk } from "./chunk.ts";

/** A dictionary that fails costs time and memory, so a column gets another try only once in so many row groups. */
const GROUPS_PER_TRY = 8;

/** Remembers the leaves whose dictionaries have failed. A leaf is its index among the chunks of a row group. */
export class DictionaryTrials {
  readonly #failed: Set<number>;
  #groups = 0;

  constructor(failed: Iterable<number> = []) {
    this.#failed = new Set(failed);
  }

  /** The leaves that go without a dictionary in one more row group. */
  nextPlainLeaves(): ReadonlySet<number> {
    const isTimeToTry = this.#groups > 0 && this.#groups % GROUPS_PER_TRY === 0;
    this.#groups++;
    return new Set(isTimeToTry ? [] : this.#failed);
  }

  note(chunks: readonly EncodedChunk[]): void {
    for (const [leaf, { seldomRepeats }] of chunks.entries()) {
      if (seldomRepeats) this.#failed.add(leaf);
      else if (seldomRepeats === false) this.#failed.delete(leaf);
    }
  }
}
