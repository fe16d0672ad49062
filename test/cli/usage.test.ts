import { closeSync, existsSync, mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { concat, hex } from "../support/bytes.ts";
import { outcomeOf, runCommand, scratchFolder, startCommand } from "../support/command.ts";
import { framed, log, logFlags } from "./logs.ts";
import { fileOf, outputOf, runHere } from "./support.ts";

const format = [...logFlags, "--protocol", "binary"];

function runInFolder(line, input = "") {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, "dir"));
  writeFileSync(join(cwd, "a.thrift"), "struct A {}\nservice S { void f() }\n");
  return runCommand(line.split(" "), { cwd, input });
}

test.for([
  ["compat nope.thrift a.thrift", "nope.thrift: There is no such file"],
  ["compat dir dir", "dir: It is a folder, expected a file"],
  ["compat - a.thrift", "Standard input is empty, expected IDL"],
  ["lint -c nope.toml a.thrift", "nope.toml: There is no such file"],
  ["call unix:socket f --idl a.thrift --ca nope.pem", "nope.pem: There is no such file"],
  ["call unix:socket f --idl a.thrift --ca dir", "dir: It is a folder, expected a file"],
  ["inspect -o nodir/x", "nodir/x: There is no folder nodir"],
  ["gen a.thrift -o a.thrift", "a.thrift: It is a file, expected a folder"],
  ["gen - -o out", "gen cannot read standard input (-): name a file or a folder"],
])("%s is bad usage", async ([line, message]) => {
  expect(await runInFolder(line)).toMatchObject({ code: 2, stderr: `thriftstream: ${message}\n` });
});

test("a folder of includes must exist, except for lint", async () => {
  await expect(runHere("decode", "-I", "nope")).rejects.toThrow("There is no such folder");
  await expect(runHere("compat", "--old-include", fileOf(""), "a", "b")).rejects.toThrow("There is no such folder");
  expect(await runInFolder("lint -I nope a.thrift")).toMatchObject({ code: 0, stderr: "" });
});

test.for(["x\x1b[31m", "decode --x\x1b[31m", "decode --protocol x\x1b[31m"])(
  "escapes the controls in %j",
  async (line) => {
    const { code, stderr } = await runInFolder(line);
    expect([code, stderr.includes("\x1b"), stderr.includes("x\\u001b[31m")]).toEqual([2, false, true]);
  },
);

describe.skipIf(!existsSync("/dev/full")).for(["--help", "--version", "decode --help"])("%s", (line) => {
  test("ends quietly when its reader has left", async () => {
    const child = startCommand(line.split(" "));
    child.stdout.destroy();
    expect(await outcomeOf({ on: child.on.bind(child), stderr: child.stderr })).toMatchObject({ code: 0, stderr: "" });
  });

  test("says in one line that the disk is full", async () => {
    const full = openSync("/dev/full", "w");
    const child = startCommand(line.split(" "), { stdio: ["ignore", full, "pipe"] });
    closeSync(full);
    const { code, stderr } = await outcomeOf(child);
    expect([code, stderr]).toEqual([1, expect.stringMatching(/^thriftstream: [^\n]*no space left[^\n]*\n$/)]);
  });
});

describe("-o with a name that ends in .gz", () => {
  async function written(...args) {
    const output = join(scratchFolder(), "out.gz");
    await runHere(...args, "-o", output);
    return readFileSync(output);
  }

  test("gets gzip", async () => {
    const encoded = await written("encode", ...format, "--level", "1", fileOf(log.json));
    expect(concat([gunzipSync(encoded)])).toEqual(log.binary);
    const converted = await written("convert", "--protocol", "binary", "--to", "compact", fileOf(gzipSync(log.binary)));
    expect(concat([gunzipSync(converted)])).toEqual(log.compact);
  });

  test("gets gzip from decode too, whose buffer is reused", async () => {
    const lines = Array.from({ length: 9000 }, (_, index) => log.json.replace("5", String(index))).join("");
    const data = fileOf(await outputOf("encode", ...format, fileOf(lines)));
    expect(String(gunzipSync(await written("decode", ...format, data))) === lines).toBe(true);
  });

  test("yields to the flag", async () => {
    expect(concat([await written("encode", ...format, "--compression", "none", fileOf(log.json))])).toEqual(log.binary);
  });
});

test.for(["--framing framed", "--framing none"])(
  "convert %s of framed messages hints at --envelopes",
  async (flags) => {
    const call = framed(hex('82 21 07 03 "add" 15 02 15 04 00'));
    const args = ["--protocol", "compact", ...flags.split(" "), "--to", "binary", fileOf(concat([call, call]))];
    await expect(outputOf("convert", ...args)).rejects.toThrow("try --envelopes");
  },
);

test("encode has no limit on what it does not read", async () => {
  expect((await runInFolder("encode --max-record-bytes 1")).stderr).toContain("unknown option");
});

test("inspect finds no format in an empty file", async () => {
  const file = fileOf("");
  expect(String(await outputOf("inspect", file))).toBe("The input is empty.\n");
  const end = { event: "end", records: 0, bytes: 0, damaged: false, file };
  expect(JSON.parse(String(await outputOf("inspect", "--json", file)))).toEqual(end);
  await expect(outputOf("inspect", "--idl-sketch", file)).rejects.toThrow("nothing to sketch");
});

test("only the help of a command that reads says which framings are detected", async () => {
  const helpOf = async (command) => (await runInFolder(`${command} --help`)).stdout.replace(/\s+/g, " ");
  expect(await helpOf("decode")).toContain("none without it; detected for messages, SequenceFiles and THeader");
  expect(await helpOf("encode")).not.toContain("detected");
});
