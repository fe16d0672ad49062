/**
 * How the flags and the name of `-o` choose the compression of the output.
 * @module
 */

import { extname } from "node:path";
import { InvalidArgumentError, Option } from "commander";
import { type CompressionName, compressionNames, compressions } from "../../compression/names.ts";
import { UsageError } from "../failure.ts";

export const compressionByName = "without it, gzip if -o ends in .gz, zstd for .zst, and else none";

const writable = compressionNames.filter((name) => compressions[name].compress);

/** Formats that we do not know, and the programs that write them. Plain data under such a name would mislead. */
const otherTools = new Map([
  [".br", "brotli"],
  [".lzma", "lzma"],
  [".lzo", "lzop"],
  [".lz", "lzip"],
]);

const otherSpellings = new Map([
  [".gzip", ".gz"],
  [".zstd", ".zst"],
  [".bzip2", ".bz2"],
]);

/** The name of an archive, which may be compressed as well. The output is one stream, with no members. */
const archiveName = /\.(tar(\.(gz|zst|xz|bz2|lz4))?|t[gx]z|tbz2?|tzst|zip|7z|rar)$/i;

/** The compression that the name of the output promises. It refuses a name whose promise we cannot keep. */
export function compressionOfName({ output = "" }: { readonly output?: string }): CompressionName {
  const [archive] = archiveName.exec(output) ?? [];
  if (archive) {
    throw new UsageError(
      `Cannot write a ${archive} archive: use a name that ends in just .zst or .gz, or pack the file afterwards`,
    );
  }
  const spelt = extname(output).toLowerCase();
  const extension = otherSpellings.get(spelt) ?? spelt;
  const name = compressionNames.find((candidate) => compressions[candidate].extension === extension);
  const tool = name ? compressions[name].tool : otherTools.get(extension);
  if (name ? writable.includes(name) : !tool) return name ?? "none";
  throw cannotWrite(name ?? tool ?? extension, tool, output);
}

/**
 * Refuses a compression that can only be read, and a level that it does not have.
 * @param choice What the user must add to get a compression, such as `"--compression gzip or zstd"`.
 */
export function checkCompression(name: CompressionName, level: number | undefined, choice: string): void {
  const { compress, levels, tool, extension = "" } = compressions[name];
  if (!compress) throw cannotWrite(name, tool, `FILE${extension}`);
  if (level === undefined) return;
  if (!levels) throw new UsageError(`--level needs ${choice}`);
  if (level < levels.lowest || level > levels.highest) {
    throw new UsageError(`--level is ${level}, but ${name} has the levels ${levels.lowest} to ${levels.highest}`);
  }
}

function cannotWrite(format: string, tool: string | undefined, path: string): UsageError {
  const word = /^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`;
  const pipe = tool ? `, or write to standard output and add: | ${tool} > ${word}` : "";
  return new UsageError(`Cannot write ${format}: use a name that ends in .zst or .gz${pipe}`);
}

export function levelOption(): Option {
  const description = "the effort of compression: 0 to 9 for gzip (6 without it), 1 to 22 for zstd (3 without it)";
  return new Option("--level <n>", description).argParser((text) => {
    if (/^\d{1,2}$/.test(text)) return Number(text);
    throw new InvalidArgumentError("Expected a number from 0 to 9 for gzip, or from 1 to 22 for zstd.");
  });
}
