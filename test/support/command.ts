// Running `thriftstream`. Use `runCommand` unless the process is the point: signals, real pipes, or `--jobs`.
import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { commandPath } from "./built-package.ts";
import { asProcess } from "./in-process.ts";

const outcome = (ending, out, err) => ({
  ...ending,
  bytes: new Uint8Array(out),
  stdout: String(out),
  stderr: String(err),
});

/**
 * Runs the command from source in this process, where coverage sees it. The options are `input`, `cwd` and `env`.
 * It gives `{ code, stdout, stderr, bytes }`, where `bytes` is standard output before it is read as text.
 */
export async function runCommand(args, options = {}) {
  const { runProgram } = await import("../../src/cli/program.ts");
  const { reportFailure } = await import("../../src/cli/failure.ts");
  const { code, out, err } = await asProcess(() => runProgram(args).catch(reportFailure), options);
  return outcome({ code }, out, err);
}

/** Starts the built command in a process of its own. The options are those of `spawn`. */
export const startCommand = (args, options = {}) => spawn(process.execPath, [commandPath(), ...args], options);

/** Waits for a child's end. It gives what `runCommand` gives, and `signal`. */
export async function outcomeOf(child) {
  const ended = new Promise((resolve) => child.on("close", (code, signal) => resolve({ code, signal })));
  const [out, err] = await Promise.all([child.stdout, child.stderr].map((pipe) => (pipe ? buffer(pipe) : Buffer.of())));
  return outcome(await ended, out, err);
}

/** As `runCommand`, but with the built command in a process of its own. */
export function runProcess(args, { input = "", ...options } = {}) {
  const child = startCommand(args, options);
  child.stdin.on("error", () => {}).end(input); // The command may exit without reading it.
  return outcomeOf(child);
}

/** An empty folder that is removed when the current test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "thriftstream-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
