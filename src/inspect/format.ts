/**
 * The format of an input: what `inspect` must know or guess before it can read the records.
 * @module
 */

import { type CompressionName, compressionNames } from "../compression/names.ts";
import { type FramingName, framingNames } from "../framing/names.ts";
import { type RecordCompression, recordCompressions } from "../framing/record-compression.ts";
import type { Dialect } from "../wire/settings.ts";

/** The values of each part of a format. Where two read an input equally well, the earlier is taken. */
export const choices = {
  compression: compressionNames,
  framing: framingNames,
  recordCompression: recordCompressions,
  /** The protocols that carry ids and types, and so can be read without a schema. */
  protocol: ["binary", "compact", "json"],
  dialect: ["apache", "fbthrift"],
  record: ["struct", "list", "message"],
} as const;

export interface Format {
  readonly compression: CompressionName;
  readonly framing: FramingName;
  /** The compression inside each frame or line. It is left out if there is none. */
  readonly recordCompression?: RecordCompression;
  readonly protocol: (typeof choices.protocol)[number];
  readonly dialect: Dialect;
  /** What each record is. A message is a struct in an envelope. */
  readonly record: (typeof choices.record)[number];
}

/** The flags that choose `format`, without those that `other` shares. */
export function flagsOf(format: Partial<Format>, other: Partial<Format> = {}): string[] {
  return (Object.keys(choices) as (keyof Format)[])
    .filter((name) => format[name] !== undefined && format[name] !== other[name])
    .map((name) => `--${name === "recordCompression" ? "record-compression" : name} ${format[name]}`);
}
