import { abortable } from "../../io/source.ts";
import type { AnyService, Method } from "../../schema/service.ts";
import { TransportError } from "../../wire/errors.ts";
import { describeValue, nearest } from "../../wire/text.ts";
import type { CallOptions } from "../channel.ts";
import { timeAllowed } from "../headers.ts";
import { HttpError } from "../http/error.ts";
import { durationOption, type Timer } from "../timers.ts";
import { Backoff, type BackoffOptions } from "./backoff.ts";

/** Repeats calls that fail with a `TransportError`. */
export interface RetryOptions {
  /** How often a call is tried, the first time included. @default 3 */
  readonly attempts?: number | undefined;
  /** The methods that are safe to run twice. Others are repeated only if the error has `sent: false`. @default [] */
  readonly idempotent?: readonly string[] | undefined;
  /** Gives up one attempt, so that another can follow within the call's `timeoutMs`. @default Infinity */
  readonly attemptTimeoutMs?: number | undefined;
  /** The wait before each further attempt. */
  readonly backoff?: BackoffOptions | undefined;
  /** In about ten seconds, the client makes at most `reserve` retries plus `ratio` for each call. */
  readonly budget?:
    | {
        /** @default 0.2 */
        readonly ratio?: number | undefined;
        /** @default 100 */
        readonly reserve?: number | undefined;
      }
    | undefined;
}

/** How quickly the budget forgets calls and retries. */
const BUDGET_WINDOW_MS = 10_000;

/** The longest `Retry-After` that is waited for, so that a server cannot hold a call that has no deadline for hours. */
const MAX_REQUESTED_WAIT_MS = 60_000;

/** Keeps retries to a share of recent calls, so that they cannot multiply the load on a server that is failing. */
class RetryBudget {
  readonly #ratio: number;
  readonly #reserve: number;
  /** What recent calls have earned, less what recent retries have spent. It decays towards 0. */
  #balance = 0;
  #updatedAt = performance.now();

  constructor({ ratio = 0.2, reserve = 100 }: RetryOptions["budget"] = {}) {
    this.#ratio = amountOption("retry.budget.ratio", ratio);
    this.#reserve = amountOption("retry.budget.reserve", reserve);
  }

  countCall(): void {
    this.#decay();
    this.#balance += this.#ratio;
  }

  /** Takes one retry out of the budget, if there is one. */
  spend(): boolean {
    this.#decay();
    if (this.#reserve + this.#balance < 1) return false;
    this.#balance--;
    return true;
  }

  #decay(): void {
    const now = performance.now();
    this.#balance *= Math.exp((this.#updatedAt - now) / BUDGET_WINDOW_MS);
    this.#updatedAt = now;
  }
}

/** The retry policy of one client. */
export class Retrier {
  readonly #attempts: number;
  readonly #idempotent: ReadonlySet<string>;
  readonly #attemptTimeoutMs: number;
  readonly #backoff: Backoff;
  readonly #budget: RetryBudget;
  readonly #isUnsentFree: boolean;

  /** @param isUnsentFree Whether repeating a call that was not sent takes nothing from the budget. */
  constructor(service: AnyService, options: RetryOptions, isUnsentFree: boolean) {
    if (typeof options !== "object" || options === null) {
      throw new TypeError(`The option retry is ${describeValue(options)}, expected an object such as { attempts: 3 }`);
    }
    const { attempts = 3, idempotent = [] } = options;
    if (!Number.isInteger(attempts) || attempts < 1) {
      throw new RangeError(`The option retry.attempts is ${describeValue(attempts)}, expected a whole number above 0`);
    }
    this.#attempts = attempts;
    this.#isUnsentFree = isUnsentFree;
    this.#idempotent = methodNames(service, idempotent);
    this.#attemptTimeoutMs = durationOption("retry.attemptTimeoutMs", options.attemptTimeoutMs);
    this.#backoff = new Backoff(options.backoff);
    this.#budget = new RetryBudget(options.budget);
  }

  /**
   * Calls `attempt` until it succeeds or may not be repeated, and then throws its last error.
   * @param isRepeatable Asked after each failure, for reasons that the error does not show.
   */
  async run<T>(
    method: Method,
    options: CallOptions,
    attempt: (options: CallOptions) => Promise<T>,
    isRepeatable: () => boolean,
  ): Promise<T> {
    const endsAt = performance.now() + timeAllowed(options);
    let { timeoutMs = Infinity } = options;
    let wasSent = false;
    this.#budget.countCall();
    for (let count = 1; ; count++) {
      try {
        return await attempt({ ...options, timeoutMs: Math.min(timeoutMs, this.#attemptTimeoutMs) });
      } catch (error) {
        if (!(error instanceof TransportError) || options.signal?.aborted) throw error;
        const delayMs = requestedWaitMs(error) + this.#backoff.delayMs(count);
        const hasChance = count < this.#attempts && performance.now() + delayMs < endsAt && isRepeatable();
        const isFree = this.#isUnsentFree && error.sent === false;
        if (!hasChance || !this.#allows(method, error) || !(isFree || this.#budget.spend())) {
          // The caller must not conclude from the last attempt that none reached the server.
          if (!wasSent || error.sent !== false) throw error;
          throw new TransportError(error.code, error.message, { cause: error, sent: true });
        }
        wasSent ||= error.sent !== false;
        await sleep(delayMs, options.signal);
        timeoutMs = Math.max(1, Math.ceil(endsAt - performance.now()));
      }
    }
  }

  #allows(method: Method, error: TransportError): boolean {
    if (error.code === "authentication-failed" || error.code === "not-supported") return false;
    // Other statuses blame the request, which would be refused again.
    if (error instanceof HttpError && error.status < 500 && error.status !== 408 && error.status !== 429) return false;
    return error.sent === false || this.#idempotent.has(method.name);
  }
}

/** What an HTTP reply's `Retry-After` asks for, in seconds or as a date. It is `Infinity` if that is too long to wait. */
function requestedWaitMs(error: TransportError): number {
  const text = (error instanceof HttpError && error.headers.get("retry-after")) || "";
  // `Date.parse` makes a date of almost any text with a number in it.
  const untilDateMs = text.endsWith(" GMT") ? Date.parse(text) - Date.now() : 0;
  const waitMs = /^\d+$/.test(text) ? 1000 * Number(text) : untilDateMs;
  return waitMs > MAX_REQUESTED_WAIT_MS ? Infinity : Math.max(waitMs || 0, 0);
}

function methodNames(service: AnyService, names: readonly string[]): ReadonlySet<string> {
  if (!Array.isArray(names)) {
    throw new TypeError(`The option retry.idempotent is ${describeValue(names)}, expected an array of method names`);
  }
  const stray = names.find((name) => !Object.hasOwn(service.methods, name));
  if (stray === undefined) return new Set(names);
  const likely = nearest(String(stray), Object.keys(service.methods));
  const hint = likely ? `; did you mean ${likely}?` : "";
  throw new TypeError(
    `The option retry.idempotent has ${describeValue(stray)}, not a method of ${service.name}${hint}`,
  );
}

function amountOption(name: string, value: number): number {
  if (Number.isFinite(value) && value >= 0) return value;
  throw new RangeError(`The option ${name} is ${describeValue(value)}, expected a finite number of 0 or more`);
}

function sleep(delayMs: number, signal: AbortSignal | undefined): Promise<unknown> {
  let timer: Timer;
  const elapse = (): Promise<unknown> => new Promise((resolve) => (timer = setTimeout(resolve, delayMs)));
  // Through a dependent signal, since Node warns when more than ten calls listen to the same one.
  return abortable(elapse, signal && AbortSignal.any([signal])).finally(() => clearTimeout(timer));
}
