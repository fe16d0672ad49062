/**
 * How a command ends when it fails: a message, never a stack trace, and exit code 1 for bad data or 2 for bad usage.
 * @module
 */

import { CommanderError } from "commander";
import { ThriftError } from "../wire/errors.ts";
import { escapeControls } from "../wire/text.ts";

/** The command line is wrong, or names something that does not exist. */
export class UsageError extends Error {}

/** The data is wrong, and the message says so better than the library's error alone would. */
export class DataError extends Error {}

/** Writes to standard error. Line breaks and tabs stay, and other controls from users' text are escaped. */
export function printProblem(message: string): void {
  process.stderr.write(`thriftstream: ${message.replace(/[^\n\t]+/g, escapeControls)}\n`);
}

/** A path that cannot be opened is a mistake in the command line; other system errors, such as a full disk, are not. */
const pathErrors = new Set(["ENOENT", "EISDIR", "ENOTDIR", "EACCES", "ELOOP", "ENAMETOOLONG"]);

export function reportFailure(error: unknown): void {
  const { code, syscall } = (error ?? {}) as NodeJS.ErrnoException;
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2; // Commander has printed it already.
  } else if (code === "EPIPE") {
    process.exitCode ??= 0; // The reader, such as `head`, has all that it wants.
  } else if (error instanceof UsageError || error instanceof DataError || error instanceof ThriftError || syscall) {
    printProblem((error as Error).message);
    process.exitCode = error instanceof UsageError || pathErrors.has(code ?? "") ? 2 : 1;
  } else {
    throw error; // Our own bug, for which the stack trace is the useful report.
  }
}
