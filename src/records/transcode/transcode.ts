import { decompress, expanderOption } from "../../compression/decompress.ts";
import type { Compression, CompressionFormat } from "../../compression/format.ts";
import type { Framing, FramingFormat } from "../../framing/format.ts";
import type { RecordCompression } from "../../framing/record-compression.ts";
import { openSink, type Sink, type SinkOptions } from "../../io/sink.ts";
import { openSource, type Source, type SourceOptions } from "../../io/source.ts";
import { StreamInput } from "../../io/stream-input.ts";
import { StreamOutput } from "../../io/stream-output.ts";
import { assertService, bodyPlanner, methodNamed } from "../../message/body-type.ts";
import { formatOf, type Protocol } from "../../protocol/protocol.ts";
import { AnyStruct } from "../../schema/any-struct.ts";
import { planOf } from "../../schema/plan.ts";
import type { AnyService } from "../../schema/service.ts";
import type { Type } from "../../schema/types.ts";
import type { ProtocolError } from "../../wire/errors.ts";
import { type Dialect, resolveSettings, type Settings, type StreamOptions } from "../../wire/settings.ts";
import { describeValue } from "../../wire/text.ts";
import { type Consumer, consume, supplyBatches } from "../consumer.ts";
import { type BodyPlanner, type CursorOptions, RecordCursor } from "../cursor.ts";
import { checkOnDamage, framingToRead } from "../options.ts";
import { type Conversion, type OutputFormat, planConversion, whySchemaIsNeeded, writeBatches } from "./conversion.ts";
import type { FieldOptions } from "./field-options.ts";
import { Transcoder } from "./transcoder.ts";

export interface TranscodeOptions
  extends Omit<StreamOptions, "dialect" | "keepUnknown">,
    FieldOptions,
    SourceOptions,
    SinkOptions {
  /** The input, with the defaults of `readRecords`. */
  readonly from: {
    readonly protocol: Protocol;
    readonly framing?: Framing | FramingFormat | undefined;
    readonly recordCompression?: RecordCompression | undefined;
    readonly dialect?: Dialect | undefined;
    readonly compression?: Compression | CompressionFormat | undefined;
  };
  /** The output. Its protocol, framing and dialect stay those of the input unless given. It is compressed only on request. */
  readonly to: OutputFormat;
  /** The type of each record. It is needed if that is no struct, between JSON and another protocol, and for SimpleJSON. */
  readonly type?: Type | undefined;
  /** Whether each record is a message: an envelope and its struct. @default true with `service`, and else false */
  readonly envelopes?: boolean | undefined;
  /** The service whose messages are converted. Only the JSON protocols need it. */
  readonly service?: AnyService | undefined;
  /** @internal Puts a stage in front that passes only some records on. */
  readonly choose?: <Batch>(consumer: Consumer<Batch>) => Consumer<Batch>;
  /** With framed input, is told of each record that cannot be converted, which is then left out. It may throw to stop. */
  readonly onDamage?: ((error: ProtocolError) => unknown) | undefined;
  /**
   * Holds each record until it has proved whole, for a caller that goes on writing to the sink after a failure.
   * @internal
   */
  readonly outlivesDamage?: boolean | undefined;
}

/**
 * Converts records or messages to another protocol, framing, dialect or compression. It goes token by token, so a record
 * may be of any size, and no field is lost. The source is cancelled and the sink aborted on failure; on success the sink
 * is closed.
 * @returns How many records were written.
 * @example await transcode(source, sink, { from: { protocol: binary }, to: { protocol: compact, compression: "gzip" } });
 */
export async function transcode(source: Source, sink: Sink, options: TranscodeOptions): Promise<{ records: number }> {
  const { reading, conversion } = prepareTranscoding(options);
  const { signal } = options;
  const supply = openSource(source, signal, options.preventCancel);
  let output: StreamOutput;
  try {
    output = new StreamOutput(conversion.compress(openSink(sink, options)), signal);
  } catch (error) {
    supply.release();
    throw error;
  }
  const cursor = new RecordCursor(new StreamInput(decompress(supply, options.from.compression)), reading);
  const transcoder = new Transcoder(conversion);
  await writeBatches(
    supplyBatches(consume(cursor, options.choose?.(transcoder) ?? transcoder), cursor.stream.supply),
    output,
    conversion,
  );
  return { records: transcoder.count };
}

/** Checks the options before any stream is touched. */
function prepareTranscoding(options: TranscodeOptions): { reading: CursorOptions; conversion: Conversion } {
  for (const name of ["from", "to"] as const) assertSide(name, options?.[name]);
  const { from, to, type, service, envelopes = service !== undefined, onDamage, outlivesDamage } = options;
  const format = formatOf(from);
  const settings = resolveSettings({ ...options, dialect: from.dialect, keepUnknown: false });
  const framing = framingToRead(from);
  expanderOption(from.compression);
  if (service !== undefined) assertService(service);
  if (envelopes ? type !== undefined : service !== undefined) {
    throw new TypeError("The option type is for bare records, and service is for messages with envelopes");
  }
  checkOnDamage(onDamage, framing);

  const plan = envelopes ? undefined : planOf(type ?? AnyStruct, settings);
  const conversion = planConversion({ protocol: from.protocol, framing, settings, plan }, to, options);
  const { protocol = from.protocol } = to;
  const schemaReason = whySchemaIsNeeded(from.protocol, protocol);
  if (schemaReason && type === undefined && service === undefined) {
    const option = envelopes ? "service" : "type";
    throw new TypeError(
      `Cannot convert ${from.protocol.name} to ${protocol.name} without the ${option}: ${schemaReason}`,
    );
  }
  const subject = plan ?? lenientBodyPlanner(service, settings, schemaReason !== undefined);
  return { reading: { subject, framing, format, settings, onDamage, outlivesDamage, action: "convert" }, conversion };
}

function assertSide(name: string, side: unknown): void {
  const isObject = typeof side === "object" && side !== null;
  if (isObject && !("reader" in side)) return;
  const found = isObject ? "a bare protocol" : describeValue(side);
  throw new TypeError(`The option ${name} is ${found}, expected an object such as { protocol: compact }`);
}

/** Lets a method that the service lacks pass as a struct of no known type, unless converting it needs its schema. */
function lenientBodyPlanner(service: AnyService | undefined, settings: Settings, needsSchema: boolean): BodyPlanner {
  const known = bodyPlanner(service, settings);
  const unknown = bodyPlanner(undefined, settings);
  return (envelope, offset) => {
    const isKnown = envelope.type === "exception" || (service && methodNamed(service, envelope.name));
    return (isKnown || needsSchema ? known : unknown)(envelope, offset);
  };
}
