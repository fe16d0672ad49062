import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { userProject } from "../support/built-package.ts";
import { corpus, corpusPath } from "../support/corpus.ts";

const project = userProject();
const lint = (files, args, input) => project.run(["lint", ...args], { cwd: project.folder(files), input });

const zero = "struct S {\n  /** Doc. */\n  0: required i32 a\n}";
const error = (file) => `${file}:3:3: error: field ID for "a" is zero (field.id.zero)\n`;
const warning = (file) => `${file}:3:3: warning: field "a" (0) should be "optional" (field.optional)\n`;

const cases = corpus ? readdirSync(corpusPath("lint")).filter((name) => name !== "README.md") : [];

test.for(cases)("matches thriftcheck on %s", (name) => {
  const read = (file) => readFileSync(corpusPath("lint", name, file), "utf8");
  const result = project.run(["lint", ...read("args").trimEnd().split("\n")], { cwd: corpusPath("lint", name) });
  expect(result).toMatchObject({ stdout: read("expected.txt"), code: Number(read("expected.code")) });
});

test("the exit code is a mask of what is printed", () => {
  const both = { code: 3, stdout: error("a") + warning("a") };
  expect(lint({ a: zero }, ["--errors-only=false", "a"])).toMatchObject(both);
  expect(lint({ a: zero }, ["--errors-only", "--", "a"])).toMatchObject({ code: 2, stdout: error("a") });
});

test("standard input takes its name, and its includes, from --stdin-filename", () => {
  const input = `include "b.thrift" ${zero} const i32 C = b.B`;
  const result = lint({ "d/b.thrift": "const i32 B = 1" }, ["--errors-only", "--stdin-filename=d/a", "-"], input);
  expect(result.stdout).toBe(error("d/a"));
});

test("folders are walked in byte order, past a syntax error and not through links", () => {
  const files = {
    "d/a.thrift": zero,
    "d/a/x.thrift": zero,
    "d/Z.thrift": "struct {",
    "d/.h.thrift": zero,
    "d/n": zero,
  };
  const cwd = project.folder(files);
  symlinkSync(join(cwd, "d"), join(cwd, "d/loop.thrift"), "junction");
  const broken = 'd/Z.thrift:1:8: error: syntax error: Expected a name, found "{" (parse)\n';
  const { stdout } = project.run(["lint", "--errors-only", "./d/"], { cwd });
  expect(stdout).toBe(error("d/.h.thrift") + broken + error("d/a/x.thrift") + error("d/a.thrift"));
});

test("--checks loads a module's checks", () => {
  const module = `import { defineCheck } from "thriftstream/lint";
    export default [defineCheck("short", ["Struct"], (context, node) => context.warning(node, node.name))];`;
  const files = { a: zero, "checks.js": module, "c.yml": "enabled: short" };
  const result = lint(files, ["--checks", "checks.js", "-cc.yml", "--format", "github", "a"]);
  expect(result).toMatchObject({ code: 1, stdout: "::warning file=a,line=1,col=1,title=short::S\n" });
});

test.for([[[]], [["--help"]], [["--version"]]])("%j writes to standard error and exits 0", ([args]) => {
  expect(lint({}, args)).toEqual({ code: 0, stdout: "", stderr: expect.stringContaining("thriftstream") });
});

test.for([
  ["--bogus a", "unknown option"],
  ["a gone", "gone"],
  ["a --errors-only", "Options go before"],
  ["-c gone.toml a", "gone.toml"],
  ["-c bad.json a", "bad.json:1: Invalid JSON"],
  ["--checks none.js a", "exports none"],
  ["--checks throws.js a", "The check x failed at a:3:3: Error: no"],
])("%s exits 2 with no messages", ([args, reason]) => {
  const throws = 'export default { name: "x", kinds: ["Field"], run() { throw new Error("no"); } };';
  const result = lint({ a: zero, "bad.json": "{", "none.js": "", "throws.js": throws }, args.split(" "));
  expect(result).toEqual({ code: 2, stdout: "", stderr: expect.stringContaining(reason) });
});
