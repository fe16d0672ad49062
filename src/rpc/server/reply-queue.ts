import { putFrame } from "../../framing/format.ts";
import { framed } from "../../framing/framed.ts";
import { HeaderEncoder, type HeaderMessage } from "../../framing/header/codec.ts";
import { toProtocolError } from "../../wire/fault.ts";
import { OUT_OF_ORDER } from "../headers.ts";
import type { Outbox } from "../outbox.ts";
import type { Arrival, MessageFraming } from "../splitter.ts";
import type { Exchange, Reply } from "./exchange.ts";
import type { ServerSettings } from "./options.ts";

/** The place of one reply. */
export interface Turn {
  readonly exchange: Exchange;
  readonly framing: MessageFraming;
  readonly header: HeaderMessage | undefined;
  readonly isQueued: boolean;
  reply: Reply;
  next: Turn | undefined;
}

/** What a waiting reply costs besides its bytes, so that tiny ones cannot pile up behind a slow one. */
const TURN_BYTES = 512;

/** Frames each reply as its request was framed, and keeps their order unless the peer has said that it need not. */
export class ReplyQueue {
  /** Of the replies that wait for an earlier one. */
  heldBytes = 0;
  readonly #outbox: Outbox;
  readonly #maxFrameBytes: number;
  readonly #headerEncoder: HeaderEncoder;
  #first: Turn | undefined;
  #last: Turn | undefined;

  constructor(outbox: Outbox, { codec, header }: ServerSettings) {
    this.#outbox = outbox;
    this.#maxFrameBytes = codec.maxFrameBytes;
    this.#headerEncoder = new HeaderEncoder(header);
  }

  reserve(exchange: Exchange, { framing, header }: Arrival): Turn {
    const isQueued = !exchange.isOneway && ((header?.flags ?? 0) & OUT_OF_ORDER) === 0;
    const turn: Turn = { exchange, framing, header, isQueued, reply: undefined, next: undefined };
    if (!isQueued) return turn;
    if (this.#last) this.#last.next = turn;
    else this.#first = turn;
    return (this.#last = turn);
  }

  /** Throws only if not even an error can be framed. */
  fill(turn: Turn, reply: Reply): void {
    if (reply === undefined) return;
    if (!turn.isQueued) {
      this.#send(turn, reply);
      return;
    }
    turn.reply = reply;
    this.heldBytes += reply.length + TURN_BYTES;
    for (let first = this.#first; first?.reply; first = this.#first) {
      this.#first = first.next;
      if (!first.next) this.#last = undefined;
      this.heldBytes -= first.reply.length + TURN_BYTES;
      this.#send(first, first.reply);
      // A handler that outlives its reply keeps its turn alive, and must not keep all later ones too.
      first.next = first.reply = undefined;
    }
  }

  #send(turn: Turn, reply: Uint8Array): void {
    try {
      this.#frame(turn, reply);
    } catch (error) {
      const { exchange } = turn;
      exchange.context.responseHeaders.clear();
      this.#frame(turn, exchange.fail(toProtocolError(error, { action: "encode", offset: 0 })) as Uint8Array);
    }
  }

  #frame({ exchange, framing, header }: Turn, payload: Uint8Array): void {
    const { output } = this.#outbox;
    if (header) this.#headerEncoder.encode(output, { ...header, payload, headers: exchange.context.responseHeaders });
    else if (framing === "framed")
      putFrame(framed.createFramer({ maxFrameBytes: this.#maxFrameBytes }), output, payload);
    else output.writeBytes(payload);
  }
}
