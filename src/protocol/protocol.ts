import { StreamDecoder } from "../codec/stream-decoder.ts";
import { ValueEncoder } from "../codec/value-encoder.ts";
import type { ReadFormat, WireFormat } from "../codec/wire-format.ts";
import { openSink, type Sink, type SinkOptions } from "../io/sink.ts";
import { openSource, type Source, type SourceOptions } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import { StreamOutput } from "../io/stream-output.ts";
import { type CodecOptions, resolveSettings, type StreamOptions } from "../wire/settings.ts";
import { describeValue } from "../wire/text.ts";
import { Reader } from "./reader.ts";
import { Writer } from "./writer.ts";

/** An encoding of Thrift data, such as `binary` or `compact`. */
export interface Protocol {
  readonly name: string;
  /** Opens a `Reader`, which locks `source` until it is closed. */
  reader(source: Source, options?: StreamOptions & SourceOptions): Reader;
  /** Opens a `Writer`, which locks `sink` until it is closed or aborted. */
  writer(sink: Sink, options?: StreamOptions & SinkOptions): Writer;
  /** @internal */
  readonly format: WireFormat;
}

/** A protocol from `thriftstream/read-only`, which leaves the writing code out of a bundle. */
export interface ReadOnlyProtocol {
  readonly name: "binary" | "compact";
  /** @internal */
  readonly format: ReadFormat;
}

export interface ProtocolOptions extends CodecOptions {
  /** The protocol of the data, such as `compact`. There is no default, since the bytes do not show it. */
  readonly protocol: Protocol;
}

/** The options of functions that only read, which also take a read-only protocol. */
export interface ReadProtocolOptions extends CodecOptions {
  /** The protocol of the data, such as `compact`. There is no default, since the bytes do not show it. */
  readonly protocol: Protocol | ReadOnlyProtocol;
}

/** @internal */
export function defineProtocol(name: string, format: WireFormat): Protocol {
  return {
    name,
    format,
    reader(source, { signal, preventCancel, ...options } = {}) {
      const settings = resolveSettings(options); // First, so that a wrong option leaves the stream unlocked.
      return Reader.over(
        new StreamDecoder(format, new StreamInput(openSource(source, signal, preventCancel)), settings),
        signal,
      );
    },
    writer(sink, options = {}) {
      const settings = resolveSettings(options);
      return Writer.over(new ValueEncoder(format, new StreamOutput(openSink(sink, options), options.signal), settings));
    },
  };
}

/** @internal */
export function formatOf(options: ProtocolOptions): WireFormat {
  const format = readFormatOf(options);
  if ("createEncoder" in format) return format as WireFormat;
  throw new TypeError(
    `The option protocol is the read-only ${options.protocol.name}, which is for readRecords, ThriftDecoderStream, decode and decodePrefix: import it from "thriftstream" instead`,
  );
}

/** @internal */
export function readFormatOf(options: ReadProtocolOptions): ReadFormat {
  const format = options?.protocol?.format;
  if (format) return format;
  const found = describeValue(options?.protocol);
  throw new TypeError(
    `The option protocol is ${found}, expected one that thriftstream exports, such as binary or compact`,
  );
}
