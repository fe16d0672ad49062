import type { DamageReport } from "../../records/cursor.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { describePathProblem, isPathFailure } from "../paths.ts";
import type { InputPart } from "./input.ts";

/**
 * Gives the parts of an input. With `onDamage`, damage that ends a part or the input is reported, and whatever can
 * still be read is given. The caller must close it.
 */
export class PartReader {
  readonly #parts: AsyncGenerator<InputPart, void>;
  readonly #onDamage: DamageReport | undefined;
  /** What ended the last part, if it was damaged. */
  #damage: ProtocolError | undefined;

  constructor(parts: AsyncGenerator<InputPart, void>, onDamage: DamageReport | undefined) {
    this.#parts = parts;
    this.#onDamage = onDamage;
  }

  async next(): Promise<InputPart | undefined> {
    const damage = this.#damage;
    this.#damage = undefined;
    try {
      return (await this.#parts.next()).value ?? undefined;
    } catch (failure) {
      const error = this.#onDamage ? asDamage(failure) : failure;
      // An archive that is cut inside a member fails that member, and then itself in the same way.
      if (!damage || (error as ProtocolError).reason !== damage.reason) await this.report(error);
      return undefined;
    }
  }

  /** Takes the error that ended the reading of a part, and throws it again unless it is damage to be skipped. */
  async report(error: unknown): Promise<void> {
    if (!this.#onDamage || !(error instanceof ProtocolError) || error.failedTo("encode")) throw error;
    await this.#onDamage((this.#damage = error));
  }

  close(): Promise<unknown> {
    return this.#parts.return();
  }
}

/** A file that cannot be opened is lost as one that is cut at its start would be. Other errors pass unchanged. */
function asDamage(error: unknown): unknown {
  if (!isPathFailure(error)) return error;
  const problem = describePathProblem(error.path, error.code).replace(/^./, (letter) => letter.toLowerCase());
  return new ProtocolError("truncated", problem, { offset: 0, file: error.path, cause: error });
}
