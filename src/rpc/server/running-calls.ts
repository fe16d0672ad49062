import { type Account, SMALL_BYTES } from "./budget.ts";
import type { Exchange } from "./exchange.ts";

/** The calls of one connection whose handlers have not stopped, though a timeout may have answered them. */
export class RunningCalls {
  /** The length of all their requests. */
  requestBytes = 0;
  /** The part of `requestBytes` that is in large requests. */
  largeBytes = 0;
  readonly #account: Account;
  /** Each call, with the memory that it has been counted for. */
  readonly #counted = new Map<Exchange, number>();
  #heldBytes = 0;

  constructor(account: Account) {
    this.#account = account;
  }

  get size(): number {
    return this.#counted.size;
  }

  [Symbol.iterator](): Iterator<Exchange> {
    return this.#counted.keys();
  }

  add(exchange: Exchange): void {
    const bytes = exchange.heldBytes;
    this.#counted.set(exchange, bytes);
    this.#countRequest(exchange.wholeBytes, 1);
    this.#account.running((this.#heldBytes += bytes));
    exchange.onHeldBytes = this.#recount;
  }

  delete(exchange: Exchange): void {
    exchange.onHeldBytes = undefined;
    this.#countRequest(exchange.wholeBytes, -1);
    this.#account.running((this.#heldBytes -= this.#counted.get(exchange) as number));
    this.#counted.delete(exchange);
  }

  #countRequest(length: number, sign: 1 | -1): void {
    this.requestBytes += sign * length;
    if (length > SMALL_BYTES) this.largeBytes += sign * length;
  }

  readonly #recount = (exchange: Exchange): void => {
    const bytes = exchange.heldBytes;
    this.#heldBytes += bytes - (this.#counted.get(exchange) as number);
    this.#counted.set(exchange, bytes);
    this.#account.running(this.#heldBytes);
  };
}
