// The command is shipped as a bundle. These cases reach what it loads on demand, and must match the source.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runProcess, scratchFolder } from "../support/command.ts";
import { fileOf, outputOf } from "./support.ts";

const idl = "struct Row { 1: i32 n, 2: list<string> tags }\nservice Adder { i32 add(1: i32 a) }";
const rows = '{"n":1,"tags":["a","é"]}\n{"n":2,"tags":[]}\n';
const calls = '{"name":"add","type":"call","seqid":7,"body":{"a":2}}\n';

test.for([
  [rows, "--type Row --protocol json", ""],
  [rows, "--type Row --protocol simple-json", ""],
  [rows, "--type Row --protocol compact --compression gzip", "--fields tags"],
  [rows, "--type Row --protocol binary", "--select tags"],
  [rows, "--type Row --protocol binary --framing framed", "--jobs 2"],
  [calls, "--service Adder --protocol compact --framing header", ""],
])("case %#", async ([lines, format, reading]) => {
  const flags = ["--idl", fileOf(idl), ...format.split(" ")];
  const file = join(scratchFolder(), "records");
  expect(await runProcess(["encode", ...flags, "-o", file], { input: lines })).toMatchObject({ code: 0 });
  expect(readFileSync(file)).toEqual(await outputOf("encode", fileOf(lines), ...flags));

  const decode = (input) => ["decode", input, ...flags, ...reading.split(" ").filter(Boolean)];
  expect(await runProcess(decode(file))).toMatchObject({
    code: 0,
    stdout: String(await outputOf(...decode(file).filter((arg) => !/^(--jobs|2)$/.test(arg)))),
  });

  const cut = await runProcess(decode(fileOf(readFileSync(file).subarray(0, -3))));
  expect([cut.code, cut.stderr]).toEqual([1, expect.stringMatching(/^thriftstream: .*Cannot de\w+ .*at byte \d+/)]);
});
