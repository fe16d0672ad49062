import { abortable, ignore } from "../../io/source.ts";
import type { Method } from "../../schema/service.ts";
import { TransportError } from "../../wire/errors.ts";
import type { Settings } from "../../wire/settings.ts";
import { quote } from "../../wire/text.ts";
import type { Envelope } from "../../wire/wire-type.ts";
import type { CallOptions, Channel } from "../channel.ts";
import { checkReply, checkSeqId, encodeCall, outcomeOf, resultIn } from "../client/messages.ts";
import { missedDeadline, tookTooLong, withSent } from "../client/pending-call.ts";
import { timeAllowed } from "../headers.ts";
import { RawMessage } from "../raw-message.ts";
import { durationOption, startTimer, type Timer } from "../timers.ts";
import type { CallStreams } from "./call-streams.ts";
import { IncomingMessage } from "./incoming-message.ts";
import { OutgoingMessage, type StreamedBody, withoutStream } from "./outgoing-message.ts";
import { streamedAt } from "./streamed.ts";
import type { FieldPath, MethodStreams } from "./with-streams.ts";

export interface StreamedCallSetup {
  readonly channel: Channel;
  readonly settings: Settings;
  readonly method: Method;
  readonly streams: MethodStreams;
  readonly envelope: Envelope;
  readonly options: CallOptions;
}

/** How many times in one `stallTimeoutMs` progress is looked at. */
const STALL_CHECKS = 4;

/** One attempt at a call that streams. Its signal and its timeouts last until the end of its result. */
export class StreamedCall {
  readonly #setup: StreamedCallSetup;
  readonly #stallMs: number;
  readonly #stop = new AbortController();
  #outgoing: OutgoingMessage | undefined;
  /** Resolves when the channel has taken the last chunk of the request. */
  #sent: Promise<void> | undefined;
  #isSending = false;
  #allowedMs = Infinity;
  #incoming: IncomingMessage | undefined;
  #drop: (() => void) | undefined;
  #timer: Timer;
  #stallTimer: Timer;

  constructor(setup: StreamedCallSetup) {
    this.#setup = setup;
    this.#stallMs = durationOption("stallTimeoutMs", setup.options.stallTimeoutMs, 60_000);
  }

  async run(args: Readonly<Record<string, unknown>>): Promise<unknown> {
    const { envelope, options } = this.#setup;
    const allowedMs = (this.#allowedMs = timeAllowed(options));
    options.signal?.throwIfAborted();
    if (allowedMs <= 0) throw missedDeadline(envelope.name);
    const endsAt = performance.now() + allowedMs;
    options.signal?.addEventListener("abort", this.#onAbort);
    this.#watchForStall(-1, 0);
    try {
      const reply = await this.#send(args, endsAt);
      this.#expireAt(endsAt, true);
      const result = await abortable(() => this.#read(reply), this.#stop.signal);
      if (this.#drop) this.#incoming?.ended.then(this.#end, this.#fail);
      else this.#end();
      return result;
    } catch (error) {
      this.#fail(error);
      throw error;
    }
  }

  /** While the channel has the call, it keeps the time itself, since only it knows whether the call was sent. */
  async #send(args: Readonly<Record<string, unknown>>, endsAt: number): Promise<Uint8Array | undefined> {
    const { channel, settings, method, streams, envelope, options } = this.#setup;
    const { protocol } = channel.options;
    const { signal } = this.#stop;
    const producer = streamedAt(args, streams.args);
    const body = producer && { type: method.args, path: streams.args as FieldPath, struct: args };
    producer?.assertUnread();
    let request: Uint8Array = encodeCall(
      protocol,
      envelope,
      method,
      body ? withoutStream(body, settings) : args,
      settings,
    );
    const { wholeLimit = "maxRecordBytes" } = channel;
    if (body && wholeLimit !== "none") {
      this.#expireAt(endsAt, false);
      request = await abortable(() => this.#open(body, envelope.seqId).collect(wholeLimit), signal);
      clearTimeout(this.#timer);
    }
    const callStreams: CallStreams = {
      openRequest: body && !this.#outgoing ? (seqId) => this.#open(body, seqId) : undefined,
      receive: streams.result && this.#receive,
    };
    // A channel that the user has written knows only `timeoutMs`.
    const isOwn = channel.wholeLimit !== undefined;
    const timeoutMs = isOwn && !this.#outgoing ? options.timeoutMs : Math.max(1, Math.ceil(endsAt - performance.now()));
    return channel.send(request, { ...options, signal, timeoutMs, streams: isOwn ? callStreams : undefined });
  }

  #open(body: StreamedBody, seqId: number): OutgoingMessage {
    const { channel, envelope, settings } = this.#setup;
    const outgoing = new OutgoingMessage({ ...envelope, seqId }, channel.options, body, settings);
    this.#isSending = true;
    this.#sent = new Promise((resolve, reject) => {
      outgoing.onEnd = (failure) => {
        this.#isSending = false;
        if (!failure) return resolve();
        const { reason, isCancelled } = failure;
        if (isCancelled) return reject(answeredEarly(envelope.name, reason));
        // The producer may have failed in a call of its own, whose `sent` says nothing of this one.
        const isMisleading = channel.wholeLimit === "none" && Object(reason).sent === false;
        const error = isMisleading ? withSent(reason, true) : reason;
        reject(error);
        // The producer's own error says more than the lost connection that follows it.
        this.#fail(error);
      };
    });
    this.#sent.catch(ignore);
    return (this.#outgoing = outgoing);
  }

  async #read(bytes: Uint8Array | undefined): Promise<unknown> {
    const { settings, method, streams, envelope } = this.#setup;
    // Over HTTP, the answer to a oneway call can come before all of it has been sent.
    if (method.oneway) return this.#sent;
    if (!this.#incoming) {
      const reply = bytes && new RawMessage(bytes, settings);
      if (!reply || !streams.result || reply.envelope.type !== "reply") {
        const result = outcomeOf(reply, envelope, method);
        // The producer can still turn out to have too many elements.
        await this.#sent;
        return result;
      }
      checkSeqId(reply.envelope, envelope);
      this.#incoming = await IncomingMessage.copyOf(reply, settings);
    }
    const incoming = this.#incoming;
    checkReply(incoming.envelope, envelope, method);
    return resultIn(await incoming.read(method.result, streams.result as FieldPath, "add"), method);
  }

  #expireAt(endsAt: number, wasSent: boolean): void {
    const { envelope, options } = this.#setup;
    const expire = (): void => this.#fail(tookTooLong(envelope.name, options, this.#allowedMs, wasSent));
    if (!this.#stop.signal.aborted) this.#timer = startTimer(expire, Math.max(1, endsAt - performance.now()));
  }

  /** Waiting for the producer or for the handler's answer is no stall. Only `timeoutMs` limits those. */
  #watchForStall(lastProgress: number, idleChecks: number): void {
    const [outgoing, incoming] = [this.#outgoing, this.#incoming];
    const input = incoming?.valueDecoder.input;
    const progress = (outgoing?.byteCount ?? 0) + (input ? input.base + input.filled + input.offset : 0);
    const isExpected = outgoing && this.#isSending ? !outgoing.isProducing : incoming !== undefined;
    const checks = isExpected && progress === lastProgress ? idleChecks + 1 : 0;
    if (checks < STALL_CHECKS) {
      this.#stallTimer = startTimer(() => this.#watchForStall(progress, checks), this.#stallMs / STALL_CHECKS);
      return;
    }
    const cause = !incoming
      ? "the server took none of the request"
      : incoming.isReading
        ? "the server sent none of the result"
        : "nothing read the result, which holds up the other calls on its connection,";
    const subject = `The call to ${quote(this.#setup.envelope.name)} has stalled`;
    const message = `${subject}: ${cause} for stallTimeoutMs (${this.#stallMs})`;
    this.#fail(new TransportError("timed-out", message, { sent: true }));
  }

  readonly #receive = (reply: IncomingMessage, drop: () => void): void => {
    this.#incoming = reply;
    this.#drop = drop;
  };

  readonly #onAbort = (): void => this.#fail(this.#setup.options.signal?.reason);

  readonly #fail = (reason: unknown): void => {
    if (this.#stop.signal.aborted) return;
    this.#end();
    this.#stop.abort(reason);
    this.#outgoing?.cancel(reason);
    if (!this.#incoming || this.#incoming.hasEnded) return;
    this.#incoming.fail(reason);
    this.#drop?.();
  };

  readonly #end = (): void => {
    clearTimeout(this.#timer);
    clearTimeout(this.#stallTimer);
    this.#setup.options.signal?.removeEventListener("abort", this.#onAbort);
  };
}

function answeredEarly(name: string, cause: unknown): TransportError {
  const message = `The server answered the call to ${quote(name)} without taking all of the request`;
  return new TransportError("end-of-file", message, { cause, sent: true });
}
