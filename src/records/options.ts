import type { Compression, CompressionFormat } from "../compression/format.ts";
import type { Framer, Framing, FramingFormat } from "../framing/format.ts";
import { framed } from "../framing/framed.ts";
import { unframed } from "../framing/unframed.ts";
import type { Settings, StreamOptions } from "../wire/settings.ts";
import { namedOrValueOption } from "../wire/settings.ts";

export interface RecordOptions extends StreamOptions {
  /** What marks each record's bounds. With `"framed"`, a 4-byte length comes before each. @default "none" */
  readonly framing?: Framing | FramingFormat | undefined;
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

export function createFramer(framing: FramingFormat, settings: Settings): Framer {
  if (framing.createFramer) return framing.createFramer(settings);
  throw new TypeError(`The option framing is ${framing.name}, which can be read but not written`);
}

export function checkOnDamage(onDamage: unknown, framing: FramingFormat): void {
  if (!onDamage || framing.delimits) return;
  throw new TypeError('The option onDamage needs framing: "framed" to find the next record');
}
