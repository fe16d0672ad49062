import { briefly, ignore } from "../../io/source.ts";
import { CHUNK_BYTES } from "../../io/stream-input.ts";
import { ApplicationError } from "../../message/application-error.ts";
import { type ByteOutput, withScratch } from "../../wire/byte-output.ts";
import { ProtocolError, ThriftError, TransportError } from "../../wire/errors.ts";
import { quote } from "../../wire/text.ts";
import type { Envelope } from "../../wire/wire-type.ts";
import type { Channel } from "../channel.ts";
import { type Link, linkOver, type StreamPair, sever } from "../link.ts";
import { isNotRun } from "../not-run.ts";
import { RawMessage } from "../raw-message.ts";
import { type Arrival, Splitter } from "../splitter.ts";
import { wholeLimitOf } from "../streaming/call-streams.ts";
import type { IncomingMessage } from "../streaming/incoming-message.ts";
import type { OutgoingMessage } from "../streaming/outgoing-message.ts";
import { compressionOf, type LinkOptions, layered } from "../zlib-link.ts";
import { BaseChannel } from "./base-channel.ts";
import { AnswerSample } from "./foreign-answer.ts";
import { badSeqId, failAll, type PendingCall, withSent } from "./pending-call.ts";
import { RequestFramer, type RequestFramingOptions } from "./request-framer.ts";

export interface StreamChannelOptions extends RequestFramingOptions, LinkOptions {}

const MAX_SEQ_ID = 2 ** 31 - 1;
const MAX_UNWANTED_IDS = 4096;

/**
 * A channel on any pair of streams, which it locks and, when it is closed, closes.
 * @example createClient(Calculator, streamChannel({ readable, writable }, { protocol: compact }));
 */
export function streamChannel(streams: StreamPair, options: StreamChannelOptions = {}): Channel {
  checkStreamOptions(options);
  return new ClientConnection(linkOver(streams), options);
}

/** Checks the options of a `ClientConnection` early, while there is no connection to clean up. */
export function checkStreamOptions(options: StreamChannelOptions): void {
  new RequestFramer(options);
  compressionOf(options);
}

/** Pipelines calls on one connection, and matches the replies by sequence id. It ends with the connection. */
export class ClientConnection extends BaseChannel {
  /** Resolves when the connection has been closed or lost. */
  readonly ended: Promise<void>;
  /** Called after each reply. */
  onReply: (() => void) | undefined;
  /** Called once, when the connection should get no more calls: it has ended, or its server is closing. */
  onRetired: ((reason: unknown) => void) | undefined;
  readonly #link: Link;
  readonly #sample: AnswerSample;
  readonly #splitter: Splitter;
  readonly #framer: RequestFramer;
  /** A call that fails while it is still here is never sent. */
  readonly #unsent = new Set<PendingCall>();
  /** Oneway calls whose bytes are being written. */
  #leaving: PendingCall[] = [];
  readonly #awaited = new Map<number, PendingCall>();
  /** The ids whose replies are dropped: of calls that were given up, and of oneway calls, which some servers answer. */
  readonly #unwantedIds = new Set<number>();
  /** Those of `#unwantedIds` whose calls were given up, so that the server is probably still working on them. */
  readonly #abandonedIds = new Set<number>();
  /** The last id that was in use when `#unwantedIds` overflowed and was emptied. */
  #forgottenId = 0;
  #lastId = 0;
  /** The streamed request that is being written, and the streamed reply that is being read. */
  #outgoing: OutgoingMessage | undefined;
  #incoming: IncomingMessage | undefined;
  #hasHeard = false;
  #isWriting = false;
  #isDraining = false;
  #onEnded!: () => void;
  #failure: { readonly reason: unknown } | undefined;

  constructor(link: Link, options: StreamChannelOptions) {
    super(options);
    this.#link = layered(link, options);
    this.ended = new Promise((resolve) => (this.#onEnded = resolve));
    this.#sample = new AnswerSample(this.#link.supply);
    this.#splitter = new Splitter(this.#sample.supply, this.options, options);
    this.#framer = new RequestFramer(options);
    this.wholeLimit = wholeLimitOf(this.#framer.framing, link);
    this.#readReplies().catch(async (error) => {
      const isFirstReply = error instanceof ProtocolError && !this.#hasHeard;
      this.#lose(isFirstReply ? await this.#sample.explain(error) : error);
    });
  }

  /** How many calls are waiting to be written or answered. */
  get load(): number {
    return this.#unsent.size + this.#leaving.length + this.#awaited.size + (this.#incoming ? 1 : 0);
  }

  /** Whether a new call may have to wait behind one that streams or was given up, as most servers answer in order. */
  get isBlocked(): boolean {
    return this.#abandonedIds.size > 0 || this.#outgoing !== undefined || this.#incoming !== undefined;
  }

  throwIfLost(): void {
    if (this.#failure) throw this.#failure.reason;
  }

  carry(call: PendingCall): void {
    if (this.#failure) {
      call.fail(new TransportError("not-open", "The connection has been lost", { cause: this.#failure.reason }));
      return;
    }
    call.onFailure = () => {
      if (this.#unsent.delete(call) || !this.#awaited.delete(call.seqId)) return;
      this.#abandonedIds.add(call.seqId);
      this.#unwant(call.seqId);
    };
    if (call.options.streams?.receive) this.#splitter.isStreamed ??= (envelope) => this.#isStreamed(envelope);
    this.#unsent.add(call);
    if (!this.#isWriting) this.#writeRequests().catch((error) => this.#lose(error));
  }

  protected override async release(reason: TransportError): Promise<void> {
    if (!this.#end(reason)) return;
    // Ending the output cleanly, and not with a reset, lets the server read the last oneway calls.
    await briefly(this.#link.drain.close().catch(ignore));
    await sever(this.#link, reason);
  }

  async #writeRequests(): Promise<void> {
    this.#isWriting = true;
    await undefined; // Calls that are made in the same tick then share one write.
    while (this.#unsent.size > 0) {
      const chunk = withScratch((output) => this.#takeRequests(output));
      if (chunk.length > 0) await this.#link.drain.write(chunk);
      else if (this.#unsent.size > 0) await this.#writeStreamed(this.#unsent.values().next().value as PendingCall);
      for (const call of this.#leaving.splice(0)) call.succeed();
    }
    this.#isWriting = false;
  }

  #takeRequests(output: ByteOutput): Uint8Array {
    for (const call of this.#unsent) {
      if (call.options.streams?.openRequest) break;
      try {
        call.seqId = this.#nextId();
        this.#framer.put(output, call);
      } catch (error) {
        call.fail(error);
        continue;
      }
      this.#markSent(call);
      if (output.position >= CHUNK_BYTES || this.#link.keepsMessages) break;
    }
    return output.take();
  }

  /** A request cannot be taken back once it has begun, so if the call fails meanwhile, the connection is closed. */
  async #writeStreamed(call: PendingCall): Promise<void> {
    const { onFailure } = call;
    call.seqId = this.#nextId();
    const message = call.options.streams?.openRequest?.(call.seqId) as OutgoingMessage;
    this.#outgoing = message;
    this.#markSent(call);
    call.onFailure = this.#dropStream;
    const next = (): Promise<Uint8Array | undefined> => message.next().catch(this.#dropStream);
    for (let chunk = await next(); chunk; chunk = await next()) await this.#link.drain.write(chunk);
    call.onFailure = onFailure;
    this.#outgoing = undefined;
  }

  readonly #dropStream = (): undefined => {
    this.#lose(new TransportError("end-of-file", "The connection was closed, since a streamed call on it had failed"));
  };

  #markSent(call: PendingCall): void {
    this.#unsent.delete(call);
    call.isSent = true;
    if (call.isOneway) {
      this.#leaving.push(call);
      this.#unwant(call.seqId);
    } else {
      this.#awaited.set(call.seqId, call);
    }
  }

  #nextId(): number {
    do this.#lastId = (this.#lastId % MAX_SEQ_ID) + 1;
    while (this.#awaited.has(this.#lastId) || this.#unwantedIds.has(this.#lastId));
    return this.#lastId;
  }

  #unwant(seqId: number): void {
    if (this.#unwantedIds.add(seqId).size <= MAX_UNWANTED_IDS) return;
    this.#unwantedIds.clear();
    this.#abandonedIds.clear();
    this.#forgottenId = Math.max(this.#forgottenId, this.#lastId);
  }

  async #readReplies(): Promise<void> {
    const splitter = this.#splitter;
    for (;;) {
      for (let arrival = splitter.next(); arrival; arrival = splitter.next()) {
        if (arrival.streamed) await this.#deliverStreamed(arrival.streamed, arrival.header?.headers);
        else this.#deliver(arrival);
      }
      if (splitter.ended) break;
      await splitter.fill();
    }
    const hint = this.#hasHeard ? "" : " before its first reply; check the protocol, framing and TLS that it expects";
    throw new TransportError("end-of-file", `The server closed the connection${hint}`);
  }

  #deliver({ bytes, header }: Arrival): void {
    const reply = new RawMessage(bytes, this.options);
    const exception = reply.readException();
    this.#hasHeard = true;
    const call = this.#callOf(reply, exception);
    if (call) this.#awaited.delete(call.seqId);
    if (isNotRun(exception)) {
      this.#isDraining = true;
      this.#retire(exception);
    }
    call?.succeed(reply, header?.headers);
    if (!this.#isDraining) this.onReply?.();
  }

  /** The reply to a call that was given up is streamed too, since it may be too long to read whole. */
  #isStreamed({ type, seqId }: Envelope): boolean {
    if (type !== "reply") return false;
    return this.#abandonedIds.has(seqId) || this.#awaited.get(seqId)?.options.streams?.receive !== undefined;
  }

  async #deliverStreamed(reply: IncomingMessage, headers: ReadonlyMap<string, string> | undefined): Promise<void> {
    this.#hasHeard = true;
    this.#incoming = reply;
    const call = this.#callOf(reply, undefined);
    this.#awaited.delete(reply.envelope.seqId);
    if (call) call.succeedStreamed(reply, this.#dropStream, headers);
    else reply.finish();
    await reply.ended.catch(this.#dropStream);
    this.throwIfLost();
    this.#incoming = undefined;
    if (!this.#isDraining) this.onReply?.();
  }

  /** The call that a reply answers, or `undefined` if it is not wanted. Throws if it answers no call. */
  #callOf(
    { envelope: { seqId } }: RawMessage | IncomingMessage,
    exception: ApplicationError | undefined,
  ): PendingCall | undefined {
    const call = this.#awaited.get(seqId);
    if (call) return call;
    this.#abandonedIds.delete(seqId);
    if (this.#unwantedIds.delete(seqId) || (seqId > 0 && seqId <= this.#forgottenId)) return undefined;
    // Some servers leave the id at 0, and one that refuses a call unread cannot know it. Apache's clients accept both.
    const isOnlyCall = this.#awaited.size === 1 && this.#unwantedIds.size === 0 && this.#forgottenId === 0;
    if (isOnlyCall && (exception || seqId === 0)) return this.#awaited.values().next().value;
    if (!exception) throw badSeqId(seqId, "that of a pending call");
    const message = `The server sent an exception with the sequence id ${seqId}, which no pending call has`;
    throw new ApplicationError("bad-sequence-id", `${message}: ${quote(exception.message, 500)}`, { cause: exception });
  }

  #retire(reason: unknown): void {
    const { onRetired } = this;
    this.onRetired = undefined;
    onRetired?.(reason);
  }

  #lose(error: unknown): void {
    const reason = asConnectionError(error, this.#splitter.ended);
    if (this.#end(reason)) sever(this.#link, reason);
  }

  /** Fails every call. Returns `false` if the connection had already ended. */
  #end(reason: unknown): boolean {
    if (this.#failure) return false;
    this.#failure = { reason };
    this.#retire(reason);
    this.#onEnded();
    failAll([...this.#awaited.values(), ...this.#leaving.splice(0), ...this.#unsent], reason);
    this.#outgoing?.cancel(reason);
    this.#incoming?.fail(withSent(reason, true));
    return true;
  }
}

function asConnectionError(cause: unknown, hasEnded: boolean): unknown {
  if (hasEnded && cause instanceof ProtocolError && cause.code === "truncated") {
    return new TransportError("end-of-file", "The server closed the connection in the middle of a reply", { cause });
  }
  if (cause instanceof ThriftError) return cause;
  const detail = cause instanceof Error ? `: ${cause.message}` : "";
  return new TransportError("network-error", `The connection failed${detail}`, { cause });
}
