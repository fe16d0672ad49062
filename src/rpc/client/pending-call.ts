import { ApplicationError } from "../../message/application-error.ts";
import type { Protocol } from "../../protocol/protocol.ts";
import { TransportError } from "../../wire/errors.ts";
import { quote } from "../../wire/text.ts";
import type { CallOptions } from "../channel.ts";
import { noHeaders, timeAllowed } from "../headers.ts";
import { isNotRun } from "../not-run.ts";
import type { RawMessage } from "../raw-message.ts";
import type { IncomingMessage } from "../streaming/incoming-message.ts";
import { startTimer, type Timer } from "../timers.ts";

/** The pending calls of each signal. They share one listener, since Node warns of more than ten. */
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
  /** The sequence id on the wire, which a connection may choose anew. */
  seqId: number;
  /** Set by the channel as soon as any byte of the request may reach the server. */
  isSent = false;
  /** Set by the channel, to clean up if the call fails. */
  onFailure: ((reason: unknown) => void) | undefined;
  isSettled = false;
  readonly #siblings: Set<PendingCall>;
  readonly #timer: Timer;
  #resolve!: (reply: Uint8Array | undefined) => void;
  #reject!: (reason: unknown) => void;

  /** @param siblings The pending calls of the channel. This call is in the set until it settles. */
  constructor(request: RawMessage, options: CallOptions, siblings: Set<PendingCall>) {
    const { name, seqId } = request.envelope;
    const allowedMs = timeAllowed(options);
    options.signal?.throwIfAborted();
    if (allowedMs <= 0) throw missedDeadline(name);
    if (options.signal) watchersOf(options.signal).add(this);
    this.request = request;
    this.options = options;
    this.seqId = seqId;
    this.#siblings = siblings.add(this);
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
    this.#timer = startTimer(() => {
      this.fail(tookTooLong(name, options, allowedMs, this.isSent));
    }, allowedMs);
  }

  get isOneway(): boolean {
    return this.request.envelope.type === "oneway";
  }

  /** The request as it goes on the wire. */
  encode(protocol: Protocol): Uint8Array<ArrayBuffer> {
    return this.request.relabel({ ...this.request.envelope, seqId: this.seqId }, { protocol });
  }

  /** @param reply The channel has matched it to this call, whatever its sequence id. `undefined` for a oneway call. */
  succeed(reply?: RawMessage, headers: ReadonlyMap<string, string> = noHeaders): void {
    if (this.isSettled) return;
    try {
      const exception = reply?.readException();
      if (exception && isNotRun(exception)) {
        this.isSent = false;
        throw new TransportError("not-open", exception.message);
      }
      const { request } = this;
      const bytes = reply?.relabel({ ...reply.envelope, seqId: request.envelope.seqId }, request);
      if (reply) this.options.onHeaders?.(headers);
      this.#settle();
      this.#resolve(bytes);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Succeeds with a reply whose body is still arriving. @param drop Closes the connection that it arrives on. */
  succeedStreamed(reply: IncomingMessage, drop: () => void, headers: ReadonlyMap<string, string> = noHeaders): void {
    if (this.isSettled) {
      drop();
      return;
    }
    try {
      this.options.streams?.receive?.(reply, drop);
      this.options.onHeaders?.(headers);
      this.succeed();
    } catch (error) {
      this.fail(error);
    }
  }

  fail(reason: unknown): void {
    if (this.isSettled) return;
    this.#settle();
    this.#reject(reason === this.options.signal?.reason ? reason : withSent(reason, this.isSent));
    this.onFailure?.(reason);
  }

  #settle(): void {
    this.isSettled = true;
    clearTimeout(this.#timer);
    this.#siblings.delete(this);
    if (this.options.signal) watchers.get(this.options.signal)?.delete(this);
  }
}

/** Copies a `TransportError`, since a lost connection fails many calls with one error and `sent` differs among them. */
export function withSent(error: unknown, sent: boolean): unknown {
  if (!(error instanceof TransportError) || error.constructor !== TransportError || error.sent === sent) return error;
  return new TransportError(error.code, error.message, "cause" in error ? { cause: error.cause, sent } : { sent });
}

export function tookTooLong(name: string, options: CallOptions, allowedMs: number, sent: boolean): TransportError {
  const limit = allowedMs === options.timeoutMs ? `timeoutMs (${allowedMs})` : "its deadline allowed";
  const phase = sent ? "" : ", and was never sent";
  return new TransportError("timed-out", `The call to ${quote(name)} took longer than ${limit}${phase}`, { sent });
}

export function missedDeadline(name: string): TransportError {
  return new TransportError("timed-out", `The deadline had passed before the call to ${quote(name)}`, { sent: false });
}

export function badSeqId(found: number, expected: string): ApplicationError {
  return new ApplicationError("bad-sequence-id", `The reply has the sequence id ${found}, expected ${expected}`);
}
