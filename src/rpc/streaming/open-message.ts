/**
 * Streamed messages on a transport that gives each message a body of its own, as HTTP does.
 * @module
 */

import { KeptStart } from "../../io/kept-start.ts";
import { type Supply, withNext } from "../../io/source.ts";
import type { Settings } from "../../wire/settings.ts";
import type { Envelope } from "../../wire/wire-type.ts";
import { protocolAhead } from "../raw-message.ts";
import type { Account } from "../server/budget.ts";
import { IncomingMessage, MAX_ENVELOPE_BYTES } from "./incoming-message.ts";

/**
 * Opens the body as a streamed message if its envelope passes `isStreamed`. Otherwise it returns the body, unread.
 * @param account Counts the element that is being read, and pauses a large one while the server is short of memory.
 */
export async function openIfStreamed(
  body: Supply<Uint8Array>,
  settings: Settings,
  isStreamed: (envelope: Envelope) => boolean,
  account?: Account,
): Promise<IncomingMessage | Supply<Uint8Array>> {
  const ahead = new KeptStart(body);
  const streams = await ahead.begins((head) => {
    head.limitValue(MAX_ENVELOPE_BYTES);
    account?.received(head.filled);
    return isStreamed(protocolAhead(head).format.createDecoder(head, settings).readEnvelopeBegin());
  });
  const whole = ahead.forget().whole();
  if (!streams) return whole;
  let message: IncomingMessage | undefined;
  const paced = account && withNext(whole, () => account.readStreamed(message?.valueDecoder.input.filled ?? 0, whole));
  return (message = await IncomingMessage.open(paced ?? whole, settings, "ignore"));
}
