/**
 * Messages whose bodies stay bytes: what channels and proxies handle.
 * @module
 */

import { ValueDecoder } from "../codec/value-decoder.ts";
import { CLOSE_ARRAY, CLOSE_OBJECT, COMMA, OPEN_ARRAY, OPEN_OBJECT } from "../json/ascii.ts";
import { ApplicationError, type ApplicationErrorFields } from "../message/application-error.ts";
import { readEnvelope, readLastBody } from "../message/message.ts";
import { binary } from "../protocol/binary/index.ts";
import { compact } from "../protocol/compact/index.ts";
import { json } from "../protocol/json/index.ts";
import { formatOf, type Protocol } from "../protocol/protocol.ts";
import { ByteInput, isBytes } from "../wire/byte-input.ts";
import { type ByteOutput, withScratch } from "../wire/byte-output.ts";
import { Fault, toProtocolError } from "../wire/fault.ts";
import { peekByte } from "../wire/peek.ts";
import { Scanner } from "../wire/scanner.ts";
import type { Settings } from "../wire/settings.ts";
import { describeValue } from "../wire/text.ts";
import type { EnvelopeForm } from "../wire/tokens.ts";
import { type Envelope, WireType } from "../wire/wire-type.ts";

const SPACE = 0x20;

/** The protocol and envelope form of a message. A reply uses those of its request. */
export interface Spelling {
  readonly protocol: Protocol;
  readonly form?: EnvelopeForm | undefined;
}

/** A whole message of which only the envelope has been read. It does not copy the bytes that it is given. */
export class RawMessage implements Spelling {
  readonly bytes: Uint8Array;
  readonly protocol: Protocol;
  readonly form: EnvelopeForm | undefined;
  readonly envelope: Envelope;
  /** A decoder at the start of the body, which can be read from it once. */
  readonly valueDecoder: ValueDecoder;
  readonly #bodyStart: number;

  /** Throws a `ProtocolError` if there is no envelope. */
  constructor(bytes: Uint8Array, settings: Settings) {
    if (!isBytes(bytes)) throw new TypeError(`The message is ${describeValue(bytes)}, expected a Uint8Array`);
    const input = new ByteInput(bytes);
    try {
      this.protocol = protocolAhead(input);
    } catch (error) {
      throw toProtocolError(error, { offset: 0 });
    }
    this.bytes = bytes;
    this.valueDecoder = new ValueDecoder(this.protocol.format, input, settings);
    this.envelope = readEnvelope(this.valueDecoder);
    this.form = this.valueDecoder.decoder.envelopeForm;
    const brace = this.#isText() ? bytes.indexOf(OPEN_OBJECT, input.position) : -1;
    this.#bodyStart = Math.max(brace, input.position);
  }

  /** The struct, without the envelope. */
  get body(): Uint8Array {
    return this.bytes.subarray(this.#bodyStart, this.#isText() ? this.bytes.lastIndexOf(CLOSE_OBJECT) + 1 : undefined);
  }

  get hasFields(): boolean {
    if (!this.#isText()) return this.bytes[this.#bodyStart] !== 0;
    return this.body.subarray(1).find((byte) => byte > SPACE) !== CLOSE_OBJECT;
  }

  #isText(): boolean {
    return this.valueDecoder.decoder.isText;
  }

  /**
   * The message without any bytes that follow it. A damaged message is left whole, since
   * decoding it says better what is wrong.
   */
  trimmed(): RawMessage {
    const { valueDecoder, bytes } = this;
    const { decoder, input, settings } = valueDecoder;
    const { position } = input;
    const state = decoder.save();
    let length = bytes.length;
    try {
      if (decoder.skipAtHand(WireType.Struct, settings.maxDepth) || valueDecoder.createScan(WireType.Struct, 0).run()) {
        decoder.readEnvelopeEnd();
        length = input.position;
      }
    } catch {}
    input.position = position;
    decoder.restore(state);
    return length === bytes.length ? this : new RawMessage(bytes.subarray(0, length), settings);
  }

  /** The error in an exception message. `undefined` for any other message, and for one that cannot be read. */
  readException(): ApplicationError | undefined {
    if (this.envelope.type !== "exception") return undefined;
    try {
      const { valueDecoder } = new RawMessage(this.bytes, this.valueDecoder.settings);
      return ApplicationError.from(readLastBody(valueDecoder, ApplicationError.struct) as ApplicationErrorFields);
    } catch {
      return undefined;
    }
  }

  /** The same body under another envelope, and in another protocol if need be. */
  relabel(envelope: Envelope, spelling: Spelling): Uint8Array<ArrayBuffer> {
    return withScratch((output) => {
      this.writeAs(output, envelope, spelling);
      return output.take();
    });
  }

  writeAs(output: ByteOutput, envelope: Envelope, { protocol, form = this.form }: Spelling): void {
    const { decoder, settings } = this.valueDecoder;
    // Compact's versions differ inside the body too.
    if (protocol === this.protocol && (form === this.form || protocol !== compact)) {
      wrapBody(output, envelope, this.body, { protocol, form }, settings);
      return;
    }
    const encoder = protocol.format.createEncoder(output, settings);
    try {
      if (decoder.isText || encoder.isText) {
        const reason = `without its IDL, a ${this.protocol.name} message cannot be passed on as ${protocol.name}`;
        throw new Fault("not-implemented", reason);
      }
      encoder.writeEnvelopeBegin(envelope, form);
      new Scanner(decoder, WireType.Struct, 0, settings.maxDepth, encoder).run();
      encoder.writeEnvelopeEnd();
    } catch (error) {
      throw toProtocolError(error, { action: "encode", offset: 0 });
    }
  }
}

/** Appends a message whose body is a struct that has been encoded already. */
export function wrapBody(
  output: ByteOutput,
  envelope: Envelope,
  body: Uint8Array,
  { protocol, form }: Spelling,
  settings: Settings,
): void {
  const encoder = protocol.format.createEncoder(output, settings);
  encoder.writeEnvelopeBegin(envelope, form);
  if (encoder.isText && output.bytes[output.position - 1] !== COMMA) output.writeByte(COMMA);
  output.writeBytes(body);
  if (encoder.isText) output.writeByte(CLOSE_ARRAY);
}

/** The protocol of the envelope that comes next. Throws `NEED_MORE` or a `Fault`. */
export function protocolAhead(input: ByteInput): Protocol {
  const first = peekByte(input, 0);
  if (first === 0x82) return compact;
  if (first === 0x80 || first === 0) return binary;
  if (first === OPEN_ARRAY || " \t\r\n".includes(String.fromCharCode(first))) return json;
  throw new Fault("bad-version", "the input does not begin with a Thrift envelope", input.offset);
}

/** Checks the option `protocol`. SimpleJSON is refused, since a peer could not tell its envelope from JSON's. */
export function protocolOption(protocol: Protocol = binary): Protocol {
  const format = formatOf({ protocol });
  const known = [binary, compact, json].find((candidate) => candidate.format === format);
  if (known) return known;
  throw new TypeError(`The option protocol is ${protocol.name}, expected binary, compact or json for RPC`);
}
