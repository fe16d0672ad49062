import { ApplicationError } from "../../message/application-error.ts";
import type { Protocol } from "../../protocol/protocol.ts";
import { TransportError } from "../../wire/errors.ts";
import { resolveSettings, type Settings } from "../../wire/settings.ts";
import { quote } from "../../wire/text.ts";
import type { CallOptions, Channel, ChannelOptions } from "../channel.ts";
import { noHeaders } from "../headers.ts";
import { protocolOption, RawMessage } from "../raw-message.ts";
import { durationOption, startTimer, type Timer } from "../timers.ts";

/** The calls that wait on each signal. One listener serves them all, since Node warns of more than ten. */
const watchers = /* @__PURE__ */ new WeakMap<AbortSignal, Set<PendingCall>>();

function watchersOf(signal: AbortSignal): Set<PendingCall> {
  const known = watchers.get(signal);
  if (known) return known;
  const calls = new Set<PendingCall>();
  watchers.set(signal, calls);
  signal.addEventListener("abort", () => failAll(calls, signal.reason), { once: true });
  return calls;
}

export function failAll(calls: Iterable<PendingCall>, reason: unknown): void {
  for (const call of [...calls]) call.fail(reason);
}

/** A call from `send` until it settles, which it does once: by its reply, a failure, its timeout or its signal. */
export class PendingCall {
  readonly request: RawMessage;
  readonly options: CallOptions;
  readonly promise: Promise<Uint8Array | undefined>;
  /** The id that went on the wire. */
  seqId: number;
  /** Tells whoever is carrying the call that it has failed. */
  onFailure: ((reason: unknown) => void) | undefined;
  isSettled = false;
  readonly #siblings: Set<PendingCall>;
  readonly #timer: Timer;
  #resolve!: (reply: Uint8Array | undefined) => void;
  #reject!: (reason: unknown) => void;

  /** @param siblings The pending calls of its channel, among which it stays until it settles. */
  constructor(request: RawMessage, options: CallOptions, siblings: Set<PendingCall>) {
    const timeoutMs = durationOption("timeoutMs", options.timeoutMs);
    options.signal?.throwIfAborted();
    if (options.signal) watchersOf(options.signal).add(this);
    this.request = request;
    this.options = options;
    this.seqId = request.envelope.seqId;
    this.#siblings = siblings.add(this);
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    this.#timer = startTimer(() => {
      const message = `The call to ${quote(request.envelope.name)} took longer than timeoutMs (${timeoutMs})`;
      this.fail(new TransportError("timed-out", message));
    }, timeoutMs);
  }

  get isOneway(): boolean {
    return this.request.envelope.type === "oneway";
  }

  /** The request as it goes on the wire. */
  encode(protocol: Protocol): Uint8Array<ArrayBuffer> {
    return this.request.relabel({ ...this.request.envelope, seqId: this.seqId }, { protocol });
  }

  /** @param reply `undefined` for a oneway call. */
  succeed(reply?: RawMessage, headers: ReadonlyMap<string, string> = noHeaders): void {
    if (this.isSettled) return;
    try {
      if (reply && reply.envelope.seqId !== this.seqId) throw badSeqId(reply.envelope.seqId, `${this.seqId}`);
      const { request } = this;
      const bytes = reply?.relabel({ ...reply.envelope, seqId: request.envelope.seqId }, request);
      if (reply) this.options.onHeaders?.(headers);
      this.#settle();
      this.#resolve(bytes);
    } catch (error) {
      this.fail(error);
    }
  }

  fail(reason: unknown): void {
    if (this.isSettled) return;
    this.#settle();
    this.#reject(reason);
    this.onFailure?.(reason);
  }

  #settle(): void {
    this.isSettled = true;
    clearTimeout(this.#timer);
    this.#siblings.delete(this);
    if (this.options.signal) watchers.get(this.options.signal)?.delete(this);
  }
}

export function badSeqId(found: number, expected: string): ApplicationError {
  return new ApplicationError("bad-sequence-id", `The reply has the sequence id ${found}, expected ${expected}`);
}

/** What all our channels share: every call settles, by its timeout, its signal or `close` if by nothing else. */
export abstract class BaseChannel implements Channel {
  readonly options: Settings & { readonly protocol: Protocol };
  readonly #pending = new Set<PendingCall>();
  #closed: Promise<void> | undefined;

  constructor(options: ChannelOptions) {
    this.options = { ...resolveSettings(options), protocol: protocolOption(options.protocol) };
  }

  /** Sees the call through. If it throws, the call fails. */
  protected abstract carry(call: PendingCall): void;

  /** Lets go of the connection, if there is one. Never rejects. */
  protected async release(_reason: TransportError): Promise<void> {}

  send(message: Uint8Array, options: CallOptions = {}): Promise<Uint8Array | undefined> {
    let call: PendingCall | undefined;
    try {
      if (this.#closed) throw channelClosed();
      call = new PendingCall(new RawMessage(message, this.options), options, this.#pending);
      this.carry(call);
    } catch (error) {
      if (!call) return Promise.reject(error);
      call.fail(error);
    }
    return call.promise;
  }

  close(): Promise<void> {
    const reason = channelClosed();
    failAll(this.#pending, reason);
    return (this.#closed ??= this.release(reason));
  }
}

function channelClosed(): TransportError {
  return new TransportError("not-open", "The channel is closed");
}
