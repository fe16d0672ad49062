/**
 * The flags that several commands share. Each has the name of the library's option, so flags can be passed on as options.
 * @module
 */

import { type Command, InvalidArgumentError, Option } from "commander";
import { compressionNames } from "../compression/names.ts";
import { PARQUET_FOOTER } from "../files/parquet-footer.ts";
import { framingNames, framings } from "../framing/names.ts";
import { recordCompressions } from "../framing/record-compression.ts";
import type { JsonOptions } from "../json/settings.ts";
import { protocolNames } from "../protocol/names.ts";
import type { FormatNames } from "../records/named-formats.ts";
import type { CodecOptions } from "../wire/settings.ts";
import { includeOption, negativeIdsOption } from "./commands/idl-common.ts";
import { UsageError } from "./failure.ts";
import { compressionByName, levelOption } from "./output/compression.ts";

export const dialects = ["apache", "fbthrift"] as const;

export type CodecFlags = CodecOptions & JsonOptions;

/** The flags that say how an input is read. */
export interface ReadingFlags extends FormatNames, CodecFlags {
  readonly select?: string | undefined;
  /** Stands for `--framing parquet-footer`, which finds one unframed record. */
  readonly readsFooter?: boolean;
}

/** Call on the flags as they are parsed. A Parquet footer is always Compact, so it needs no `--protocol`. */
export function withFooterFlag<Flags extends ReadingFlags>(flags: Flags): Flags {
  if ((flags.framing as string) !== PARQUET_FOOTER) return flags;
  return { protocol: "compact", ...flags, framing: "none", readsFooter: true };
}

export interface OutputFlags {
  readonly output?: string;
  readonly level?: number;
  readonly append?: boolean;
  readonly limit?: number;
  readonly count?: boolean;
}

export function schemaOptions(): Option[] {
  return grouped("Schema:", [
    new Option("--idl <file>", "the .thrift file that defines the records"),
    includeOption(),
    negativeIdsOption(),
    new Option("--type <type>", "the type of each record, such as Span, other.Span or 'list<Span>'"),
    new Option("--service <name>", "in place of --type: each record is a message of this service").conflicts("type"),
  ]);
}

/** The schema flags for a command that can do without IDL. */
export function optionalSchemaOptions(): Option[] {
  const envelopes = new Option("--envelopes", "each record is a message, of any service").conflicts("type");
  return grouped("Schema (optional):", [...schemaOptions(), envelopes]);
}

/** @param use What the command does with records, which decides the flags that apply. */
export function formatOptions(use: "read" | "convert" | "scan" | "write"): Option[] {
  const detected = use === "write" ? "" : "; detected for messages";
  const compression = use === "write" ? compressionByName : "recognised without it, if it has a magic number";
  const detectedFraming = detected && `${detected}, SequenceFiles and THeader`;
  const onlyForText = use === "convert" ? "; only from or to json or simple-json" : "";
  const rules = [
    new Option(
      "--required <rule>",
      use === "convert"
        ? "ignore lets a required field be removed, or be missing from or to simple-json"
        : "what a missing required field is met with",
    ).choices(["error", "ignore"]),
    new Option("--utf8 <rule>", `what invalid text is met with${onlyForText}`).choices(["error", "replace"]),
  ];
  return grouped("Format:", [
    new Option("--protocol <name>", `how values are encoded${detected}`).choices(protocolNames),
    new Option("--framing <kind>", `what marks each record's bounds; none without it${detectedFraming}`).choices(
      use === "read" || use === "convert" ? [...framingNames, PARQUET_FOOTER] : framingNames,
    ),
    ...(use === "scan" ? [] : [recordCompressionOption()]),
    new Option("--compression <kind>", `of the Thrift data as a whole; ${compression}`).choices(compressionNames),
    new Option("--dialect <name>", "whose rules apply; apache without it").choices(dialects),
    ...(use === "scan" ? [] : rules),
  ]);
}

export const recordCompressionOption = (flag = "--record-compression"): Option =>
  new Option(`${flag} <kind>`, "of each record, inside its frame or line").choices(recordCompressions);

/** @param prefix What stands before the names of both flags, such as `to-`. */
export function checkRecordCompression(
  { framing = "none", recordCompression = "none" }: FormatNames,
  prefix = "",
): void {
  if (recordCompression === "none" || framings[framing].delimits) return;
  throw new UsageError(
    `--${prefix}record-compression needs --${prefix}framing, to tell where each compressed record ends`,
  );
}

/** Whether Thrift data in this format is text, and so may go to a terminal. */
export function isText({ protocol, framing = "none", compression = "none" }: FormatNames): boolean {
  const { isText = false, delimits } = framings[framing];
  return compression === "none" && (delimits ? isText : protocol?.endsWith("json") === true);
}

export const skipDamagedOption = (): Option =>
  new Option("--skip-damaged", "report each bad record or file and carry on; the exit code is then 1");

/** A flag for field paths, which are separated by commas. Giving the flag again adds to them. */
export function pathsOption(flags: string, description: string): Option {
  return new Option(flags, description).argParser((text, earlier: string[] = []) => [
    ...earlier,
    ...text.split(",").map((path) => path.trim()),
  ]);
}

export const outputFileOption = (): Option =>
  new Option("-o, --output <file>", "write to this file, which is replaced only on success");

export function outputOptions(): Option[] {
  return grouped("Output:", [
    outputFileOption(),
    levelOption(),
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

export const flagOf = (option: string): string =>
  `--${option.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

type Limit = keyof typeof limits;

export function limitOptions(names = Object.keys(limits) as Limit[]): Option[] {
  return grouped(
    "Limits:",
    names.map((name) => new Option(`${flagOf(name)} <n>`, limits[name]).argParser(parseCount)),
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

export function parseCountUpTo(most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Expected a whole number from 1 to ${most}.`);
  };
}

export function addOptions(command: Command, ...groups: Option[][]): void {
  for (const option of groups.flat()) command.addOption(option);
}

export function grouped(heading: string, options: Option[]): Option[] {
  return options.map((option) => option.helpGroup(heading));
}

export const protocolNeeded = `--protocol is needed: one of ${protocolNames.join(", ")}`;
