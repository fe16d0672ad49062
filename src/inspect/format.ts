/**
 * All that must be known of an input before its records can be walked.
 * @module
 */

import type { CompressionName } from "../compression/names.ts";
import { compressionNames } from "../compression/names.ts";
import type { FramingName } from "../framing/names.ts";
import { framingNames } from "../framing/names.ts";
import type { Dialect } from "../wire/settings.ts";

/** Where two read an input equally well, the earlier is taken. */
export const choices = {
  compression: compressionNames,
  framing: framingNames,
  /** The protocols that carry ids and types, and so can be read without a schema. */
  protocol: ["binary", "compact", "json"],
  dialect: ["apache", "fbthrift"],
  record: ["struct", "list", "message"],
} as const;

export interface Format {
  readonly compression: CompressionName;
  readonly framing: FramingName;
  readonly protocol: (typeof choices.protocol)[number];
  readonly dialect: Dialect;
  /** A message is a struct in an envelope. */
  readonly record: (typeof choices.record)[number];
}

/** The flags that choose `format`, without those that `other` shares. */
export function flagsOf(format: Partial<Format>, other: Partial<Format> = {}): string[] {
  return (Object.keys(choices) as (keyof Format)[])
    .filter((name) => format[name] !== undefined && format[name] !== other[name])
    .map((name) => `--${name} ${format[name]}`);
}
