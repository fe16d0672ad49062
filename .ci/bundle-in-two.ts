/**
 * Bundles a program as two CommonJS files: what it always needs, and what it imports on demand. Node scans all of a file
 * before it runs any of it, and esbuild can split only ES modules. In one file, the code would also run slower, since
 * esbuild wraps every module that another may load on demand.
 *
 * No module may exist twice, so the second file borrows what it needs of the first, by the key `MODULE#EXPORT`.
 * @module
 */

import { readFileSync } from "node:fs";
import { basename, dirname, relative, resolve, sep } from "node:path";
import { type BuildOptions, build, type OnResolveArgs, type Plugin } from "esbuild";

const quoted = JSON.stringify;

/** @param resident A module that `entry` imports on demand, and that belongs in the first file all the same. */
export async function bundleInTwo(
  entry: string,
  outfile: string,
  options: BuildOptions,
  resident: string = entry,
): Promise<void> {
  const folder = dirname(entry);
  const secondFile = outfile.replace(/\.js$/, "-rest.js");
  const [first, second] = [outfile, secondFile].map((file) => `./${basename(file)}`) as [string, string];
  const nameOf = (file: string): string => `./${relative(folder, file).replaceAll(sep, "/")}`;
  const moduleOf = ({ path, resolveDir }: OnResolveArgs): string | undefined =>
    /^\..*\.ts$/.test(path) && !options.external?.includes(path) ? nameOf(resolve(resolveDir, path)) : undefined;

  /** Gives the modules that went in. */
  async function bundle(file: string, contents: string, plugin: Plugin): Promise<Set<string>> {
    const { metafile } = await build({
      ...options,
      stdin: { contents, resolveDir: folder },
      absWorkingDir: folder,
      outfile: file,
      external: [...(options.external ?? []), first, second],
      plugins: [plugin],
      metafile: true,
    });
    return new Set(Object.keys(metafile.inputs).map((input) => `./${input}`));
  }

  const demanded = new Set<string>();
  const deferring = standIns((request) => {
    const module = moduleOf(request);
    if (request.kind !== "dynamic-import" || module === undefined) return undefined;
    if (module === nameOf(resident)) return `module.exports = require(${quoted(first)}).resident;`;
    demanded.add(module);
    return `module.exports = require(${quoted(second)})[${quoted(module)}]();`;
  });
  const start = `import ${quoted(nameOf(entry))}; export * as resident from ${quoted(nameOf(resident))};`;
  const inFirst = await bundle(outfile, start, deferring);

  const borrowing = standIns(async (request) => {
    const module = moduleOf(request);
    if (module === undefined || !inFirst.has(module)) return undefined;
    const names = await exportsOf(resolve(folder, module));
    const borrow = (name: string): string =>
      `const _${name} = /* @__PURE__ */ lender.borrow("${module}#${name}"); export { _${name} as ${name} };`;
    return `const lender = require(${quoted(first)}); ${names.map(borrow).join("")}`;
  });
  const loaders = [...demanded].sort().map((module) => `${quoted(module)}: () => require(${quoted(module)})`);
  const inSecond = await bundle(secondFile, `module.exports = { ${loaders} };`, borrowing);
  const twice = [...inSecond].filter((module) => /\.[cm]?[jt]s$/.test(module) && inFirst.has(module));
  if (twice.length > 0) throw new Error(`Cannot split ${basename(outfile)}: both parts would hold ${twice.join(", ")}`);

  // Only the keys that outlived tree shaking are lent.
  const secondText = readFileSync(secondFile, "utf8").replaceAll("\\\n", "");
  const keys = [...new Set(secondText.match(/(?<=\.borrow\(\s*")[^"]+/g))];
  const imports = keys.map((key, index) => key.replace(/(.*)#(.*)/, `import { $2 as lent${index} } from "$1";`));
  const table = keys.map((key, index) => `${quoted(key)}: lent${index}`);
  const lending = `${imports.join("")} const lent = { ${table} }; export const borrow = (key) => lent[key];`;
  await bundle(outfile, start + lending, deferring);
}

/** Replaces each import for which `sourceFor` gives a text by a module with that text. */
function standIns(sourceFor: (request: OnResolveArgs) => string | undefined | Promise<string | undefined>): Plugin {
  return {
    name: "stand-ins",
    setup(builder) {
      builder.onResolve({ filter: /\.ts$/ }, async (request) => {
        const source = await sourceFor(request);
        return source === undefined ? undefined : { namespace: "stand-in", path: source };
      });
      builder.onLoad({ namespace: "stand-in", filter: /./ }, ({ path }) => ({ contents: path }));
    },
  };
}

async function exportsOf(file: string): Promise<string[]> {
  const { metafile } = await build({ entryPoints: [file], format: "esm", write: false, metafile: true });
  return Object.values(metafile.outputs).flatMap((output) => output.exports);
}
