/**
 * Bundles the library as CommonJS, for tools that cannot `require` an ES module, such as Jest. All entry points share
 * one file, so no class exists twice, and each runs only when it is required.
 * @module
 */

import { createRequire } from "node:module";
import { join } from "node:path";
import { build, type Plugin } from "esbuild";
import { importPath, writeFile } from "./build-library.ts";
import { licencesOf, manifestOf, packageFolderOf } from "./licences.ts";
import { entryPoints, root } from "./manifest.ts";

function hasCommonJs(specifier: string): boolean {
  try {
    const file = createRequire(import.meta.url).resolve(specifier);
    const folder = packageFolderOf(file);
    return (
      folder === undefined || file.endsWith(".cjs") || (file.endsWith(".js") && manifestOf(folder).type !== "module")
    );
  } catch {
    return false; // It has only an `import` condition.
  }
}

/** The same tools cannot load a dependency that is only an ES module, so those go into the bundle. */
const externalIfCommonJs: Plugin = {
  name: "external-if-commonjs",
  setup(builder) {
    builder.onResolve({ filter: /^[\w@]/ }, ({ path, kind, importer }) => {
      const isOurs = kind !== "entry-point" && packageFolderOf(importer) === undefined;
      return isOurs && hasCommonJs(path) ? { external: true } : undefined;
    });
  },
};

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
    plugins: [externalIfCommonJs],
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
