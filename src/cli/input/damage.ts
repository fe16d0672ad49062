/**
 * What `--skip-damaged` does: it says what it skips, keeps all that is sound, and still ends in failure.
 * @module
 */

import { counted } from "../../inspect/words.ts";
import type { Consumer } from "../../records/consumer.ts";
import { DataError, printProblem } from "../failure.ts";
import type { Progress } from "../output/progress.ts";

export interface DamageFlags {
  readonly skipDamaged?: boolean;
}

export class DamageLog {
  /** A hint at the right format, for an input in which no record was sound. */
  hint: string | undefined;
  readonly isWanted: boolean;
  /** How many records have proved sound, with those that give no output, such as the ones that `--where` leaves out. */
  sound = 0;
  readonly #progress: Progress;
  #skipped = 0;
  #cutShort = 0;

  constructor({ skipDamaged = false }: DamageFlags, progress: Progress) {
    this.isWanted = skipDamaged;
    this.#progress = progress;
  }

  /** How many records have been skipped. */
  get skipped(): number {
    return this.#skipped;
  }

  /** Wraps `consumer`, to learn whether any of its records are sound. */
  watch<Batch>(consumer: Consumer<Batch>): Consumer<Batch> {
    if (!this.isWanted) return consumer;
    return {
      begin: (cursor) => consumer.begin(cursor),
      resume: (cursor) => consumer.resume(cursor),
      keep: (cursor) => {
        this.sound++;
        consumer.keep(cursor);
      },
      discard: () => consumer.discard(),
      readRun: (cursor) => {
        const count = consumer.readRun?.(cursor) ?? 0;
        this.sound += count;
        return count;
      },
      get isFull() {
        return consumer.isFull;
      },
      take: () => consumer.take(),
    };
  }

  /** Reports a record that is passed over. */
  skip(problem: unknown): void {
    this.#skipped++;
    this.#print(problem as DataError);
  }

  /** Reports damage that no frame bounds, such as a cut. It ends its file or member, but not the work. */
  cutShort(problem: unknown): void {
    this.#cutShort++;
    this.#print(problem as DataError);
  }

  /** Call before the output is closed. If nothing was sound the flags are probably wrong, and no file is replaced. */
  refuseTotalLoss(): void {
    if (this.sound === 0 && this.#progress.records === 0) this.conclude();
  }

  /** Call once the output is closed. */
  conclude(): void {
    const losses = [
      this.#skipped > 0 && `Skipped ${counted(this.#skipped, "damaged record")}`,
      this.#cutShort > 0 && `${counted(this.#cutShort, "input")} could not be read to the end`,
    ].filter(Boolean);
    if (losses.length > 0) throw new DataError(losses.join(", and ") + (this.hint ? `\n${this.hint}` : ""));
  }

  #print({ message }: DataError): void {
    this.#progress.erase();
    printProblem(message);
  }
}
