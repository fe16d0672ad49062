import { ValueEncoder } from "../../codec/value-encoder.ts";
import type { Bytes } from "../../io/source.ts";
import { ApplicationError } from "../../message/application-error.ts";
import { splitName } from "../../message/body-type.ts";
import { writeMessage } from "../../message/message.ts";
import type { Method } from "../../schema/service.ts";
import type { StructType } from "../../schema/types.ts";
import { withScratch } from "../../wire/byte-output.ts";
import type { Settings } from "../../wire/settings.ts";
import type { Envelope } from "../../wire/wire-type.ts";
import { DeclaredError } from "../declared-error.ts";
import { RawMessage, type Spelling } from "../raw-message.ts";
import { takeIntoSlab } from "../slab.ts";
import { OutgoingMessage, withoutStream } from "../streaming/outgoing-message.ts";
import type { FieldPath } from "../streaming/with-streams.ts";

/** Encodes the reply to one request, in that request's protocol. */
export class ReplyEncoder implements Spelling {
  readonly protocol: Spelling["protocol"];
  readonly form: Spelling["form"];
  /** Whether the reply is copied and dropped at once, so that a small one may share its memory with others. */
  isShortLived = false;
  readonly #settings: Settings;
  readonly #name: string;
  readonly #seqId: number;

  constructor(request: Spelling & { readonly envelope: Envelope }, method: Method | undefined, settings: Settings) {
    this.protocol = request.protocol;
    this.form = request.form;
    this.#settings = settings;
    // Clients of a multiplexed server expect the method's name alone.
    this.#name = method?.name ?? splitName(request.envelope.name).method;
    this.#seqId = request.envelope.seqId;
  }

  result({ name, result, returns }: Method, value: unknown): Bytes {
    if (!returns) return this.#encode("reply", result, {});
    if (value !== undefined && value !== null) return this.#encode("reply", result, { success: value });
    throw new TypeError(`The handler of ${name} returned ${value}, expected ${returns.name}`);
  }

  /** Throws at once if any field but the streamed one is wrong. */
  streamedResult({ result }: Method, path: FieldPath, value: unknown): OutgoingMessage {
    const body = { type: result, path, struct: { success: value } };
    this.#encode("reply", result, withoutStream(body, this.#settings));
    return new OutgoingMessage(this.#envelope("reply"), this, body, this.#settings);
  }

  /** `undefined` unless `error` is one of the method's declared exceptions. */
  declared({ result }: Method, error: unknown): Bytes | undefined {
    const field = result.fields.find(({ id, type }) => id !== 0 && DeclaredError.is(error, type));
    return field && this.#encode("reply", result, { [field.name]: (error as DeclaredError).value ?? {} });
  }

  exception({ message, type }: ApplicationError): Bytes {
    // This is the last resort, so neither a lone surrogate nor a low maxDepth may keep it from being written.
    const settings = { ...this.#settings, utf8: "replace", maxDepth: 1 } as const;
    return this.#encode("exception", ApplicationError.struct, { message: String(message), type }, settings);
  }

  /** The reply that a fallback returned, with this request's name, sequence id and protocol. */
  forwarded(bytes: unknown): Bytes {
    if (bytes === undefined) throw new TypeError("The fallback gave no reply to a call that needs one");
    const reply = new RawMessage(bytes as Uint8Array, this.#settings);
    return reply.relabel(this.#envelope(reply.envelope.type), this);
  }

  #encode(type: Envelope["type"], struct: StructType, body: unknown, settings = this.#settings): Bytes {
    return withScratch((output) => {
      const valueEncoder = new ValueEncoder(this.protocol.format, output, settings);
      writeMessage(valueEncoder, this.#envelope(type), struct, body, this.form);
      return this.isShortLived ? takeIntoSlab(output) : output.take();
    });
  }

  #envelope(type: Envelope["type"]): Envelope {
    return { name: this.#name, type, seqId: this.#seqId };
  }
}
