/**
 * What a processor knows about each method's name, and an exchange needs in order to run a call.
 * @module
 */

import type { Method } from "../../schema/service.ts";
import type { Envelope } from "../../wire/wire-type.ts";
import type { Interceptor } from "../interceptor.ts";
import { streamsOf } from "../streaming/with-streams.ts";
import type { CallContext } from "./context.ts";
import type { ErrorHook } from "./report.ts";

export interface ServerCall {
  readonly method: Method;
  readonly args: Readonly<Record<string, unknown>>;
  readonly context: CallContext;
}

export type ServerInterceptor = Interceptor<ServerCall>;

/** Takes a whole message and returns the whole reply, as `Channel.send` does. Interceptors do not see these calls. */
export type Fallback = (
  message: Uint8Array,
  context: CallContext,
) => Uint8Array | undefined | PromiseLike<Uint8Array | undefined>;

/** What became of a call. More outcomes may be added. */
export type CallOutcome =
  /** The handler returned, and its result was encoded. */
  | "success"
  /** The handler threw one of the method's declared exceptions. */
  | "declared-error"
  /** The handler threw something else, or its result could not be encoded. */
  | "error"
  /** The handler ran past the processor's timeout or the caller's. */
  | "timed-out"
  /** The arguments or the envelope were malformed. */
  | "bad-request"
  | "unknown-method"
  /** The call was not run, because it had queued for too long or the server was closing. */
  | "refused"
  /** The caller left, or was dropped, before it had its reply. */
  | "abandoned";

/** What `onFinish` is told about a call. */
export interface FinishedCall {
  /** The name in the request, with its prefix if it is multiplexed. For an unknown method, it is any text of the peer's. */
  readonly method: string;
  readonly outcome: CallOutcome;
  /** The real error, also when the caller got only "Internal error". `undefined` for a success. */
  readonly error: unknown;
  /** From the request's arrival until its reply was ready to send, or for a streamed reply, until it was sent. */
  readonly durationMs: number;
  /** The length of the message, without its frame and after decompression. */
  readonly requestBytes: number;
  /** The same for the reply. It is 0 if there was none. */
  readonly replyBytes: number;
  readonly context: CallContext;
}

export type FinishHook = (call: FinishedCall) => unknown;

/** How the calls to one name are handled. */
export interface Route {
  readonly method: Method | undefined;
  /** The handler inside its interceptors. */
  readonly invoke: ((call: ServerCall) => unknown) | undefined;
  readonly fallback: Fallback | undefined;
  readonly onError: ErrorHook;
  readonly onFinish: FinishHook | undefined;
  readonly exposeErrors: boolean;
  readonly timeoutMs: number;
}

export interface Router {
  find(name: string): Route;
  /** For errors that belong to no call. */
  readonly onError: ErrorHook;
  /** Whether any method has a streamed argument. */
  readonly streamsArguments: boolean;
}

/** Whether this envelope begins a call whose handler reads its argument as it arrives. */
export function streamsArgument(router: Router, { name }: Envelope): boolean {
  const { method, invoke } = router.find(name);
  return invoke !== undefined && streamsOf(method)?.args !== undefined;
}
