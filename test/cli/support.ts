import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { runCommand, scratchFolder } from "../support/command.ts";

/** Runs a command that should succeed. It rejects with what the command printed on standard error if it does not. */
export async function runHere(...args) {
  const { code, stderr } = await runCommand(args);
  if (code !== 0) throw new Error(stderr);
}

export function fileOf(content) {
  const file = join(scratchFolder(), "data");
  writeFileSync(file, content);
  return file;
}

/** What `runHere` writes with `-o`. */
export async function outputOf(...args) {
  const output = join(scratchFolder(), "output");
  await runHere(...args, "-o", output);
  return readFileSync(output);
}
