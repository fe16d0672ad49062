import type { ByteInput } from "../wire/byte-input.ts";
import { KeptStart } from "./kept-start.ts";
import { ignore, type Supply } from "./source.ts";

/** How long an impatient reading waits for an open pipe. It covers all waits together, or a trickle would never end. */
const PATIENCE_MS = 1000;

const ended: Supply<Uint8Array> = { next: async () => undefined, cancel: async () => {}, release: ignore };

/** Lets the start of a stream be examined any number of times before it is read whole, even from a pipe that goes idle. */
export class LookAhead extends KeptStart {
  #waitedMs = 0;

  /** For a stream that is all in memory, and whose bytes nobody will change. */
  static holding(bytes: Uint8Array): LookAhead {
    const ahead = new LookAhead(ended);
    ahead.chunks.push(bytes);
    ahead.keptBytes = bytes.length;
    ahead.isWhole = true;
    return ahead;
  }

  /** Like `begins`, but it gives `false` if the stream goes idle after a zero, which is how a whole struct ends. */
  beginsUnlessRecords(test: (head: ByteInput) => boolean): Promise<boolean> {
    return this.begins(test, () => (this.chunks.at(-1)?.at(-1) === 0 ? this.#growIfSoon() : this.grow()));
  }

  /** At least the first `count` bytes, unless the stream ends first or goes idle after its first byte. */
  async sample(count: number): Promise<Uint8Array> {
    while (this.keptBytes === 0 && this.canGrow()) await this.grow();
    while (this.keptBytes < count && (await this.#growIfSoon()));
    return this.head();
  }

  /** The start of the stream, for a trial reading, until `forget`. Unless it is patient, it ends where a pipe goes idle. */
  again({ isPatient = false } = {}): Supply<Uint8Array> {
    let index = 0;
    const next = async (): Promise<Uint8Array | undefined> => {
      if (index === this.chunks.length && this.canGrow()) await (isPatient ? this.grow() : this.#growIfSoon());
      return this.isForgotten || index === this.chunks.length ? undefined : this.chunks[index++];
    };
    return { ...ended, next };
  }

  async #growIfSoon(): Promise<boolean> {
    if (!this.canGrow()) return false;
    const start = Date.now();
    const patienceMs = PATIENCE_MS - this.#waitedMs;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const late = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, patienceMs, false)));
    const grown = this.grow().then(
      () => true,
      () => false,
    );
    const hasGrown = patienceMs > 0 && (await Promise.race([grown, late]));
    clearTimeout(timer);
    this.#waitedMs += Date.now() - start;
    return hasGrown;
  }
}
