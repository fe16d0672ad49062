import type { Command } from "commander";
import type { IdlFile } from "../../idl/file.ts";
import { FileSet } from "../../idl/file-set.ts";
import { findChanges } from "../../lint/compat/changes.ts";
import { formatMessages, type MessageFormat } from "../../lint/messages.ts";
import { diskHost } from "../../node/idl/disk-host.ts";
import { UsageError } from "../failure.ts";
import {
  collectFolders,
  formatOption,
  includeOption,
  negativeIdsOption,
  print,
  readStandardInput,
} from "./idl-common.ts";

interface Flags {
  readonly include?: string[];
  readonly oldInclude?: string[];
  readonly errorsOnly?: boolean;
  readonly format: MessageFormat;
  readonly allowNegKeys?: boolean;
}

export function register(program: Command): void {
  program
    .command("compat")
    .description("Report the changes to an IDL that break stored data or running peers")
    .argument("<old>", "the IDL as it was, or - for standard input")
    .argument("<new>", "the IDL as it is now")
    .addOption(includeOption())
    .option("--old-include <dir>", "use this folder instead of -I for the old version (repeatable)", collectFolders)
    .option("--errors-only", "leave warnings out")
    .addOption(formatOption())
    .addOption(negativeIdsOption())
    .addHelpText("after", "\nThe exit code is 1 if there are errors. Warnings, such as for renames, leave it 0.")
    .action(run);
}

async function run(oldPath: string, newPath: string, flags: Flags): Promise<void> {
  if (oldPath === "-" && newPath === "-") throw new UsageError("Only one version can come from standard input");
  const before = await open(oldPath, flags.oldInclude ?? flags.include);
  const after = await open(newPath, flags.include);
  const changes = findChanges(before, after, { allowNegativeIds: flags.allowNegKeys });
  const errors = changes.filter(({ severity }) => severity === "error");
  process.exitCode = errors.length > 0 ? 1 : 0;
  await print(formatMessages(flags.errorsOnly ? errors : changes, flags.format));
}

async function open(path: string, includeDirs: readonly string[] | undefined): Promise<IdlFile> {
  const files = new FileSet(diskHost(), { includeDirs });
  if (path !== "-") return files.open(path);
  const source = await readStandardInput();
  // An empty IDL is compatible with every other, so a command that failed earlier in the pipe would pass for success.
  if (Buffer.from(source).toString().trim() === "") throw new UsageError("Standard input is empty, expected IDL");
  return files.parse(source, "stdin");
}
