import { StreamDecoder } from "../codec/stream-decoder.ts";
import { compressionOption } from "../compression/compression.ts";
import { decompress } from "../compression/decompress.ts";
import { decodingPair } from "../io/pair.ts";
import { openSource, type Source, type SourceOptions, type Supply, supervise } from "../io/source.ts";
import { StreamInput } from "../io/stream-input.ts";
import { type ReadProtocolOptions, readFormatOf } from "../protocol/protocol.ts";
import { planOf } from "../schema/plan.ts";
import type { Infer, Type } from "../schema/types.ts";
import type { ProtocolError } from "../wire/errors.ts";
import { resolveSettings } from "../wire/settings.ts";
import { batchSupply, iterateBatches, iterateItems } from "./batch-supply.ts";
import { RecordCursor } from "./cursor.ts";
import { decodeBatches, type RecordEntry } from "./decode-batches.ts";
import { isFramed, type RecordOptions } from "./options.ts";
import { selectBatches } from "./select/select.ts";
import { parseSelection, type Selected } from "./select/selection.ts";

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

/** Can be iterated once, in one of three ways. */
export interface Records<Value> extends AsyncIterable<Value> {
  /** The fastest way: arrays that each come from about 64 KiB of input. */
  batches(): AsyncIterable<Value[]>;
  /** Each record with its number, offset and bytes, for an index, or for a filter that copies what it keeps. */
  entries(): AsyncIterable<RecordEntry<Value>>;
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
  const read = prepareReading(type, options);
  const { signal, preventCancel } = options;
  let started = false;
  const start = <Item>(asEntries: boolean): Supply<Item[]> => {
    if (asEntries && options.select !== undefined)
      throw new TypeError("entries() gives whole records, so it cannot go with select");
    if (started) throw new TypeError("These records have been iterated already, and a stream can be read only once");
    started = true;
    return read(openSource(source, signal, preventCancel), asEntries) as Supply<Item[]>;
  };
  return {
    [Symbol.asyncIterator]: () => iterateItems(start(false), signal),
    batches: () => iterateBatches(start(false)),
    entries: () => iterateItems(start(true), signal),
  };
}

/** Bytes in, records out, for `pipeThrough`. An error comes after all the records before it. */
export class ThriftDecoderStream<T extends Type, const Path extends string | undefined = undefined> {
  readonly writable: WritableStream<Uint8Array>;
  readonly readable: ReadableStream<Selected<Infer<T>, Path>>;

  constructor(type: T, options: Omit<ReadRecordsOptions<Path>, "preventCancel">) {
    const read = prepareReading(type, options);
    const pair = decodingPair((bytes) => read(supervise(bytes, options.signal), false), options.signal);
    this.writable = pair.writable;
    this.readable = pair.readable as ReadableStream<Selected<Infer<T>, Path>>;
  }
}

/** Where a stream lies in a larger one, so that errors and entries give their places in the whole. */
export interface Origin {
  readonly offset: number;
  readonly record: number;
}

/** Checks the arguments before any stream is touched, and gives the function that reads one. */
export function prepareReading(
  type: Type,
  options: ReadRecordsOptions<string | undefined>,
): (bytes: Supply<Uint8Array>, asEntries: boolean, origin?: Origin) => Supply<unknown[]> {
  const format = readFormatOf(options);
  const settings = resolveSettings(options);
  const plan = planOf(type, settings);
  const framed = isFramed(options.framing);
  const { compression, onDamage, signal } = options;
  compressionOption(compression);
  const selection = options.select === undefined ? undefined : parseSelection(plan, options.select);
  if (onDamage && !framed) throw new TypeError('The option onDamage needs framing: "framed" to find the next record');
  return (bytes, asEntries, origin) => {
    const input = new StreamInput(decompress(bytes, compression));
    input.base = origin?.offset ?? 0;
    const cursor = new RecordCursor(new StreamDecoder(format, input, settings), framed, type.name);
    cursor.record = origin?.record ?? 0;
    const batches = selection
      ? selectBatches(cursor, selection, onDamage)
      : decodeBatches(cursor, plan, onDamage, asEntries);
    return batchSupply(batches, input.supply, signal);
  };
}
