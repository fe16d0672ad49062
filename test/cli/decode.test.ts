import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { deflateSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { concat, hex } from "../support/bytes.ts";
import { runCommand, scratchFolder, startCommand } from "../support/command.ts";
import { log, logFlags } from "./logs.ts";

const decode = (args, options) => runCommand(["decode", ...logFlags, ...args], options);

test("reads files and standard input in order, up to the limit", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "a.gz"), gzipSync(log.compact));
  const input = concat([log.compact, log.compact, log.compact, hex("ff")]);
  const args = ["--protocol", "compact", "--limit", "3", "--i64", "string", "--enums", "number", "a.gz", "-"];
  const stdout = '{"timestamp":"5","level":2,"message":"hi"}\n'.repeat(3);
  expect(await decode(args, { cwd, input })).toMatchObject({ code: 0, stdout, stderr: "" });
});

test("counts into a file, which may be its input", async () => {
  const file = join(scratchFolder(), "logs");
  writeFileSync(file, concat([log.binary, log.binary]));
  expect(await decode(["--protocol", "binary", "--count", file, "-o", file])).toMatchObject({ code: 0, stdout: "" });
  expect(readFileSync(file, "utf8")).toBe("2\n");
});

test("prints the records before a cut, and gives no hint when the format is right", async () => {
  const input = concat([log.binary, log.binary.subarray(0, 12)]);
  const { code, stdout, stderr } = await decode(["--protocol", "binary"], { input });
  expect([code, stdout]).toEqual([1, log.json]);
  expect(stderr).toMatch(/^thriftstream: standard input: Cannot decode Log.* \(record 1, [^\n]*\n$/);
});

test("a limit's error names its flag, and the output file stays as it was", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "out"), "old");
  const args = ["--protocol", "binary", "--max-json-bytes", "10", "-o", "out"];
  const { code, stderr } = await decode(args, { cwd, input: log.binary });
  expect([code, stderr]).toEqual([1, expect.stringContaining("exceeds --max-json-bytes (10)")]);
  expect([readdirSync(cwd), readFileSync(join(cwd, "out"), "utf8")]).toEqual([["out"], "old"]);
});

describe.concurrent("with the wrong flags", () => {
  test.for([
    [
      ["--protocol", "binary"],
      deflateSync(log.framedCompact),
      1,
      "Try --protocol compact --framing framed --compression zlib,",
    ],
    [[], log.compact, 2, "--protocol is needed: one of binary, compact"],
    [["--protocol", "binary", "--type", "Lgo"], "", 2, 'Did you mean "Log"?'],
    [["--protocol", "binary", "-", "missing.bin"], log.binary, 2, "missing.bin: There is no such file"],
    [["--protocol", "binary", "--limit", "-1"], "", 2, "Expected a whole number"],
  ])("case %# says what to do", async ([args, input, code, message], { expect }) => {
    expect(await decode(args, { input })).toMatchObject({ code, stdout: "", stderr: expect.stringContaining(message) });
  });
});

test("prints a record while its input is open, and ends quietly when its output closes", async () => {
  const child = startCommand(["decode", ...logFlags, "--protocol", "binary"]);
  let stderr = "";
  child.stderr.on("data", (chunk) => (stderr += chunk));
  child.stdin.write(log.binary);
  expect(String((await once(child.stdout, "data"))[0])).toBe(log.json);
  await once(child.stdout.destroy(), "close");
  child.stdin.write(log.binary);
  expect([await once(child, "close"), stderr]).toEqual([[0, null], ""]);
});

test("Ctrl-C leaves no output file", async () => {
  const cwd = scratchFolder();
  const child = startCommand(["decode", ...logFlags, "--protocol", "binary", "-o", "out"], { cwd });
  child.stdin.write(log.binary);
  await expect.poll(() => readdirSync(cwd), { timeout: 60_000 }).toHaveLength(1);
  child.kill("SIGINT");
  expect([await once(child, "close"), readdirSync(cwd)]).toEqual([[null, "SIGINT"], []]);
});
