import { readFileSync } from "node:fs";
import { Command } from "commander";
import { print } from "./commands/idl-common.ts";
import { reportFailure, writeToStandardError } from "./failure.ts";

/** Each module adds its command to the program. Only the chosen one is loaded, to keep start-up short. */
const commands: Readonly<Record<string, () => Promise<{ register(program: Command): void }>>> = {
  decode: () => import("./commands/decode.ts"),
  encode: () => import("./commands/encode.ts"),
  convert: () => import("./commands/convert.ts"),
  inspect: () => import("./commands/inspect.ts"),
  split: () => import("./commands/split.ts"),
  gen: () => import("./commands/gen.ts"),
  lint: () => import("./commands/lint.ts"),
  compat: () => import("./commands/compat.ts"),
  call: () => import("./commands/call.ts"),
};

/** Runs one command line, such as `["decode", "--help"]`. Pass a rejection to `reportFailure`. */
export async function runProgram(args: readonly string[]): Promise<void> {
  const { version } = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
  const program = new Command("thriftstream")
    .description("Read, write and examine Thrift data of any size")
    .version(version)
    .configureOutput({
      writeOut: (text) => void print(text).catch(reportFailure),
      writeErr: writeToStandardError,
    })
    .enablePositionalOptions()
    .exitOverride();
  const chosen = Object.entries(commands).filter(([name]) => name === args[0]);
  for (const [, load] of chosen.length > 0 ? chosen : Object.entries(commands)) (await load()).register(program);
  await program.parseAsync(args, { from: "user" });
}
