/** Runs the manual's examples against the built package, as a reader would. */

import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { entryPoints } from "../../.ci/manifest.ts";
import { commandPath, projectWithPackage, root } from "./built-package.ts";
import { tsc } from "./installed.ts";
import { examplesIn, matchesShown, visible } from "./manual-examples.ts";

export const pages = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

export const textOf = (page) => readFileSync(join(root, page), "utf8");

/** Type-checks files in one run of the compiler, as a strict project would. */
export function typeCheck(project, files) {
  const compilerOptions = {
    strict: true,
    declaration: true,
    noEmit: true,
    exactOptionalPropertyTypes: true,
    module: "nodenext",
    target: "es2022",
    lib: ["es2023", "dom", "dom.asynciterable"],
    types: ["node"],
    allowImportingTsExtensions: true,
  };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions, files }));
  return tsc([], project);
}

/** Compiles a program to a file beside it, and returns that file's path. `alias` redirects its imports. */
export async function compile(path, alias = {}) {
  const outfile = `${path}.mjs`;
  const options = { bundle: true, packages: "external", format: "esm", target: "es2022" };
  await build({ ...options, entryPoints: [path], outfile, alias, external: Object.values(alias) });
  return outfile;
}

/**
 * Bundles the built package into a few files, and returns the URL of each entry point by its name. Loading the package's
 * hundreds of modules would take most of each example's time.
 */
async function bundlePackage(project) {
  const outdir = join(project, "bundled");
  const fileOf = (specifier) => specifier.replace("/", "-");
  const specifiers = entryPoints.map(({ specifier }) => specifier);
  await build({
    entryPoints: specifiers.map((specifier) => ({ in: specifier, out: fileOf(specifier) })),
    absWorkingDir: project,
    outdir,
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
  });
  return Object.fromEntries(specifiers.map((name) => [name, pathToFileURL(join(outdir, `${fileOf(name)}.js`)).href]));
}

/** Puts `thriftstream` in `folder`, with an `npx` that runs its argument without starting npm. */
function writeCommands(folder) {
  mkdirSync(folder);
  writeFileSync(join(folder, "thriftstream"), `#!/bin/sh\nexec node "${commandPath()}" "$@"\n`, { mode: 0o755 });
  writeFileSync(join(folder, "npx"), '#!/bin/sh\nexec "$@"\n', { mode: 0o755 });
  symlinkSync(process.execPath, join(folder, "node"));
}

/** Runs a script until it ends, or until `isReady` accepts its output. Whatever is left of it ends with the test. */
async function runScript(script, options, isReady) {
  const stdio = ["ignore", "pipe", "inherit"];
  const child = spawn("bash", ["-ec", `exec 2>&1\n${script}`], { ...options, stdio, detached: true });
  const closed = once(child, "close");
  let isRunning = true;
  closed.then(() => (isRunning = false));
  onTestFinished(() => {
    if (isRunning) process.kill(-child.pid, "SIGKILL");
  });
  let printed = "";
  const ready = new Promise((resolve) => {
    child.stdout.setEncoding("utf8").on("data", (text) => {
      printed += text;
      if (isReady(printed)) resolve([0]);
    });
  });
  const [code] = await Promise.race([closed, ready]);
  return { code, printed };
}

/**
 * Declares one test for each page, named after the page. With `script`, it covers the pages that have an example
 * marked `needs=script`, and runs those examples as well as the unmarked ones.
 */
export function testManual(script) {
  let project = "";
  let bundled = {};
  const typeScriptFiles = [];

  beforeAll(async () => {
    project = projectWithPackage();
    bundled = await bundlePackage(project);
    writeCommands(join(project, "bin"));
    // Examples may import development dependencies.
    symlinkSync(join(root, "node_modules"), join(project, "node_modules"), "junction");
  });

  // This comes last because a program may import what an earlier command generated.
  afterAll(async () => {
    if (typeScriptFiles.length > 0) await typeCheck(project, typeScriptFiles);
  });

  function write(folder, { marks, line, language, code }) {
    const path = join(folder, marks.file ?? `line-${line}.${language}`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, code);
    if (path.endsWith(".ts")) typeScriptFiles.push(path);
    return path;
  }

  /** Compares what an example prints with what the page shows. Returns whether it exited with an error. */
  async function runExample(page, folder, example) {
    const { kind, code, shown, marks, line } = example;
    const command = kind === "program" ? `exec node "${await compile(write(folder, example), bundled)}"` : code;
    const PATH = [join(project, "bin"), process.env.PATH].join(delimiter);
    const options = { cwd: folder, env: { ...process.env, PATH, FORCE_COLOR: undefined, NO_COLOR: "1" } };
    const result = await runScript(command, options, (printed) => marks.background && matchesShown(printed, shown));
    const place = `${page}:${line}`;
    if (!matchesShown(result.printed, shown)) {
      expect.soft(visible(result.printed), `${place} prints something else than it shows`).toBe(visible(shown));
    }
    return result.code !== 0;
  }

  const selected = pages.filter((page) => !script || textOf(page).includes(`needs=${script}`));
  if (selected.length === 0) test.skip(`no example needs ${script}`);
  test.for(selected)("the examples of %s print what it shows", async (page) => {
    const folder = join(project, page.replace(/\W/g, "-"));
    cpSync(join(root, "docs/examples"), folder, { recursive: true });
    const examples = examplesIn(textOf(page)).filter(({ marks }) => !marks.needs || marks.needs === script);
    const failedLines = new Set();
    for (const example of examples) {
      if (example.kind === "file") write(folder, example);
      else if (await runExample(page, folder, example)) failedLines.add(example.line);
    }
    const markedLines = new Set(examples.filter(({ marks }) => marks.fails).map(({ line }) => line));
    expect(failedLines, `the blocks of ${page} that exit with an error, by line`).toEqual(markedLines);
  });
}
