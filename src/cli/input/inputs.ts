/**
 * The files that a command reads, or its standard input.
 * @module
 */

import { fstatSync } from "node:fs";
import { compressions } from "../../compression/names.ts";
import { findFiles } from "../../node/file/find-files.ts";
import type { Input } from "../../node/file/input.ts";
import { whyUnsplittable } from "../../node/file/splittable.ts";
import type { FormatNames } from "../../records/named-formats.ts";
import { ProtocolError } from "../../wire/errors.ts";
import { DataError, pathError, UsageError } from "../failure.ts";
import { withFlagNames } from "../options.ts";
import type { DamageFlags } from "./damage.ts";

/** Looks at every file first, so that a misspelt name stops the command before it has written anything. */
export function findInputs(names: readonly string[], { skipDamaged }: DamageFlags = {}): Input[] {
  if (names.indexOf("-") !== names.lastIndexOf("-")) throw new UsageError("Standard input (-) can be read only once");
  return (names.length > 0 ? names : ["-"]).flatMap((name) => {
    if (name === "") throw pathError(name, "ENOENT");
    try {
      return name === "-" ? standardInput() : findFiles(name, skipDamaged);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).syscall === "glob") throw new UsageError(`${name}: No file matches it`);
      throw error instanceof TypeError ? new UsageError(error.message) : error;
    }
  });
}

function standardInput(): Input {
  const name = "standard input";
  const stats = fstatSync(0);
  if (stats.isDirectory()) throw pathError(name, "EISDIR");
  return { name, path: undefined, size: stats.isFile() ? stats.size : undefined };
}

export const isStandardInput = ({ path, url }: Input): boolean => path === undefined && url === undefined;

/** For a command that takes one file. */
export function onlyInput(inputs: readonly Input[], user: string): Input {
  if (inputs.length !== 1) throw new UsageError(`${user} takes one file`);
  return inputs[0] as Input;
}

export function totalSize(inputs: readonly Input[]): number | undefined {
  return inputs.every(({ size }) => size !== undefined)
    ? inputs.reduce((sum, { size = 0 }) => sum + size, 0)
    : undefined;
}

/** Nobody types Thrift, so waiting on a terminal would only look like a hang. */
export function refuseTypedInput(inputs: readonly Input[]): void {
  if (inputs.some(isStandardInput) && process.stdin.isTTY) {
    throw new UsageError("There is nothing to read: name a file, or pipe data to standard input");
  }
}

/** @param action The verb of the error, as in "Cannot split". */
export function requireSplittable(
  input: Input,
  flags: FormatNames,
  action: string,
): Input & { path: string; size: number } {
  const { path } = input;
  const compression = flags.compression && compressions[flags.compression];
  const reason =
    path === undefined ? "it can be read only from its start, so name a file" : whyUnsplittable(path, compression);
  if (reason) throw new UsageError(`Cannot ${action} ${input.name}: ${reason}`);
  return input as Input & { path: string; size: number };
}

/** Says in which input the data is bad. Other errors pass unchanged. */
export function blame(error: unknown, place: string, hint?: string): unknown {
  if (!(error instanceof ProtocolError)) return error;
  const prefix = error.file === undefined ? `${place}: ` : "";
  return new DataError(`${prefix}${withFlagNames(error.message)}${hint ? `\n${hint}` : ""}`, { cause: error });
}
