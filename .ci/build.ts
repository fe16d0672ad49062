// Builds the package into dist/, or into the folder given as an argument.
import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));
const dist = resolve(process.argv[2] ?? join(root, "dist"));
if (!dist.endsWith("dist"))
  throw new Error(`Cannot build into ${dist}: the folder is emptied, so it must be named dist`);

rmSync(dist, { recursive: true, force: true });
const tsc = join(root, "node_modules/typescript/bin/tsc");
execFileSync(process.execPath, [tsc, "--outDir", dist], { cwd: root, stdio: "inherit" });

// The library stays a module for each source file. The command is bundled, which takes a third off its start-up.
rmSync(join(dist, "cli"), { recursive: true });
buildSync({
  entryPoints: ["main.ts", "worker.ts"].map((name) => join(root, "src/cli", name)).filter((path) => existsSync(path)),
  outdir: join(dist, "cli"),
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  packages: "external",
  minifySyntax: true,
});
chmodSync(join(dist, "cli/main.js"), 0o755);
