/**
 * Requests that are only a struct, and whose method the URL names.
 * @module
 */

import { startsWithEnvelope } from "../../message/find-envelope.ts";
import type { Protocol } from "../../protocol/protocol.ts";
import { withScratch } from "../../wire/byte-output.ts";
import { toProtocolError } from "../../wire/fault.ts";
import type { Settings } from "../../wire/settings.ts";
import { RawMessage, wrapBody } from "../raw-message.ts";

/** The body as a call to the method `name`, or `undefined` if it has an envelope of its own. */
export async function bareCall(
  name: string,
  body: Uint8Array,
  protocol: Protocol,
  settings: Settings,
): Promise<RawMessage | undefined> {
  try {
    if (await startsWithEnvelope(protocol.reader(body, settings).valueDecoder, true)) return undefined;
  } catch (error) {
    throw toProtocolError(error, { offset: 0 });
  }
  const bytes = withScratch((output) => {
    wrapBody(output, { name, type: "call", seqId: 0 }, body, { protocol, form: "strict" }, settings);
    return output.take();
  });
  return new RawMessage(bytes, settings);
}
