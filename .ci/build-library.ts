/**
 * Compiles the library to an ES module for each source file, and one set of declarations.
 * @module
 */

import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, posix, sep } from "node:path";
import { entryPoints, manifest, root } from "./manifest.ts";

/** The relative path in an `import`, an `export` or an `import()`, without its extension. */
const relativeImport = /(?<=\b(?:from |import ?\(?)")(\.[^"]*)\.[jt]s(?=")/g;

export function writeFile(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

/** How the module `from` imports the module `to`. Both are paths within dist/. */
export const importPath = (from: string, to: string): string =>
  `${posix.relative(posix.dirname(from), to).replace(/^(?!\.)/, "./")}.js`;

export function buildLibrary(dist: string): void {
  const emitted = mkdtempSync(join(tmpdir(), "thriftstream-"));
  try {
    const tsc = join(root, "node_modules/typescript/bin/tsc");
    const args = [tsc, "--project", ".ci/tsconfig.library.json", "--outDir", emitted];
    execFileSync(process.execPath, args, { cwd: root, stdio: "inherit" });
    writeModules(emitted, dist);
    writeDeclarations(emitted, dist);
  } finally {
    rmSync(emitted, { recursive: true });
  }
}

/** A module that browsers do without is imported by its name in the `imports` of package.json. */
function writeModules(emitted: string, dist: string): void {
  const names = new Map(Object.entries(manifest.imports).map(([name, target]) => [target.default, name]));
  for (const file of readdirSync(emitted, { recursive: true, encoding: "utf8" })) {
    if (!file.endsWith(".js")) continue;
    const folder = dirname(file).replaceAll(sep, "/");
    const nameOf = (path: string): string => names.get(`./dist/${posix.join(folder, path)}`) ?? path;
    writeFile(join(dist, file), readFileSync(join(emitted, file), "utf8").replace(relativeImport, nameOf));
  }
}

/**
 * Writes the declarations that the entry points reach. They lie beside the CommonJS build, since an ES module can import
 * those and not the reverse, and with one set a class is the same type under `import` and `require`.
 */
function writeDeclarations(emitted: string, dist: string): void {
  const reached = new Set(entryPoints.map(({ module }) => module));
  for (const module of reached) {
    const text = readFileSync(join(emitted, `${module}.d.ts`), "utf8").replace(relativeImport, (_, path) => {
      reached.add(posix.join(posix.dirname(module), path));
      return `${path}.js`;
    });
    writeFile(join(dist, "commonjs", `${module}.d.ts`), forOldTypeScript(text));
  }
  writeFile(join(dist, "commonjs/package.json"), '{ "type": "commonjs" }\n');
  for (const { module } of entryPoints) {
    writeFile(join(dist, `${module}.d.ts`), `export * from "${importPath(module, `commonjs/${module}`)}";\n`);
  }
}

/** Respells what TypeScript 5.0 lacks, in ways that mean the same to later versions. */
function forOldTypeScript(declarations: string): string {
  const text = declarations
    // Typed arrays are generic from 5.7, where `slice` returns one on a plain `ArrayBuffer`.
    .replace(/\b((?:Big)?(?:Int|Uint|Float)\d+(?:Clamped)?Array)<ArrayBuffer>/g, 'ReturnType<$1["slice"]>')
    .replace(/\b(\w+Array|DataView|ArrayBufferView|Buffer)<ArrayBuffer(?:Like)?>/g, "$1")
    // A project whose `target` is before ES2022 lacks this type.
    .replace(/\bErrorOptions\b/g, "{ cause?: unknown }");
  // `NoInfer` is built in from 5.4. Without `export {}`, a declaration file exports all that it declares.
  const noInfer = "type NoInfer<T> = [T][T extends unknown ? 0 : never];\nexport {};\n";
  return text.includes("NoInfer<") ? text + noInfer : text;
}
