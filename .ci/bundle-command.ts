/**
 * Bundles the command for a quick start. The bundles are CommonJS, which Node loads sooner than ES modules. Code behind
 * a dynamic import, dependencies included, still runs only when it is asked for.
 * @module
 */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type BuildOptions, buildSync } from "esbuild";
import { licencesOf } from "./licences.ts";
import { manifest, root } from "./manifest.ts";

/** Nearly every run loads these, and finding their files takes longer than having them in the bundle. */
const included = ["commander", "fflate"];

const external = Object.keys(manifest.dependencies).filter((name) => !included.includes(name));

const options = {
  absWorkingDir: root,
  bundle: true,
  external,
  format: "cjs",
  platform: "node",
  target: "node20",
  minify: true,
  lineLimit: 200,
  define: { "import.meta.url": "moduleUrl" },
  banner: { js: '"use strict"; const moduleUrl = require("node:url").pathToFileURL(__filename).href;' },
  metafile: true,
} satisfies BuildOptions;

const launcher = `#!/usr/bin/env node
require(process.argv[2] === "decode" ? "./decode.js" : "./all.js");
`;

export function bundleCommand(outdir: string): void {
  const main = "src/cli/main.ts";
  const entryPoints = { all: main, worker: "src/cli/parallel/worker.ts" };
  const { metafile } = buildSync({ ...options, entryPoints, outdir });

  // Node scans all of a file before it runs any of it, so `decode`, which scripts run in loops, goes without the others.
  const table = readFileSync(join(root, "src/cli/program.ts"), "utf8");
  const otherCommands = table.match(/(?<=import\(")\.\/commands\/(?!decode\.)[^"]+/g) ?? [];
  buildSync({ ...options, entryPoints: { decode: main }, outdir, external: [...external, ...otherCommands] });

  writeFileSync(join(outdir, "main.js"), launcher, { mode: 0o755 });
  writeFileSync(join(outdir, "package.json"), '{ "type": "commonjs" }\n');
  writeFileSync(join(outdir, "LICENSES.txt"), licencesOf(metafile));
}
