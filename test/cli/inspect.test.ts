import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { concat, hex } from "../support/bytes.ts";
import { runCommand, scratchFolder } from "../support/command.ts";

const record = hex('00 00 00 0d 0b 00 01 00 00 00 05 "hello" 00');
const input = concat([record, record]);

test("prints the format and a tree of standard input", async () => {
  const { code, stdout, stderr } = await runCommand(["inspect"], { input });
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  expect(stdout).toMatch(/^framing +framed .*\nprotocol +binary$/m);
  expect(stdout).toContain('21    1: string "hello"\n\n2 records in 34 bytes, no damage.\n');
});

test("--json gives an event a line, goes on to the next file after damage, and exits 1", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "cut"), input.subarray(0, 30));
  writeFileSync(join(cwd, "text"), "Good morning.\n");
  const { code, stdout, stderr } = await runCommand(["inspect", "--json", "cut", "text"], { cwd });
  const events = stdout
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(events.slice(-4)).toMatchObject([
    { event: "value", record: 1, offset: 21, path: "1", id: 1, type: "string", value: "he", damaged: true },
    { event: "damage", code: "truncated", offset: 30 },
    { event: "end", records: 1, bytes: 17, damaged: true },
    { event: "foreign", file: "text", looksLike: "plain text" },
  ]);
  expect(code).toBe(1);
  expect(stderr).toContain("cut: Damage at byte 30");
});

test("the command in a sketch decodes the file", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "data.gz"), gzipSync(input));
  const { stdout } = await runCommand(["inspect", "--idl-sketch", "data.gz"], { cwd });
  writeFileSync(join(cwd, "sketch.thrift"), stdout);
  const decoded = await runCommand(/thriftstream (decode .*)/.exec(stdout)[1].split(" "), { cwd });
  expect(decoded).toMatchObject({ code: 0, stdout: '{"field1":"hello"}\n{"field1":"hello"}\n' });
});

test("a sketch of damaged data covers what came before, and exits 1", async () => {
  const { code, stdout, stderr } = await runCommand(["inspect", "--idl-sketch"], { input: input.subarray(0, 30) });
  expect(code).toBe(1);
  expect(stdout).toMatch(/damaged at byte 30.*optional string field1/s);
  expect(stderr).toContain("Damage at byte 30");
});

test("says how it recognised the compression", async () => {
  const { stdout } = await runCommand(["inspect"], { input: gzipSync(input) });
  expect(stdout).toMatch(/^compression +gzip +it begins with the gzip header$/m);
});
