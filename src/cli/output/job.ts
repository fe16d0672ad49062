/**
 * What the commands that turn inputs into one output have in common: the output, the progress bar and Ctrl-C.
 * @module
 */

import { compress } from "../../compression/compress.ts";
import { compressions } from "../../compression/names.ts";
import { type Drain, openSink } from "../../io/sink.ts";
import type { Input } from "../../node/file/input.ts";
import { UsageError } from "../failure.ts";
import { isStandardInput, totalSize } from "../input/inputs.ts";
import type { OutputFlags } from "../options.ts";
import { checkCompression, compressionOfName } from "./compression.ts";
import { gathering } from "./gathering.ts";
import { Progress } from "./progress.ts";
import { isTerminal, openStandardOutput } from "./standard-output.ts";
import { binaryForTerminal, escapingControls, namesTerminal } from "./terminal.ts";

export interface Job {
  /** Where the work writes. The work must close it or abort it. */
  readonly output: Drain;
  readonly progress: Progress;
  /** Whether the output appears on a terminal. */
  readonly fillsTerminal: boolean;
}

/** Thrift is compressed by the work, as its flags say. Text and tables are compressed here, if their file's name asks for it. */
type OutputKind = "text" | "table" | "text-thrift" | "binary-thrift";

const nowhere: Drain = { write: async () => {}, close: async () => {}, abort: async () => {} };

const stopSignals = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** With `--count`, the work's output is dropped and the number of its records is printed instead. */
export async function runJob(
  inputs: readonly Input[],
  flags: OutputFlags,
  outputKind: OutputKind,
  work: (job: Job) => Promise<void>,
): Promise<void> {
  const path = flags.output === "-" ? undefined : flags.output;
  if (path === "") throw new UsageError("-o needs the name of a file");
  const fillsTerminal = !flags.count && namesTerminal(path);
  if (fillsTerminal && (outputKind === "binary-thrift" || outputKind === "table")) throw binaryForTerminal();
  const isTyping = inputs.some(isStandardInput) && process.stdin.isTTY;
  const showsProgress = !fillsTerminal && !isTyping && isTerminal(2) && process.env.TERM !== "dumb";
  const isThrift = outputKind === "text-thrift" || outputKind === "binary-thrift";
  const compression = isThrift && !flags.count ? "none" : compressionOfName(flags);
  const level = isThrift ? undefined : flags.level;
  checkCompression(compression, level, "-o with a name that ends in .gz or .zst");

  const files = path === undefined ? undefined : await import("../../node/file/create-file.ts");
  let output = files && path ? openSink(files.createFile(path, { append: flags.append })) : await openStandardOutput();
  if (fillsTerminal && outputKind === "text-thrift") output = escapingControls(output);
  const size = totalSize(inputs);
  // One file gains nothing from the delay. On a terminal, a report of damage should stand among the records around it.
  if (inputs.length > 1 && size !== undefined && !fillsTerminal) output = gathering(output);
  output = compress(output, { compression: compressions[compression], level });
  const progress = new Progress(size, showsProgress ? process.stderr : undefined);

  function finish(): void {
    progress.stop();
    for (const signal of stopSignals) process.off(signal, stop);
  }
  function stop(signal: NodeJS.Signals): void {
    files?.discardUnfinishedFiles();
    finish();
    process.kill(process.pid, signal); // Dying of the signal, unlike an exit code, also stops a shell's loop.
  }
  if (files || showsProgress) for (const signal of stopSignals) process.on(signal, stop);

  try {
    await work({ output: flags.count ? nowhere : output, progress, fillsTerminal });
    progress.stop();
    if (flags.count) await writeTo(output, (drain) => drain.write(Buffer.from(`${progress.records}\n`)));
  } finally {
    finish();
  }
}

/** Closes the output if `write` succeeds, and aborts it otherwise. */
export async function writeTo(drain: Drain, write: (drain: Drain) => Promise<void>): Promise<void> {
  try {
    await write(drain);
    await drain.close();
  } catch (error) {
    await drain.abort(error);
    throw error;
  }
}
