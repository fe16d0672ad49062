import { durationOption } from "../timers.ts";

/** How long to wait after a failure. The wait doubles with each failure in a row. */
export interface BackoffOptions {
  /** The longest wait after the first failure. @default 50 */
  readonly initialMs?: number | undefined;
  /** The longest wait after any failure. @default 2000 */
  readonly maxMs?: number | undefined;
}

export class Backoff {
  readonly maxMs: number;
  readonly #initialMs: number;

  constructor({ initialMs, maxMs }: BackoffOptions = {}) {
    this.#initialMs = finiteDuration("backoff.initialMs", initialMs, 50);
    this.maxMs = finiteDuration("backoff.maxMs", maxMs, Math.max(2000, this.#initialMs));
  }

  /** Between half and all of the longest wait, at random, so that clients that failed together do not return together. */
  delayMs(failures: number): number {
    return (Math.min(this.maxMs, this.#initialMs * 2 ** (failures - 1)) * (1 + Math.random())) / 2;
  }
}

function finiteDuration(name: string, value: number | undefined, fallback: number): number {
  if (value !== undefined && value >= 2 ** 31)
    throw new RangeError(`The option ${name} is ${value}, expected under 2^31`);
  return durationOption(name, value, fallback);
}
