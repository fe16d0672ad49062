import type { HeadersInput } from "../framing/header/codec.ts";
import type { Protocol, ProtocolOptions } from "../protocol/protocol.ts";
import type { CodecOptions } from "../wire/settings.ts";
import type { CallStreams } from "./streaming/call-streams.ts";
import type { WholeLimit } from "./streaming/outgoing-message.ts";

/** From the most urgent to the least. */
export type Priority = "high-important" | "high" | "important" | "normal" | "best-effort";

/** Only THeader and HTTP carry headers. Elsewhere they are dropped, and so are the priority and the queue timeout. */
export interface CallOptions {
  /** Aborting rejects the call with the signal's reason. */
  readonly signal?: AbortSignal | undefined;
  /** How long the call may take, connecting and retries included. The server is told. @default Infinity */
  readonly timeoutMs?: number | undefined;
  /** When the call times out, in milliseconds since the epoch. With `timeoutMs` too, the earlier one applies. */
  readonly deadline?: number | undefined;
  /** How long the request may wait at the server before its handler starts. @default Infinity */
  readonly queueTimeoutMs?: number | undefined;
  readonly priority?: Priority | undefined;
  readonly headers?: HeadersInput | undefined;
  /** Called with the reply's headers, before the call settles. */
  readonly onHeaders?: ((headers: ReadonlyMap<string, string>) => void) | undefined;
  /** How long a streamed argument or result may make no progress. Time spent in your own producer does not count. @default 60_000 */
  readonly stallTimeoutMs?: number | undefined;
  /** @internal */
  readonly streams?: CallStreams | undefined;
}

/** Carries messages to a server. Several clients can share one. */
export interface Channel {
  /** How clients encode their calls and decode the replies. */
  readonly options: ProtocolOptions;
  /**
   * Sends one message, with its envelope and no frame, and gives the reply in the same protocol and with the same
   * sequence id. A oneway message gives `undefined` once it has been written.
   */
  send(message: Uint8Array, options?: CallOptions): Promise<Uint8Array | undefined>;
  /** Rejects the calls that are pending, and all later ones. */
  close(): Promise<void>;
  /** @internal Only our channels have it, and carry `streams`. With a limit, a streamed request is collected first. */
  readonly wholeLimit?: WholeLimit | "none";
}

export interface ChannelOptions extends CodecOptions {
  /** @default binary */
  readonly protocol?: Protocol | undefined;
}
