import type { IncomingMessage } from "./incoming-message.ts";
import type { OutgoingMessage } from "./outgoing-message.ts";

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
