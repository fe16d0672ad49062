import { StreamDecoder } from "../codec/stream-decoder.ts";
import { ValueDecoder } from "../codec/value-decoder.ts";
import type { Scan } from "../codec/wire-format.ts";
import type { Deframer } from "../framing/format.ts";
import { framed, LENGTH_BYTES, takeLength, takeRecord } from "../framing/framed.ts";
import { HeaderDecoder, type HeaderDecoderOptions, type HeaderMessage } from "../framing/header/codec.ts";
import {
  FIXED_BYTES,
  HEADER_MAGIC,
  type ParsedHeaderFrame,
  parseHeaderFrame,
  takeHeaderLength,
} from "../framing/header/frame.ts";
import { HeaderDeframer, type MessageFrame } from "../framing/header/framing.ts";
import { zlibTransform } from "../framing/header/zlib.ts";
import { envelopeProtocol } from "../framing/signatures.ts";
import type { Supply } from "../io/source.ts";
import { CHUNK_BYTES, StreamInput } from "../io/stream-input.ts";
import { formatAhead } from "../message/detect-format.ts";
import { NEED_MORE } from "../wire/byte-input.ts";
import { ProtocolError } from "../wire/errors.ts";
import { Fault, toProtocolError } from "../wire/fault.ts";
import { peekByte, startsWith } from "../wire/peek.ts";
import type { Settings } from "../wire/settings.ts";
import { type Envelope, WireType } from "../wire/wire-type.ts";
import type { MessageFraming } from "./message-framer.ts";
import { protocolAhead } from "./raw-message.ts";
import { IncomingMessage, MAX_ENVELOPE_BYTES } from "./streaming/incoming-message.ts";

export interface Arrival {
  /** One message without its frame. It is a view, good until the next `fill`. It is empty if the message is `streamed`. */
  readonly bytes: Uint8Array;
  readonly framing: MessageFraming;
  readonly header: HeaderMessage | undefined;
  /** Set for a message whose body is still arriving. Leave the splitter alone until that has `ended`. */
  readonly streamed?: IncomingMessage;
}

/** A message with no frame, whose end only a scan can find. */
interface Unframed {
  readonly start: number;
  readonly valueDecoder: ValueDecoder;
  /** Set once the envelope has been read. */
  scan: Scan | undefined;
  isScanned: boolean;
}

/** Thrown by `next` for a compressed message that expands to more than it was allowed. It stays next in line. */
export const EXPANDS_FURTHER: unique symbol = Symbol("expands further");

/** The shortest THeader frame with its length, which is the least that a plain frame around one can hold. */
const MIN_HEADER_FRAME_BYTES = LENGTH_BYTES + FIXED_BYTES;

const LARGE_BUFFER_BYTES = 2 ** 20;

const empty = /* @__PURE__ */ new Uint8Array(0);

/** Cuts a connection's bytes into messages, whatever the framing and protocol of each. */
export class Splitter {
  readonly headerDecoder: HeaderDecoder;
  /** Chooses the messages to hand over as soon as their envelope has come, unless all of them is at hand anyway. */
  isStreamed: ((envelope: Envelope) => boolean) | undefined;
  readonly #input: StreamInput;
  readonly #settings: Settings;
  readonly #plainFrames: Deframer;
  readonly #headerFrames: CautiousDeframer;
  #unframed: Unframed | undefined;
  /** The decoder of the last message, if that had no frame, since white space may follow JSON. */
  #previous: ValueDecoder | undefined;
  #putBack: Arrival | undefined;

  constructor(supply: Supply<Uint8Array>, settings: Settings, options: HeaderDecoderOptions) {
    this.#input = new StreamInput(supply);
    this.#settings = settings;
    this.headerDecoder = new HeaderDecoder(options, [zlibTransform]);
    this.#plainFrames = framed.createDeframer(this.#input, settings);
    this.#headerFrames = new CautiousDeframer(this.#input, this.headerDecoder);
  }

  get ended(): boolean {
    return this.#input.ended;
  }

  /** The bytes that have arrived, and that `next` has not handed over. */
  get heldBytes(): number {
    return this.#input.base + this.#input.filled - this.#start() + (this.#putBack?.bytes.length ?? 0);
  }

  /** All the bytes in the buffer. While a streamed message is read, they are those of its current element and later ones. */
  get bufferedBytes(): number {
    return this.#input.filled;
  }

  /** After a failure inside the body of a message with no frame: the part that arrived, so that it can be answered. */
  get damaged(): Uint8Array | undefined {
    const input = this.#input;
    return this.#unframed?.scan && input.bytes.subarray(this.#start() - input.base, input.filled);
  }

  #start(): number {
    return this.#unframed?.start ?? this.#input.offset;
  }

  /**
   * The next message, if it is at hand. After a `ProtocolError` the place in the stream is lost.
   * @param maxExpandedBytes Past this, a compressed message throws `EXPANDS_FURTHER`.
   */
  next(maxExpandedBytes = Infinity): Arrival | undefined {
    const arrival = this.#putBack;
    this.#putBack = undefined;
    this.#headerFrames.maxExpandedBytes = maxExpandedBytes;
    try {
      return arrival ?? (this.#unframed ? this.#continue(this.#unframed) : this.#begin());
    } catch (error) {
      if (error === NEED_MORE) return undefined;
      throw toProtocolError(error, { offset: this.#input.offset });
    }
  }

  /** Keeps a whole message for the next call of `next`, which must come before the next `fill`. */
  putBack(arrival: Arrival): void {
    this.#putBack = arrival;
  }

  fill(): Promise<void> {
    this.trim(4 * CHUNK_BYTES);
    this.#makeRoom();
    return this.#input.fill(this.#start());
  }

  /** Lets go of a buffer that has grown past `maxBytes` for messages that have been handed over since. */
  trim(maxBytes: number): void {
    const capacity = this.#input.bytes.length;
    if (capacity > maxBytes && capacity > 4 * this.heldBytes) this.#resize(this.heldBytes);
  }

  /** Frees everything, once the connection has closed. */
  discard(): void {
    this.#unframed = this.#previous = this.#putBack = undefined;
    this.#input.position = this.#input.filled;
    this.trim(0);
  }

  /**
   * Grows the buffer for a long message to at most twice what has arrived. The input would leave itself far more room,
   * and with many connections that is real memory which no budget counts.
   */
  #makeRoom(): void {
    const input = this.#input;
    const held = this.heldBytes;
    if (held < CHUNK_BYTES || held + CHUNK_BYTES <= input.bytes.length) return;
    const frameBytes = this.#unframed ? Infinity : input.view.getUint32(input.position);
    this.#resize(Math.min(2 * held, Math.max(held, frameBytes)) + 2 * CHUNK_BYTES);
  }

  #resize(capacity: number): void {
    const input = this.#input;
    const start = this.#start() - input.base;
    const old = input.bytes;
    input.bytes = new Uint8Array(capacity);
    input.bytes.set(old.subarray(start, input.filled));
    input.view = new DataView(input.bytes.buffer);
    input.base += start;
    input.position -= start;
    input.filled -= start;
    input.end -= start;
    if (old.length > LARGE_BUFFER_BYTES) free(old.buffer as ArrayBuffer);
  }

  #begin(): Arrival | undefined {
    const input = this.#input;
    this.#previous?.decoder.skipPadding();
    if (input.position === input.filled) return undefined;
    this.#previous = undefined;
    const streamed = this.isStreamed && this.#beginStreamed(this.isStreamed);
    if (streamed) return streamed;
    const framing = this.#framingAhead(this.#settings.maxFrameBytes);
    if (framing === undefined) return undefined;
    if (framing !== "none") return this.#takeFrame(framing);
    const valueDecoder = new ValueDecoder(protocolAhead(input).format, input, this.#settings);
    input.limitValue(this.#settings.maxRecordBytes);
    return this.#continue((this.#unframed = { start: input.offset, valueDecoder, scan: undefined, isScanned: false }));
  }

  #framingAhead(maxFrameBytes: number): MessageFraming | undefined {
    const input = this.#input;
    if (this.#isPlainFrameAhead(maxFrameBytes)) return "framed";
    const framing = formatAhead(input, maxFrameBytes)?.framing;
    if (framing !== "framed" || peekByte(input, LENGTH_BYTES) !== 0) return framing;
    // Binary's old envelope also begins with a length, but that of a name, which cannot fill the frame.
    const length = input.view.getInt32(input.position);
    const isNested =
      length >= MIN_HEADER_FRAME_BYTES &&
      startsWith(input, HEADER_MAGIC, 2 * LENGTH_BYTES) &&
      input.view.getInt32(input.position + LENGTH_BYTES) === length - LENGTH_BYTES;
    return isNested ? "framed-header" : framing;
  }

  /** Recognises the commonest case, an envelope in a frame of under 16 MiB, without trying every other format first. */
  #isPlainFrameAhead(maxFrameBytes: number): boolean {
    const input = this.#input;
    if (input.position + LENGTH_BYTES > input.filled) return false;
    const length = input.view.getUint32(input.position);
    return (
      length >= 2 && length < 2 ** 24 && length <= maxFrameBytes && envelopeProtocol(input, LENGTH_BYTES) !== undefined
    );
  }

  #takeFrame(framing: Exclude<MessageFraming, "none">): Arrival {
    const input = this.#input;
    const start = input.offset;
    try {
      if (framing === "framed-header") input.position += LENGTH_BYTES;
      const frame = (framing === "framed" ? this.#plainFrames : this.#headerFrames).next() as MessageFrame;
      return { bytes: takeRecord(input, frame), framing, header: frame.message };
    } catch (error) {
      input.rewindTo(start);
      throw error;
    }
  }

  #continue(message: Unframed): Arrival | undefined {
    const input = this.#input;
    const { valueDecoder, start } = message;
    if (!message.scan) {
      valueDecoder.decoder.readEnvelopeBegin();
      message.scan = valueDecoder.createScan(WireType.Struct, 0);
    }
    if (!(message.isScanned ||= message.scan.run())) return undefined;
    valueDecoder.decoder.readEnvelopeEnd();
    input.limitValue(Infinity);
    this.#unframed = undefined;
    this.#previous = valueDecoder;
    return { bytes: input.bytes.subarray(start - input.base, input.position), framing: "none", header: undefined };
  }

  /** Looks at the next envelope. Unless that begins a streamed message, the input is left where it was. */
  #beginStreamed(isStreamed: (envelope: Envelope) => boolean): Arrival | undefined {
    const input = this.#input;
    let start = input.offset;
    let arrival: Arrival | undefined;
    try {
      // A streamed frame is never held, so it may be of any length.
      const framing = this.#framingAhead(Infinity);
      start = input.offset;
      return (arrival = framing && this.#openStreamed(framing, isStreamed));
    } catch (error) {
      // Reading the message as a whole one finds the same fault, and knows how to report it.
      if (error instanceof Fault) return undefined;
      throw error;
    } finally {
      if (!arrival) {
        input.rewindTo(start);
        input.frameEnd = Infinity;
      }
      input.limitValue(Infinity);
    }
  }

  #openStreamed(framing: MessageFraming, isStreamed: (envelope: Envelope) => boolean): Arrival | undefined {
    const input = this.#input;
    const { maxFrameBytes, maxRecordBytes } = this.#settings;
    let headerFrame: ParsedHeaderFrame | undefined;
    if (framing !== "none") {
      const start = input.offset;
      if (framing === "framed-header") input.position += LENGTH_BYTES;
      const length = framing === "framed" ? takeLength(input, Infinity) : takeHeaderLength(input, Infinity);
      if (input.position + length <= input.filled && length + LENGTH_BYTES <= maxFrameBytes) return undefined;
      input.frameEnd = input.offset + length;
      if (framing !== "framed") headerFrame = this.#takeHeader(start);
      // A transform can be undone only on the whole payload.
      if (headerFrame?.transformIds.length) return undefined;
    }
    const start = input.offset;
    const protocol = protocolAhead(input);
    const valueDecoder = new StreamDecoder(protocol.format, input, this.#settings);
    input.limitValue(Math.min(maxRecordBytes, MAX_ENVELOPE_BYTES));
    const envelope = valueDecoder.decoder.readEnvelopeBegin();
    if (!isStreamed(envelope)) return undefined;
    if (framing === "none" && valueDecoder.decoder.skipAtHand(WireType.Struct, this.#settings.maxDepth))
      return undefined;
    const header = headerFrame && this.headerDecoder.decode(headerFrame);
    this.#previous = framing === "none" ? valueDecoder : undefined;
    return {
      bytes: empty,
      framing,
      header,
      streamed: new IncomingMessage(protocol, valueDecoder, envelope, start, "leave"),
    };
  }

  /** Moves past the part of a THeader frame that lies between its length and its payload. */
  #takeHeader(frameStart: number): ParsedHeaderFrame {
    const input = this.#input;
    input.require(input.position + FIXED_BYTES);
    const length = FIXED_BYTES + 4 * input.view.getUint16(input.position + FIXED_BYTES - 2);
    input.take(length);
    return parseHeaderFrame(input, frameStart, length, this.headerDecoder.limits);
  }
}

/**
 * A buffer that has lived through a long request is freed only by a full garbage collection, and dozens can pile up before
 * one. Moving its memory to a new object lets the next minor collection free it.
 */
function free(buffer: ArrayBuffer): void {
  globalThis.structuredClone?.(buffer, { transfer: [buffer] });
}

/** Lets a server that is short of memory find out whether a compressed message is small, without expanding a large one. */
class CautiousDeframer extends HeaderDeframer {
  maxExpandedBytes = Infinity;

  protected override decode(frame: ParsedHeaderFrame): HeaderMessage {
    if (this.maxExpandedBytes >= this.decoder.limits.maxFrameBytes) return super.decode(frame);
    try {
      return this.decoder.decode(frame, this.maxExpandedBytes);
    } catch (error) {
      throw error instanceof ProtocolError && error.code === "size-limit" ? EXPANDS_FURTHER : error;
    }
  }
}
