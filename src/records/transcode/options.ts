import type { WireFormat } from "../../codec/wire-format.ts";
import { checkCompressOptions } from "../../compression/compress.ts";
import { type Compression, compressionOption } from "../../compression/compression.ts";
import type { SinkOptions } from "../../io/sink.ts";
import type { SourceOptions } from "../../io/source.ts";
import { assertService } from "../../message/body-type.ts";
import { formatOf, type Protocol } from "../../protocol/protocol.ts";
import { type Plan, planOf } from "../../schema/plan.ts";
import type { AnyService } from "../../schema/service.ts";
import type { Type } from "../../schema/types.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import type { ProtocolError } from "../../wire/errors.ts";
import { type Dialect, resolveSettings, type Settings, type StreamOptions } from "../../wire/settings.ts";
import { describeValue } from "../../wire/text.ts";
import type { DamageReport } from "../decode-batches.ts";
import { type Framing, isFramed } from "../options.ts";

export interface TranscodeOptions extends Omit<StreamOptions, "dialect" | "keepUnknown">, SourceOptions, SinkOptions {
  /** The input, with the defaults of `readRecords`. */
  readonly from: {
    readonly protocol: Protocol;
    readonly framing?: Framing | undefined;
    readonly dialect?: Dialect | undefined;
    readonly compression?: Compression | undefined;
  };
  /** The output. Its protocol, framing and dialect stay those of the input unless given. It is compressed only on request. */
  readonly to: {
    readonly protocol?: Protocol | undefined;
    readonly framing?: Framing | undefined;
    readonly dialect?: Dialect | undefined;
    readonly compression?: Compression | undefined;
    /** From 0, which only stores, to 9, which is the smallest and slowest. @default 6 */
    readonly level?: number | undefined;
  };
  /** The type of each record. It is needed if that is no struct, between JSON and another protocol, and for SimpleJSON. */
  readonly type?: Type | undefined;
  /** Whether each record is a message: an envelope and its struct. @default true with `service`, and else false */
  readonly envelopes?: boolean | undefined;
  /** What `type` is to records, this is to messages. */
  readonly service?: AnyService | undefined;
  /** With framed input, is told of each record that cannot be converted, which is then left out. It may throw to stop. */
  readonly onDamage?: ((error: ProtocolError) => unknown) | undefined;
}

export interface Side {
  readonly format: WireFormat;
  readonly settings: Settings;
  readonly framed: boolean;
}

/** Options that have been checked. */
export interface Conversion {
  readonly from: Side;
  readonly to: Side;
  readonly plan: Plan | undefined;
  readonly service: AnyService | undefined;
  readonly envelopes: boolean;
  /** Whether a Compact envelope keeps its version. */
  readonly keepsVersion: boolean;
  readonly byWholeValues: boolean;
  readonly needsSchema: boolean;
  readonly onDamage: DamageReport;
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
  compressionOption(options.from.compression);
  checkCompressOptions(options.to);
  if (service !== undefined) assertService(service);
  if (envelopes ? type !== undefined : service !== undefined) {
    throw new TypeError("The option type is for bare records, and service is for messages with envelopes");
  }
  if (onDamage && !from.framed)
    throw new TypeError('The option onDamage needs framing: "framed" to find the next record');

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
  const plan = type === undefined ? undefined : planOf(type, from.settings);
  const keepsVersion = options.to.dialect === undefined;
  return { from, to, plan, service, envelopes, keepsVersion, byWholeValues, needsSchema, onDamage };
}

function sideOf(side: TranscodeOptions["from"], options: TranscodeOptions): Side {
  return {
    format: formatOf(side),
    settings: resolveSettings({ ...options, dialect: side.dialect, keepUnknown: false }),
    framed: isFramed(side.framing),
  };
}

function isText({ format, settings }: Side): boolean {
  return format.createEncoder(new ByteOutput(0), settings).isText;
}
