import { ValueDecoder } from "../codec/value-decoder.ts";
import type { Scan } from "../codec/wire-format.ts";
import type { Deframer } from "../framing/format.ts";
import { framed, takeRecord } from "../framing/framed.ts";
import { HeaderDecoder, type HeaderDecoderOptions, type HeaderMessage } from "../framing/header/codec.ts";
import type { MessageFrame } from "../framing/header/framing.ts";
import { HeaderDeframer } from "../framing/header/framing.ts";
import type { Supply } from "../io/source.ts";
import { CHUNK_BYTES, StreamInput } from "../io/stream-input.ts";
import { formatAhead, type MessageFormat } from "../message/detect-format.ts";
import { NEED_MORE } from "../wire/byte-input.ts";
import { toProtocolError } from "../wire/fault.ts";
import type { Settings } from "../wire/settings.ts";
import { WireType } from "../wire/wire-type.ts";
import { protocolAhead } from "./raw-message.ts";

export type MessageFraming = MessageFormat["framing"];

export interface Arrival {
  /** One message without its frame. It is a view, good until the next `fill`. */
  readonly bytes: Uint8Array;
  readonly framing: MessageFraming;
  readonly header: HeaderMessage | undefined;
}

/** A message with no frame, whose end only a scan can find. */
interface Unframed {
  readonly start: number;
  readonly values: ValueDecoder;
  /** Set once the envelope has been read. */
  scan: Scan | undefined;
  isScanned: boolean;
}

/** Cuts a connection's bytes into messages, whatever the framing and protocol of each. */
export class Splitter {
  readonly headerDecoder: HeaderDecoder;
  readonly #input: StreamInput;
  readonly #settings: Settings;
  readonly #deframers: Readonly<Record<"framed" | "header", Deframer>>;
  #unframed: Unframed | undefined;
  /** Of the last message, if it had no frame: white space may follow JSON. */
  #previous: ValueDecoder | undefined;

  constructor(supply: Supply<Uint8Array>, settings: Settings, options: HeaderDecoderOptions) {
    this.#input = new StreamInput(supply);
    this.#settings = settings;
    this.headerDecoder = new HeaderDecoder(options);
    this.#deframers = {
      framed: framed.createDeframer(this.#input, settings),
      header: new HeaderDeframer(this.#input, this.headerDecoder),
    };
  }

  get ended(): boolean {
    return this.#input.ended;
  }

  /** The bytes that have arrived and are not yet part of a whole message. */
  get heldBytes(): number {
    return this.#input.base + this.#input.filled - this.#start;
  }

  /** After a failure inside the body of a message with no frame: what came of it, so that it can be answered. */
  get damaged(): Uint8Array | undefined {
    const input = this.#input;
    return this.#unframed?.scan && input.bytes.subarray(this.#start - input.base, input.filled);
  }

  get #start(): number {
    return this.#unframed?.start ?? this.#input.offset;
  }

  /** The next message, if it is at hand. After a `ProtocolError` the place in the stream is lost. */
  next(): Arrival | undefined {
    try {
      return this.#unframed ? this.#continue(this.#unframed) : this.#begin();
    } catch (error) {
      if (error === NEED_MORE) return undefined;
      throw toProtocolError(error, { offset: this.#input.offset });
    }
  }

  fill(): Promise<void> {
    if (this.#input.bytes.length > 4 * CHUNK_BYTES && this.heldBytes === 0) this.#dropWindow();
    return this.#input.fill(this.#start);
  }

  #begin(): Arrival | undefined {
    const input = this.#input;
    this.#previous?.decoder.skipPadding();
    if (input.position === input.filled) return undefined;
    this.#previous = undefined;
    const { maxFrameBytes, maxRecordBytes } = this.#settings;
    const framing = formatAhead(input, maxFrameBytes)?.framing;
    if (framing === undefined) return undefined;
    if (framing !== "none") {
      const frame = this.#deframers[framing].next() as MessageFrame;
      return { bytes: takeRecord(input, frame), framing, header: frame.message };
    }
    const values = new ValueDecoder(protocolAhead(input).format, input, this.#settings);
    input.limitValue(maxRecordBytes);
    return this.#continue((this.#unframed = { start: input.offset, values, scan: undefined, isScanned: false }));
  }

  #continue(message: Unframed): Arrival | undefined {
    const input = this.#input;
    const { values, start } = message;
    if (!message.scan) {
      values.decoder.readEnvelopeBegin();
      message.scan = values.createScan(WireType.Struct, 0);
    }
    if (!(message.isScanned ||= message.scan.run())) return undefined;
    values.decoder.readEnvelopeEnd();
    input.limitValue(Infinity);
    this.#unframed = undefined;
    this.#previous = values;
    return { bytes: input.bytes.subarray(start - input.base, input.position), framing: "none", header: undefined };
  }

  /** A connection that idles must not keep the memory of its largest message. */
  #dropWindow(): void {
    const input = this.#input;
    input.base = input.offset;
    input.position = input.filled = input.end = 0;
    input.bytes = new Uint8Array(0);
    input.view = new DataView(input.bytes.buffer);
  }
}
