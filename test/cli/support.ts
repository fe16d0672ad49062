import { spawn } from "node:child_process";
import { copyFileSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { Command } from "commander";
import { afterAll, beforeAll } from "vitest";
import { bundleCommand } from "../../.ci/bundle-command.ts";
import { scratchFolder } from "../support/command.ts";
import { root } from "../support/installed.ts";

/** Runs a command in this process, where starting one for each case would take too long. It rejects on failure. */
export async function runHere(...args) {
  const program = new Command().exitOverride();
  (await import(`../../src/cli/commands/${args[0]}.ts`)).register(program);
  await program.parseAsync(args, { from: "user" });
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

/** The command as it is shipped, for the tests of one file. It has worker threads, and starts sooner than from source. */
export function bundledCommand() {
  let folder = "";
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), "thriftstream-"));
    copyFileSync(join(root, "package.json"), join(folder, "package.json"));
    symlinkSync(join(root, "node_modules"), join(folder, "node_modules"), "junction");
    await bundleCommand(join(folder, "dist/cli"));
  });
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const path = () => join(folder, "dist/cli/main.js");
  const start = (args, options = {}) => spawn(process.execPath, [path(), ...args], options);
  return {
    path,
    start,
    run(args, { input = "", ...options } = {}) {
      const child = start(args, options);
      child.stdin.on("error", () => {}).end(input); // The command may exit without reading it.
      return outcomeOf(child);
    },
  };
}

export async function outcomeOf(child) {
  const ended = new Promise((resolve) => child.on("close", (code, signal) => resolve({ code, signal })));
  const [out, err] = await Promise.all([child.stdout, child.stderr].map((pipe) => (pipe ? buffer(pipe) : Buffer.of())));
  return { ...(await ended), bytes: new Uint8Array(out), stdout: String(out), stderr: String(err) };
}
