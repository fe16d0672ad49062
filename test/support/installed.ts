// Running other programs on the built package.
import { execFile } from "node:child_process";
import { join } from "node:path";
import { root } from "../../.ci/manifest.ts";

export { projectWithPackage, root } from "./built-package.ts";

/** Runs a program, and gives its standard output. A failure carries all that it printed. */
export function run(program, args, options = {}) {
  return new Promise((resolve, reject) => {
    const child = execFile(program, args, { maxBuffer: 2 ** 26, ...options }, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
    child.stdin.end();
  });
}

export const tsc = (args, cwd) =>
  run(process.execPath, [join(root, "node_modules/typescript/bin/tsc"), ...args], { cwd });
