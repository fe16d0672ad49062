import { abortable } from "../../io/source.ts";
import { TransportError } from "../../wire/errors.ts";
import { describeValue } from "../../wire/text.ts";
import type { Channel } from "../channel.ts";
import type { Link } from "../link.ts";
import { wholeLimitOf } from "../streaming/call-streams.ts";
import { durationOption, startTimer, type Timer } from "../timers.ts";
import { Backoff, type BackoffOptions } from "./backoff.ts";
import { BaseChannel } from "./base-channel.ts";
import { ClientConnection, checkStreamOptions, type StreamChannelOptions } from "./connection.ts";
import type { PendingCall } from "./pending-call.ts";

export interface PoolOptions extends StreamChannelOptions {
  /** The most connections that are open at once, to all addresses together. By default, one for each address. */
  readonly poolSize?: number | undefined;
  /** For each connection, TLS, SASL and `onConnect` included. @default 30_000 */
  readonly connectTimeoutMs?: number | undefined;
  /** Whether later calls replace a lost connection. This alone never sends a call twice. @default true */
  readonly reconnect?: boolean | undefined;
  /** The wait before an address that has failed is tried again. */
  readonly backoff?: BackoffOptions | undefined;
  /**
   * Sets up each new connection, through the channel that it is given. The connection takes no other call until this has
   * finished, and counts as failed if this throws.
   */
  readonly onConnect?: ((channel: Channel) => unknown) | undefined;
}

/** Opens connections to one address. */
export interface Dialer {
  /** The address, for error messages. */
  readonly name: string;
  /** Whether its links need each message in one write, so that a streamed one must be collected first. */
  readonly sendsWholeMessages?: boolean;
  /** Aborting `signal` must destroy the connection, also after this has resolved. */
  dial(signal: AbortSignal): Promise<Link>;
}

/** How long calls wait for a new connection when they could share a busy one. */
const DIAL_PATIENCE_MS = 250;

/** An address, and how dialling it has gone. */
interface Target {
  readonly dialer: Dialer;
  /** Its connections, open or being dialled. */
  connections: number;
  /** Failures since it last answered a call. */
  failures: number;
  /** When it may be dialled again, by `performance.now`. */
  readyAt: number;
  /** The error of the last failed dial, and that dial's number among the pool's failed ones. */
  lastFailure: { readonly error: unknown; readonly number: number } | undefined;
}

interface Dial {
  readonly target: Target;
  readonly controller: AbortController;
  readonly startedAt: number;
}

/** A call that has no connection yet, or `connect` waiting for the first one. */
interface Waiter {
  /** How many dials had failed when the wait began. */
  readonly since: number;
  take(connection: ClientConnection): void;
  fail(reason: unknown): void;
}

/** A channel that spreads calls over connections to one or more addresses, and opens them as calls need them. */
export class Pool extends BaseChannel {
  override readonly pacesDials = true;
  readonly #options: PoolOptions;
  readonly #targets: Target[];
  readonly #connectTimeoutMs: number;
  readonly #backoff: Backoff;
  readonly #connections: ClientConnection[] = [];
  /** Connections that take no more calls, and close once theirs have been answered. */
  readonly #draining = new Set<ClientConnection>();
  readonly #dials = new Set<Dial>();
  readonly #waiters = new Set<Waiter>();
  /** With `reconnect: false`, each lost connection takes one off. */
  #size: number;
  #lastLoss: unknown;
  #failedDials = 0;
  /** The index of the connection that got the last call. */
  #turn = 0;
  #timer: Timer;

  constructor(dialers: readonly Dialer[], options: PoolOptions) {
    super(options);
    checkStreamOptions(options);
    const { poolSize = dialers.length } = options;
    if (!Number.isInteger(poolSize) || poolSize < 1) {
      throw new RangeError(`The option poolSize is ${describeValue(poolSize)}, expected a whole number above 0`);
    }
    this.wholeLimit = wholeLimitOf(options.framing ?? "none", dialers[0]);
    this.#options = options;
    this.#size = poolSize;
    this.#connectTimeoutMs = durationOption("connectTimeoutMs", options.connectTimeoutMs, 30_000);
    this.#backoff = new Backoff(options.backoff);
    this.#targets = dialers.map((dialer) => ({
      dialer,
      connections: 0,
      failures: 0,
      readyAt: 0,
      lastFailure: undefined,
    }));
  }

  /** Resolves when the first connection is open, and rejects when every address has failed. */
  open(): Promise<unknown> {
    return new Promise((take, fail) => {
      this.#waiters.add({ since: this.#failedDials, take, fail });
      this.#dispatch();
    });
  }

  protected carry(call: PendingCall): void {
    const connection = this.#waiters.size === 0 ? this.#choose() : undefined;
    if (connection) {
      connection.carry(call);
      if (this.#targets.length > 1) this.#dialUnusedTargets();
      if (connection.load > 1 && this.#dials.size === 0) this.#dialOne(() => true);
      return;
    }
    const waiter: Waiter = {
      since: this.#failedDials,
      take: (chosen) => chosen.carry(call),
      fail: (reason) => call.fail(reason),
    };
    call.onFailure = () => {
      if (this.#waiters.delete(waiter) && this.#waiters.size === 0) clearTimeout(this.#timer);
    };
    this.#waiters.add(waiter);
    this.#dispatch();
  }

  protected override async release(reason: TransportError): Promise<void> {
    this.#size = 0;
    clearTimeout(this.#timer);
    for (const { controller } of this.#dials) controller.abort(reason);
    await Promise.all([...this.#connections, ...this.#draining].map((connection) => connection.close()));
  }

  #hasRoom(): boolean {
    return this.#connections.length + this.#dials.size < this.#size;
  }

  /** The connection for the next call, or `undefined` if it is better to wait for a new one. */
  #choose(): ClientConnection | undefined {
    const connections = this.#connections;
    let best: ClientConnection | undefined;
    for (let step = 1, last = this.#turn; step <= connections.length && best?.load !== 0; step++) {
      const index = (last + step) % connections.length;
      const connection = connections[index] as ClientConnection;
      if (connection.isBlocked || (best && best.load <= connection.load)) continue;
      best = connection;
      this.#turn = index;
    }
    if (best) return best.load > 0 && this.#expectsConnection(({ failures }) => failures === 0) ? undefined : best;
    if (connections.length === 0 || this.#expectsConnection(() => true) || this.#replaceBlocked()) return undefined;
    // Loading only the first lets the others fall idle, after which they can be replaced.
    return connections[0];
  }

  /** Whether a dial to a trusted address has just begun, or can begin now. */
  #expectsConnection(isTrusted: (target: Target) => boolean): boolean {
    if (this.#dials.size === 0 && !this.#hasRoom()) return false;
    const now = performance.now();
    const dials = [...this.#dials].filter(({ target }) => isTrusted(target));
    if (dials.length > 0) return dials.some(({ startedAt }) => now - startedAt < DIAL_PATIENCE_MS);
    return this.#hasRoom() && this.#targets.some((target) => isTrusted(target) && target.readyAt <= now);
  }

  /**
   * Makes room in a full pool by closing a connection whose calls have all been given up. A channel of one connection to
   * one address keeps it, since the server may hold a session for it.
   */
  #replaceBlocked(): boolean {
    const isSingle = this.#size === 1 && this.#targets.length === 1;
    if (isSingle || this.#options.reconnect === false || this.#hasRoom() || this.#dials.size > 0) return false;
    const idle = this.#connections.find((connection) => connection.load === 0);
    idle?.close();
    return idle !== undefined;
  }

  /** Gives waiting calls to connections, and dials for those that are left. */
  #dispatch(): void {
    clearTimeout(this.#timer);
    for (const waiter of this.#waiters) {
      const connection = this.#choose();
      if (!connection) break;
      this.#waiters.delete(waiter);
      waiter.take(connection);
    }
    if (this.#waiters.size === 0) return;
    if (this.#size === 0) {
      const reason = new TransportError("not-open", "The connection has been lost", { cause: this.#lastLoss });
      this.#failWaiters(Infinity, reason);
      return;
    }
    this.#dialUnusedTargets();
    while (this.#dials.size < this.#waiters.size && this.#dialOne(() => true));
    // A dial that ends runs this again. The timer is for the end of a backoff, and for a dial that hangs.
    const now = performance.now();
    const waits = this.#targets.map(({ readyAt }) => readyAt - now).filter((wait) => wait > 0);
    this.#timer = startTimer(() => this.#dispatch(), Math.ceil(Math.min(DIAL_PATIENCE_MS, ...waits)));
  }

  /** Brings every address into use, also one that has come back after a failure. */
  #dialUnusedTargets(): void {
    while (this.#dialOne(({ connections }) => connections === 0));
  }

  /** Dials the least used of the addresses that are wanted and ready, if there is one and the pool has room. */
  #dialOne(isWanted: (target: Target) => boolean): boolean {
    if (!this.#hasRoom()) return false;
    const now = performance.now();
    let best: Target | undefined;
    for (const target of this.#targets) {
      if (!isWanted(target) || target.readyAt > now || (best && best.connections <= target.connections)) continue;
      const isProbed = target.failures > 0 && [...this.#dials].some((dial) => dial.target === target);
      if (!isProbed) best = target;
    }
    if (!best) return false;
    // Last in the list, it loses the next tie.
    this.#targets.push(...this.#targets.splice(this.#targets.indexOf(best), 1));
    this.#dial({ target: best, controller: new AbortController(), startedAt: now });
    return true;
  }

  async #dial(dial: Dial): Promise<void> {
    const { target, controller } = dial;
    const timer = startTimer(() => {
      const limit = `connectTimeoutMs (${this.#connectTimeoutMs})`;
      controller.abort(new TransportError("timed-out", `Cannot connect to ${target.dialer.name} within ${limit}`));
    }, this.#connectTimeoutMs);
    this.#dials.add(dial);
    target.connections++;
    try {
      const connection = await abortable(() => this.#establish(target.dialer, controller.signal), controller.signal);
      controller.signal.throwIfAborted();
      this.#adopt(connection, dial);
    } catch (error) {
      controller.abort(error);
      target.connections--;
      this.#backOff(target, performance.now());
      target.lastFailure = { error, number: ++this.#failedDials };
      if (this.#connections.length === 0) this.#failHopelessWaiters();
    }
    clearTimeout(timer);
    this.#dials.delete(dial);
    this.#dispatch();
  }

  async #establish(dialer: Dialer, signal: AbortSignal): Promise<ClientConnection> {
    const connection = new ClientConnection(await dialer.dial(signal), this.#options);
    await this.#options.onConnect?.(connection);
    return connection;
  }

  #adopt(connection: ClientConnection, { target, startedAt }: Dial): void {
    connection.throwIfLost();
    this.#connections.push(connection);
    target.lastFailure = undefined;
    let hasReplied = false;
    connection.onReply = () => {
      if (!hasReplied) target.failures = target.readyAt = 0;
      hasReplied = true;
      if (this.#waiters.size > 0) this.#dispatch();
    };
    connection.onRetired = (reason) => {
      this.#connections.splice(this.#connections.indexOf(connection), 1);
      this.#draining.add(connection);
      connection.ended.then(() => this.#draining.delete(connection));
      this.#lastLoss = reason;
      target.connections--;
      if (this.#options.reconnect === false && this.#size > 0) this.#size--;
      // A server that accepts connections and drops them at once is as much down as one that refuses them.
      const isShortLived = performance.now() - startedAt < this.#backoff.maxMs;
      if (isShortLived && !hasReplied) this.#backOff(target, startedAt);
      queueMicrotask(() => this.#dispatch());
    };
  }

  #backOff(target: Target, from: number): void {
    // Connections that fail together count as one failure.
    if (target.readyAt <= from) target.readyAt = from + this.#backoff.delayMs(++target.failures);
  }

  /** Fails the calls that have seen a dial to every address fail while they waited. */
  #failHopelessWaiters(): void {
    const failures = this.#targets.flatMap(({ lastFailure }) => lastFailure ?? []);
    if (failures.length < this.#targets.length) return;
    const earliest = Math.min(...failures.map(({ number }) => number));
    this.#failWaiters(earliest, combined(failures.map(({ error }) => error)));
  }

  /** Fails the calls that began to wait before the failed dial of this number. */
  #failWaiters(number: number, reason: unknown): void {
    for (const waiter of this.#waiters) {
      if (waiter.since >= number) break;
      this.#waiters.delete(waiter);
      waiter.fail(reason);
    }
  }
}

/** One error for the failures of all addresses. An error that `onConnect` threw is passed on as it is. */
function combined(errors: readonly unknown[]): unknown {
  const transportErrors = errors.filter((error) => error instanceof TransportError);
  const [first] = transportErrors;
  if (errors.length === 1) return errors[0];
  if (!first || transportErrors.length < errors.length)
    return errors.find((error) => !(error instanceof TransportError));
  const code = transportErrors.every((error) => error.code === first.code) ? first.code : "network-error";
  const message = transportErrors.map((error) => error.message).join("; ");
  return new TransportError(code, message, { cause: new AggregateError(errors) });
}
