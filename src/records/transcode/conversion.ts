/**
 * What `transcode` and `toThrift` share: the checked description of the output, and the loop that writes it.
 * @module
 */

import type { ReadFormat, WireFormat } from "../../codec/wire-format.ts";
import { compressorOption } from "../../compression/compress.ts";
import type { Compression, CompressionFormat } from "../../compression/format.ts";
import type { Framer, Framing, FramingFormat } from "../../framing/format.ts";
import { protocolIds } from "../../framing/protocol-ids.ts";
import type { RecordCompression } from "../../framing/record-compression.ts";
import { feedFrom } from "../../io/feed.ts";
import type { Drain } from "../../io/sink.ts";
import type { StreamOutput } from "../../io/stream-output.ts";
import type { Supply } from "../../io/supply.ts";
import { formatOf, type Protocol, type ReadOnlyProtocol } from "../../protocol/protocol.ts";
import type { Plan } from "../../schema/plan.ts";
import { type Dialect, resolveSettings, type Settings } from "../../wire/settings.ts";
import { isNested } from "../../wire/wire-type.ts";
import { createFramer } from "../create-framer.ts";
import { framingOption } from "../options.ts";
import { type FieldOptions, type Filtering, parseFiltering } from "./field-options.ts";

/** The format of the output. The protocol, framing and dialect stay those of the input unless they are given. */
export interface OutputFormat {
  readonly protocol?: Protocol | undefined;
  readonly framing?: Framing | FramingFormat | undefined;
  readonly dialect?: Dialect | undefined;
  /** The compression inside each frame or line. @default "none" */
  readonly recordCompression?: RecordCompression | undefined;
  /** @default "none" */
  readonly compression?: Compression | CompressionFormat | undefined;
  /** The effort of compression: from 0, which only stores, to 9, which is the smallest and slowest. @default 6 */
  readonly level?: number | undefined;
}

/** What a conversion has to know of its input. */
export interface InputFormat {
  readonly protocol: Protocol | ReadOnlyProtocol;
  readonly framing: FramingFormat;
  readonly settings: Settings;
  /** The plan of each record, or `undefined` for messages. */
  readonly plan: Plan | undefined;
}

export interface Conversion {
  readonly format: WireFormat;
  readonly settings: Settings;
  readonly framing: FramingFormat;
  readonly framer: Framer;
  /** The output's protocol, as a frame would name it. */
  readonly protocolId: number;
  readonly compress: (drain: Drain) => Drain;
  /** Whether a Compact envelope keeps its version. */
  readonly keepsVersion: boolean;
  readonly filtering: Filtering | undefined;
  /** The input's format, if its values are to keep their bytes. */
  readonly unchangedFormat: ReadFormat | undefined;
}

const isText = ({ name }: InputFormat["protocol"]): boolean => name !== "binary" && name !== "compact";

/** Checks the options before any stream is touched. */
export function planConversion(from: InputFormat, to: OutputFormat, fieldOptions: FieldOptions): Conversion {
  const { protocol = from.protocol as Protocol, dialect = from.settings.dialect } = to;
  const format = formatOf({ protocol });
  const settings = resolveSettings({ ...from.settings, dialect });
  const framing = framingOption(to.framing ?? from.framing);
  if (!from.plan && (fieldOptions.omit !== undefined || fieldOptions.fields !== undefined)) {
    throw new TypeError("The options omit and fields are for bare records, and not for messages with envelopes");
  }
  const filtering = fieldOptions.filtering ?? (from.plan && parseFiltering(from.plan, fieldOptions, settings));
  const keepsVersion = to.dialect === undefined;
  const isUnchanged = !filtering && dialect === from.settings.dialect && keepsBytes(from, to);
  return {
    format,
    settings,
    framing,
    framer: createFramer(framing, settings, to.recordCompression),
    protocolId: protocolIds[protocol.name] as number,
    compress: compressorOption(to),
    keepsVersion,
    filtering,
    unchangedFormat: isUnchanged ? from.protocol.format : undefined,
  };
}

function keepsBytes({ protocol, plan, settings }: InputFormat, to: OutputFormat): boolean {
  if (isText(protocol)) {
    // Naming a text protocol asks for our spelling of it. The encoder is also needed to repair text, to put a body into
    // its envelope, and to keep two bare numbers apart.
    return to.protocol === undefined && settings.utf8 === "error" && plan !== undefined && isNested(plan.wireType);
  }
  // By name, since a read-only protocol is another object than its twin. A dialect overrides a message's own version.
  return protocol.name === (to.protocol ?? protocol).name && (plan !== undefined || to.dialect === undefined);
}

/** Gives the reason why a conversion needs the type of its records, or `undefined` if it does not. */
export function whySchemaIsNeeded(from: Protocol, to: Protocol): string | undefined {
  if (from.format.wholeValues || to.format.wholeValues) return "SimpleJSON has field names instead of ids and types";
  if (isText(from) === isText(to)) return undefined;
  return "JSON writes a binary as base64, and only the IDL tells a binary from a string";
}

/** Writes the batches of a `Transcoder`, and closes the output. If either side fails, the other is told. */
export async function writeBatches(
  batches: Supply<Uint8Array>,
  output: StreamOutput,
  { framer }: Conversion,
): Promise<void> {
  try {
    if (framer.preamble) output.writeBytes(framer.preamble);
    await feedFrom(batches, output, (bytes) => output.writeBytes(bytes));
    await output.close();
  } catch (error) {
    await output.flushAndAbort(error);
    throw error;
  }
}
