import { ByteInput, NEED_MORE } from "../wire/byte-input.ts";
import { ByteOutput } from "../wire/byte-output.ts";
import { matches } from "../wire/peek.ts";
import { type Supply, withNext } from "./source.ts";
import { checkChunk } from "./stream-input.ts";

const MAX_KEPT_BYTES = 32 * 2 ** 20;

/** Keeps the start of a stream, so that it can be tested and then read whole. `LookAhead` adds trial readings. */
export class KeptStart {
  /** Whether the bytes that are kept are the whole stream. */
  isWhole = false;
  protected chunks: Uint8Array[] = [];
  protected keptBytes = 0;
  protected isForgotten = false;
  readonly #supply: Supply<Uint8Array>;
  /** How many of the chunks `whole` has given. */
  #given = 0;
  /** Whether the last chunk is still the source's own, which the next read may overwrite. */
  #isLastBorrowed = false;
  /** The read that is under way. It stays after a failure, so that `whole` meets the failure too. */
  #pending: Promise<void> | undefined;

  constructor(supply: Supply<Uint8Array>) {
    this.#supply = supply;
  }

  /**
   * Whether the stream begins as `test` wants. It waits for no byte that the test does not ask for.
   * @param test Throws `NEED_MORE` to ask for more bytes. A `Fault` counts as `false`.
   * @param wait Waits for those bytes, or gives `false` to give up.
   */
  async begins(test: (head: ByteInput) => boolean, wait = (): Promise<unknown> => this.grow()): Promise<boolean> {
    if (this.chunks.length === 0 && this.canGrow()) await this.grow();
    do {
      try {
        return matches(new ByteInput(this.head(), !this.canGrow()), test);
      } catch (error) {
        if (error !== NEED_MORE) throw error;
      }
    } while ((await wait()) !== false);
    return false;
  }

  /** The whole stream, for the one reading that counts. Its start is kept until `forget`. */
  whole(): Supply<Uint8Array> {
    const next = (): Promise<Uint8Array | undefined> => {
      if (this.#given < this.chunks.length) {
        return Promise.resolve(this.isForgotten ? this.chunks.shift() : this.chunks[this.#given++]);
      }
      if (this.#pending || this.canGrow()) return this.grow().then(next);
      this.#copyLast();
      return this.isWhole ? Promise.resolve(undefined) : this.#supply.next();
    };
    return withNext(this.#supply, next);
  }

  /** Lets go of the start, which `whole` still gives if it has not yet. */
  forget(): this {
    if (this.isForgotten) return this;
    this.chunks = this.chunks.slice(this.#given);
    this.#given = 0;
    this.isForgotten = true;
    return this;
  }

  protected canGrow(): boolean {
    return !this.isWhole && !this.isForgotten && this.keptBytes < MAX_KEPT_BYTES;
  }

  protected head(): Uint8Array {
    if (this.chunks.length === 1) return this.chunks[0] as Uint8Array;
    const joined = new ByteOutput(this.keptBytes);
    for (const chunk of this.chunks) joined.writeBytes(chunk);
    return joined.bytes;
  }

  protected grow(): Promise<void> {
    if (this.#pending) return this.#pending;
    this.#copyLast();
    return (this.#pending = this.#supply.next().then((chunk) => {
      if (chunk === undefined) this.isWhole = true;
      else this.chunks.push(checkChunk(chunk));
      this.keptBytes += chunk?.length ?? 0;
      this.#isLastBorrowed = chunk !== undefined;
      this.#pending = undefined;
    }));
  }

  #copyLast(): void {
    const last = this.#isLastBorrowed ? this.chunks.pop() : undefined;
    if (last) this.chunks.push(new Uint8Array(last));
    this.#isLastBorrowed = false;
  }
}
