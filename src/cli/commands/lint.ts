import { existsSync, statSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { type Command, Option } from "commander";
import { assertCheck, type Check, isCheck } from "../../lint/check.ts";
import { Linter, type LinterOptions } from "../../lint/linter.ts";
import { formatMessages, type LintMessage, type MessageFormat } from "../../lint/messages.ts";
import { diskHost } from "../../node/idl/disk-host.ts";
import { loadLintConfig } from "../../node/idl/lint-config.ts";
import { lintFiles } from "../../node/idl/lint-files.ts";
import { ThriftError } from "../../wire/errors.ts";
import { escapeControls } from "../../wire/text.ts";
import { printProblem, translated, UsageError, writeToStandardError } from "../failure.ts";
import { collect, formatOption, includeOption, print, readStandardInput } from "./idl-common.ts";

interface Flags {
  readonly include?: string[];
  readonly config?: string;
  readonly checks?: string[];
  readonly errorsOnly?: boolean;
  readonly list?: boolean;
  readonly verbose?: boolean;
  readonly stdinFilename: string;
  readonly stdinName?: string;
  readonly format: MessageFormat;
}

const defaultConfig = ".thriftcheck.toml";

export function register(program: Command): void {
  const command = program
    .command("lint")
    .description("Check IDL for mistakes and style, as thriftcheck does")
    .argument("[path...]", "files, folders to search for *.thrift, or - for standard input")
    .addOption(includeOption(collect)) // As in thriftcheck, a folder need not exist.
    .option("-c, --config <file>", `TOML, JSON or YAML configuration (default: ${defaultConfig}, if it exists)`)
    .option("--checks <module>", "also run the checks that this JavaScript module exports (repeatable)", collect)
    .option("--errors-only", "leave warnings out")
    .addOption(formatOption())
    .option("-l, --list", "list the checks and whether each is enabled")
    .option("--stdin-filename <name>", "the name to give standard input", "stdin")
    .addOption(new Option("--stdin-name <name>").hideHelp())
    .option("-v, --verbose", "log to standard error")
    .version(`thriftstream ${program.version()}`, "--version")
    .addHelpText("after", "\nOptions go before paths. The exit code is 1 for warnings, 2 for errors and 3 for both.")
    .configureOutput({ writeOut: writeToStandardError })
    .passThroughOptions()
    .action(async (paths: string[], flags: Flags) => {
      if (paths.length === 0 && !flags.list) return command.outputHelp();
      await run(paths, flags).catch((error: NodeJS.ErrnoException) => {
        // The usual code for a failure, 1, would read as "only warnings".
        const isFailure = error instanceof ThriftError || (error.syscall && error.code !== "EPIPE");
        throw isFailure ? new UsageError((translated(error) as Error).message) : error;
      });
    });
  acceptGoBooleans(command, ["errors-only", "list", "verbose"]);
}

/** Go's flags can be spelt `--errors-only=false`. */
function acceptGoBooleans(command: Command, flags: readonly string[]): void {
  for (const flag of flags) {
    for (const [spelling, value] of Object.entries({ true: true, false: false, 1: true, 0: false })) {
      const name = new Option(`--${flag}`).attributeName();
      command.addOption(new Option(`--${flag}=${spelling}`).hideHelp());
      command.on(`option:${flag}=${spelling}`, () => command.setOptionValue(name, value));
    }
  }
}

async function run(paths: readonly string[], flags: Flags): Promise<void> {
  const configPath = flags.config ?? (existsSync(defaultConfig) ? defaultConfig : undefined);
  if (configPath === "") throw new UsageError("--config needs the name of a file");
  const options: LinterOptions = {
    config: configPath === undefined ? undefined : await loadLintConfig(configPath),
    includeDirs: flags.include,
    checks: (await Promise.all((flags.checks ?? []).map(loadChecks))).flat(),
    log: flags.verbose ? printProblem : undefined,
  };
  options.log?.(`configuration: ${configPath ?? "none"}`);
  if (flags.list) return print(listChecks(new Linter(diskHost(), options)));
  const found = await findMessages(paths, flags, options);
  const messages = flags.errorsOnly ? found.filter(({ severity }) => severity === "error") : found;
  process.exitCode = messages.reduce((code, { severity }) => code | (severity === "error" ? 2 : 1), 0);
  await print(formatMessages(messages, flags.format));
}

async function findMessages(paths: readonly string[], flags: Flags, options: LinterOptions): Promise<LintMessage[]> {
  if (paths.length === 1 && paths[0] === "-") {
    return new Linter(diskHost(), options).lint(await readStandardInput(), flags.stdinName ?? flags.stdinFilename);
  }
  const stray = paths.find((path) => path.startsWith("-") && !existsSync(path));
  if (stray === "-") throw new UsageError("Standard input (-) must be the only path");
  if (stray !== undefined) throw new UsageError(`There is no file ${stray}. Options go before the first path.`);
  return lintFiles(paths, options);
}

function listChecks({ checks, enabled }: Linter): string {
  const line = (check: Check): string =>
    `${escapeControls(check.name).padEnd(30)} ${enabled.includes(check) ? "enabled" : "disabled"}\n`;
  return checks.map(line).sort().join("");
}

/** Every export that is a check or a list of checks. */
async function loadChecks(path: string): Promise<Check[]> {
  statSync(path);
  try {
    const exported = Object.values(await import(pathToFileURL(path).href));
    const checks = [...new Set(exported.flat().filter(isCheck))];
    if (checks.length === 0) throw new Error("it exports none. Make them with defineCheck from thriftstream/lint.");
    for (const check of checks) assertCheck(check);
    return checks;
  } catch (error) {
    throw new UsageError(`Cannot load checks from ${path}: ${error instanceof Error ? error.message : error}`);
  }
}
