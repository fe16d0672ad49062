/**
 * Bundles the command and its worker thread for a quick start. The bundles are CommonJS, which Node loads sooner than ES
 * modules. Code behind a dynamic import, dependencies included, still runs only when it is asked for.
 * @module
 */

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { root } from "./manifest.ts";

export function bundleCommand(outdir: string): void {
  buildSync({
    absWorkingDir: root,
    entryPoints: { main: "src/cli/main.ts", worker: "src/cli/parallel/worker.ts" },
    outdir,
    bundle: true,
    packages: "external",
    format: "cjs",
    platform: "node",
    target: "node20",
    // Names stay as they are, so that a stack trace can be read.
    minifySyntax: true,
    minifyWhitespace: true,
    lineLimit: 200,
    define: { "import.meta.url": "moduleUrl" },
    banner: { js: '"use strict"; const moduleUrl = require("node:url").pathToFileURL(__filename).href;' },
  });
  writeFileSync(join(outdir, "package.json"), '{ "type": "commonjs" }\n');
}
