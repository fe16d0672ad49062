import { existsSync, mkdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { type Command, Option } from "commander";
import { generate, generatedMark } from "../../codegen/generate.ts";
import { decodeText } from "../../idl/decode-text.ts";
import { FileSet } from "../../idl/file-set.ts";
import { createFile } from "../../node/file/create-file.ts";
import { diskHost } from "../../node/idl/disk-host.ts";
import { expandFolders } from "../../node/idl/folders.ts";
import { readWholeFile } from "../../node/paths.ts";
import { DataError, UsageError } from "../failure.ts";
import { includeOption, negativeIdsOption } from "./idl-common.ts";

interface Flags {
  readonly include?: string[];
  readonly out: string;
  readonly check?: boolean;
  readonly importExtension: "js" | "ts" | "none";
  readonly i64: "bigint" | "number";
  readonly allowNegKeys?: boolean;
}

export function register(program: Command): void {
  const extension = new Option("--import-extension <extension>", "how generated files name each other in imports");
  program
    .command("gen")
    .description("Write TypeScript types and schemas for IDL files and all that they include")
    .argument("<path...>", "IDL files, or folders to search for *.thrift")
    .requiredOption("-o, --out <dir>", "the folder to write to")
    .addOption(includeOption())
    .option("--check", "write nothing, and exit 1 if a file is missing or stale")
    .addOption(extension.choices(["js", "ts", "none"]).default("js"))
    .addOption(new Option("--i64 <type>", "what an i64 is read as").choices(["bigint", "number"]).default("bigint"))
    .addOption(negativeIdsOption())
    .action(run);
}

async function run(paths: readonly string[], flags: Flags): Promise<void> {
  if (paths.includes("-")) throw new UsageError("gen cannot read standard input (-): name a file or a folder");
  const host = diskHost();
  const files = new FileSet(host, { includeDirs: flags.include, docstrings: "fbthrift" });
  const roots = expandFolders(paths).map((path) => files.open(path));
  if (roots.length === 0) throw new UsageError(`There is no *.thrift file in ${paths.join(", ")}`);
  const modules = generate(roots, {
    allowNegativeIds: flags.allowNegKeys,
    i64: flags.i64,
    importExtension: flags.importExtension === "none" ? "" : `.${flags.importExtension}`,
    realPath: (path) => host.identify(path) ?? resolve(path),
  });
  const outputs = Array.from(modules, ([name, source]) => {
    const path = join(flags.out, name);
    return { path, source, existing: readExisting(path) };
  });
  const stale = outputs.filter(({ source, existing }) => source !== existing);
  if (flags.check) {
    if (stale.length === 0) return;
    const lines = stale.map(({ path, existing }) => `${path} is ${existing === undefined ? "missing" : "stale"}`);
    throw new DataError(`${lines.join("\n")}\nRun the same command without --check to bring the files up to date.`);
  }
  const foreign = stale.find(({ existing }) => existing && !existing.includes(generatedMark));
  if (foreign) throw new UsageError(`${foreign.path} was not written by gen. Move it, or choose another --out.`);
  for (const { path, source } of stale) await write(path, source);
}

/** Git may have changed the line ends, which does not make a file stale. */
function readExisting(path: string): string | undefined {
  return existsSync(path) ? decodeText(readWholeFile(path)).replaceAll("\r\n", "\n") : undefined;
}

async function write(path: string, source: string): Promise<void> {
  mkdirSync(dirname(path), { recursive: true });
  const writer = createFile(path).getWriter();
  await writer.write(Buffer.from(source));
  await writer.close();
}
