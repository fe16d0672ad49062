// Builds the package into dist/, or into the folder given as an argument. `--only` takes `library` or `command`.
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { bundleCommand } from "./bundle-command.ts";

const root = fileURLToPath(new URL("..", import.meta.url));
const { values, positionals } = parseArgs({ options: { only: { type: "string" } }, allowPositionals: true });
const dist = resolve(positionals[0] ?? join(root, "dist"));
if (!dist.endsWith("dist"))
  throw new Error(`Cannot build into ${dist}: the folder is emptied, so it must be named dist`);

if (values.only === undefined) rmSync(dist, { recursive: true, force: true });
if (values.only !== "command") {
  // A module for each source file. `npm run typecheck` does the checking.
  const tsc = join(root, "node_modules/typescript/bin/tsc");
  const args = [tsc, "--project", ".ci/tsconfig.library.json", "--outDir", dist];
  execFileSync(process.execPath, args, { cwd: root, stdio: "inherit" });
}
if (values.only !== "library") bundleCommand(join(dist, "cli"));
