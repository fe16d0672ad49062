import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));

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

/** A new project that has today's source built into its `node_modules`, as a user's would. The caller removes it. */
export async function projectWithPackage() {
  const project = mkdtempSync(join(tmpdir(), "thriftstream-"));
  const installed = join(project, "node_modules/thriftstream");
  mkdirSync(installed, { recursive: true });
  cpSync(join(root, "package.json"), join(installed, "package.json"));
  symlinkSync(join(root, "node_modules"), join(installed, "node_modules"), "junction");
  symlinkSync(join(root, "node_modules/@types"), join(project, "node_modules/@types"), "junction");
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  await run(process.execPath, ["--import", "tsx", ".ci/build.ts", join(installed, "dist")], { cwd: root });
  return project;
}
