/**
 * How a command ends when it fails: a message, never a stack trace, and exit code 1 for bad data or 2 for bad usage.
 * @module
 */

import { CommanderError } from "commander";
import { describePathProblem, isPathFailure, type PathCode } from "../node/paths.ts";
import { ThriftError } from "../wire/errors.ts";
import { escapeControls } from "../wire/text.ts";

/** The command line is wrong, or names something that does not exist. */
export class UsageError extends Error {}

/** The data is wrong, and the message says so better than the library's error alone would. */
export class DataError extends Error {}

/** Writes text with its control characters escaped, except for line breaks and tabs. */
export function writeToStandardError(text: string): void {
  // If it fails there is nowhere to say so, and the exit code must stay what it is.
  if (process.stderr.listenerCount("error") === 0) process.stderr.on("error", () => {});
  process.stderr.write(text.replace(/[^\n\t]+/g, escapeControls));
}

export function printProblem(message: string): void {
  writeToStandardError(`thriftstream: ${message}\n`);
}

/** A path that cannot be opened is a mistake in the command line. */
export function pathError(path: string, code: PathCode): UsageError {
  return new UsageError(`${path || '""'}: ${describePathProblem(path, code)}`);
}

/** Puts the system's error about a path in our words. Other errors pass unchanged. */
export function translated(error: unknown): unknown {
  return isPathFailure(error) ? pathError(error.path, error.code) : error;
}

export function reportFailure(failure: unknown): void {
  const error = translated(failure);
  const { code, syscall } = (error ?? {}) as NodeJS.ErrnoException;
  if (error instanceof CommanderError) {
    if (error.exitCode !== 0) process.exitCode = 2; // Commander has printed it already.
  } else if (code === "EPIPE") {
    process.exitCode ??= 0; // The reader, such as `head`, has all that it wants.
  } else if (error instanceof UsageError || error instanceof DataError || error instanceof ThriftError || syscall) {
    printProblem((error as Error).message);
    process.exitCode = error instanceof UsageError ? 2 : 1;
  } else {
    throw error; // Our own bug, for which the stack trace is the useful report.
  }
}
