import { cpSync, rmSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { entryPoints } from "../../.ci/manifest.ts";
import { projectWithPackage, root, run } from "../support/installed.ts";
import { find, launchChromium } from "./programs.ts";

let project = "";

beforeAll(async () => {
  project = projectWithPackage();
  cpSync(join(root, "test/runtimes"), join(project, "source"), { recursive: true });
  const programs = ["in-process", "server", "smoke"].map((name) => join(project, "source", `${name}.ts`));
  await build({
    entryPoints: programs,
    outdir: project,
    bundle: true,
    packages: "external",
    format: "esm",
    platform: "node",
  });
});

afterAll(() => rmSync(project, { recursive: true, force: true }));

const load = (name) => import(pathToFileURL(join(project, name)).href);

async function serve(pages) {
  const { origin, close } = await (await load("server.js")).startServer(pages);
  onTestFinished(close);
  return origin;
}

async function expectAllOk(results) {
  const names = new Set([...Object.keys((await load("smoke.js")).checks), ...Object.keys(results)]);
  expect(results).toEqual(Object.fromEntries([...names].map((name) => [name, "ok"])));
}

const forBrowser = (options) =>
  build({ bundle: true, format: "esm", platform: "browser", write: false, absWorkingDir: project, ...options });

test.for([
  { name: "this Node", program: () => process.execPath, flags: [] },
  {
    name: "this Node, without eval",
    program: () => process.execPath,
    flags: ["--disallow-code-generation-from-strings"],
  },
  { name: "the newest Node", program: () => find("node"), flags: [] },
  {
    name: "Deno",
    program: () => find("deno"),
    flags: ["run", "--allow-read", "--allow-write=.", "--allow-sys=uid,gid", "--allow-net=127.0.0.1"],
  },
  { name: "Bun", program: () => find("bun"), flags: ["run", "--no-install"] },
])("$name", async ({ program, flags }, { annotate }) => {
  const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" };
  await annotate((await run(program(), ["--version"], { env })).split("\n")[0]);
  const output = await run(program(), [...flags, "in-process.js", await serve()], {
    cwd: project,
    env,
    timeout: 120_000,
  });
  await expectAllOk(JSON.parse(output));
});

test.for([
  { name: "Chromium", policy: {}, allowsEval: true },
  {
    name: "Chromium, under a policy without unsafe-eval",
    policy: { "content-security-policy": "default-src 'self'" },
    allowsEval: false,
  },
])("$name", async ({ policy, allowsEval }) => {
  const { outputFiles } = await forBrowser({ entryPoints: ["source/in-browser.ts"] });
  const origin = await serve({
    "/": [{ "content-type": "text/html", ...policy }, '<!doctype html><script type="module" src="/app.js"></script>'],
    "/app.js": [{ "content-type": "text/javascript" }, outputFiles[0].text],
  });
  const browser = await launchChromium();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const errors = [];
  page.on("pageerror", (error) => errors.push(error));
  await page.goto(origin, { timeout: 120_000 });
  const report = JSON.parse(await page.textContent("output", { timeout: 120_000 }));
  await expectAllOk(report.results);
  expect({ allowsEval: report.allowsEval, errors }).toEqual({ allowsEval, errors: [] });
});

test("every entry point but thriftstream/node can be bundled for a browser", async () => {
  const portable = entryPoints.filter(({ subpath }) => subpath !== "./node");
  const contents = portable.map(({ specifier }, index) => `export * as entry${index} from "${specifier}";`).join("");
  expect(await forBrowser({ stdin: { contents, resolveDir: project } })).toMatchObject({ errors: [], warnings: [] });
});

test.for([
  ["thriftstream/read-only", 36_000],
  ["thriftstream", 46_000], // Its `compact` has `reader` and `writer`, which bring all the code for writing.
])(
  "a browser bundle of t, readRecords and the compact of %s has nothing of Node and at most %i bytes",
  async ([entry, most], { annotate }) => {
    const contents = `export { t, readRecords } from "thriftstream"; export { compact } from "${entry}";`;
    const stdin = { contents, resolveDir: project };
    const { outputFiles, metafile } = await forBrowser({ stdin, minify: true, metafile: true });
    const [{ text }] = outputFiles;
    const [output] = Object.values(metafile.outputs);
    const weights = Object.entries(output.inputs).sort(([, a], [, b]) => b.bytesInOutput - a.bytesInOutput);
    const used = weights.filter(([, { bytesInOutput }]) => bytesInOutput > 0);
    const packages = new Set(used.map(([path]) => /.*node_modules\/([^/]+)/.exec(path)?.[1]));
    expect(output.imports).toEqual([]);
    expect(packages).toEqual(new Set(["thriftstream", "fflate"]));
    expect(text.match(/["'`]node:\w+|\.Buffer\b/g)).toBeNull();

    const { length } = gzipSync(text, { level: 9 });
    const heaviest = used
      .slice(0, 12)
      .map(([path, { bytesInOutput }]) => `${path.replace(/.*node_modules\//, "")} ${bytesInOutput}`);
    await annotate(`${length} bytes`);
    expect(length, `Heaviest before gzip:\n${heaviest.join("\n")}\n`).toBeLessThanOrEqual(most);
  },
);
