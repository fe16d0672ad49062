import type { Sink, SinkOptions } from "../../io/sink.ts";
import type { Source } from "../../io/source.ts";
import { FrameReader, type FrameReaderOptions, readAll } from "../frame-reader.ts";
import { FrameWriter } from "../frame-writer.ts";
import { takeRecord } from "../framed.ts";
import {
  HeaderDecoder,
  type HeaderDecoderOptions,
  HeaderEncoder,
  type HeaderEncoderOptions,
  type HeaderMessage,
  type HeaderMessageInput,
} from "./codec.ts";
import { HeaderDeframer, type MessageFrame } from "./framing.ts";
import { zlibTransform } from "./zlib.ts";

export interface HeaderReaderOptions extends HeaderDecoderOptions, FrameReaderOptions {}
export interface HeaderWriterOptions extends HeaderEncoderOptions, SinkOptions {}

/** Reads the THeader frames of one connection, and remembers its persistent headers. After an error, all reads fail. */
export class HeaderReader implements AsyncIterable<HeaderMessage> {
  readonly #decoder: HeaderDecoder;
  readonly #frames: FrameReader;
  #deframer: HeaderDeframer | undefined;

  constructor(source: Source, options: HeaderReaderOptions = {}) {
    this.#decoder = new HeaderDecoder(options, [zlibTransform]);
    this.#frames = new FrameReader(source, options);
  }

  /** The name that the peer last gave itself. Nothing authenticates it. */
  get identity(): string | undefined {
    return this.#decoder.identity;
  }

  /** The next message, or `undefined` if the input ends between frames. */
  read(): Promise<HeaderMessage | undefined> {
    return this.#frames.readWith((input) => {
      this.#deframer ??= new HeaderDeframer(input, this.#decoder);
      for (let frame: MessageFrame | undefined; (frame = this.#deframer.next()); ) {
        if (frame.message) return { ...frame.message, payload: frame.payload ?? takeRecord(input, frame).slice() };
      }
      return undefined;
    });
  }

  /** Cancels the source, and rejects pending and later reads. */
  close(reason?: unknown): Promise<void> {
    return this.#frames.close(reason);
  }

  /** Leaving the loop early closes the reader. */
  [Symbol.asyncIterator](): AsyncIterator<HeaderMessage> {
    return readAll(this);
  }
}

/** Writes the THeader frames of one connection, each as one chunk. */
export class HeaderWriter {
  /** The headers sent in every frame. Changes apply from the next write, but the peer may remember a deleted one. */
  readonly persistentHeaders: Map<string, string | Uint8Array>;
  readonly #encoder: HeaderEncoder;
  readonly #frames: FrameWriter;

  constructor(sink: Sink, options: HeaderWriterOptions = {}) {
    this.#encoder = new HeaderEncoder(options);
    this.persistentHeaders = this.#encoder.persistentHeaders;
    this.#frames = new FrameWriter(sink, options);
  }

  /** Resolves when the sink has taken the frame. If a message is refused, the writer can still be used. */
  write(message: HeaderMessageInput): Promise<void> {
    return this.#frames.writeWith((output) => this.#encoder.encode(output, message));
  }

  /** Closes the sink after the frames already written. */
  close(): Promise<void> {
    return this.#frames.close();
  }

  /** Aborts the sink, and drops the frames that it has not taken. */
  abort(reason?: unknown): Promise<void> {
    return this.#frames.abort(reason);
  }
}
