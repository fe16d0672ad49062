/**
 * Bundles the library as CommonJS, for tools that cannot `require` an ES module, such as Jest. All entry points share
 * one file, so no class exists twice, and each runs only when it is required. The dependencies are in it too,
 * since some are ES modules only, and some need the globals of `sandbox-globals.ts`.
 * @module
 */

import { join } from "node:path";
import { build } from "esbuild";
import { importPath, writeFile } from "./build-library.ts";
import { licencesOf } from "./licences.ts";
import { entryPoints, root } from "./manifest.ts";

export async function bundleCommonJs(outdir: string): Promise<void> {
  const loaders = entryPoints.map(({ module }) => `exports["${module}"] = () => require("./src/${module}.ts");`);
  const { metafile } = await build({
    absWorkingDir: root,
    stdin: { contents: loaders.join("\n"), resolveDir: root },
    outfile: join(outdir, "bundle.js"),
    bundle: true,
    format: "cjs",
    platform: "node",
    target: "node20",
    supported: { "dynamic-import": false }, // Jest runs `import()` only under a flag.
    inject: [join(root, ".ci/sandbox-globals.ts")],
    // Names stay as they are, since tests print the names of classes and the stacks of errors.
    minifySyntax: true,
    minifyWhitespace: true,
    lineLimit: 200,
    banner: { js: '"use strict";' },
    metafile: true,
  });
  writeFile(join(outdir, "LICENSES.txt"), licencesOf(metafile));
  for (const { module } of entryPoints) {
    writeFile(
      join(outdir, `${module}.js`),
      `module.exports = require("${importPath(module, "bundle")}")["${module}"]();\n`,
    );
  }
}
