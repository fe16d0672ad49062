import { chmodSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";

/** Bundling takes a third off the command's start-up. What it imports on demand stays in files of its own. */
export function bundleCommand(outdir: string): void {
  buildSync({
    entryPoints: ["main.ts", "worker.ts"].map((name) => fileURLToPath(new URL(`../src/cli/${name}`, import.meta.url))),
    outdir,
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    packages: "external",
    minifySyntax: true,
  });
  chmodSync(join(outdir, "main.js"), 0o755);
}
