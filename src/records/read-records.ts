import { decompress, expanderOption } from "../compression/decompress.ts";
import { decodingPair, inBatchesOfOne } from "../io/pair.ts";
import { openSource, type Source, type SourceOptions, type Supply, supervise } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import { type ReadProtocolOptions, readFormatOf } from "../protocol/protocol.ts";
import { planOf } from "../schema/plan.ts";
import type { Infer, Type } from "../schema/types.ts";
import type { ProtocolError } from "../wire/errors.ts";
import { resolveSettings } from "../wire/settings.ts";
import { type Consumer, consume, supplyBatches } from "./consumer.ts";
import { type CursorOptions, RecordCursor, type RecordPlace } from "./cursor.ts";
import { type BatchOptions, checkOnDamage, framingToRead, type RecordOptions } from "./options.ts";
import { collecting, type RecordSource, type Records, recordsOf } from "./records.ts";
import { parseSelection, type Selected } from "./select/selection.ts";
import { ValueCollector } from "./value-collector.ts";
import { FormatWitness } from "./wrong-format.ts";

export interface ReadRecordsOptions<Path extends string | undefined = undefined>
  extends ReadProtocolOptions,
    RecordOptions,
    SourceOptions {
  /**
   * Gives the values at a path of field names, such as `"spans.tags"`, instead of the records, which may then be of any
   * size. Containers along the path are flattened, a map at its end gives `[key, value]`, and the rest is skipped.
   */
  readonly select?: Path;
  /** With framing, is told of each record that cannot be decoded, which is then skipped. It may throw to stop. */
  readonly onDamage?: ((error: ProtocolError) => unknown) | undefined;
}

/**
 * Reads records that lie back to back, in bounded memory and no faster than they are consumed. The source is cancelled
 * on an early exit, an error or an abort.
 * @example for await (const span of readRecords(Span, openFile("spans.gz"), { protocol: compact })) console.log(span);
 */
export function readRecords<T extends Type, const Path extends string | undefined = undefined>(
  type: T,
  source: Source,
  options: ReadRecordsOptions<Path>,
): Records<Selected<Infer<T>, Path>> {
  const reading = prepareReading(type, options);
  let started = false;
  return recordsOf({
    ...reading,
    run(consumer) {
      if (started) throw new TypeError("These records have been iterated already, and a stream can be read only once");
      started = true;
      return reading.runOn(openSource(source, options.signal, options.preventCancel), consumer);
    },
  });
}

/** Bytes in, records out, for `pipeThrough`. An error comes after all the records before it. */
export class ThriftDecoderStream<
  T extends Type,
  const Path extends string | undefined = undefined,
  Batches extends boolean = false,
> {
  readonly writable: WritableStream<Uint8Array>;
  readonly readable: ReadableStream<Batches extends true ? Selected<Infer<T>, Path>[] : Selected<Infer<T>, Path>>;

  constructor(type: T, options: Omit<ReadRecordsOptions<Path>, "preventCancel"> & BatchOptions<Batches>) {
    const { runOn, selection, signal } = prepareReading(type, options);
    const consumer = collecting(new ValueCollector(), selection);
    const pair = decodingPair((bytes) => {
      const batches = runOn(supervise(bytes, signal), consumer);
      return options.batches ? inBatchesOfOne(batches) : batches;
    }, signal);
    this.writable = pair.writable;
    this.readable = pair.readable as typeof this.readable;
  }
}

/** Options that have been checked. */
export interface PreparedReading extends Omit<RecordSource, "run"> {
  readonly cursorOptions: CursorOptions;
  /** Runs a consumer over the records of one stream. */
  runOn<Batch>(bytes: Supply<Uint8Array>, consumer: Consumer<Batch>, origin?: RecordPlace): Supply<Batch>;
}

/** Checks the arguments before any stream is touched. */
export function prepareReading(type: Type, options: ReadRecordsOptions<string | undefined>): PreparedReading {
  const format = readFormatOf(options);
  const settings = resolveSettings(options);
  const plan = planOf(type, settings);
  const framing = framingToRead(options);
  const compression = expanderOption(options.compression);
  const { select, onDamage, signal } = options;
  const selection = select === undefined ? undefined : parseSelection(plan, select);
  checkOnDamage(onDamage, framing);
  const cursorOptions = { subject: plan, framing, format, settings, onDamage };
  return {
    cursorOptions,
    plan,
    protocol: options.protocol,
    framing,
    selection,
    settings,
    signal,
    runOn(bytes, consumer, origin) {
      const witness = new FormatWitness(decompress(bytes, compression));
      // With the spread first, each stream's options would get a new shape, and the engine would discard the read loop.
      const cursor = new RecordCursor(new StreamInput(witness.bytes), { origin, ...cursorOptions });
      const batches = consume(cursor, consumer);
      const next = () =>
        batches.next().catch((error) => Promise.reject(origin ? error : witness.explain(error, framing)));
      return supplyBatches({ next }, witness.bytes, signal);
    },
  };
}
