/**
 * One message in memory, such as a datagram.
 * @module
 */

import { ValueDecoder } from "../codec/value-decoder.ts";
import { ValueEncoder } from "../codec/value-encoder.ts";
import { formatOf, type ProtocolOptions } from "../protocol/protocol.ts";
import { planOf } from "../schema/plan.ts";
import type { AnyService } from "../schema/service.ts";
import type { Infer, InferInput, StructType } from "../schema/types.ts";
import { ByteInput, isBytes } from "../wire/byte-input.ts";
import { withScratch } from "../wire/byte-output.ts";
import { Fault, toProtocolError } from "../wire/fault.ts";
import { resolveSettings } from "../wire/settings.ts";
import { describeValue } from "../wire/text.ts";
import type { EnvelopeForm } from "../wire/tokens.ts";
import { assertEnvelope, type Envelope, type EnvelopeType } from "../wire/wire-type.ts";
import { ApplicationError, type ApplicationErrorFields } from "./application-error.ts";
import { assertService, bodyTypeOf } from "./body-type.ts";

interface Named<Name extends string, Type extends EnvelopeType, Body> extends Envelope {
  readonly name: Name;
  readonly type: Type;
  readonly body: Body;
}

/** A message with a plain or a multiplexed name. They are separate members so that TypeScript can narrow by `name`. */
type MessageOf<Name extends string, Type extends EnvelopeType, Body> =
  Named<Name, Type, Body> | Named<`${string}:${Name}`, Type, Body>;

type MethodName<S extends AnyService> = keyof S["methods"] & string;

/** An envelope and its body. Narrow it by `type` and `name`. */
export type Message<S extends AnyService = AnyService> =
  | Named<string, "exception", ApplicationError>
  | {
      [Name in MethodName<S>]:
        | MessageOf<Name, "call" | "oneway", Infer<S["methods"][Name]["args"]>>
        | MessageOf<Name, "reply", Infer<S["methods"][Name]["result"]>>;
    }[MethodName<S>];

export type MessageInput<S extends AnyService = AnyService> =
  | Named<string, "exception", ApplicationErrorFields>
  | {
      [Name in MethodName<S>]:
        | MessageOf<Name, "call" | "oneway", InferInput<S["methods"][Name]["args"]>>
        | MessageOf<Name, "reply", InferInput<S["methods"][Name]["result"]>>;
    }[MethodName<S>];

/** @example encodeMessage(Calculator, { name: "add", type: "call", seqId: 1, body: { a: 1, b: 2 } }, { protocol }); */
export function encodeMessage<S extends AnyService>(
  service: S,
  message: MessageInput<S>,
  options: ProtocolOptions,
): Uint8Array<ArrayBuffer> {
  assertService(service);
  assertEnvelope(message);
  const type = bodyTypeOf(service, message);
  const body = message.body instanceof ApplicationError ? message.body.toStruct() : message.body;
  return withScratch((output) => {
    writeMessage(new ValueEncoder(formatOf(options), output, resolveSettings(options)), message, type, body);
    return output.take();
  });
}

/** Reads the one message that `bytes` holds, and refuses bytes left over. An exception is returned, not thrown. */
export function decodeMessage<S extends AnyService>(
  service: S,
  bytes: Uint8Array,
  options: ProtocolOptions,
): Message<S> {
  assertService(service);
  if (!isBytes(bytes)) throw new TypeError(`Cannot decode ${describeValue(bytes)}: expected a Uint8Array`);
  const valueDecoder = new ValueDecoder(formatOf(options), new ByteInput(bytes), resolveSettings(options));
  const envelope = readEnvelope(valueDecoder);
  const body = readLastBody(valueDecoder, bodyTypeOf(service, envelope));
  const isException = envelope.type === "exception";
  return {
    ...envelope,
    body: isException ? ApplicationError.from(body as ApplicationErrorFields) : body,
  } as Message<S>;
}

/** Appends a message, or a bare struct if there is no envelope. If it throws, the output is as it was. */
export function writeMessage(
  valueEncoder: ValueEncoder,
  envelope: Envelope | undefined,
  type: StructType,
  body: unknown,
  form?: EnvelopeForm,
): void {
  const { encoder, output } = valueEncoder;
  const { position } = output;
  const state = encoder.save();
  try {
    if (envelope) encoder.writeEnvelopeBegin(envelope, form);
    valueEncoder.write(planOf(type, valueEncoder.settings), body, 0);
    if (envelope) encoder.writeEnvelopeEnd();
  } catch (error) {
    output.position = position;
    encoder.restore(state);
    throw toProtocolError(error, { action: "encode", offset: output.offset, path: type.name });
  }
}

/** Reads an envelope from an input that holds all of it. */
export function readEnvelope({ decoder, input }: ValueDecoder): Envelope {
  try {
    return decoder.readEnvelopeBegin();
  } catch (error) {
    throw toProtocolError(error, { offset: input.offset });
  }
}

/** Reads a message's body and the end of its envelope, and refuses any bytes that follow them. */
export function readLastBody(valueDecoder: ValueDecoder, type: StructType, isEnveloped = true): unknown {
  const { decoder, input } = valueDecoder;
  try {
    const plan = planOf(type, valueDecoder.settings);
    const body = valueDecoder.readAtHand(plan, 0) ?? valueDecoder.interpret(plan, 0);
    if (isEnveloped) decoder.readEnvelopeEnd();
    decoder.skipPadding();
    const left = input.end - input.position;
    if (left === 0) return body;
    const reason = `${left === 1 ? "1 byte is" : `${left} bytes are`} left after the message`;
    throw new Fault("trailing-data", reason, input.offset);
  } catch (error) {
    throw toProtocolError(error, { offset: input.offset, path: type.name });
  }
}
