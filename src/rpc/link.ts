import type { Pair } from "../io/pair.ts";
import { type Drain, openSink } from "../io/sink.ts";
import { openSource, type Supply } from "../io/source.ts";
import { describeValue } from "../wire/text.ts";

/** The two directions of a connection. */
export interface Link {
  readonly supply: Supply<Uint8Array>;
  readonly drain: Drain;
  /** Whether each write must hold one message at most, since the link may send it as one, as a WebSocket does. */
  readonly keepsMessages?: boolean;
  /** Whether each write must hold a whole message too, so that a streamed one has to be collected first. */
  readonly sendsWholeMessages?: boolean;
  /** Whether a written chunk is only copied and never reaches the user, so that it may be a view of shared memory. */
  readonly copiesWrites?: boolean;
  /** The memory that the link itself holds: bytes that it has read ahead, and the state of a decompressor. */
  heldBytes?(): number;
  /** Reports that the peer has left, even while nothing is being read. `isLost` means that nothing can be sent either. */
  watch?(onEnd: (isLost: boolean) => void): void;
  /** Looks for the peer's end behind the input that nobody has asked for, holding up to `maxBytes` of that. */
  probe?(maxBytes: number): void;
  /** Takes in all the input that has arrived by now, and calls `onReached` when the supply is asked for more than that. */
  markArrived?(onReached: () => void): void;
}

/** A connection as WHATWG streams. */
export type StreamPair = Pair<Uint8Array, Uint8Array>;

export function linkOver(pair: StreamPair): Link {
  if (!pair?.readable || !pair.writable) {
    throw new TypeError(`The connection is ${describeValue(pair)}, expected { readable, writable }`);
  }
  return { drain: openSink(pair.writable), supply: openSource(pair.readable), keepsMessages: true };
}

/** Ends both directions at once. Never rejects. */
export async function sever({ supply, drain }: Link, reason: unknown): Promise<void> {
  await Promise.all([drain.abort(reason), supply.cancel(reason)]);
}
