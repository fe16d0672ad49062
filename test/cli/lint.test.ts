import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { projectWithPackage, writeFiles } from "../support/built-package.ts";
import { runCommand, runProcess, scratchFolder } from "../support/command.ts";
import { corpus, corpusPath } from "../support/corpus.ts";

const lint = (files, args, input) => runCommand(["lint", ...args], { cwd: writeFiles(scratchFolder(), files), input });

const zero = "struct S {\n  /** Doc. */\n  0: required i32 a\n}";
const error = (file) => `${file}:3:3: error: field ID for "a" is zero (field.id.zero)\n`;
const warning = (file) => `${file}:3:3: warning: field "a" (0) should be "optional" (field.optional)\n`;

const cases = corpus ? readdirSync(corpusPath("lint")).filter((name) => name !== "README.md") : [];

test.for(cases)("matches thriftcheck on %s", async (name) => {
  const read = (file) => readFileSync(corpusPath("lint", name, file), "utf8");
  const result = await runCommand(["lint", ...read("args").trimEnd().split("\n")], { cwd: corpusPath("lint", name) });
  expect(result).toMatchObject({ stdout: read("expected.txt"), code: Number(read("expected.code")) });
});

test("the exit code is a mask of what is printed", async () => {
  const both = { code: 3, stdout: error("a") + warning("a") };
  expect(await lint({ a: zero }, ["--errors-only=false", "a"])).toMatchObject(both);
  expect(await lint({ a: zero }, ["--errors-only", "--", "a"])).toMatchObject({ code: 2, stdout: error("a") });
});

test("standard input takes its name, and its includes, from --stdin-filename", async () => {
  const input = `include "b.thrift" ${zero} const i32 C = b.B`;
  const result = await lint({ "d/b.thrift": "const i32 B = 1" }, ["--errors-only", "--stdin-filename=d/a", "-"], input);
  expect(result.stdout).toBe(error("d/a"));
});

test("folders are walked in byte order, past a syntax error and not through links", async () => {
  const files = {
    "d/a.thrift": zero,
    "d/a/x.thrift": zero,
    "d/Z.thrift": "struct {",
    "d/.h.thrift": zero,
    "d/n": zero,
  };
  const cwd = writeFiles(scratchFolder(), files);
  symlinkSync(join(cwd, "d"), join(cwd, "d/loop.thrift"), "junction");
  const broken = 'd/Z.thrift:1:8: error: syntax error: Expected a name, found "{" (parse)\n';
  const { stdout } = await runCommand(["lint", "--errors-only", "./d/"], { cwd });
  expect(stdout).toBe(error("d/.h.thrift") + broken + error("d/a/x.thrift") + error("d/a.thrift"));
});

test("--checks loads a module's checks", async () => {
  const module = `import { defineCheck } from "thriftstream/lint";
    export default [defineCheck("short", ["Struct"], (context, node) => context.warning(node, node.name))];`;
  const files = { a: zero, "checks.js": module, "c.yml": "enabled: short" };
  const result = await runProcess(["lint", "--checks", "checks.js", "-cc.yml", "--format", "github", "a"], {
    cwd: projectWithPackage(files),
  });
  expect(result).toMatchObject({ code: 1, stdout: "::warning file=a,line=1,col=1,title=short::S\n" });
});

test.for([[[]], [["--help"]], [["--version"]]])("%j writes to standard error and exits 0", async ([args]) => {
  expect(await lint({}, args)).toMatchObject({ code: 0, stdout: "", stderr: expect.stringContaining("thriftstream") });
});

test.for([
  ["--bogus a", "unknown option"],
  ["a gone", "gone"],
  ["a --errors-only", "Options go before"],
  ["-c gone.toml a", "gone.toml"],
  ["-c bad.json a", "bad.json:1: Invalid JSON"],
  ["--checks none.js a", "exports none"],
  ["--checks throws.js a", "The check x failed at a:3:3: Error: no"],
])("%s exits 2 with no messages", async ([args, reason]) => {
  const throws = 'export default { name: "x", kinds: ["Field"], run() { throw new Error("no"); } };';
  const result = await lint({ a: zero, "bad.json": "{", "none.js": "", "throws.js": throws }, args.split(" "));
  expect(result).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining(reason) });
});
