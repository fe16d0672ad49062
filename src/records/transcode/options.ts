import type { WireFormat } from "../../codec/wire-format.ts";
import { compressorOption } from "../../compression/compress.ts";
import { expanderOption } from "../../compression/decompress.ts";
import type { Compression, CompressionFormat } from "../../compression/format.ts";
import type { Framer, Framing, FramingFormat } from "../../framing/format.ts";
import { protocolIds } from "../../framing/protocol-ids.ts";
import type { Drain, SinkOptions } from "../../io/sink.ts";
import type { SourceOptions } from "../../io/source.ts";
import { assertService, bodyPlanner, methodNamed } from "../../message/body-type.ts";
import { formatOf, type Protocol } from "../../protocol/protocol.ts";
import { AnyStruct } from "../../schema/any-struct.ts";
import { planOf } from "../../schema/plan.ts";
import type { AnyService } from "../../schema/service.ts";
import type { Type } from "../../schema/types.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import type { ProtocolError } from "../../wire/errors.ts";
import { type Dialect, resolveSettings, type Settings, type StreamOptions } from "../../wire/settings.ts";
import { describeValue } from "../../wire/text.ts";
import type { BodyPlanner, CursorOptions } from "../cursor.ts";
import { checkOnDamage, createFramer, framingOption } from "../options.ts";

export interface TranscodeOptions extends Omit<StreamOptions, "dialect" | "keepUnknown">, SourceOptions, SinkOptions {
  /** The input, with the defaults of `readRecords`. */
  readonly from: {
    readonly protocol: Protocol;
    readonly framing?: Framing | FramingFormat | undefined;
    readonly dialect?: Dialect | undefined;
    readonly compression?: Compression | CompressionFormat | undefined;
  };
  /** The output. Its protocol, framing and dialect stay those of the input unless given. It is compressed only on request. */
  readonly to: {
    readonly protocol?: Protocol | undefined;
    readonly framing?: Framing | FramingFormat | undefined;
    readonly dialect?: Dialect | undefined;
    readonly compression?: Compression | CompressionFormat | undefined;
    /** From 0, which only stores, to 9, which is the smallest and slowest. @default 6 */
    readonly level?: number | undefined;
  };
  /** The type of each record. It is needed if that is no struct, between JSON and another protocol, and for SimpleJSON. */
  readonly type?: Type | undefined;
  /** Whether each record is a message: an envelope and its struct. @default true with `service`, and else false */
  readonly envelopes?: boolean | undefined;
  /** The service whose messages are converted. Only the JSON protocols need it. */
  readonly service?: AnyService | undefined;
  /** With framed input, is told of each record that cannot be converted, which is then left out. It may throw to stop. */
  readonly onDamage?: ((error: ProtocolError) => unknown) | undefined;
}

interface Side {
  readonly format: WireFormat;
  readonly settings: Settings;
  readonly framing: FramingFormat;
}

/** Options that have been checked. */
export interface Conversion {
  readonly from: CursorOptions;
  readonly to: Side;
  readonly framer: Framer;
  /** The output's protocol, as a frame would name it. */
  readonly protocolId: number;
  readonly compress: (drain: Drain) => Drain;
  /** Whether a Compact envelope keeps its version. */
  readonly keepsVersion: boolean;
  /** Whether each value must be built, because one side has no tokens that mean anything without a schema. */
  readonly byWholeValues: boolean;
}

export function checkConversion(options: TranscodeOptions): Conversion {
  for (const name of ["from", "to"] as const) {
    const side = options?.[name];
    const isObject = typeof side === "object" && side !== null;
    if (isObject && !("reader" in side)) continue;
    const found = isObject ? "a bare protocol" : describeValue(side);
    throw new TypeError(`The option ${name} is ${found}, expected an object such as { protocol: compact }`);
  }
  const { type, service, envelopes = service !== undefined, onDamage } = options;
  const {
    protocol = options.from.protocol,
    framing = options.from.framing,
    dialect = options.from.dialect,
  } = options.to;
  const from = sideOf(options.from, options);
  const to = sideOf({ protocol, framing, dialect }, options);
  expanderOption(options.from.compression);
  const compress = compressorOption(options.to);
  if (service !== undefined) assertService(service);
  if (envelopes ? type !== undefined : service !== undefined) {
    throw new TypeError("The option type is for bare records, and service is for messages with envelopes");
  }
  checkOnDamage(onDamage, from.framing);

  const byWholeValues = from.format.wholeValues !== undefined || to.format.wholeValues !== undefined;
  const needsSchema = byWholeValues || isText(from) !== isText(to);
  if (needsSchema && type === undefined && service === undefined) {
    const reason = byWholeValues
      ? "SimpleJSON has field names instead of ids and types"
      : "JSON writes a binary as base64, and only the IDL tells a binary from a string";
    const option = envelopes ? "service" : "type";
    throw new TypeError(
      `Cannot convert ${options.from.protocol.name} to ${protocol.name} without the ${option}: ${reason}`,
    );
  }
  const [known, unknown] = [service, undefined].map((each) => bodyPlanner(each, from.settings)) as [
    BodyPlanner,
    BodyPlanner,
  ];
  // A method that the service lacks passes all the same, unless converting it takes a schema.
  const planOfBody: BodyPlanner = (envelope, offset) => {
    const isKnown = envelope.type === "exception" || (service && methodNamed(service, envelope.name));
    return (isKnown || needsSchema ? known : unknown)(envelope, offset);
  };
  const subject = envelopes ? planOfBody : planOf(type ?? AnyStruct, from.settings);
  return {
    from: { ...from, subject, onDamage, action: "convert" },
    to,
    framer: createFramer(to.framing, to.settings),
    protocolId: protocolIds[protocol.name] as number,
    compress,
    keepsVersion: options.to.dialect === undefined,
    byWholeValues,
  };
}

function sideOf(side: TranscodeOptions["from"], options: TranscodeOptions): Side {
  return {
    format: formatOf(side),
    settings: resolveSettings({ ...options, dialect: side.dialect, keepUnknown: false }),
    framing: framingOption(side.framing),
  };
}

function isText({ format, settings }: Side): boolean {
  return format.createEncoder(new ByteOutput(0), settings).isText;
}
