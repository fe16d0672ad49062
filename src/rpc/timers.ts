import { limitOption } from "../wire/settings.ts";
import { describeValue } from "../wire/text.ts";

export type Timer = ReturnType<typeof setTimeout> | undefined;

/** About 25 days. `setTimeout` treats any longer delay as one millisecond. */
const MAX_DELAY_MS = 2 ** 31 - 1;

/** Like `setTimeout`, but a delay that is too long for it, such as `Infinity`, never expires. */
export function startTimer(onExpiry: () => void, delayMs: number): Timer {
  return delayMs <= MAX_DELAY_MS ? setTimeout(onExpiry, delayMs) : undefined;
}

export function durationOption(name: string, value: number | undefined, fallback = Infinity): number {
  if (value === undefined) return fallback;
  if (typeof value === "number" && value > 0) return value;
  throw new RangeError(
    `The option ${name} is ${describeValue(value)}, expected a number above 0, or Infinity for none`,
  );
}

/** Checks a limit that would let nothing through if it were 0. */
export function positiveOption(name: string, value: number | undefined, fallback: number): number {
  if (value === 0) throw new RangeError(`The option ${name} is 0, expected 1 or more`);
  return limitOption(name, value, fallback);
}

/** Watches a deadline that moves with every call, and touches its timer only when the deadline comes closer. */
export class Watchdog {
  readonly #onExpiry: () => void;
  #deadline = Infinity;
  #ringsAt = Infinity;
  #timer: Timer;

  constructor(onExpiry: () => void) {
    this.#onExpiry = onExpiry;
  }

  /** @param deadline On the clock of `performance.now`. */
  set(deadline: number): void {
    this.#deadline = deadline;
    if (deadline >= this.#ringsAt) return;
    clearTimeout(this.#timer);
    this.#ringsAt = deadline;
    this.#timer = startTimer(() => this.#ring(), Math.max(1, Math.ceil(deadline - performance.now())));
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#ringsAt = -Infinity;
  }

  #ring(): void {
    this.#ringsAt = Infinity;
    if (performance.now() >= this.#deadline) this.#onExpiry();
    else this.set(this.#deadline);
  }
}

const SLICE_MS = 5;

/** Keeps work that never has to wait, such as a flood of compressed requests, from holding the event loop. */
export class TimeSlice {
  #spentMs = 0;
  #since = 0;

  /** The time of the last `resume` or `isUp`, which saves reading the clock again. */
  get now(): number {
    return this.#since;
  }

  /** Call after a wait, which then does not count as work. Returns the time now. */
  resume(): number {
    return (this.#since = performance.now());
  }

  isUp(): boolean {
    const before = this.#since;
    this.#spentMs += this.resume() - before;
    return this.#spentMs >= SLICE_MS;
  }

  async giveWay(): Promise<void> {
    await nextTurn();
    this.#spentMs = 0;
    this.resume();
  }
}

/** Resolves once the event loop has had a turn. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => (globalThis.setImmediate ?? setTimeout)(() => resolve()));
}
