/**
 * Bundles the library as CommonJS, for tools that cannot `require` an ES module, such as Jest. All entry points share
 * one file, so no class exists twice, and each runs only when it is required.
 * @module
 */

import { readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { build, type Plugin } from "esbuild";
import { importPath, writeFile } from "./build-library.ts";
import { entryPoints, root } from "./manifest.ts";

const packageFolderOf = (file: string): string | undefined =>
  /^.*node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0];

const manifestOf = (folder: string) => JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));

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

function licenceOf(folder: string): string {
  const { name, version, license } = manifestOf(folder);
  const files = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  return [`${name} ${version} (${license})`, ...files.map((file) => readFileSync(join(folder, file), "utf8"))].join(
    "\n\n",
  );
}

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
    minifySyntax: true,
    minifyWhitespace: true,
    lineLimit: 200,
    banner: { js: '"use strict"; // LICENSES.txt names the other packages that this file includes.' },
    metafile: true,
  });
  const included = new Set(Object.keys(metafile.inputs).flatMap((input) => packageFolderOf(input) ?? []));
  writeFile(join(outdir, "LICENSES.txt"), [...included].map((folder) => licenceOf(join(root, folder))).join("\n\n"));
  for (const { module } of entryPoints) {
    writeFile(
      join(outdir, `${module}.js`),
      `module.exports = require("${importPath(module, "bundle")}")["${module}"]();\n`,
    );
  }
}
