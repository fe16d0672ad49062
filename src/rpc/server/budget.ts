/**
 * Shares `maxBufferedBytes` among the peers of a server.
 *
 * Up to half of the limit, everybody reads freely. Past that, large requests are read one at a time, by whoever holds
 * the *pass*, so that the memory never fills with halves of requests of which none can finish. Small requests need no
 * pass. A peer is dropped only when waiting cannot help: it has stalled on memory that is needed, or it is too large.
 * @module
 */

import type { Supply } from "../../io/source.ts";
import { TransportError } from "../../wire/errors.ts";
import type { Settings } from "../../wire/settings.ts";
import { positiveOption, startTimer, type Timer } from "../timers.ts";

/** A request of up to this many bytes is small. It is also the least progress that shows a peer not to have stalled. */
export const SMALL_BYTES = 65_536;

/** About how much memory one item of `maxItems` takes. */
export const ITEM_BYTES = 30;

/** An account that holds no more than this may use the quarter of the limit that is kept for small calls. */
const SMALL_ACCOUNT_BYTES = 4 * SMALL_BYTES;

/** How often a budget that is short of memory looks for peers that have stalled. */
const REVIEW_MS = 1000;

export interface BudgetOptions {
  /**
   * The memory that all peers together can make the server hold: requests, decoded arguments, replies and compressor
   * state. Near the limit, the server stops reading large requests.
   * @default 2 ** 30
   */
  readonly maxBufferedBytes?: number | undefined;
}

export function budgetOption({ maxBufferedBytes }: BudgetOptions): Budget {
  return new Budget(positiveOption("maxBufferedBytes", maxBufferedBytes, 2 ** 30));
}

/** Lowers `maxItems` so that no one request can decode to more than the whole budget. */
export function withinBudget(settings: Settings, { limit }: Budget): Settings {
  return { ...settings, maxItems: Math.min(settings.maxItems, Math.ceil(limit / ITEM_BYTES)) };
}

export class Budget {
  readonly limit: number;
  /** The sums over all accounts, which keep them up to date. `small` is the part of `calls` that small accounts have. */
  readonly totals = { input: 0, calls: 0, output: 0, small: 0 };
  passHolder: Account | undefined;
  readonly #accounts = new Set<Account>();
  /** The accounts that wait, oldest first, each with the function that wakes it. */
  readonly #waitingLarge = new Map<Account, () => void>();
  readonly #waitingSmall = new Map<Account, () => void>();
  #reviewTimer: Timer;

  constructor(limit: number) {
    this.limit = limit;
  }

  get used(): number {
    const { input, calls, output } = this.totals;
    return input + calls + output;
  }

  /** Whether large requests need the pass. */
  get isTight(): boolean {
    return this.used >= this.limit / 2;
  }

  /** Running calls cannot be taken back, so small ones have room of their own. Unsent replies still stop them. */
  get hasSmallRoom(): boolean {
    return this.totals.small < this.limit / 4 && this.totals.output < this.limit;
  }

  /** @param drop Ends the connection or request that the account is for. */
  open(drop: (reason: TransportError) => void): Account {
    const account = new Account(this, drop);
    this.#accounts.add(account);
    return account;
  }

  remove(account: Account): void {
    this.#accounts.delete(account);
    this.release(account);
  }

  wait(account: Account, isLarge: boolean): Promise<void> {
    return new Promise((wake) => {
      (isLarge ? this.#waitingLarge : this.#waitingSmall).set(account, wake);
      this.rebalance();
    });
  }

  /** Takes back the account's pass, and ends its wait. */
  release(account: Account): void {
    if (this.passHolder === account) this.passHolder = undefined;
    this.#wake(account);
    this.rebalance();
  }

  /** Wakes the accounts that can go on, after any change. */
  rebalance(): void {
    if (this.#waitingLarge.size + this.#waitingSmall.size > 0) this.#admit();
    if (this.#isShort()) this.#reviewTimer ??= startTimer(() => this.#review(), REVIEW_MS);
    else if (this.#reviewTimer) this.#reviewTimer = void clearTimeout(this.#reviewTimer);
  }

  /** The last resort, for memory that grows without being asked for: replies, and the first chunk of each connection. */
  enforceCeiling(): void {
    if (this.totals.input + this.totals.output <= 2 * this.limit) return;
    const greediest = [...this.#accounts].reduce((most, one) => (one.buffered > most.buffered ? one : most));
    greediest.drop("holds most");
  }

  #isShort(): boolean {
    if (this.#waitingLarge.size + this.#waitingSmall.size > 0) return true;
    return this.used > this.limit && this.totals.input + this.totals.output > 0;
  }

  #admit(): void {
    const { calls, output } = this.totals;
    const isUnderLimit = this.used < this.limit;
    if (isUnderLimit || this.hasSmallRoom) {
      for (const account of this.#waitingSmall.keys()) if (account.hasRoom(false)) this.#wake(account);
    }
    if (!this.isTight) {
      for (const account of this.#waitingLarge.keys()) this.#wake(account);
    } else if (!this.passHolder && (isUnderLimit || calls + output < this.limit / 4)) {
      // When it is mostly unfinished requests that fill the memory, only finishing one frees any.
      const [oldest] = this.#waitingLarge.size > 0 ? this.#waitingLarge.keys() : this.#waitingSmall.keys();
      this.passHolder = oldest;
      if (oldest) this.#wake(oldest);
    }
  }

  #wake(account: Account): void {
    (this.#waitingLarge.get(account) ?? this.#waitingSmall.get(account))?.();
    this.#waitingLarge.delete(account);
    this.#waitingSmall.delete(account);
  }

  #review(): void {
    this.#reviewTimer = undefined;
    const stalled = [...this.#accounts].filter((account) => account.checkStalled());
    const { passHolder } = this;
    if (this.used < this.limit) this.passHolder = undefined;
    else if (passHolder && stalled.includes(passHolder)) passHolder.drop("has stalled");
    // Dropping peers is of no use when it is the handlers that hold the memory.
    if (stalled.reduce((sum, { buffered }) => sum + buffered, 0) > this.used - this.limit) {
      for (const account of stalled.sort((a, b) => b.buffered - a.buffered)) {
        if (this.used >= this.limit) account.drop("has stalled");
      }
    }
    this.rebalance();
  }
}

/** The memory that is held for one connection, or for one HTTP request. */
export class Account {
  isClosed = false;
  readonly #budget: Budget;
  readonly #onDrop: (reason: TransportError) => void;
  #input = 0;
  #calls = 0;
  #output = 0;
  /** Whether it is the peer that is being waited for, as opposed to a handler or the budget. */
  #isReading = false;
  /** The input when the peer last made progress with it. */
  #inputMark = 0;
  #hasInputMoved = true;
  #hasOutputMoved = true;

  constructor(budget: Budget, onDrop: (reason: TransportError) => void) {
    this.#budget = budget;
    this.#onDrop = onDrop;
  }

  /** The bytes that dropping the peer would free. */
  get buffered(): number {
    return this.#input + this.#output;
  }

  /** Whether more of a request may be read now. If not, await `waitToRead`. */
  get mayRead(): boolean {
    return this.#input <= SMALL_BYTES || this.hasRoom(true);
  }

  #total(): number {
    return this.#input + this.#calls + this.#output;
  }

  /** Whether a request may go on now. A closed account is never kept waiting. */
  hasRoom(isLarge: boolean): boolean {
    const budget = this.#budget;
    if (!budget.isTight || budget.passHolder === this || this.isClosed) return true;
    return !isLarge && (budget.used < budget.limit || (this.#total() <= SMALL_ACCOUNT_BYTES && budget.hasSmallRoom));
  }

  /** Resolves when there may be room. Others can take it first, so ask `hasRoom` again. */
  waitForRoom(isLarge: boolean): Promise<void> {
    this.#isReading = false;
    return this.#budget.wait(this, isLarge);
  }

  async waitToRead(): Promise<void> {
    while (!this.mayRead) await this.waitForRoom(true);
    this.received(this.#input);
  }

  /**
   * The next chunk of a streamed request, once there is room for it.
   * @param heldBytes The bytes of the request that are in memory.
   * @param onReading Is called when the wait for room is over.
   */
  async readStreamed(
    heldBytes: number,
    supply: Supply<Uint8Array>,
    onReading?: () => void,
  ): Promise<Uint8Array | undefined> {
    this.received(heldBytes);
    // Only an element that is large in itself needs the pass.
    if (heldBytes <= SMALL_ACCOUNT_BYTES) this.returnPass();
    else await this.waitToRead();
    onReading?.();
    const chunk = await supply.next();
    this.received(heldBytes + (chunk?.length ?? 0), false);
    return chunk;
  }

  /**
   * Sets the bytes that are held of requests that have not started.
   * @param isReading Whether more are awaited from the peer.
   */
  received(bytes: number, isReading = true): void {
    if (this.isClosed) return;
    if (!this.#isReading || bytes < this.#inputMark || bytes >= this.#inputMark + SMALL_BYTES) {
      this.#inputMark = bytes;
      this.#hasInputMoved = true;
    }
    this.#isReading = isReading;
    if (bytes > this.#budget.limit) this.drop("exceeds it alone");
    else this.#change(bytes - this.#input, 0, 0);
  }

  /** Sets the bytes that running calls hold. They count even after `close`, since a handler can outlive its peer. */
  running(bytes: number): void {
    this.#change(0, bytes - this.#calls, 0);
  }

  /** Sets the bytes of replies that the peer has not taken. */
  sending(bytes: number): void {
    if (this.isClosed) return;
    if (bytes < this.#output || this.#output === 0) this.#hasOutputMoved = true;
    this.#change(0, 0, bytes - this.#output);
  }

  /** Gives up the pass, once the request that it was for has started or has to wait for something else. */
  returnPass(): void {
    if (this.#budget.passHolder === this) this.#budget.release(this);
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.#budget.remove(this);
    this.#change(-this.#input, 0, -this.#output);
  }

  drop(why: string): void {
    if (this.isClosed) return;
    this.close();
    this.#onDrop(this.shortage(why));
  }

  /** @param why Completes "this connection". */
  shortage(why: string): TransportError {
    const message = `The server is short of maxBufferedBytes (${this.#budget.limit}), and this connection ${why}`;
    return new TransportError("not-open", message);
  }

  /** Whether the peer has kept memory waiting, without progress, since the last check. */
  checkStalled(): boolean {
    const isSendingNothing = this.#isReading && this.#input > 0 && !this.#hasInputMoved;
    const isTakingNothing = this.#output > 0 && !this.#hasOutputMoved;
    this.#hasInputMoved = this.#hasOutputMoved = false;
    return isSendingNothing || isTakingNothing;
  }

  #change(input: number, calls: number, output: number): void {
    if (input === 0 && calls === 0 && output === 0) return;
    const { totals } = this.#budget;
    if (this.#total() <= SMALL_ACCOUNT_BYTES) totals.small -= this.#calls;
    this.#input += input;
    this.#calls += calls;
    this.#output += output;
    totals.input += input;
    totals.calls += calls;
    totals.output += output;
    if (this.#total() <= SMALL_ACCOUNT_BYTES) totals.small += this.#calls;
    if (input + output > 0) this.#budget.enforceCeiling();
    this.#budget.rebalance();
  }
}
