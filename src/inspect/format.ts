/**
 * All that must be known of an input before its records can be walked.
 * @module
 */

import type { Compression } from "../compression/compression.ts";
import { binary } from "../protocol/binary/index.ts";
import { compact } from "../protocol/compact/index.ts";
import { json } from "../protocol/json/index.ts";
import type { Dialect } from "../wire/settings.ts";

/** Those that carry ids and types, and so can be read without a schema. */
export const taggedProtocols = { binary, compact, json } as const;

/** Where two read an input equally well, the earlier is taken. */
export const choices = {
  compression: ["none", "gzip", "zlib"],
  framing: ["none", "framed", "header"],
  protocol: ["binary", "compact", "json"],
  dialect: ["apache", "fbthrift"],
  record: ["struct", "list", "message"],
} as const;

export interface Format {
  readonly compression: Compression;
  readonly framing: (typeof choices.framing)[number];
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
