import { spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { onTestFinished } from "vitest";

const tsx = pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href;
const main = fileURLToPath(new URL("../../src/cli/main.ts", import.meta.url));

/** Starts `thriftstream` from source, in a process of its own. */
export const startCommand = (args, options = {}) => spawn(process.execPath, ["--import", tsx, main, ...args], options);

/** Runs `thriftstream` to its end. `bytes` is standard output before it is read as text. */
export function runCommand(args, { input = "", ...options } = {}) {
  const child = startCommand(args, options);
  const [out, err] = [[], []];
  child.stdout.on("data", (chunk) => out.push(chunk));
  child.stderr.on("data", (chunk) => err.push(chunk));
  child.stdin.on("error", () => {}).end(input); // The command may exit without reading it.
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code) => {
      const bytes = Buffer.concat(out);
      resolve({ code, bytes: new Uint8Array(bytes), stdout: bytes.toString(), stderr: Buffer.concat(err).toString() });
    });
  });
}

/** An empty folder that is removed when the current test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), "thriftstream-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
