import { ByteInput, NEED_MORE } from "../wire/byte-input.ts";
import { ByteOutput } from "../wire/byte-output.ts";
import { matches } from "../wire/peek.ts";
import { ignore, type Supply, withNext } from "./source.ts";
import { checkChunk } from "./stream-input.ts";

const MAX_KEPT_BYTES = 32 * 2 ** 20;
/** How long an impatient reading waits for an open pipe. It covers all waits together, or a trickle would never end. */
const PATIENCE_MS = 1000;

const ended: Supply<Uint8Array> = { next: async () => undefined, cancel: async () => {}, release: ignore };

/** Keeps the start of a stream, so that it can be examined any number of times and then read whole, even from a pipe. */
export class LookAhead {
  /** Whether the bytes that are kept are the whole stream. */
  isWhole = false;
  readonly #supply: Supply<Uint8Array>;
  #chunks: Uint8Array[] = [];
  #keptBytes = 0;
  /** How many of the chunks `whole` has given. */
  #given = 0;
  #isForgotten = false;
  /** Whether the last chunk is still the source's own, which the next read may overwrite. */
  #isLastBorrowed = false;
  /** The read that is under way. It stays after a failure, so that `whole` meets the failure too. */
  #pending: Promise<void> | undefined;
  #waitedMs = 0;

  constructor(supply: Supply<Uint8Array>) {
    this.#supply = supply;
  }

  /** For a stream that is all in memory, and whose bytes nobody will change. */
  static holding(bytes: Uint8Array): LookAhead {
    const ahead = new LookAhead(ended);
    ahead.#chunks.push(bytes);
    ahead.#keptBytes = bytes.length;
    ahead.isWhole = true;
    return ahead;
  }

  /**
   * Whether the stream begins as `test` wants. It waits for no byte that the test does not ask for.
   * @param test Throws `NEED_MORE` to ask for more bytes. A `Fault` counts as `false`.
   * @param mayBeRecords Gives `false` if the stream goes idle after a zero, which is how a whole struct ends.
   */
  async begins(test: (head: ByteInput) => boolean, { mayBeRecords = false } = {}): Promise<boolean> {
    if (this.#chunks.length === 0 && this.#canGrow()) await this.#grow();
    for (;;) {
      try {
        return matches(new ByteInput(this.#head(), !this.#canGrow()), test);
      } catch (error) {
        if (error !== NEED_MORE) throw error;
      }
      if (!mayBeRecords || this.#chunks.at(-1)?.at(-1) !== 0) await this.#grow();
      else if (!(await this.#growIfSoon())) return false;
    }
  }

  /** At least the first `count` bytes, unless the stream ends first or goes idle after its first byte. */
  async sample(count: number): Promise<Uint8Array> {
    while (this.#keptBytes === 0 && this.#canGrow()) await this.#grow();
    while (this.#keptBytes < count && (await this.#growIfSoon()));
    return this.#head();
  }

  /** The start of the stream, for a trial reading. Unless it is patient, it ends where a pipe goes idle. */
  again({ isPatient = false } = {}): Supply<Uint8Array> {
    let index = 0;
    const next = async (): Promise<Uint8Array | undefined> => {
      if (index === this.#chunks.length && this.#canGrow()) await (isPatient ? this.#grow() : this.#growIfSoon());
      return this.#isForgotten || index === this.#chunks.length ? undefined : this.#chunks[index++];
    };
    return { next, cancel: async () => {}, release: ignore };
  }

  /** The whole stream, for the one reading that counts. Its start stays available to `again` until `forget`. */
  whole(): Supply<Uint8Array> {
    const next = (): Promise<Uint8Array | undefined> => {
      if (this.#given < this.#chunks.length) {
        return Promise.resolve(this.#isForgotten ? this.#chunks.shift() : this.#chunks[this.#given++]);
      }
      if (this.#pending || this.#canGrow()) return this.#grow().then(next);
      this.#copyLast();
      return this.isWhole ? Promise.resolve(undefined) : this.#supply.next();
    };
    return withNext(this.#supply, next);
  }

  /** Lets go of the start, which `whole` still gives if it has not yet. */
  forget(): this {
    if (this.#isForgotten) return this;
    this.#chunks = this.#chunks.slice(this.#given);
    this.#given = 0;
    this.#isForgotten = true;
    return this;
  }

  #canGrow(): boolean {
    return !this.isWhole && !this.#isForgotten && this.#keptBytes < MAX_KEPT_BYTES;
  }

  #head(): Uint8Array {
    if (this.#chunks.length === 1) return this.#chunks[0] as Uint8Array;
    const joined = new ByteOutput(this.#keptBytes);
    for (const chunk of this.#chunks) joined.writeBytes(chunk);
    return joined.bytes;
  }

  #grow(): Promise<void> {
    if (this.#pending) return this.#pending;
    this.#copyLast();
    return (this.#pending = this.#supply.next().then((chunk) => {
      if (chunk === undefined) this.isWhole = true;
      else this.#chunks.push(checkChunk(chunk));
      this.#keptBytes += chunk?.length ?? 0;
      this.#isLastBorrowed = chunk !== undefined;
      this.#pending = undefined;
    }));
  }

  async #growIfSoon(): Promise<boolean> {
    if (!this.#canGrow()) return false;
    const start = Date.now();
    const patienceMs = PATIENCE_MS - this.#waitedMs;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const late = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, patienceMs, false)));
    const grown = this.#grow().then(
      () => true,
      () => false,
    );
    const hasGrown = patienceMs > 0 && (await Promise.race([grown, late]));
    clearTimeout(timer);
    this.#waitedMs += Date.now() - start;
    return hasGrown;
  }

  #copyLast(): void {
    const last = this.#isLastBorrowed ? this.#chunks.pop() : undefined;
    if (last) this.#chunks.push(new Uint8Array(last));
    this.#isLastBorrowed = false;
  }
}
