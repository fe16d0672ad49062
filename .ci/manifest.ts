/**
 * The entry points of package.json. A new one is written as a single path, as in `"./idl": "./dist/idl/index.js"`, and
 * the build adds the rest.
 * @module
 */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));

interface Manifest {
  readonly dependencies: Readonly<Record<string, string>>;
  readonly exports: Readonly<Record<string, string | { readonly import: string }>>;
  readonly imports: Readonly<Record<string, { readonly default: string }>>;
}

export const manifest: Manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

/** For `./idl`, the `specifier` is `thriftstream/idl` and the `module` is `idl/index`. */
export const entryPoints = Object.entries(manifest.exports).flatMap(([subpath, target]) => {
  const module = /^\.\/dist\/(.*)\.js$/.exec(typeof target === "string" ? target : target.import)?.[1];
  return module === undefined ? [] : [{ subpath, specifier: `thriftstream${subpath.slice(1)}`, module }];
});

/** The text of package.json, with every condition of every entry point. */
export function completeManifest(): string {
  const exports: Record<string, unknown> = { ...manifest.exports };
  const types: Record<string, string[]> = {};
  for (const { subpath, module } of entryPoints) {
    const esm = `./dist/${module}.js`;
    // Node (`module-sync`) and bundlers (`module`) get the ES module for `require` too, so no class exists twice.
    exports[subpath] = { "module-sync": esm, module: esm, import: esm, default: `./dist/commonjs/${module}.js` };
    if (subpath !== ".") types[subpath.slice(2)] = [`./dist/commonjs/${module}.d.ts`];
  }
  // TypeScript's `moduleResolution: node` ignores `exports`, and finds the entry points in `typesVersions`.
  return `${JSON.stringify({ ...manifest, exports, typesVersions: { "*": types } }, null, 2)}\n`;
}
