import type { Compression, CompressionFormat } from "../compression/format.ts";
import type { Framing, FramingFormat } from "../framing/format.ts";
import { framed } from "../framing/framed.ts";
import { inflating, type RecordCompression, recordCompressions } from "../framing/record-compression.ts";
import { unframed } from "../framing/unframed.ts";
import { choiceOption, namedOrValueOption, type StreamOptions } from "../wire/settings.ts";

export interface RecordOptions extends StreamOptions {
  /** What marks each record's bounds. With `"framed"`, a 4-byte length comes before each. @default "none" */
  readonly framing?: Framing | FramingFormat | undefined;
  /** The compression inside each frame or line. A SequenceFile names its own, so it needs this only to be written. @default "none" */
  readonly recordCompression?: RecordCompression | undefined;
  /** The compression of the whole stream. Without it, input that begins as gzip does is inflated, and output is plain. */
  readonly compression?: Compression | CompressionFormat | undefined;
}

export interface BatchOptions<Batches extends boolean> {
  /** Makes each item an array of records. That is several times faster, since each item costs a promise. @default false */
  readonly batches?: Batches | undefined;
}

export function framingOption(value: RecordOptions["framing"]): FramingFormat {
  return namedOrValueOption<FramingFormat>("framing", value, [unframed, framed], "createDeframer");
}

/** The framing that gives the plain records of a stream with these options. */
export function framingToRead(options: Pick<RecordOptions, "framing" | "recordCompression">): FramingFormat {
  const framing = framingOption(options.framing);
  return compressesRecords(framing, options.recordCompression) && !framing.namesCompression
    ? inflating(framing)
    : framing;
}

export function compressesRecords(framing: FramingFormat, compression: RecordCompression | undefined): boolean {
  if (choiceOption("recordCompression", compression, recordCompressions) === "none") return false;
  if (framing.delimits) return true;
  throw new TypeError("The option recordCompression needs a framing, to tell where each compressed record ends");
}

export function checkOnDamage(onDamage: unknown, framing: FramingFormat): void {
  if (!onDamage || framing.delimits) return;
  throw new TypeError('The option onDamage needs framing: "framed" to find the next record');
}
