import { ignore } from "../../io/source.ts";
import { ApplicationError } from "../../message/application-error.ts";
import { readLastBody } from "../../message/message.ts";
import { wrongType } from "../../message/read-request.ts";
import type { Method } from "../../schema/service.ts";
import { copyBytes } from "../../wire/byte-input.ts";
import { ProtocolError, TransportError } from "../../wire/errors.ts";
import type { Settings } from "../../wire/settings.ts";
import { describeValue, quote } from "../../wire/text.ts";
import { streamingRefusal } from "../client/client.ts";
import { asRun } from "../not-run.ts";
import { RawMessage } from "../raw-message.ts";
import { IncomingMessage } from "../streaming/incoming-message.ts";
import type { OutgoingMessage, WholeLimit } from "../streaming/outgoing-message.ts";
import { streamedAt } from "../streaming/streamed.ts";
import { type MethodStreams, streamsOf } from "../streaming/with-streams.ts";
import { startTimer, type Timer } from "../timers.ts";
import { ITEM_BYTES, SMALL_BYTES } from "./budget.ts";
import type { Context } from "./context.ts";
import { ReplyEncoder } from "./reply-encoder.ts";
import { report } from "./report.ts";
import type { CallOutcome, Route, Router, ServerCall } from "./route.ts";

/** `undefined` for a oneway call, whatever became of it. */
export type Reply = Uint8Array<ArrayBuffer> | undefined;

/** A reply for a transport that can send one piece by piece. */
export type StreamableReply = Reply | OutgoingMessage;

/** About what a running call costs besides its arguments, so that tiny ones cannot pile up uncounted. */
const CALL_BYTES = 1024;
const HEADER_BYTES = 128;
const SMALL_ITEMS = Math.floor(SMALL_BYTES / ITEM_BYTES);

/** Thrown in place of an error that is not the handler's doing, to say what kind it is. */
class Rejection {
  readonly outcome: CallOutcome;
  readonly error: unknown;

  constructor(outcome: CallOutcome, error: unknown) {
    this.outcome = outcome;
    this.error = error;
  }
}

/** One request on the server, from its bytes to those of its reply. Whatever the handler does, it never throws. */
export class Exchange {
  readonly context: Context;
  readonly isOneway: boolean;
  /** The length of a request that came whole, or 0 for a streamed one. */
  readonly wholeBytes: number;
  /** Set if work goes on after `run` has its reply. It resolves when a timed-out handler or a streamed reply has ended. */
  lingering: Promise<void> | undefined;
  /** Is called when a streamed call's `heldBytes` changes. */
  onHeldBytes: ((exchange: Exchange) => void) | undefined;
  readonly #route: Route;
  readonly #encoder: ReplyEncoder;
  readonly #settings: Settings;
  /** Kept only until `run`, after which the connection may reuse its bytes. */
  #request: RawMessage | undefined;
  /** What `decode` found, until `run`. */
  #args: ServerCall["args"] | Rejection | undefined;
  #items = 0;
  #incoming: IncomingMessage | undefined;
  #outgoing: OutgoingMessage | undefined;
  #collectedBytes = 0;
  #timer: Timer;
  /** Whether the handler's result is no longer wanted. */
  #isDiscarded = false;
  #arrivedAt: number;
  #outcome: CallOutcome = "success";
  #error: unknown;
  #isOutcomeFinal = false;
  #isFinished = false;

  constructor(router: Router, request: RawMessage | IncomingMessage, context: Context) {
    const route = router.find(request.envelope.name);
    this.context = context;
    this.isOneway = request.envelope.type === "oneway" || route.method?.oneway === true;
    this.#route = route;
    this.#settings = request.valueDecoder.settings;
    this.#encoder = new ReplyEncoder(request, route.method, this.#settings);
    if (request instanceof RawMessage) this.#request = request;
    else this.#incoming = request;
    this.wholeBytes = this.#request?.bytes.length ?? 0;
    this.#arrivedAt = route.onFinish ? performance.now() : 0;
  }

  /** About how much memory the call holds while it runs. */
  get heldBytes(): number {
    let bytes = CALL_BYTES + this.wholeBytes + ITEM_BYTES * this.#items;
    const { headers } = this.context;
    if (headers.size > 0) for (const [name, value] of headers) bytes += HEADER_BYTES + name.length + value.length;
    return bytes + (this.#incoming?.heldBytes ?? 0) + this.#collectedBytes;
  }

  /**
   * Decodes the arguments ahead of `run`, if they take little memory. A few bytes can stand for millions of values, so
   * the request's length does not tell.
   */
  decodeIfSmall(): boolean {
    const { method, invoke } = this.#route;
    const request = this.#request;
    if (this.wholeBytes > SMALL_BYTES) return false;
    if (!request || !method || !invoke || streamsOf(method)?.args || this.#settings.maxItems <= SMALL_ITEMS)
      return true;
    const args = this.#decode(new RawMessage(request.bytes, { ...this.#settings, maxItems: SMALL_ITEMS }), method);
    if (!(args instanceof Rejection)) this.#args = args;
    return this.#args !== undefined;
  }

  /**
   * Starts the call. It returns a promise only if the handler does, or the call streams.
   * @param waitedMs How long the request has been queued.
   * @param wholeLimit The limit on a streamed result, which is then collected. With `"none"` it is returned as a stream.
   */
  run(waitedMs: number, wholeLimit?: WholeLimit): Reply | Promise<Reply>;
  run(waitedMs: number, wholeLimit: WholeLimit | "none"): StreamableReply | Promise<StreamableReply>;
  run(
    waitedMs: number,
    wholeLimit: WholeLimit | "none" = "maxRecordBytes",
  ): StreamableReply | Promise<StreamableReply> {
    this.#arrivedAt -= waitedMs;
    try {
      const limitMs = this.#admit(waitedMs);
      const { method, invoke } = this.#route;
      const streams = invoke && streamsOf(method);
      if (streams) return this.#limit(this.#runStreamed(method as Method, streams, wholeLimit), limitMs);
      const outcome = this.#invoke(this.#request as RawMessage);
      if (typeof (outcome as PromiseLike<unknown> | undefined)?.then !== "function") return this.#succeed(outcome);
      const replied = Promise.resolve(outcome).then(
        (value) => this.#succeed(value),
        (error) => this.#recover(error),
      );
      return this.#limit(replied, limitMs);
    } catch (error) {
      return this.#recover(error);
    } finally {
      this.#request = this.#args = undefined;
    }
  }

  /** Promises that the reply will be copied and never handed to the user, so it can be a view of shared memory. */
  allowSharedReply(): void {
    this.#encoder.isShortLived = true;
  }

  /** Aborts the handler's signal, since nobody waits for the reply any longer. */
  abandon(reason: unknown): void {
    this.#record("abandoned", reason, true);
    this.#stop(reason);
  }

  /** Ends a call for which no reply can be sent. */
  discard(reason: unknown, outcome: CallOutcome = "abandoned"): void {
    this.#record(outcome, reason, true);
    this.#stop(reason);
    this.#isDiscarded = true;
    this.#outgoing?.cancel(reason);
    this.finish(0);
  }

  /**
   * The reply for an error that the method does not declare. Only the text of an `ApplicationError` is meant for the
   * peer. The rest of a streamed request is skipped.
   */
  fail(error: unknown, outcome: CallOutcome = "error"): Reply {
    const { onError, exposeErrors } = this.#route;
    const isForPeer = error instanceof ApplicationError;
    this.#record(outcome, error);
    this.#incoming?.finish();
    const isNews = outcome !== "abandoned" && !this.context.isAbort(error);
    if (isNews && (!isForPeer || this.isOneway)) report(onError, error, this.context);
    if (this.isOneway) return undefined;
    if (isForPeer) return this.#encoder.exception(outcome === "refused" ? error : asRun(error));
    const text = error instanceof Error ? error.message : describeValue(error);
    return this.#encoder.exception(
      asRun(new ApplicationError("internal-error", exposeErrors ? text : "Internal error")),
    );
  }

  /** Tells `onFinish`, once the reply is ready to send or cannot be sent. Later calls do nothing. */
  finish(replyBytes: number): void {
    const { onFinish, onError } = this.#route;
    if (!onFinish || this.#isFinished) return;
    this.#isFinished = true;
    const { context } = this;
    const call = {
      method: context.envelope.name,
      outcome: this.#outcome,
      error: this.#error,
      durationMs: performance.now() - this.#arrivedAt,
      requestBytes: this.wholeBytes || (this.#incoming?.byteCount ?? 0),
      replyBytes,
      context,
    };
    (async () => onFinish(call))().catch((error) => report(onError, error, context));
  }

  #record(outcome: CallOutcome, error: unknown, isFinal = false): void {
    if (this.#isOutcomeFinal) return;
    this.#outcome = outcome;
    this.#error = error;
    this.#isOutcomeFinal = isFinal;
  }

  #stop(reason: unknown): void {
    clearTimeout(this.#timer);
    this.context.abort(reason);
  }

  /** Refuses a call that must not run. Otherwise it sets the deadline, and returns the handler's time limit. */
  #admit(waitedMs: number): number {
    const { context } = this;
    const { envelope } = context;
    if (envelope.type !== "call" && envelope.type !== "oneway") {
      throw new Rejection("bad-request", wrongType(envelope, ["call", "oneway"]));
    }
    let limitMs = this.#route.timeoutMs;
    if (context.headers.size > 0) {
      // The timeout of a oneway call covers only its sending.
      const callerMs = (this.isOneway ? undefined : context.timeoutMs) ?? Infinity;
      const queueMs = Math.min(context.queueTimeoutMs ?? Infinity, callerMs);
      if (waitedMs > queueMs) {
        const message = `The request waited in the server's queue for more than ${queueMs} ms`;
        throw new Rejection("refused", new ApplicationError("internal-error", message));
      }
      limitMs = Math.min(limitMs, Math.ceil(callerMs - waitedMs));
    }
    if (limitMs < Infinity) context.deadline = Date.now() + limitMs;
    return limitMs;
  }

  #invoke(request: RawMessage): unknown {
    const { context } = this;
    const { method, invoke, fallback } = this.#route;
    if (method?.streaming) throw unknownMethod(streamingRefusal(method));
    if (method && invoke) {
      const args = this.#args ?? this.#decode(request, method);
      if (args instanceof Rejection) throw args;
      return invoke({ method, args, context });
    }
    if (fallback) return fallback(copyBytes(request.bytes, 0, request.bytes.length), context);
    throw unknownMethod(`Unknown method ${quote(context.envelope.name, 200)}`);
  }

  #decode({ valueDecoder }: RawMessage, method: Method): ServerCall["args"] | Rejection {
    try {
      const args = readLastBody(valueDecoder, method.args) as ServerCall["args"];
      this.#items = valueDecoder.itemsBuilt;
      return args;
    } catch (error) {
      return unreadable(error);
    }
  }

  /** Answers with a timeout if `replied` takes longer than `limitMs`. */
  #limit<R extends StreamableReply>(replied: Promise<R>, limitMs: number): Promise<R | Reply> {
    if (limitMs === Infinity) return replied;
    return new Promise((resolve) => {
      const stopped = replied.then((reply) => {
        clearTimeout(this.#timer);
        resolve(reply);
      });
      this.#timer = startTimer(() => {
        const isOwn = limitMs === this.#route.timeoutMs;
        const message = `The handler took longer than timeoutMs (${isOwn ? limitMs : this.context.timeoutMs})`;
        const reason = new TransportError("timed-out", message);
        if (isOwn) report(this.#route.onError, reason, this.context);
        this.#record("timed-out", reason, true);
        this.#isDiscarded = true;
        this.lingering = stopped;
        resolve(this.isOneway ? undefined : this.#encoder.exception(new ApplicationError("internal-error", message)));
        this.#stop(reason);
        this.#incoming?.finish(reason);
        this.#outgoing?.cancel(reason);
      }, limitMs);
    });
  }

  #succeed(value: unknown): Reply {
    if (this.isOneway || this.#isDiscarded) return undefined;
    const { method, invoke } = this.#route;
    try {
      return method && invoke ? this.#encoder.result(method, value) : this.#encoder.forwarded(value);
    } catch (error) {
      return this.fail(error);
    }
  }

  #recover(error: unknown): Reply {
    if (error instanceof Rejection) return this.fail(error.error, error.outcome);
    const { method } = this.#route;
    try {
      const reply = method && !this.isOneway ? this.#encoder.declared(method, error) : undefined;
      if (!reply) return this.fail(error);
      this.#record("declared-error", error);
      return reply;
    } catch (failure) {
      return this.fail(failure);
    }
  }

  /** Success needs all of the request, so a reply does not end before the request has, whatever the handler has read. */
  async #runStreamed(
    method: Method,
    streams: MethodStreams,
    wholeLimit: WholeLimit | "none",
  ): Promise<StreamableReply> {
    let value: unknown;
    try {
      value = await (streams.args
        ? this.#invokeOnStream(method, streams.args)
        : this.#invoke(this.#request as RawMessage));
      if (streams.result && streamedAt({ success: value }, streams.result) && !this.isOneway && !this.#isDiscarded) {
        const reply = this.#openReply(this.#encoder.streamedResult(method, streams.result, value), streams, value);
        return wholeLimit === "none" ? this.#handOver(reply) : await this.#collect(reply, wholeLimit);
      }
      streamedAt({ success: value }, streams.result)?.discard();
      await this.#finishRequest();
      return this.#succeed(value);
    } catch (error) {
      streamedAt({ success: value }, streams.result)?.discard(error);
      // A broken request is the cause of whatever the handler made of it.
      return this.#recover(
        await this.#finishRequest().then(
          () => error,
          (broken) => broken,
        ),
      );
    }
  }

  async #invokeOnStream(method: Method, path: readonly string[]): Promise<unknown> {
    const incoming = (this.#incoming ??= await IncomingMessage.copyOf(this.#request as RawMessage, this.#settings));
    incoming.onBatch = () => this.onHeldBytes?.(this);
    incoming.ended.catch((error) => (error instanceof ProtocolError ? this.context.abort(error) : this.abandon(error)));
    const args = await incoming.read(method.args, path, "refuse");
    return this.#route.invoke?.({ method, args, context: this.context });
  }

  async #finishRequest(): Promise<void> {
    await this.#incoming?.finish().catch((error) => Promise.reject(unreadable(error)));
  }

  #openReply(reply: OutgoingMessage, streams: MethodStreams, value: unknown): OutgoingMessage {
    const producer = streamedAt({ success: value }, streams.result);
    producer?.assertUnread();
    reply.beforeEnd = () => this.#incoming?.finish() ?? Promise.resolve();
    reply.onEnd = (failure) => failure && void producer?.discard(failure.reason);
    return (this.#outgoing = reply);
  }

  #collect(reply: OutgoingMessage, limit: WholeLimit): Promise<Reply> {
    return reply.collect(limit, () => {
      this.#collectedBytes = reply.byteCount;
      this.onHeldBytes?.(this);
    });
  }

  /** The transport sends the reply, and the call finishes when that has. */
  #handOver(reply: OutgoingMessage): OutgoingMessage {
    const { onEnd } = reply;
    let onStopped = ignore;
    this.lingering = new Promise((resolve) => (onStopped = resolve));
    reply.onEnd = (failure) => {
      onEnd?.(failure);
      if (failure?.isCancelled) this.abandon(failure.reason);
      else if (failure) this.fail(failure.reason);
      this.finish(reply.byteCount);
      onStopped();
    };
    return reply;
  }
}

function unknownMethod(message: string): Rejection {
  return new Rejection("unknown-method", new ApplicationError("unknown-method", message));
}

function unreadable(error: unknown): Rejection {
  return new Rejection(error instanceof ProtocolError ? "bad-request" : "abandoned", asRefusal(error));
}

/** Turns a fault in the peer's own bytes into an error whose text the peer is sent. */
export function asRefusal(cause: unknown): unknown {
  return cause instanceof ProtocolError ? new ApplicationError("protocol-error", cause.message, { cause }) : cause;
}
