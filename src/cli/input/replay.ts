import type { Supply } from "../../io/source.ts";

const MAX_KEPT_BYTES = 32 * 2 ** 20;
/** How long a second reading waits for an open pipe, before it makes do with what has come. */
const PATIENCE_MS = 1000;

/** Keeps the start of an input while it is read, so that it can be read again, even from a pipe. */
export class Replay {
  readonly #supply: Supply<Uint8Array>;
  #kept: Uint8Array[] = [];
  #keptBytes = 0;
  #isGrowing = true;
  #deadline: Promise<undefined> | undefined;
  /** Whether what is kept is all of the input. */
  isWhole = false;

  constructor(supply: Supply<Uint8Array>) {
    this.#supply = supply;
  }

  /** All of the input, for the one reading that counts. Leaving early does not cancel it. */
  async *first(): AsyncGenerator<Uint8Array> {
    yield* this.#kept;
    for (let chunk = await this.#next(); chunk !== undefined; chunk = await this.#next()) yield chunk;
  }

  /** The start of the input, and more of it than before if that is asked for. Unless patient, it gives up on an idle pipe. */
  async *again({ isPatient = false } = {}): AsyncGenerator<Uint8Array> {
    for (let index = 0; ; index++) {
      if (index === this.#kept.length && this.#isGrowing) await (isPatient ? this.#next() : this.#nextIfSoon());
      const chunk = this.#kept[index];
      if (chunk === undefined) return;
      yield chunk;
    }
  }

  keepNoMore(): void {
    this.#isGrowing = false;
  }

  forget(): void {
    this.#kept = [];
    this.keepNoMore();
  }

  async #next(): Promise<Uint8Array | undefined> {
    const chunk = await this.#supply.next();
    if (!this.#isGrowing) return chunk;
    if (chunk === undefined) this.isWhole = true;
    else this.#kept.push(new Uint8Array(chunk));
    this.#keptBytes += chunk?.length ?? 0;
    this.#isGrowing = chunk !== undefined && this.#keptBytes < MAX_KEPT_BYTES;
    return chunk;
  }

  /** The patience is for all waiting together, or a trickle could put the error off for ever. */
  async #nextIfSoon(): Promise<void> {
    this.#deadline ??= new Promise((resolve) => setTimeout(() => resolve(undefined), PATIENCE_MS).unref());
    const chunk = await Promise.race([this.#next().catch(() => undefined), this.#deadline]);
    if (chunk === undefined) this.#isGrowing = false;
  }
}
