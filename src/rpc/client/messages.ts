/**
 * A client's side of the two messages of a call: encoding the request, and finding the outcome in the reply.
 * @module
 */

import { ValueEncoder } from "../../codec/value-encoder.ts";
import { ApplicationError, type ApplicationErrorFields } from "../../message/application-error.ts";
import { readLastBody, writeMessage } from "../../message/message.ts";
import { wrongType } from "../../message/read-request.ts";
import type { Protocol } from "../../protocol/protocol.ts";
import type { Method } from "../../schema/service.ts";
import { withScratch } from "../../wire/byte-output.ts";
import type { Settings } from "../../wire/settings.ts";
import { quote } from "../../wire/text.ts";
import type { Envelope } from "../../wire/wire-type.ts";
import { DeclaredError } from "../declared-error.ts";
import type { RawMessage } from "../raw-message.ts";
import { badSeqId } from "./pending-call.ts";

export function encodeCall(
  protocol: Protocol,
  envelope: Envelope,
  method: Method,
  args: unknown,
  settings: Settings,
): Uint8Array {
  return withScratch((output) => {
    writeMessage(new ValueEncoder(protocol.format, output, settings), envelope, method.args, args);
    return output.take();
  });
}

/** Returns the result in a reply, or throws the exception in it. */
export function outcomeOf(reply: RawMessage | undefined, request: Envelope, method: Method): unknown {
  if (!reply) throw new ApplicationError("missing-result", `No reply came to ${method.name}`);
  const { envelope, valueDecoder } = reply;
  if (envelope.type === "exception") {
    throw ApplicationError.from(readLastBody(valueDecoder, ApplicationError.struct) as ApplicationErrorFields);
  }
  checkSeqId(envelope, request);
  checkReply(envelope, request, method);
  return resultIn(readLastBody(valueDecoder, method.result) as Record<string, unknown>, method, reply);
}

export function checkSeqId({ seqId }: Envelope, request: Envelope): void {
  if (seqId !== request.seqId) throw badSeqId(seqId, `${request.seqId}`);
}

/** Throws unless `envelope` is that of a reply to the method. */
export function checkReply(envelope: Envelope, request: Envelope, method: Method): void {
  if (envelope.type !== "reply") throw wrongType(envelope, ["reply", "exception"]);
  if (envelope.name !== method.name && envelope.name !== request.name) {
    throw new ApplicationError("wrong-method-name", `The reply is to ${quote(envelope.name)}, expected ${method.name}`);
  }
}

/** Returns the result in a reply's body, or throws the declared exception in it. */
export function resultIn(body: Record<string, unknown>, method: Method, reply?: RawMessage): unknown {
  for (const { id, name, type } of method.result.fields) {
    if (!Object.hasOwn(body, name)) continue;
    if (id === 0 && method.returns) return body[name];
    throw new DeclaredError(type, body[name]);
  }
  if (reply?.hasFields) {
    const message = `The reply to ${method.name} holds a result or an exception that this IDL does not have`;
    throw new ApplicationError("missing-result", message);
  }
  if (method.returns) throw new ApplicationError("missing-result", `The reply to ${method.name} holds no result`);
  return undefined;
}
