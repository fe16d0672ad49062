/**
 * What `gen`, `lint` and `compat` share.
 * @module
 */

import { statSync } from "node:fs";
import { InvalidArgumentError, Option } from "commander";
import { idlLimit } from "../../idl/limits.ts";
import { messageFormats } from "../../lint/messages.ts";

export const collect = (value: string, earlier: readonly string[] = []): string[] => [...earlier, value];

export function collectFolders(path: string, earlier?: readonly string[]): string[] {
  if (statSync(path, { throwIfNoEntry: false })?.isDirectory()) return collect(path, earlier);
  throw new InvalidArgumentError("There is no such folder.");
}

export const includeOption = (parse = collectFolders): Option =>
  new Option("-I, --include <dir>", "also look for includes in this folder (repeatable)").argParser(parse);

export const negativeIdsOption = (): Option =>
  new Option("--allow-neg-keys", "keep field ids of 0 and below, as Apache's compiler does with this flag");

export const formatOption = (): Option =>
  new Option("--format <format>", "how to print messages").choices(messageFormats).default("text");

/** Reads IDL from standard input. It stops soon after the limit on a file's length, which the parser then reports. */
export async function readStandardInput(): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of process.stdin as AsyncIterable<Uint8Array>) {
    chunks.push(chunk);
    if ((length += chunk.length) > idlLimit("maxIdlBytes", {})) break;
  }
  return Buffer.concat(chunks);
}

/** Writes to standard output, and rejects if that fails, where a bare write would crash. */
export function print(text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    process.stdout.once("error", reject).write(text, (error) => (error ? reject(error) : resolve()));
  });
}
