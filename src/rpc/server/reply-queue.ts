import { toProtocolError } from "../../wire/fault.ts";
import { OUT_OF_ORDER } from "../headers.ts";
import { MessageFramer, type MessageFraming, type MessageLabel } from "../message-framer.ts";
import { type Outbox, STREAM_BYTES } from "../outbox.ts";
import type { Arrival } from "../splitter.ts";
import type { Exchange, StreamableReply } from "./exchange.ts";
import type { ServerSettings } from "./options.ts";

/** The place of one reply. */
export interface Turn {
  readonly exchange: Exchange;
  readonly framing: MessageFraming;
  /** What the reply's THeader frame echoes of the request's. */
  readonly label: MessageLabel | undefined;
  readonly isQueued: boolean;
  reply: StreamableReply;
  next: Turn | undefined;
}

/** What a waiting reply costs besides its bytes, so that tiny ones cannot pile up behind a slow one. */
const TURN_BYTES = 512;

/** Frames each reply as its request was framed, and keeps their order unless the peer has said that it need not. */
export class ReplyQueue {
  /** The bytes of the replies that wait for an earlier one. */
  heldBytes = 0;
  readonly #outbox: Outbox;
  readonly #framer: MessageFramer;
  #first: Turn | undefined;
  #last: Turn | undefined;

  constructor(outbox: Outbox, { codec, header }: ServerSettings) {
    this.#outbox = outbox;
    this.#framer = new MessageFramer(codec, header);
  }

  reserve(exchange: Exchange, { framing, header }: Arrival): Turn {
    const isQueued = !exchange.isOneway && ((header?.flags ?? 0) & OUT_OF_ORDER) === 0;
    // Not the header itself, which would keep the request's bytes alive.
    const label = header && {
      protocolId: header.protocolId,
      seqId: header.seqId,
      flags: header.flags,
      transforms: header.transforms,
      headers: exchange.context.responseHeaders,
    };
    const turn: Turn = { exchange, framing, label, isQueued, reply: undefined, next: undefined };
    if (!isQueued) return turn;
    if (this.#last) this.#last.next = turn;
    else this.#first = turn;
    return (this.#last = turn);
  }

  /** Sends the reply when its turn comes. Throws only if not even an error can be framed. */
  fill(turn: Turn, reply: StreamableReply): void {
    if (reply === undefined || !turn.isQueued) {
      this.#send(turn, reply);
      return;
    }
    // A reply that has to wait must not keep alive the memory that it shares with others.
    const isShared =
      turn !== this.#first && reply instanceof Uint8Array && reply.buffer.byteLength > 2 * reply.length + TURN_BYTES;
    turn.reply = isShared ? reply.slice() : reply;
    this.heldBytes += costOf(reply);
    for (let first = this.#first; first?.reply; first = this.#first) {
      const ready = first.reply;
      this.#first = first.next;
      if (!first.next) this.#last = undefined;
      this.heldBytes -= costOf(ready);
      // A handler that outlives its reply keeps its turn alive, and must not keep all later ones too.
      first.next = first.reply = undefined;
      this.#send(first, ready);
    }
  }

  /** Gives up the replies that wait, once the connection has closed. */
  discard(reason: unknown): void {
    while (this.#first) {
      const turn = this.#first;
      this.#first = turn.next;
      turn.next = turn.reply = undefined;
      turn.exchange.discard(reason);
    }
    this.#last = undefined;
    this.heldBytes = 0;
  }

  #send(turn: Turn, reply: StreamableReply): void {
    const { exchange } = turn;
    if (reply === undefined) exchange.finish(0);
    else if (!(reply instanceof Uint8Array)) this.#outbox.addStream(reply);
    else {
      try {
        this.#frame(turn, reply);
      } catch (error) {
        exchange.context.responseHeaders.clear();
        this.#frame(turn, exchange.fail(toProtocolError(error, { action: "encode", offset: 0 })) as Uint8Array);
      }
    }
  }

  #frame({ exchange, framing, label }: Turn, reply: Uint8Array): void {
    this.#framer.put(this.#outbox.output, framing, reply, label);
    this.#outbox.endMessage();
    exchange.finish(reply.length);
  }
}

function costOf(reply: NonNullable<StreamableReply>): number {
  return TURN_BYTES + (reply instanceof Uint8Array ? reply.length : STREAM_BYTES);
}
