// Builds the package into dist/, or into the folder given as an argument.
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { bundleCommand } from "./bundle-command.ts";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = resolve(process.argv[2] ?? join(root, "dist"));
if (!dist.endsWith("dist"))
  throw new Error(`Cannot build into ${dist}: the folder is emptied, so it must be named dist`);

rmSync(dist, { recursive: true, force: true });
const tsc = join(root, "node_modules/typescript/bin/tsc");
execFileSync(process.execPath, [tsc, "--outDir", dist], { cwd: root, stdio: "inherit" });

// The library stays a module for each source file.
rmSync(join(dist, "cli"), { recursive: true });
await bundleCommand(join(dist, "cli"));
