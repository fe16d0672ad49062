// Installs what has been committed, as a user would. It needs git and the npm registry.
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, expect, test } from "vitest";
import { root, run } from "../support/installed.ts";

const scratch = mkdtempSync(join(tmpdir(), "thriftstream-"));
const clone = join(scratch, "clone");
const npm = (args, cwd) => run("npm", [...args, "--no-audit", "--no-fund"], { cwd });
const tarball = () =>
  join(
    scratch,
    readdirSync(scratch).find((name) => name.endsWith(".tgz")),
  );

beforeAll(async () => {
  await run("git", ["clone", "--quiet", root, clone]);
  await npm(["ci"], clone);
  await npm(["pack", "--pack-destination", scratch], clone);
});
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

test("a fresh clone starts", async () => {
  expect(await npm(["start"], clone)).toMatch(/Read 1,000,000 records/);
});

test("publint and attw find nothing wrong", async () => {
  const tool = (name, args) =>
    run(join(root, "node_modules/.bin", name), args, { env: { ...process.env, NO_COLOR: "1" } });
  // Its one suggestion is `imports` in place of `browser`, which would keep the tests from running the source as it is.
  const report = await tool("publint", ["run", tarball(), "--strict"]);
  expect(report).toMatch(/Linting\.\.\.\s+Suggestions:\s+1\. pkg\.browser with an object value .*\s*$/);
  expect(await tool("attw", [tarball(), "--profile", "esm-only"])).toMatch(/node16 \(from ESM\)/);
});

test.for([
  ["tarball", tarball],
  ["git", () => `git+${pathToFileURL(clone)}`],
])("installed from %s, the command and the imports work", async ([name, specifier]) => {
  const cwd = join(scratch, name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, "package.json"), "{}");
  await npm(["install", specifier()], cwd);
  for (const file of ["events.thrift", "spans.ndjson"]) cpSync(join(root, "docs/examples", file), join(cwd, file));

  const command = (...args) =>
    run(
      join(cwd, "node_modules/.bin/thriftstream"),
      [...args, "--idl", "events.thrift", "--type", "Span", "--protocol", "compact"],
      { cwd },
    );
  await command("encode", "spans.ndjson", "-o", "spans.bin");
  expect(await command("decode", "spans.bin")).toMatch(/^\{"traceId":"9007199254740993"/);

  const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const entries = Object.keys(exports)
    .filter((entry) => !entry.endsWith(".json"))
    .map((entry) => `thriftstream${entry.slice(1)}`);
  for (const load of ["require", "await import"]) {
    const script = `(async () => { for (const entry of ${JSON.stringify(entries)}) console.log(Object.keys(${load}(entry)).length > 0) })()`;
    expect(await run(process.execPath, ["-e", script], { cwd })).toBe("true\n".repeat(entries.length));
  }
});
