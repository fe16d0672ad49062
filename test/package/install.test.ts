import { cpSync, lstatSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { root, run } from "../support/installed.ts";
import { clone, folder, node, project, specifiers, tarball, thriftstream } from "./support.ts";

test("a fresh clone starts", async () => {
  expect(await run("npm", ["start"], { cwd: clone })).toMatch(/Read 1,000,000 records/);
});

test("what the build generates outside dist/ has been committed", async () => {
  expect(await run("git", ["status", "--porcelain"], { cwd: clone }), "Run npm run build").toBe("");
});

test("publint and attw find nothing wrong, in any mode of resolution", async () => {
  const check = (name, args) =>
    run(join(root, "node_modules/.bin", name), args, { env: { ...process.env, NO_COLOR: "1" } });
  expect(await check("publint", ["run", tarball, "--strict"])).toContain("All good!");
  expect(await check("attw", [tarball, "--profile", "strict"])).toContain("No problems found");
});

async function installFromGit() {
  const cwd = join(folder, "from-git");
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), "{}");
  await run("npm", ["install", "--no-audit", "--no-fund", "--prefer-offline", `git+${pathToFileURL(clone)}`], { cwd });
  return cwd;
}

test.for([
  ["the tarball", () => project],
  ["git", installFromGit],
])("installed from %s, the command works, and require and import give the same modules", async ([, install]) => {
  const cwd = await install();
  cpSync(join(root, "docs/examples/spans.ndjson"), join(cwd, "spans.ndjson"));
  const format = ["--idl", join(project, "events.thrift"), "--type", "Span", "--protocol", "compact"];
  await thriftstream(["encode", ...format, "spans.ndjson", "-o", "spans.bin"], cwd);
  expect(await thriftstream(["decode", ...format, "spans.bin"], cwd)).toMatch(/^\{"traceId":"9007199254740993"/);

  const script = `(async () => {
    for (const specifier of ${JSON.stringify(specifiers)}) {
      const [required, imported] = [require(specifier), await import(specifier)];
      const names = Object.keys(imported);
      console.log(names.length > 0 && names.every((name) => required[name] === imported[name]));
    }
  })()`;
  expect(await node(["-e", script], cwd)).toBe("true\n".repeat(specifiers.length));
});

test("the CommonJS build has every export", async () => {
  const script = `for (const specifier of ${JSON.stringify(specifiers)}) {
    console.log(Object.keys(require(specifier)).sort().join());
  }`;
  expect(await node(["--no-experimental-require-module", "-e", script])).toBe(await node(["-e", script]));
});

test("the install stays small", async ({ annotate }) => {
  const megabytes = (path) =>
    readdirSync(path, { recursive: true })
      .map((name) => lstatSync(join(path, name)))
      .reduce((sum, stats) => sum + (stats.isFile() ? stats.size / 1e6 : 0), 0);
  const [own, all] = ["node_modules/thriftstream", "node_modules"].map((path) => megabytes(join(project, path)));
  await annotate(`${own.toFixed(2)} MB, and ${all.toFixed(2)} MB with its dependencies`);
  expect(own).toBeLessThan(6);
  expect(all).toBeLessThan(12);
});
