/**
 * Bundles the command for a quick start. The bundles are CommonJS, which Node loads sooner than ES modules. Code behind
 * a dynamic import, dependencies included, still runs only when it is asked for.
 * @module
 */

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type BuildOptions, buildSync, type Metafile, transformSync } from "esbuild";
import { licencesOf } from "./licences.ts";
import { manifest, root } from "./manifest.ts";

/** Nearly every run loads these, and finding their files takes longer than having them in the bundle. */
const included = ["commander", "fflate"];

const external = Object.keys(manifest.dependencies).filter((name) => !included.includes(name));

const options = {
  absWorkingDir: root,
  bundle: true,
  format: "cjs",
  platform: "node",
  target: "node20",
  define: { "import.meta.url": "moduleUrl" },
  banner: { js: '"use strict"; const moduleUrl = require("node:url").pathToFileURL(__filename).href;' },
  metafile: true,
  write: false,
} satisfies BuildOptions;

/** Node scans all of a file before it runs any of it, so the commands that scripts run in loops go without the others. */
const bundledAlone = ["decode", "encode"];

const launcher = `#!/usr/bin/env node
const [command] = process.argv.slice(2);
require(${JSON.stringify(bundledAlone)}.includes(command) ? "./" + command + ".js" : "./all.js");
`;

/**
 * Minifying is a second step, because in one step esbuild wraps each module in an arrow function. The engine parses
 * those in full even if they never run, which makes a start 10% slower.
 */
function bundle(outdir: string, entryPoints: Record<string, string>, leftOut: string[] = []): Metafile {
  const { outputFiles, metafile } = buildSync({ ...options, entryPoints, outdir, external: [...external, ...leftOut] });
  for (const { path, text } of outputFiles) {
    const { format, platform, target } = options;
    writeFileSync(path, transformSync(text, { format, platform, target, minify: true, lineLimit: 200 }).code);
  }
  return metafile;
}

export function bundleCommand(outdir: string): void {
  mkdirSync(outdir, { recursive: true });
  const main = "src/cli/main.ts";
  const metafile = bundle(outdir, { all: main, worker: "src/cli/parallel/worker.ts" });

  const commands = readFileSync(join(root, "src/cli/program.ts"), "utf8").match(/(?<=import\(")[^"]+/g) ?? [];
  for (const name of bundledAlone) {
    const others = commands.filter((path) => path !== `./commands/${name}.ts`);
    bundle(outdir, { [name]: main }, others);
  }

  writeFileSync(join(outdir, "main.js"), launcher, { mode: 0o755 });
  writeFileSync(join(outdir, "package.json"), '{ "type": "commonjs" }\n');
  writeFileSync(join(outdir, "LICENSES.txt"), licencesOf(metafile));
}
