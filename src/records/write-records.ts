import { ValueEncoder } from "../codec/value-encoder.ts";
import { checkCompressOptions, compress } from "../compression/compress.ts";
import { FRAME_HEADER_BYTES, finishFrame } from "../framing/frame-length.ts";
import { feed } from "../io/feed.ts";
import { encodingPair } from "../io/pair.ts";
import { type Drain, openSink, type Sink, type SinkOptions } from "../io/sink.ts";
import type { Bytes, Items } from "../io/source.ts";
import { StreamOutput } from "../io/stream-output.ts";
import { formatOf, type ProtocolOptions } from "../protocol/protocol.ts";
import { type Plan, planOf } from "../schema/plan.ts";
import type { InferInput, Type } from "../schema/types.ts";
import { toProtocolError } from "../wire/fault.ts";
import { resolveSettings } from "../wire/settings.ts";
import { isFramed, type RecordOptions } from "./options.ts";

export interface WriteRecordsOptions extends ProtocolOptions, RecordOptions, SinkOptions {
  /** From 0, which only stores, to 9, which is the smallest and slowest. @default 6 */
  readonly level?: number | undefined;
}

/**
 * Writes records back to back, no faster than the sink takes them. The sink is closed on success and aborted on failure.
 * @example await writeRecords(Span, spans, createFile("spans.bin"), { protocol: compact });
 */
export async function writeRecords<T extends Type>(
  type: T,
  records: Items<InferInput<T>>,
  sink: Sink,
  options: WriteRecordsOptions,
): Promise<void> {
  const writer = new RecordWriter(type, () => openSink(sink, options), options);
  try {
    await feed(
      records,
      writer.output,
      (record) => writer.append(record),
      (array, start) => writer.appendRun(array, start),
    );
  } catch (error) {
    await writer.abort(error);
    throw error;
  }
  await writer.close();
}

/** Records in, bytes out, for `pipeThrough`. An error comes after all the records before it. */
export class ThriftEncoderStream<T extends Type> {
  readonly writable: WritableStream<InferInput<T>>;
  readonly readable: ReadableStream<Bytes>;

  constructor(type: T, options: Omit<WriteRecordsOptions, "preventClose" | "preventAbort">) {
    const pair = encodingPair<InferInput<T>>((drain) => {
      const writer = new RecordWriter(type, () => drain, options);
      return {
        write(record) {
          try {
            writer.write(record);
          } catch (error) {
            writer.abort(error); // Not awaited, since it waits for the consumer.
            throw error;
          }
          return writer.output.isFull ? writer.ready : undefined;
        },
        close: () => writer.close(),
        abort: async (reason) => void writer.abort(reason),
      };
    });
    this.writable = pair.writable;
    this.readable = pair.readable;
  }
}

/** Encodes records into a buffer. The producer waits on `ready` whenever the output is full. */
export class RecordWriter {
  readonly output: StreamOutput;
  readonly #values: ValueEncoder;
  readonly #type: Type;
  readonly #plan: Plan;
  readonly #framed: boolean;
  #record = 0;

  /** @param open Is called once the arguments have been checked. */
  constructor(type: Type, open: () => Drain, options: WriteRecordsOptions) {
    const format = formatOf(options);
    const settings = resolveSettings(options);
    this.#type = type;
    this.#plan = planOf(type, settings);
    this.#framed = isFramed(options.framing);
    checkCompressOptions(options);
    this.output = new StreamOutput(compress(open(), options), options.signal);
    this.#values = new ValueEncoder(format, this.output, settings);
  }

  get ready(): Promise<void> {
    return this.output.ready;
  }

  /** A record that is refused leaves no bytes behind. */
  write(record: unknown): void {
    this.output.touch();
    this.append(record);
  }

  /** `write`, for a caller that has touched the output itself. */
  append(record: unknown): void {
    const { output } = this;
    const start = output.position;
    try {
      if (this.#framed) output.reserve(FRAME_HEADER_BYTES);
      this.#values.write(this.#plan, record, 0);
      if (this.#framed) finishFrame(output, start, this.#values.settings.maxFrameBytes);
    } catch (error) {
      output.position = start;
      const { offset } = output;
      throw toProtocolError(error, {
        action: "encode",
        path: this.#type.name,
        record: this.#record,
        offset,
        recordOffset: offset,
      });
    }
    this.#record++;
  }

  /** Appends as many as need no closer look, and gives the index of the next. */
  appendRun(records: readonly unknown[], start: number): number {
    const end = this.#framed ? start : this.#values.writeRun(this.#plan, records, start, this.output);
    this.#record += end - start;
    return end;
  }

  close(): Promise<void> {
    return this.output.close();
  }

  /** The records written so far reach the sink before the error does. */
  abort(reason: unknown): Promise<void> {
    return this.output.flushAndAbort(reason);
  }
}
