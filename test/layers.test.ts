import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { expect, test } from "vitest";

const src = fileURLToPath(new URL("../src", import.meta.url));
const layers = [
  "wire",
  "io",
  "compression",
  "schema",
  "codec",
  "json",
  "protocol",
  "framing",
  "message",
  "records",
  "ndjson",
  "columns",
  "inspect",
  "files",
  "rpc",
  "idl",
  "codegen",
  "lint",
  "node",
  "cli",
];
const layerOf = (file) => relative(src, file).split(sep)[0];

const imports = readdirSync(src, { recursive: true })
  .filter((name) => name.endsWith(".ts") && !["index.ts", "formats.ts", "browser.ts"].includes(name))
  .flatMap((name) => {
    const file = join(src, name);
    const found = readFileSync(file, "utf8").matchAll(
      /^(?:import|export|\})[^"`\n]* from "([^"]+)";$|\bimport\("([^"]+)"\)/gm,
    );
    return [...found].map(([, named, dynamic]) => ({ name, file, target: named ?? dynamic }));
  });

test("imports point only to the same or a lower layer", () => {
  const upward = imports.filter(({ file, target }) => {
    if (!target.startsWith(".")) return false;
    const [from, to] = [file, join(dirname(file), target)].map((path) => layers.indexOf(layerOf(path)));
    return from < 0 || to < 0 || to > from;
  });
  expect(imports.length).toBeGreaterThan(100);
  expect(upward).toEqual([]);
});

test("only node/ and cli/ import Node's modules", () => {
  expect(
    imports.filter(({ file, target }) => target.startsWith("node:") && !["node", "cli"].includes(layerOf(file))),
  ).toEqual([]);
});

test("no files import each other, directly or not", () => {
  const cycles = [];
  const done = new Set();
  function visit(file, trail) {
    if (trail.includes(file)) cycles.push(trail.slice(trail.indexOf(file)).map((path) => relative(src, path)));
    if (trail.includes(file) || done.has(file)) return;
    const targets = imports.filter((each) => each.file === file && each.target.startsWith("."));
    for (const { target } of targets) visit(join(dirname(file), target), [...trail, file]);
    done.add(file);
  }
  for (const { file } of imports) visit(file, []);
  expect(cycles).toEqual([]);
});

test("importing thriftstream/node loads only the few files of rpc/ that toHttpListener needs at once", async () => {
  const options = { absWorkingDir: src, bundle: true, packages: "external", format: "esm", write: false };
  const { inputs } = (await build({ ...options, entryPoints: ["node/index.ts"], metafile: true })).metafile;
  const loaded = new Set(["node/index.ts"]);
  for (const file of loaded) {
    for (const { path, kind, external } of inputs[file].imports)
      if (kind === "import-statement" && !external) loaded.add(path);
  }
  expect([...loaded].filter((file) => file.startsWith("rpc/")).sort()).toEqual([
    "rpc/http/handlers.ts",
    "rpc/http/headers.ts",
    "rpc/http/node-body.ts",
    "rpc/server/report.ts",
    "rpc/timers.ts",
  ]);
});
