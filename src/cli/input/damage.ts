/**
 * What `--skip-damaged` does: it says what it skips, keeps all that is sound, and still ends in failure.
 * @module
 */

import { framings } from "../../framing/names.ts";
import type { DamageReport } from "../../records/cursor.ts";
import type { FormatNames } from "../../records/named-formats.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { DataError, printProblem, UsageError } from "../failure.ts";
import type { Progress } from "../output/progress.ts";
import { blame } from "./inputs.ts";

export interface DamageFlags {
  readonly skipDamaged?: boolean;
}

export class DamageLog {
  /** A hint at the right format, for an input in which no record was sound. */
  hint: string | undefined;
  readonly #isWanted: boolean;
  readonly #progress: Progress;
  #skipped = 0;
  #cutShort = 0;

  constructor({ skipDamaged = false }: DamageFlags, progress: Progress) {
    this.#isWanted = skipDamaged;
    this.#progress = progress;
  }

  /** How many records have been skipped. */
  get skipped(): number {
    return this.#skipped;
  }

  /** The option `onDamage` for an input. */
  reporterFor(place: string, { framing = "none" }: FormatNames): DamageReport | undefined {
    if (!this.#isWanted) return undefined;
    if (!framings[framing].delimits) {
      throw new UsageError("--skip-damaged needs --framing, since without frames the next record cannot be found");
    }
    return (error) => {
      this.#skipped++;
      this.#print(blame(error, place) as DataError);
    };
  }

  /** Damage that no frame bounds, such as a cut, ends its input but not the work. */
  async survive(reading: Promise<void>): Promise<void> {
    try {
      await reading;
    } catch (error) {
      if (!(this.#isWanted && error instanceof DataError && error.cause instanceof ProtocolError)) throw error;
      this.#cutShort++;
      this.#print(error);
    }
  }

  /** Call before the output is closed. If nothing was sound the flags are probably wrong, and no file is replaced. */
  refuseTotalLoss(): void {
    if (this.#progress.records === 0) this.conclude();
  }

  /** Call once the output is closed. */
  conclude(): void {
    const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
    if (this.#skipped + this.#cutShort === 0) return;
    const rest = this.#cutShort > 0 ? `, and ${counted(this.#cutShort, "input")} could not be read to the end` : "";
    throw new DataError(
      `Skipped ${counted(this.#skipped, "damaged record")}${rest}${this.hint ? `\n${this.hint}` : ""}`,
    );
  }

  #print({ message }: DataError): void {
    this.#progress.erase();
    printProblem(message);
  }
}
