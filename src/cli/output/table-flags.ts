/**
 * The flags that make `decode` write Arrow or Parquet. The code that does so is loaded only when they ask for it.
 * @module
 */

import { extname } from "node:path";
import { InvalidArgumentError, Option } from "commander";
import { type ParquetCompression, parquetCompressions } from "../../columns/parquet/compressors.ts";
import type { TimeUnit } from "../../columns/table.ts";
import { UsageError } from "../failure.ts";
import { type OutputFlags, parseCount } from "../options.ts";
import { compressionOfName } from "./compression.ts";

export interface TableFlags extends OutputFlags {
  readonly format?: "ndjson" | "arrow" | "parquet";
  readonly timestamp?: Readonly<Record<string, TimeUnit>>;
  readonly parquetCompression?: ParquetCompression;
  readonly rowGroupBytes?: number;
}

export type TableKind = "arrow-stream" | "arrow-file" | "parquet";

const kindsByExtension: Readonly<Record<string, TableKind>> = {
  ".parquet": "parquet",
  ".arrows": "arrow-stream",
  ".arrow": "arrow-file",
  ".feather": "arrow-file",
};

export function tableOptions(): Option[] {
  return [
    new Option(
      "--format <name>",
      "without it, -o decides: .parquet, .arrows, .arrow or .feather, and else ndjson",
    ).choices(["ndjson", "arrow", "parquet"]),
    new Option("--timestamp <path=unit>", "make an i64 column a time in ms or us, such as start=us").argParser(
      parseTimestamps,
    ),
    new Option("--parquet-compression <name>", "snappy without it").choices(parquetCompressions),
    new Option("--row-group-bytes <n>", "Parquet's, before compression; 33554432 without it").argParser(parseCount),
  ];
}

function parseTimestamps(text: string, earlier: TableFlags["timestamp"]): TableFlags["timestamp"] {
  const entries = text.split(",").map((entry) => {
    const [, path, unit] = /^(.*)=(ms|us)$/.exec(entry.trim()) ?? [];
    if (path === undefined) throw new InvalidArgumentError("Expected PATH=ms or PATH=us, such as logs.timestamp=us.");
    return [path, unit];
  });
  return { ...earlier, ...Object.fromEntries(entries) };
}

/** The kind of table that the flags ask for, or `undefined` for NDJSON. It refuses flags that would have no effect. */
export function tableKindOf(flags: TableFlags): TableKind | undefined {
  const kind = requestedKind(flags);
  if (kind && flags.count) throw new UsageError("--count prints a number, so it cannot go with Arrow or Parquet");
  if (!kind && flags.timestamp) throw new UsageError("--timestamp needs --format arrow or --format parquet");
  if (kind !== "parquet" && flags.parquetCompression)
    throw new UsageError("--parquet-compression needs --format parquet");
  if (kind !== "parquet" && flags.rowGroupBytes !== undefined) {
    throw new UsageError("--row-group-bytes needs --format parquet");
  }
  return kind;
}

function requestedKind(flags: TableFlags): TableKind | undefined {
  const { format, output = "" } = flags;
  // In a name such as spans.arrows.gz, the last extension is that of the compression.
  const name = compressionOfName(flags) === "none" ? output : output.slice(0, -extname(output).length);
  const named = kindsByExtension[extname(name).toLowerCase()];
  if (format === "arrow") return named === "arrow-file" ? named : "arrow-stream";
  return format === "ndjson" ? undefined : (format ?? named);
}
