import { ignore } from "../../io/source.ts";
import { ProtocolError, TransportError } from "../../wire/errors.ts";
import { toProtocolError } from "../../wire/fault.ts";
import { compressed, type Link, sever } from "../link.ts";
import { Outbox } from "../outbox.ts";
import { RawMessage } from "../raw-message.ts";
import { type Arrival, Splitter } from "../splitter.ts";
import { TimeSlice, Watchdog } from "../timers.ts";
import { type ConnectionInfo, Context } from "./context.ts";
import { asRefusal, Exchange, type Reply } from "./exchange.ts";
import type { ServerSettings } from "./options.ts";
import { ReplyQueue, type Turn } from "./reply-queue.ts";
import { report } from "./report.ts";

const NEVER = Infinity;

/** Reads requests only as fast as the handlers finish and the peer takes their replies. */
export class ServerConnection {
  readonly closed: Promise<void>;
  readonly info: ConnectionInfo & { identity?: string | undefined };
  /** Is told whenever `heldBytes` may have changed. */
  onHeldBytes: (() => void) | undefined;
  readonly #link: Link;
  readonly #settings: ServerSettings;
  readonly #splitter: Splitter;
  readonly #outbox: Outbox;
  readonly #replies: ReplyQueue;
  readonly #watchdog = new Watchdog(() => this.#timeOut());
  /** Calls whose handlers have not stopped, though a timeout may have answered them. */
  readonly #running = new Set<Exchange>();
  #runningBytes = 0;
  #unanswered = 0;
  #activeAt = performance.now();
  /** When we began to wait for the rest of a request. */
  #readingSince: number | undefined;
  /** Set while a whole request waits for its turn. */
  #resume: (() => void) | undefined;
  #takesRequests = true;
  #peerLeft: TransportError | undefined;
  #state: "open" | "closing" | "closed" = "open";
  #isUpdateDue = false;
  #onClosed!: (severed: Promise<void>) => void;

  constructor(link: Link, info: ConnectionInfo, settings: ServerSettings) {
    this.closed = new Promise((resolve) => (this.#onClosed = resolve));
    this.info = info;
    this.#link = settings.isCompressed ? compressed(link) : link;
    this.#settings = settings;
    this.#splitter = new Splitter(this.#link.supply, settings.codec, settings.header);
    const onWritten = (): void => this.#update(true);
    this.#outbox = new Outbox(this.#link.drain, onWritten, (error) => this.#lose(error));
    this.#replies = new ReplyQueue(this.#outbox, settings);
    link.watch?.((isLost) => (isLost ? this.#lose(undefined) : this.#onEndOfInput()));
    this.#update();
  }

  /** The memory that the peer makes us hold. */
  get heldBytes(): number {
    return this.#state === "closed" ? 0 : this.#splitter.heldBytes + this.#bytesInFlight;
  }

  get #bytesInFlight(): number {
    return this.#runningBytes + this.#replies.heldBytes + this.#outbox.heldBytes;
  }

  get #isFull(): boolean {
    return this.#running.size >= this.#settings.concurrency || this.#bytesInFlight >= this.#settings.maxBytesInFlight;
  }

  start(): void {
    this.#readRequests().then(
      () => this.shutDown(),
      (error) => (error instanceof ProtocolError ? this.#refuse(error) : this.#lose(error)),
    );
  }

  /** Reads no more, and closes once the requests that have arrived are answered. */
  shutDown(): void {
    this.#takesRequests = false;
    this.#scheduleUpdate();
  }

  /** Drops the connection, and aborts every handler's signal. */
  destroy(reason: unknown): void {
    this.#close(reason);
    for (const exchange of this.#running) exchange.abandon(reason);
  }

  /** Drops the connection, and says why to `onError`. */
  fail(error: unknown): void {
    if (this.#state !== "closed") report(this.#settings.onError, error, { connection: this.info });
    this.#lose(error);
  }

  async #readRequests(): Promise<void> {
    const splitter = this.#splitter;
    const slice = new TimeSlice();
    while (!splitter.ended && this.#takesRequests) {
      await splitter.fill();
      if (!this.#takesRequests) return;
      if (splitter.ended) this.#onEndOfInput();
      const arrivedAt = slice.resume();
      for (let arrival = splitter.next(); arrival; arrival = splitter.next()) {
        this.#readingSince = undefined;
        this.#activeAt = arrivedAt;
        if (this.#isFull || slice.isUp()) await this.#waitForTurn(slice);
        this.#resume = undefined;
        if (this.#state !== "open") return;
        this.#begin(arrival, arrival.header ? performance.now() - arrivedAt : 0);
      }
      this.#readingSince = splitter.heldBytes > 0 ? (this.#readingSince ?? performance.now()) : undefined;
      this.#update();
      if (slice.isUp()) await slice.giveWay();
    }
  }

  async #waitForTurn(slice: TimeSlice): Promise<void> {
    this.#resume = ignore;
    this.#update(true);
    if (slice.isUp()) await slice.giveWay();
    while (this.#isFull && this.#state === "open") await new Promise<void>((resolve) => (this.#resume = resolve));
    slice.resume();
  }

  #exchangeFor({ bytes, header }: Arrival): Exchange {
    const request = new RawMessage(bytes, this.#settings.codec);
    if (header) this.info.identity = this.#splitter.headerDecoder.identity;
    return new Exchange(this.#settings.router, request, new Context(request.envelope, this.info, header));
  }

  #begin(arrival: Arrival, waitedMs: number): void {
    const exchange = this.#exchangeFor(arrival);
    const turn = this.#replies.reserve(exchange, arrival);
    const outcome = exchange.run(waitedMs);
    if (!(outcome instanceof Promise)) {
      this.#answer(turn, outcome);
      return;
    }
    const { length } = arrival.bytes;
    this.#running.add(exchange);
    this.#runningBytes += length;
    this.#unanswered++;
    if (this.#peerLeft && !exchange.isOneway) exchange.abandon(this.#peerLeft);
    const release = (): void => {
      this.#running.delete(exchange);
      this.#runningBytes -= length;
      this.#scheduleUpdate();
    };
    outcome.then(
      (reply) => {
        this.#unanswered--;
        this.#answer(turn, reply);
        this.#scheduleUpdate();
        if (exchange.overrun) exchange.overrun.then(release);
        else release();
      },
      (error) => this.fail(error),
    );
  }

  #answer(turn: Turn, reply: Reply): void {
    try {
      if (this.#state === "open") this.#replies.fill(turn, reply);
    } catch (error) {
      this.fail(toProtocolError(error, { action: "encode", offset: 0 }));
    }
  }

  /** The place in the stream is lost. Earlier requests are still answered, and this one if its envelope was read. */
  #refuse(error: ProtocolError): void {
    const bytes = this.#splitter.damaged;
    const isDisconnect = error.code === "truncated" && this.#splitter.ended;
    if (!isDisconnect) report(this.#settings.onError, error, { connection: this.info });
    if (bytes && !isDisconnect) {
      const arrival = { bytes, framing: "none", header: undefined } as const;
      const exchange = this.#exchangeFor(arrival);
      if (!exchange.isOneway) this.#answer(this.#replies.reserve(exchange, arrival), exchange.fail(asRefusal(error)));
    }
    this.shutDown();
  }

  /** Handlers that finish together are flushed together. */
  #scheduleUpdate(): void {
    if (this.#isUpdateDue) return;
    this.#isUpdateDue = true;
    Promise.resolve().then(() => {
      this.#isUpdateDue = false;
      this.#update(true);
    });
  }

  /** Acts on whatever has changed. */
  #update(hasProgressed = false): void {
    if (this.#state !== "open") return;
    const now = performance.now();
    if (hasProgressed) this.#activeAt = now;
    this.#outbox.flush(now);
    const resume = this.#resume;
    if (resume && !this.#isFull) resume();
    const isDone = !this.#takesRequests && !resume && this.#unanswered === 0 && this.#outbox.heldBytes === 0;
    if (isDone) this.#finish();
    this.#watchdog.set(Math.min(this.#readDeadline, this.#writeDeadline, this.#idleDeadline));
    this.onHeldBytes?.();
  }

  get #readDeadline(): number {
    return this.#takesRequests ? (this.#readingSince ?? NEVER) + this.#settings.readTimeoutMs : NEVER;
  }

  get #writeDeadline(): number {
    const since = this.#state === "closing" ? this.#activeAt : this.#outbox.writingSince;
    return (since ?? NEVER) + this.#settings.writeTimeoutMs;
  }

  get #idleDeadline(): number {
    // A handler that ignores its signal must not keep the socket of a peer that has left.
    if (this.#peerLeft) return this.#activeAt + this.#settings.writeTimeoutMs;
    const isBusy = this.#unanswered > 0 || this.#outbox.heldBytes > 0 || this.#readingSince !== undefined;
    return isBusy ? NEVER : this.#activeAt + this.#settings.idleTimeoutMs;
  }

  #timeOut(): void {
    const now = performance.now();
    const { readTimeoutMs, writeTimeoutMs } = this.#settings;
    if (now >= this.#readDeadline) {
      this.fail(new TransportError("timed-out", `A request was not whole after readTimeoutMs (${readTimeoutMs})`));
    } else if (now >= this.#writeDeadline) {
      this.fail(new TransportError("timed-out", `A reply was not taken within writeTimeoutMs (${writeTimeoutMs})`));
    } else if (this.#running.size === 0) {
      this.shutDown();
    } else {
      this.#lose(undefined);
    }
  }

  #onEndOfInput(): void {
    if (this.#settings.allowHalfOpen || this.#peerLeft || this.#state !== "open") return;
    this.#peerLeft = new TransportError("end-of-file", "The client has closed the connection");
    this.#abandonCalls(this.#peerLeft);
    this.#scheduleUpdate();
  }

  #finish(): void {
    this.#state = "closing";
    const close = (): void => this.#close(undefined);
    this.#link.drain.close().then(close, close);
  }

  #lose(cause: unknown): void {
    if (this.#state === "closed") return;
    const reason = new TransportError("end-of-file", "The connection has been lost", cause ? { cause } : undefined);
    this.#close(reason);
    this.#abandonCalls(reason);
  }

  /** The sender of a oneway call was never going to wait, so its leaving changes nothing. */
  #abandonCalls(reason: unknown): void {
    for (const exchange of this.#running) if (!exchange.isOneway) exchange.abandon(reason);
  }

  #close(reason: unknown): void {
    if (this.#state === "closed") return;
    this.#state = "closed";
    this.#takesRequests = false;
    this.#watchdog.stop();
    this.#resume?.();
    this.onHeldBytes?.();
    this.#onClosed(sever(this.#link, reason));
  }
}
