import { ProtocolError, TransportError } from "../../wire/errors.ts";
import { toProtocolError } from "../../wire/fault.ts";
import { type Link, sever } from "../link.ts";
import { notRun } from "../not-run.ts";
import { Outbox } from "../outbox.ts";
import { RawMessage } from "../raw-message.ts";
import type { Arrival } from "../splitter.ts";
import { wholeLimitOf } from "../streaming/call-streams.ts";
import { Watchdog } from "../timers.ts";
import { layered } from "../zlib-link.ts";
import type { Account } from "./budget.ts";
import { type ConnectionInfo, Context } from "./context.ts";
import { asRefusal, Exchange, type StreamableReply } from "./exchange.ts";
import type { ServerSettings } from "./options.ts";
import { ReplyQueue, type Turn } from "./reply-queue.ts";
import { report } from "./report.ts";
import { RequestReader } from "./request-reader.ts";
import { RunningCalls } from "./running-calls.ts";

const NEVER = Infinity;

/** How often a connection that is not being read looks for its peer's end, and how soon an idle one frees its buffers. */
const UPKEEP_MS = 1000;
/** How much unread input may be taken in to find the peer's end behind it. */
const PROBE_BYTES = 2 ** 20;

/** A closing connection waits for this much silence, so that a call that is on its way is refused instead of lost. */
const QUIET_MS = 25;
/** The longest that it goes on refusing the calls of a peer that does not stop. */
const MAX_REFUSING_MS = 250;

/** One peer of a server: its calls, their replies, and the timeouts that end it. */
export class ServerConnection {
  readonly closed: Promise<void>;
  readonly info: ConnectionInfo & { identity?: string | undefined };
  readonly #link: Link;
  readonly #settings: ServerSettings;
  readonly #account: Account;
  readonly #reader: RequestReader;
  readonly #running: RunningCalls;
  readonly #outbox: Outbox;
  readonly #replies: ReplyQueue;
  readonly #watchdog = new Watchdog(() => this.#onDeadline());
  #unanswered = 0;
  #activeAt = performance.now();
  #upkeepAt = NEVER;
  #takesRequests = true;
  /** Set by `shutDown` once the reader has got to the end of what had arrived. A request that it was inside still runs. */
  #refusing: { readonly since: number; sparesNext: boolean } | undefined;
  #peerLeft: TransportError | undefined;
  #state: "open" | "closing" | "closed" = "open";
  #isUpdateDue = false;
  #onClosed!: (severed: Promise<void>) => void;

  constructor(link: Link, info: ConnectionInfo, settings: ServerSettings) {
    this.closed = new Promise((resolve) => (this.#onClosed = resolve));
    this.info = info;
    this.#link = layered(link, settings);
    this.#settings = settings;
    this.#account = settings.budget.open((reason) => this.fail(reason));
    this.#running = new RunningCalls(this.#account);
    this.#reader = new RequestReader(this.#link, this.#account, settings, {
      hasTurn: (isLarge) => this.#hasTurn(isLarge),
      begin: (arrival, waitedMs, isSmallOnly) => this.#begin(arrival, waitedMs, isSmallOnly),
      onChange: () => this.#update(),
      onEndOfInput: () => this.#onEndOfInput(),
    });
    this.#outbox = new Outbox(this.#link, {
      onProgress: () => this.#update(true),
      onFailure: (error) => this.#lose(error),
    });
    this.#replies = new ReplyQueue(this.#outbox, settings);
    link.watch?.((isLost) => (isLost ? this.#lose(undefined) : this.#onEndOfInput()));
    this.#update();
  }

  start(): void {
    this.#reader.run().then(
      () => this.#stopReading(),
      (error) => {
        if (error instanceof ProtocolError) this.#answerDamage(error);
        else this.#lose(error);
        this.#stopReading();
      },
    );
  }

  /** Runs the requests that have arrived, tells later ones that they were not run, and then closes. */
  shutDown(): void {
    const refuse = (): void => {
      this.#refusing ??= { since: performance.now(), sparesNext: this.#reader.splitter.heldBytes > 0 };
      this.#scheduleUpdate(false);
    };
    if (this.#link.markArrived) this.#link.markArrived(refuse);
    else refuse();
  }

  /** Drops the connection, and aborts every handler's signal. */
  destroy(reason: unknown): void {
    this.#close(reason);
    for (const exchange of this.#running) exchange.discard(reason);
  }

  /** Drops the connection, and says why to `onError`. */
  fail(error: unknown): void {
    if (this.#state !== "closed") report(this.#settings.onError, error, { connection: this.info });
    this.#lose(error);
  }

  #unsentBytes(): number {
    return this.#replies.heldBytes + this.#outbox.heldBytes;
  }

  #hasTurn(isLarge: boolean): boolean {
    const running = this.#running;
    const inFlight = running.requestBytes - (isLarge ? 0 : running.largeBytes) + this.#unsentBytes();
    return running.size < this.#settings.concurrency && inFlight < this.#settings.maxBytesInFlight;
  }

  #exchangeFor({ bytes, header, streamed }: Arrival): Exchange {
    const request = streamed ?? new RawMessage(bytes, this.#settings.codec);
    if (header) this.info.identity = this.#reader.splitter.headerDecoder.identity;
    return new Exchange(this.#settings.router, request, new Context(request.envelope, this.info, header));
  }

  #begin(arrival: Arrival, waitedMs: number, isSmallOnly: boolean): boolean {
    const exchange = this.#exchangeFor(arrival);
    // A oneway call cannot be told that it was not run, so it runs.
    const isRefused = this.#refusing?.sparesNext === false && !exchange.isOneway;
    if (isSmallOnly && !isRefused && !exchange.decodeIfSmall()) return false;
    if (this.#refusing) this.#refusing.sparesNext = false;
    const turn = this.#replies.reserve(exchange, arrival);
    exchange.allowSharedReply();
    const wholeLimit = wholeLimitOf(arrival.framing, this.#link);
    const reply = isRefused ? exchange.fail(notRun(), "refused") : exchange.run(waitedMs, wholeLimit);
    if (reply instanceof Promise) this.#follow(turn, reply);
    else this.#answer(turn, reply);
    return true;
  }

  /** Counts a call as running until its handler has stopped, and sends its reply when that comes. */
  #follow(turn: Turn, replied: Promise<StreamableReply>): void {
    const { exchange } = turn;
    this.#running.add(exchange);
    this.#unanswered++;
    if (this.#peerLeft && !exchange.isOneway) exchange.abandon(this.#peerLeft);
    const release = (): void => {
      this.#running.delete(exchange);
      this.#scheduleUpdate();
    };
    replied.then(
      (reply) => {
        this.#unanswered--;
        this.#answer(turn, reply);
        this.#scheduleUpdate();
        if (exchange.lingering) exchange.lingering.then(release);
        else release();
      },
      (error) => {
        this.fail(error);
        release();
      },
    );
  }

  #answer(turn: Turn, reply: StreamableReply): void {
    try {
      if (this.#state === "open" || turn.exchange.isOneway) this.#replies.fill(turn, reply);
      else turn.exchange.discard(connectionLost(undefined));
    } catch (error) {
      turn.exchange.finish(0);
      this.fail(toProtocolError(error, { action: "encode", offset: 0 }));
    }
  }

  /** The place in the stream is lost. Earlier requests are still answered, and this one if its envelope was read. */
  #answerDamage(error: ProtocolError): void {
    const { damaged, ended } = this.#reader.splitter;
    const isDisconnect = error.code === "truncated" && ended;
    if (!isDisconnect) report(this.#settings.onError, error, { connection: this.info });
    if (damaged && !isDisconnect) {
      const arrival = { bytes: damaged, framing: "none", header: undefined } as const;
      const exchange = this.#exchangeFor(arrival);
      // A oneway call has no reply, and `onError` has just been told.
      if (exchange.isOneway) exchange.discard(error, "bad-request");
      else this.#answer(this.#replies.reserve(exchange, arrival), exchange.fail(asRefusal(error), "bad-request"));
    }
  }

  #stopReading(): void {
    this.#takesRequests = false;
    this.#reader.stop();
    this.#reader.splitter.discard();
    this.#reader.count();
    this.#scheduleUpdate();
  }

  /** Handlers that finish together are flushed together. */
  #scheduleUpdate(hasProgressed = true): void {
    if (this.#isUpdateDue) return;
    this.#isUpdateDue = true;
    Promise.resolve().then(() => {
      this.#isUpdateDue = false;
      this.#update(hasProgressed);
    });
  }

  /** Acts on whatever has changed. */
  #update(hasProgressed = false): void {
    if (this.#state !== "open") return;
    const now = performance.now();
    const reader = this.#reader;
    this.#activeAt = hasProgressed ? now : Math.max(this.#activeAt, reader.startedAt);
    this.#outbox.flush(now);
    if (reader.isWaiting && this.#hasTurn(false)) reader.wake();
    if (this.#upkeepAt === NEVER) this.#upkeepAt = now + UPKEEP_MS;
    if (now >= this.#closeDeadline()) this.#finish();
    this.#watch();
    this.#account.sending(this.#unsentBytes());
  }

  #watch(): void {
    const timeout = Math.min(this.#readDeadline(), this.#writeDeadline(), this.#idleDeadline());
    this.#watchdog.set(Math.min(timeout, this.#closeDeadline(), this.#upkeepAt));
  }

  #readDeadline(): number {
    return (this.#reader.readingSince ?? NEVER) + this.#settings.readTimeoutMs;
  }

  #writeDeadline(): number {
    const since = this.#state === "closing" ? this.#activeAt : this.#outbox.writingSince;
    return (since ?? NEVER) + this.#settings.writeTimeoutMs;
  }

  #idleDeadline(): number {
    // A handler that ignores its signal must not keep the socket of a peer that has left.
    if (this.#peerLeft) return this.#activeAt + this.#settings.writeTimeoutMs;
    // A request that waits for the budget is not idle, but one that waits for timed-out handlers may wait for ever.
    const isBlocked = this.#reader.isWaiting && !this.#hasTurn(false);
    const isBusy = this.#hasRepliesDue() || (!this.#reader.isIdle && !isBlocked);
    return isBusy ? NEVER : this.#activeAt + this.#settings.idleTimeoutMs;
  }

  /** When to close a connection that has nothing left to do. */
  #closeDeadline(): number {
    if (this.#state !== "open" || (this.#takesRequests && !this.#refusing) || this.#hasRepliesDue()) return NEVER;
    if (!this.#refusing || !this.#takesRequests) return 0;
    if (this.#refusing.sparesNext && !this.#reader.isIdle) return NEVER;
    const latest = this.#refusing.since + MAX_REFUSING_MS;
    return this.#reader.isIdle ? Math.min(this.#activeAt + QUIET_MS, latest) : latest;
  }

  #hasRepliesDue(): boolean {
    return this.#unanswered > 0 || this.#outbox.heldBytes > 0;
  }

  #onDeadline(): void {
    const now = performance.now();
    const { readTimeoutMs, writeTimeoutMs } = this.#settings;
    if (now >= this.#readDeadline()) {
      this.fail(new TransportError("timed-out", `A request was not whole after readTimeoutMs (${readTimeoutMs})`));
    } else if (now >= this.#writeDeadline()) {
      this.fail(new TransportError("timed-out", `A reply was not taken within writeTimeoutMs (${writeTimeoutMs})`));
    } else if (now >= this.#idleDeadline()) {
      if (this.#running.size === 0 && this.#takesRequests) this.#stopReading();
      else this.#lose(undefined);
    } else {
      if (now >= this.#upkeepAt) this.#doUpkeep(now);
      if (now >= this.#closeDeadline()) this.#finish();
      this.#watch();
    }
  }

  #doUpkeep(now: number): void {
    const reader = this.#reader;
    this.#upkeepAt = reader.isPaused ? now + UPKEEP_MS : NEVER;
    if (reader.isPaused) this.#link.probe?.(this.#settings.budget.isTight ? 0 : PROBE_BYTES);
    if (reader.isIdle) reader.splitter.trim(0);
    this.#outbox.trim();
    reader.count();
  }

  #onEndOfInput(): void {
    if (this.#settings.allowHalfOpen || this.#peerLeft || this.#state !== "open") return;
    this.#peerLeft = new TransportError("end-of-file", "The client has closed the connection");
    for (const exchange of this.#running) if (!exchange.isOneway) exchange.abandon(this.#peerLeft);
    this.#scheduleUpdate();
  }

  #finish(): void {
    this.#state = "closing";
    this.#reader.stop();
    const close = (): void => this.#close(undefined);
    this.#link.drain.close().then(close, close);
  }

  /** The sender of a oneway call was never going to wait, so that call carries on. */
  #lose(cause: unknown): void {
    if (this.#state === "closed") return;
    const reason = connectionLost(cause);
    this.#close(reason);
    for (const exchange of this.#running) if (!exchange.isOneway) exchange.discard(reason);
  }

  #close(reason: unknown): void {
    if (this.#state === "closed") return;
    this.#state = "closed";
    this.#takesRequests = false;
    this.#watchdog.stop();
    this.#reader.stop();
    this.#account.close();
    this.#replies.discard(reason);
    this.#outbox.discard(reason);
    this.#onClosed(sever(this.#link, reason));
  }
}

function connectionLost(cause: unknown): TransportError {
  return new TransportError("end-of-file", "The connection has been lost", cause ? { cause } : undefined);
}
