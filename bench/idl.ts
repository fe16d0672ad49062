/**
 * Loading IDL: against thriftrw's parser on real files, and against itself on ten times the text.
 * @module
 */

import { spawnSync } from "node:child_process";
import { program } from "./support/processes.ts";

export async function run(): Promise<boolean> {
  return spawnSync(process.execPath, [program("load-idl.ts")], { stdio: "inherit" }).status === 0;
}
