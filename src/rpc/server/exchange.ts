import { ValueEncoder } from "../../codec/value-encoder.ts";
import { ApplicationError } from "../../message/application-error.ts";
import { splitName } from "../../message/body-type.ts";
import { readLastBody, writeMessage } from "../../message/message.ts";
import { wrongType } from "../../message/read-request.ts";
import type { Method } from "../../schema/service.ts";
import type { StructType } from "../../schema/types.ts";
import { copyBytes } from "../../wire/byte-input.ts";
import { withScratch } from "../../wire/byte-output.ts";
import { ProtocolError, TransportError } from "../../wire/errors.ts";
import type { Settings } from "../../wire/settings.ts";
import { describeValue, quote } from "../../wire/text.ts";
import type { Envelope } from "../../wire/wire-type.ts";
import { streamingRefusal } from "../client/client.ts";
import { DeclaredError } from "../declared-error.ts";
import { RawMessage, type Spelling } from "../raw-message.ts";
import { startTimer, type Timer } from "../timers.ts";
import type { Context } from "./context.ts";
import type { Fallback, ServerCall } from "./processor.ts";
import { type ErrorHook, report } from "./report.ts";

/** What becomes of the calls to one name. */
export interface Route {
  readonly method: Method | undefined;
  /** The handler inside its interceptors. */
  readonly invoke: ((call: ServerCall) => unknown) | undefined;
  readonly fallback: Fallback | undefined;
  readonly onError: ErrorHook;
  readonly exposeErrors: boolean;
  readonly timeoutMs: number;
}

export interface Router {
  find(name: string): Route;
  /** For errors that belong to no call. */
  readonly onError: ErrorHook;
}

/** `undefined` for a oneway call, whatever became of it. */
export type Reply = Uint8Array<ArrayBuffer> | undefined;

/** One request on the server, from its bytes to those of its reply. Whatever the handler does, it never throws. */
export class Exchange {
  readonly context: Context;
  readonly isOneway: boolean;
  /** Set when the reply is a timeout: it resolves once the handler has really stopped. */
  overrun: Promise<void> | undefined;
  readonly #route: Route;
  readonly #spelling: Spelling;
  readonly #settings: Settings;
  /** Until `run`, after which the connection may reuse its bytes. */
  #request: RawMessage | undefined;
  #timer: Timer;

  constructor(router: Router, request: RawMessage, context: Context) {
    this.context = context;
    this.#route = router.find(request.envelope.name);
    this.#request = request;
    this.#spelling = { protocol: request.protocol, form: request.form };
    this.#settings = request.values.settings;
    this.isOneway = request.envelope.type === "oneway" || this.#route.method?.oneway === true;
  }

  /**
   * Gives a promise only if the handler does.
   * @param waitedMs How long the request has been queued.
   */
  run(waitedMs: number): Reply | Promise<Reply> {
    try {
      const outcome = this.#start(this.#request as RawMessage, waitedMs);
      const isPromise = typeof (outcome as PromiseLike<unknown> | undefined)?.then === "function";
      return isPromise ? this.#await(outcome, waitedMs) : this.#succeed(outcome);
    } catch (error) {
      return this.#recover(error);
    } finally {
      this.#request = undefined;
    }
  }

  /** Nobody waits for the reply any longer. */
  abandon(reason: unknown): void {
    clearTimeout(this.#timer);
    this.context.abort(reason);
  }

  /** The reply for an error that the method does not declare. Only an `ApplicationError` is meant for the peer. */
  fail(error: unknown): Reply {
    const { onError, exposeErrors } = this.#route;
    const isForPeer = error instanceof ApplicationError;
    if ((!isForPeer || this.isOneway) && !this.context.isAbort(error)) report(onError, error, this.context);
    if (isForPeer) return this.#exception(error);
    const text = error instanceof Error ? error.message : describeValue(error);
    return this.#exception(new ApplicationError("internal-error", exposeErrors ? text : "Internal error"));
  }

  #start(request: RawMessage, waitedMs: number): unknown {
    const { context } = this;
    const { envelope } = context;
    const { method, invoke, fallback } = this.#route;
    if (envelope.type !== "call" && envelope.type !== "oneway") throw wrongType(envelope, ["call", "oneway"]);
    if (context.headers.size > 0) this.#checkWait(waitedMs);
    if (method?.streaming) throw new ApplicationError("unknown-method", streamingRefusal(method));
    if (method && invoke) return invoke({ method, args: readArgs(request, method), context });
    if (fallback) return fallback(copyBytes(request.bytes, 0, request.bytes.length), context);
    throw new ApplicationError("unknown-method", `Unknown method ${quote(envelope.name, 200)}`);
  }

  #checkWait(waitedMs: number): void {
    const { queueTimeoutMs = Infinity, timeoutMs = Infinity } = this.context;
    const limit = this.isOneway ? queueTimeoutMs : Math.min(queueTimeoutMs, timeoutMs);
    if (waitedMs <= limit) return;
    throw new ApplicationError("internal-error", `The request waited in the server's queue for more than ${limit} ms`);
  }

  #await(outcome: unknown, waitedMs: number): Promise<Reply> {
    const replied = Promise.resolve(outcome).then(
      (value) => this.#succeed(value),
      (error) => this.#recover(error),
    );
    const ownMs = this.#route.timeoutMs;
    // The timeout of a oneway call covers only its sending.
    const callerMs = (this.isOneway ? undefined : this.context.timeoutMs) ?? Infinity;
    const limit = Math.min(ownMs, callerMs);
    if (limit === Infinity) return replied;
    return new Promise((resolve) => {
      const stopped = replied.then((reply) => {
        clearTimeout(this.#timer);
        resolve(reply);
      });
      const expire = (): void => {
        const message = `The handler took longer than timeoutMs (${limit})`;
        const reason = new TransportError("timed-out", message);
        if (limit === ownMs) report(this.#route.onError, reason, this.context);
        this.overrun = stopped;
        resolve(this.#exception(new ApplicationError("internal-error", message)));
        this.abandon(reason);
      };
      this.#timer = startTimer(expire, Math.min(ownMs, Math.ceil(callerMs - waitedMs)));
    });
  }

  #succeed(value: unknown): Reply {
    if (this.isOneway || this.overrun) return undefined;
    const { method, invoke } = this.#route;
    try {
      if (!method || !invoke) return this.#forward(value);
      if (!method.returns) return this.#encode("reply", method.result, {});
      if (value !== undefined && value !== null) return this.#encode("reply", method.result, { success: value });
      throw new TypeError(`The handler of ${method.name} returned ${value}, expected ${method.returns.name}`);
    } catch (error) {
      return this.fail(error);
    }
  }

  #recover(error: unknown): Reply {
    try {
      const result = this.#route.method?.result;
      const field = result?.fields.find(({ id, type }) => id !== 0 && DeclaredError.is(error, type));
      if (!result || !field || this.isOneway) return this.fail(error);
      return this.#encode("reply", result, { [field.name]: (error as DeclaredError).value ?? {} });
    } catch (failure) {
      return this.fail(failure);
    }
  }

  #forward(bytes: unknown): Reply {
    if (bytes === undefined) throw new TypeError("The fallback gave no reply to a call that needs one");
    const reply = new RawMessage(bytes as Uint8Array, this.#settings);
    return reply.relabel(this.#envelope(reply.envelope.type), this.#spelling);
  }

  #exception({ message, type }: ApplicationError): Reply {
    if (this.isOneway) return undefined;
    // Not even a lone surrogate or a low maxDepth may keep the last resort from being written.
    const settings = { ...this.#settings, utf8: "replace", maxDepth: 1 } as const;
    return this.#encode("exception", ApplicationError.struct, { message: String(message), type }, settings);
  }

  #encode(type: Envelope["type"], struct: StructType, body: unknown, settings = this.#settings): Reply {
    const { protocol, form } = this.#spelling;
    return withScratch((output) => {
      writeMessage(new ValueEncoder(protocol.format, output, settings), this.#envelope(type), struct, body, form);
      return output.take();
    });
  }

  /** Clients of a multiplexed server expect the method's name alone. */
  #envelope(type: Envelope["type"]): Envelope {
    const { name, seqId } = this.context.envelope;
    return { name: this.#route.method?.name ?? splitName(name).method, type, seqId };
  }
}

function readArgs({ values }: RawMessage, method: Method): ServerCall["args"] {
  try {
    return readLastBody(values, method.args) as ServerCall["args"];
  } catch (error) {
    throw asRefusal(error);
  }
}

/** A fault in the peer's own bytes is no secret. */
export function asRefusal(cause: unknown): unknown {
  return cause instanceof ProtocolError ? new ApplicationError("protocol-error", cause.message, { cause }) : cause;
}
