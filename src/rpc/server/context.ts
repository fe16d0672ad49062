import type { Envelope } from "../../wire/wire-type.ts";
import type { Priority } from "../channel.ts";
import { CLIENT_TIMEOUT, durationIn, noHeaders, priorityIn, QUEUE_TIMEOUT } from "../headers.ts";

/** Your own data for one connection. Extend this interface by declaration merging to give its members types. */
export interface ConnectionState {
  [name: string]: unknown;
}

export interface TlsPeer {
  /** Whether the client showed a certificate that the server's authorities have signed. */
  readonly authorized: boolean;
  /** The parts of the certificate's subject, such as `CN`. Trust them only if it is `authorized`. */
  readonly subject?: Readonly<Record<string, string | string[] | undefined>> | undefined;
  /** The certificate, in DER. */
  readonly certificate?: Uint8Array | undefined;
}

/** What is known of a connection. A member is absent where the transport has no such thing. */
export interface ConnectionInfo {
  readonly remoteAddress?: string | undefined;
  readonly remotePort?: number | undefined;
  readonly localAddress?: string | undefined;
  readonly localPort?: number | undefined;
  readonly tls?: TlsPeer | undefined;
  /** The name that a THeader peer last gave itself. Nothing authenticates it. */
  readonly identity?: string | undefined;
  /** Over HTTP, the request, whose body has been read. */
  readonly request?: Request | undefined;
  /** Shared by the calls of the connection. */
  readonly state: ConnectionState;
}

/** A handler's second argument. */
export interface CallContext {
  /** The request's envelope. A multiplexed name keeps its prefix. */
  readonly envelope: Envelope;
  /** From THeader or HTTP, whose names are in lower case. Invalid UTF-8 shows as U+FFFD. */
  readonly headers: ReadonlyMap<string, string>;
  /** The exact values of those headers that are not UTF-8. */
  readonly binaryHeaders: ReadonlyMap<string, Uint8Array>;
  /** Sent with the reply, by THeader and HTTP. */
  readonly responseHeaders: Map<string, string | Uint8Array>;
  readonly priority: Priority | undefined;
  /** How long the caller said that it would wait. */
  readonly timeoutMs: number | undefined;
  readonly queueTimeoutMs: number | undefined;
  /**
   * When the call times out, by the caller's timeout or the processor's, in milliseconds since the epoch. Pass it on as
   * the `deadline` of the calls that the handler makes.
   */
  readonly deadline?: number | undefined;
  readonly connection: ConnectionInfo;
  /** Aborts when nobody waits for the result any longer: on a disconnect or a timeout. */
  readonly signal: AbortSignal;
}

export type RequestHeaders = Pick<CallContext, "headers" | "binaryHeaders">;

/** Most handlers never use their context, so the members that cost an allocation are made on first use. */
export class Context implements CallContext {
  readonly envelope: Envelope;
  readonly headers: ReadonlyMap<string, string>;
  readonly binaryHeaders: ReadonlyMap<string, Uint8Array>;
  readonly connection: ConnectionInfo;
  deadline: number | undefined;
  #responseHeaders: Map<string, string | Uint8Array> | undefined;
  #controller: AbortController | undefined;
  #aborted: { readonly reason: unknown } | undefined;

  constructor(envelope: Envelope, connection: ConnectionInfo, request: RequestHeaders | undefined) {
    this.envelope = envelope;
    this.headers = request?.headers ?? noHeaders;
    this.binaryHeaders = request?.binaryHeaders ?? noHeaders;
    this.connection = connection;
  }

  get responseHeaders(): Map<string, string | Uint8Array> {
    return (this.#responseHeaders ??= new Map());
  }

  get priority(): Priority | undefined {
    return priorityIn(this.headers);
  }

  get timeoutMs(): number | undefined {
    return durationIn(this.headers, CLIENT_TIMEOUT);
  }

  get queueTimeoutMs(): number | undefined {
    return durationIn(this.headers, QUEUE_TIMEOUT);
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    if (this.#aborted) this.#controller.abort(this.#aborted.reason);
    return this.#controller.signal;
  }

  abort(reason: unknown): void {
    this.#aborted ??= { reason };
    this.#controller?.abort(reason);
  }

  /** Whether `error` is only a handler's response to its aborted signal. */
  isAbort(error: unknown): boolean {
    if (!this.#aborted) return false;
    return error === this.#aborted.reason || (error instanceof Error && error.name === "AbortError");
  }
}
