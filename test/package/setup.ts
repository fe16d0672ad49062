// Packs the last commit and installs the tarball, as a user would. It needs git and the npm registry.
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { root } from "../../.ci/manifest.ts";

/** The folder holds `clone`, the tarball, `project`, and `tools` with Jest, webpack and old compilers. */
export function setup(vitest) {
  const folder = mkdtempSync(join(tmpdir(), "thriftstream-"));
  const [clone, project, tools] = ["clone", "project", "tools"].map((name) => join(folder, name));
  const run = (cwd, program, ...args) => execFileSync(program, args, { cwd, encoding: "utf8", stdio: "pipe" });
  const npm = (cwd, ...args) => run(cwd, "npm", ...args, "--no-audit", "--no-fund", "--prefer-offline");

  run(folder, "git", "clone", "--quiet", root, clone);
  npm(clone, "ci");
  const packed = npm(clone, "pack", "--pack-destination", folder).trim().split("\n").at(-1);
  renameSync(join(folder, packed), join(folder, "thriftstream.tgz"));

  cpSync(join(root, "test/package/tools"), tools, { recursive: true });
  npm(tools, "ci", "--ignore-scripts");

  mkdirSync(project);
  writeFileSync(join(project, "package.json"), "{}");
  npm(project, "install", "../thriftstream.tgz");
  cpSync(join(root, "test/package/fixtures"), project, { recursive: true });
  cpSync(join(root, "docs/examples/events.thrift"), join(project, "events.thrift"));

  vitest.provide("packageFolder", folder);
  return () => rmSync(folder, { recursive: true, force: true });
}
