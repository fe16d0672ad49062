import { ignore, type Supply, withNext } from "../../io/source.ts";
import type { Link } from "../link.ts";
import { type Arrival, EXPANDS_FURTHER, Splitter } from "../splitter.ts";
import type { IncomingMessage } from "../streaming/incoming-message.ts";
import { TimeSlice } from "../timers.ts";
import { type Account, SMALL_BYTES } from "./budget.ts";
import type { ServerSettings } from "./options.ts";
import { streamsArgument } from "./route.ts";

/** The connection that a `RequestReader` reads for. */
export interface RequestTaker {
  /** Whether the connection's own limits let another request start. */
  hasTurn(isLarge: boolean): boolean;
  /** Starts the call. It returns `false` instead if `isSmallOnly` is set and the arguments turn out to be large. */
  begin(arrival: Arrival, waitedMs: number, isSmallOnly: boolean): boolean;
  /** The reader has begun or ceased to wait for something. */
  onChange(): void;
  onEndOfInput(): void;
}

/** Reads a connection's requests no faster than the connection and the server's budget have room for them. */
export class RequestReader {
  readonly splitter: Splitter;
  /** When the wait for the rest of a request began. It is unset while it is the server that holds things up. */
  readingSince: number | undefined;
  /** When the last request began. */
  startedAt = 0;
  /** Whether a request is waiting for room. */
  isWaiting = false;
  readonly #link: Link;
  readonly #account: Account;
  readonly #taker: RequestTaker;
  readonly #slice = new TimeSlice();
  /** The request that its handler is reading. */
  #streamed: IncomingMessage | undefined;
  #isStopped = false;
  #wake: () => void = ignore;

  constructor(link: Link, account: Account, { codec, header, router }: ServerSettings, taker: RequestTaker) {
    this.#link = link;
    this.#account = account;
    this.#taker = taker;
    const { supply } = link;
    const paced = withNext(supply, () => (this.#streamed ? this.#nextOfStream(supply) : supply.next()));
    this.splitter = new Splitter(paced, codec, header);
    if (router.streamsArguments) this.splitter.isStreamed = (envelope) => streamsArgument(router, envelope);
  }

  /** Whether nothing of any request is left to read or to start. */
  get isIdle(): boolean {
    return !this.#streamed && this.splitter.heldBytes === 0;
  }

  /** Whether input is being left unread, so that the peer's leaving could go unnoticed. */
  get isPaused(): boolean {
    return this.isWaiting || (this.#streamed !== undefined && this.readingSince === undefined);
  }

  /** Resolves at the end of the input or after `stop`, and rejects if the place in the stream is lost. */
  async run(): Promise<void> {
    const { splitter } = this;
    const slice = this.#slice;
    /** Whether the request at the front is known not to be small. */
    let isLarge = false;
    while (!splitter.ended && !this.#isStopped) {
      await splitter.fill();
      if (this.#isStopped) return;
      if (splitter.ended) this.#taker.onEndOfInput();
      const arrivedAt = slice.resume();
      while (splitter.heldBytes > 0) {
        if (!this.#hasRoom(isLarge) || slice.isUp()) await this.#waitForRoom(isLarge);
        if (this.#isStopped) return;
        const step = this.#takeRequest(arrivedAt);
        if (step === "incomplete" && (isLarge || splitter.heldBytes < SMALL_BYTES)) break;
        isLarge = step !== "begun";
        if (this.#streamed) await this.#awaitStream(this.#streamed);
      }
      this.readingSince = splitter.heldBytes > 0 ? (this.readingSince ?? performance.now()) : undefined;
      this.count();
      this.#taker.onChange();
      if (slice.isUp()) await slice.giveWay();
    }
  }

  /** Call when the connection may have a turn again. */
  wake(): void {
    this.#wake();
  }

  stop(): void {
    this.#isStopped = true;
    this.readingSince = undefined;
    this.#wake();
  }

  /** Tells the budget how much input is held. */
  count(): void {
    this.#account.received(this.#heldBytes(), !this.isPaused);
  }

  #heldBytes(): number {
    const { splitter } = this;
    return (this.#streamed ? splitter.bufferedBytes : splitter.heldBytes) + (this.#link.heldBytes?.() ?? 0);
  }

  #hasRoom(isLarge: boolean): boolean {
    return this.#taker.hasTurn(isLarge) && this.#account.hasRoom(isLarge);
  }

  /** Apart from `run`, whose variables would keep the request's bytes alive while it waits. */
  #takeRequest(arrivedAt: number): "begun" | "incomplete" | "large" {
    const { splitter } = this;
    const mayBeLarge = this.#hasRoom(true);
    let arrival: Arrival | undefined;
    try {
      arrival = splitter.next(mayBeLarge ? Infinity : SMALL_BYTES);
    } catch (error) {
      if (error === EXPANDS_FURTHER) return "large";
      throw error;
    }
    if (!arrival) return "incomplete";
    this.readingSince = undefined;
    this.startedAt = arrivedAt;
    this.#streamed = arrival.streamed;
    const isTooLong = !mayBeLarge && arrival.bytes.length > SMALL_BYTES;
    const isSmallOnly = !mayBeLarge && !this.#account.hasRoom(true);
    if (isTooLong || !this.#taker.begin(arrival, this.#slice.now - arrivedAt, isSmallOnly)) {
      splitter.putBack(arrival);
      return "large";
    }
    if (arrival.bytes.length > SMALL_BYTES) this.count();
    this.#account.returnPass();
    return "begun";
  }

  async #waitForRoom(isLarge: boolean): Promise<void> {
    const since = performance.now();
    const { readingSince } = this;
    this.readingSince = undefined;
    this.isWaiting = true;
    this.count();
    this.#taker.onChange();
    if (this.#slice.isUp()) await this.#slice.giveWay();
    while (!this.#isStopped && !this.#hasRoom(isLarge)) {
      if (this.#taker.hasTurn(isLarge)) {
        await this.#account.waitForRoom(isLarge);
      } else {
        this.#account.returnPass();
        await new Promise<void>((resolve) => (this.#wake = resolve));
      }
    }
    this.#wake = ignore;
    this.isWaiting = false;
    const now = this.#slice.resume();
    // The peer is not to blame for the time that it was kept waiting.
    if (readingSince !== undefined) this.readingSince = readingSince + now - since;
  }

  async #awaitStream(message: IncomingMessage): Promise<void> {
    this.#taker.onChange();
    try {
      await message.ended;
    } finally {
      this.#streamed = this.readingSince = undefined;
      this.#account.returnPass();
      this.#slice.resume();
    }
  }

  /** The next chunk of a streamed request. The read timeout starts anew for each. */
  async #nextOfStream(supply: Supply<Uint8Array>): Promise<Uint8Array | undefined> {
    if (this.#slice.isUp()) await this.#slice.giveWay();
    const chunk = await this.#account.readStreamed(this.#heldBytes(), supply, () => {
      this.readingSince = performance.now();
      this.#taker.onChange();
    });
    this.readingSince = undefined;
    if (!chunk) this.#taker.onEndOfInput();
    this.#taker.onChange();
    return chunk;
  }
}
