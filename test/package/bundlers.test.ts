import { createRequire } from "node:module";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { scratchFolder } from "../support/command.ts";
import { node, project, tool } from "./support.ts";

const entry = join(project, "server.mjs");

const withEsbuild = (format) => (outdir, file) =>
  build({ entryPoints: [entry], outfile: join(outdir, file), bundle: true, platform: "node", format });

async function withWebpack(path, filename) {
  const webpack = promisify(createRequire(import.meta.url)(tool("webpack")));
  const options = { mode: "production", target: "node", optimization: { minimize: false }, context: project };
  return (await webpack({ ...options, entry, output: { path, filename } })).toJson("errors-warnings");
}

test.for([
  { name: "esbuild as CommonJS", file: "server.cjs", bundle: withEsbuild("cjs") },
  { name: "esbuild as an ES module", file: "server.mjs", bundle: withEsbuild("esm") },
  { name: "webpack", file: "server.js", bundle: withWebpack },
])("a server bundled by $name has every format, and one copy of each class", async ({ file, bundle }) => {
  const folder = scratchFolder();
  expect(await bundle(folder, file)).toMatchObject({ errors: [], warnings: [] });
  const { outcomes, hasOneCopy } = JSON.parse(await node([file], folder));
  expect(Object.entries(outcomes).filter(([, outcome]) => outcome !== "ok")).toEqual([]);
  expect(outcomes).toHaveProperty("loadZstd");
  expect(hasOneCopy).toBe(true);
});
