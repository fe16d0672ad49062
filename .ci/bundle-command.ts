/**
 * Bundles the command for a quick start. The bundles are CommonJS, since Node's loader of ES modules would take longer
 * than all the rest. What they import on demand, dependencies included, still runs only then.
 * @module
 */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { type BuildOptions, build } from "esbuild";
import { bundleInTwo } from "./bundle-in-two.ts";

const pathOf = (name: string): string => fileURLToPath(new URL(`../${name}`, import.meta.url));
const textOf = (name: string): string => readFileSync(pathOf(name), "utf8");

/** Those that scripts run in loops. Each gets a bundle that has commander in it, and no other command. */
const frequent = ["decode", "encode"];

const prelude = '"use strict"; const moduleUrl = require("node:url").pathToFileURL(__filename).href;';

const launcher = `#!/usr/bin/env node
const name = process.argv[2];
require(${JSON.stringify(frequent)}.includes(name) ? \`./\${name}.js\` : "./all.js");
`;

const common: BuildOptions = {
  bundle: true,
  format: "cjs",
  platform: "node",
  target: "node20",
  minifySyntax: true,
  minifyWhitespace: true,
  lineLimit: 200,
  define: { "import.meta.url": "moduleUrl" },
  banner: { js: prelude },
};

export async function bundleCommand(outdir: string): Promise<void> {
  const main = pathOf("src/cli/main.ts");
  await build({ ...common, entryPoints: { all: main }, outdir, packages: "external" });
  // Without minified names, esbuild would label each stand-in with its whole text.
  await bundleInTwo(pathOf("src/cli/parallel/worker.ts"), join(outdir, "worker.js"), {
    ...common,
    packages: "external",
    minifyIdentifiers: true,
  });

  const commands = textOf("src/cli/main.ts").match(/(?<=import\(")[^"]+/g) ?? [];
  const imports = [...commands, ...Object.keys(JSON.parse(textOf("package.json")).dependencies)];
  for (const name of frequent) {
    const options = {
      ...common,
      external: imports.filter((path) => path !== `./commands/${name}.ts` && path !== "commander"),
      minifyIdentifiers: true,
      alias: { "node:child_process": pathOf(".ci/lazy-child-process.cjs") },
      footer: { js: `/* This command includes commander.\n\n${textOf("node_modules/commander/LICENSE")}*/` },
    };
    await bundleInTwo(main, join(outdir, `${name}.js`), options, pathOf(`src/cli/commands/${name}.ts`));
  }
  writeFileSync(join(outdir, "main.js"), launcher, { mode: 0o755 });
  writeFileSync(join(outdir, "package.json"), '{ "type": "commonjs" }\n');
}
