import { expect, test } from "vitest";
import { writeFiles } from "../support/built-package.ts";
import { runCommand, scratchFolder } from "../support/command.ts";

const main = 'include "geo.thrift"\nstruct Stop { 1: geo.Point at }';
const files = {
  "main.thrift": main,
  "old/geo.thrift": "struct Point { 1: i32 x }",
  "new/geo.thrift": "struct Point {\n  1: i64 x\n}",
};

test("exits 1 for a break, which may lie in an include", async () => {
  const args = ["compat", "--old-include", "old", "-I", "new", "main.thrift", "main.thrift"];
  expect(await runCommand(args, { cwd: writeFiles(scratchFolder(), files) })).toMatchObject({
    code: 1,
    stdout: "new/geo.thrift:2:3: error: field Point.x (1) changed type from i32 to i64 (field.type.changed)\n",
  });
});

test("exits 0 for a rename, and reads a version from standard input", async () => {
  const options = { cwd: writeFiles(scratchFolder(), files), input: main.replace(" at ", " place ") };
  const { code, stdout } = await runCommand(["compat", "-Inew", "--format=json", "-", "main.thrift"], options);
  expect(code).toBe(0);
  expect(JSON.parse(stdout)).toMatchObject([{ file: "main.thrift", line: 2, severity: "warning" }]);
});
