/**
 * The flags that several commands share. Each has the name of the library's option, so flags can be passed on as options.
 * @module
 */

import { type Command, InvalidArgumentError, Option } from "commander";
import { IdlError } from "../idl/errors.ts";
import { loadIdl } from "../node/load-idl.ts";
import { binary } from "../protocol/binary/index.ts";
import { compact } from "../protocol/compact/index.ts";
import type { JsonOptions } from "../schema/json/settings.ts";
import type { Type } from "../schema/types.ts";
import type { Compression } from "../transport/compression.ts";
import type { CodecOptions } from "../wire/settings.ts";
import { UsageError } from "./failure.ts";
import { includeOption, negativeIdsOption } from "./idl-common.ts";

export const protocols = { binary, compact } as const;
export const framings = ["none", "framed"] as const;
export const compressions = ["none", "gzip", "zlib"] as const;

export interface SchemaFlags {
  readonly idl?: string;
  readonly include?: string[];
  readonly allowNegKeys?: boolean;
  readonly type?: string;
}

export interface FormatFlags {
  readonly protocol?: keyof typeof protocols;
  readonly framing: (typeof framings)[number];
  readonly compression?: Compression;
}

export type CodecFlags = CodecOptions & JsonOptions;

export interface OutputFlags {
  readonly output?: string;
  readonly limit?: number;
  readonly count?: boolean;
}

export function schemaOptions(): Option[] {
  return grouped("Schema:", [
    new Option("--idl <file>", "the .thrift file that defines the records"),
    includeOption(),
    negativeIdsOption(),
    new Option("--type <type>", "the type of each record, such as Span, other.Span or 'list<Span>'"),
  ]);
}

export function formatOptions(direction: "read" | "write"): Option[] {
  const compression = direction === "read" ? "gzip is recognised without it" : "none without it";
  return grouped("Format:", [
    new Option("--protocol <name>", "how values are encoded").choices(Object.keys(protocols)),
    new Option("--framing <kind>", "whether a length stands before each record").choices(framings).default("none"),
    new Option("--compression <kind>", `of the Thrift data as a whole; ${compression}`).choices(compressions),
    ...(direction === "write" ? [levelOption()] : []),
    new Option("--dialect <name>", "whose rules apply; apache without it").choices(["apache", "fbthrift"]),
    new Option("--required <rule>", "what a missing required field is met with").choices(["error", "ignore"]),
    new Option("--utf8 <rule>", "what invalid text is met with").choices(["error", "replace"]),
  ]);
}

function levelOption(): Option {
  return new Option("--level <n>", "the effort of compression, from 0 to 9; 6 without it").argParser((text) => {
    if (/^\d$/.test(text)) return Number(text);
    throw new InvalidArgumentError("Expected a number from 0 to 9.");
  });
}

export function outputOptions(): Option[] {
  return grouped("Output:", [
    new Option("-o, --output <file>", "write to this file, which is replaced only on success"),
    new Option("--limit <n>", "stop after this many records").argParser(parseCount),
    new Option("--count", "check the records, and print only how many there are"),
  ]);
}

const limits = {
  maxRecordBytes: "the encoded length of a record; 104857600 without it",
  maxItems: "the elements in a record; 16000000 without it",
  maxFrameBytes: "the length of a frame; 16384000 without it",
  maxDepth: "how deeply values nest; 64 without it",
  maxJsonBytes: "the length of a record's JSON; 268435456 without it",
} as const;

const flagOf = (option: string): string => `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

export function limitOptions(): Option[] {
  return grouped(
    "Limits:",
    Object.entries(limits).map(([name, help]) => new Option(`${flagOf(name)} <n>`, help).argParser(parseCount)),
  );
}

/** A limit's error names the library's option, where the user of a command needs its flag. */
export function withFlagNames(message: string): string {
  return message.replace(/(?<=exceeds )max\w+(?= \(\d+\)$)/, flagOf);
}

export function parseCount(text: string): number {
  if (/^\d+$/.test(text) && Number.isSafeInteger(Number(text))) return Number(text);
  throw new InvalidArgumentError("Expected a whole number of 0 or more.");
}

export function addOptions(command: Command, ...groups: Option[][]): void {
  for (const option of groups.flat()) command.addOption(option);
}

export function grouped(heading: string, options: Option[]): Option[] {
  return options.map((option) => option.helpGroup(heading));
}

export async function loadType({ idl: path, include, allowNegKeys, type }: SchemaFlags): Promise<Type> {
  if (path === undefined) throw new UsageError("--idl is needed: the .thrift file that defines the records");
  if (type === undefined) throw new UsageError("--type is needed: the type of each record, as the IDL names it");
  const idl = await loadIdl(path, { includeDirs: include ?? [], allowNegativeIds: allowNegKeys });
  try {
    return idl.type(type);
  } catch (error) {
    throw error instanceof IdlError ? new UsageError(error.message) : error;
  }
}

export const protocolNeeded = `--protocol is needed: one of ${Object.keys(protocols).join(", ")}`;

/** The flags as options for reading or writing records. */
export function recordOptions<Flags extends FormatFlags>(
  flags: Flags,
): Omit<Flags, "protocol"> & { protocol: (typeof protocols)[keyof typeof protocols] } {
  if (flags.protocol === undefined) throw new UsageError(protocolNeeded);
  return { ...flags, protocol: protocols[flags.protocol] };
}
