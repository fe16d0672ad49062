import { TransportError } from "../../wire/errors.ts";
import type { Link } from "../link.ts";
import type { MessageFraming } from "../message-framer.ts";
import type { IncomingMessage } from "./incoming-message.ts";
import type { OutgoingMessage, WholeLimit } from "./outgoing-message.ts";

/** What a channel needs in order to carry a streamed call. It travels in the call's options. */
export interface CallStreams {
  /** If set, it makes the request, which is sent in place of the message that `send` was given. */
  readonly openRequest: ((seqId: number) => OutgoingMessage) | undefined;
  /**
   * If set, the channel may hand it the reply as soon as the envelope has come, and then lets the call succeed with no
   * message. It calls `reply.fail` if the connection ends first.
   * @param drop Closes the connection, which is the only way to stop a reply in its middle.
   */
  readonly receive: ((reply: IncomingMessage, drop: () => void) => void) | undefined;
}

/** The limit on a streamed message that is written in this framing, or `"none"` if it need not be held. */
export function wholeLimitOf(framing: MessageFraming, link?: Pick<Link, "sendsWholeMessages">): WholeLimit | "none" {
  return framing === "none" && !link?.sendsWholeMessages ? "none" : "maxFrameBytes";
}

/** Why a transport that carries only one reply is closed when the caller stops reading that. */
export function leftEarly(): TransportError {
  return new TransportError("end-of-file", "The client has stopped reading the streamed result");
}
