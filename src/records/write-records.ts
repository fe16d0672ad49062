import { ValueEncoder } from "../codec/value-encoder.ts";
import { compressorOption } from "../compression/compress.ts";
import type { Framer } from "../framing/format.ts";
import { protocolIds } from "../framing/protocol-ids.ts";
import { feed, feedFrom } from "../io/feed.ts";
import { encodingPair } from "../io/pair.ts";
import { type Drain, openSink, type Sink, type SinkOptions } from "../io/sink.ts";
import { type Bytes, type Items, openItems } from "../io/source.ts";
import { StreamOutput } from "../io/stream-output.ts";
import { formatOf, type ProtocolOptions } from "../protocol/protocol.ts";
import { type Plan, planOf } from "../schema/plan.ts";
import type { InferInput, Type } from "../schema/types.ts";
import { toProtocolError } from "../wire/fault.ts";
import { resolveSettings } from "../wire/settings.ts";
import { describeValue } from "../wire/text.ts";
import { createFramer } from "./create-framer.ts";
import { type BatchOptions, framingOption, type RecordOptions } from "./options.ts";

export interface WriteRecordsOptions extends ProtocolOptions, RecordOptions, SinkOptions {
  /** The effort of compression: from 0, which only stores, to 9, which is the smallest and slowest. @default 6 */
  readonly level?: number | undefined;
}

/** What is written at a time: a record, or with `batches`, an array of them. */
type Item<T extends Type, Batches extends boolean> = Batches extends true ? readonly InferInput<T>[] : InferInput<T>;

/**
 * Writes records back to back, no faster than the sink takes them. The sink is closed on success and aborted on failure.
 * @example await writeRecords(Span, spans, createFile("spans.bin"), { protocol: compact });
 */
export async function writeRecords<T extends Type, Batches extends boolean = false>(
  type: T,
  records: Items<Item<T, Batches>>,
  sink: Sink,
  options: WriteRecordsOptions & BatchOptions<Batches>,
): Promise<void> {
  const writer = new RecordWriter(type, () => openSink(sink, options), options);
  try {
    if (options.batches) await feedFrom(openItems(records), writer.output, (batch) => writer.writeBatch(batch));
    else await writer.writeAll(records);
  } catch (error) {
    await writer.abort(error);
    throw error;
  }
  await writer.close();
}

/** Records in, bytes out, for `pipeThrough`. An error comes after all the records before it. */
export class ThriftEncoderStream<T extends Type, Batches extends boolean = false> {
  readonly writable: WritableStream<Item<T, Batches>>;
  readonly readable: ReadableStream<Bytes>;

  constructor(type: T, options: Omit<WriteRecordsOptions, "preventClose" | "preventAbort"> & BatchOptions<Batches>) {
    const pair = encodingPair<unknown>((drain) => {
      const writer = new RecordWriter(type, () => drain, options);
      const { batches } = options;
      function fail(error: unknown): never {
        writer.abort(error); // Not awaited, since it waits for the consumer.
        throw error;
      }
      return {
        write(item) {
          if (batches) return writer.writeBatch(item).catch(fail);
          try {
            writer.write(item);
          } catch (error) {
            fail(error);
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
  protected readonly valueEncoder: ValueEncoder;
  /** What the next frame says about its record, if its framing says anything. */
  protected readonly label: { readonly protocolId: number; seqId: number };
  readonly #type: Type;
  readonly #plan: Plan;
  readonly #delimits: boolean;
  readonly #framer: Framer;
  #record = 0;

  /** @param open Is called once the arguments have been checked. */
  constructor(type: Type, open: () => Drain, options: WriteRecordsOptions) {
    const format = formatOf(options);
    const settings = resolveSettings(options);
    this.#type = type;
    this.#plan = planOf(type, settings);
    const framing = framingOption(options.framing);
    this.#delimits = framing.delimits;
    this.#framer = createFramer(framing, settings, options.recordCompression);
    this.label = { protocolId: protocolIds[options.protocol.name] as number, seqId: 0 };
    this.output = new StreamOutput(compressorOption(options)(open()), options.signal);
    if (this.#framer.preamble) this.output.writeBytes(this.#framer.preamble);
    this.valueEncoder = new ValueEncoder(format, this.output, settings);
  }

  get ready(): Promise<void> {
    return this.output.ready;
  }

  /** A record that is refused leaves no bytes behind. */
  write(record: unknown): void {
    this.output.touch();
    this.append(record);
  }

  /** Writes records, and waits whenever the output is full. */
  writeAll(records: Items<unknown>): Promise<void> {
    return feed(
      records,
      this.output,
      (record) => this.append(record),
      (array, start) => this.appendRun(array, start),
    );
  }

  async writeBatch(batch: unknown): Promise<void> {
    if (Array.isArray(batch)) return this.writeAll(batch);
    throw new TypeError(`An item is ${describeValue(batch)}, expected an array of records, since batches is true`);
  }

  /** Like `write`, for a caller that has called `output.touch` itself. */
  append(record: unknown): void {
    const { output } = this;
    const start = output.position;
    try {
      output.reserve(this.#framer.headBytes);
      this.encode(record);
      this.#framer.seal(output, start, this.label);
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

  /** Appends records by the quickest path until one needs `append`, and gives the index of that one. */
  appendRun(records: readonly unknown[], start: number): number {
    const end = this.#delimits ? start : this.valueEncoder.writeRun(this.#plan, records, start, this.output);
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

  protected encode(record: unknown): void {
    this.valueEncoder.write(this.#plan, record, 0);
  }
}
