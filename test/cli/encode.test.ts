import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { concat } from "../support/bytes.ts";
import { runCommand, scratchFolder, startCommand } from "../support/command.ts";
import { log, logFlags } from "./logs.ts";

const encode = (args, options) => runCommand(["encode", ...logFlags, ...args], options);

test("writes files in several shapes as one framed, compressed file", async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "a.json"), `\ufeff${JSON.stringify([JSON.parse(log.json)], null, 2)}`, "utf16le");
  writeFileSync(join(cwd, "b.gz"), gzipSync(`${log.json}${log.json}{`));
  const format = ["--protocol", "compact", "--framing", "framed", "--compression", "gzip", "--level", "9"];
  const result = await encode([...format, "--limit", "3", "a.json", "b.gz", "-o", "out"], { cwd });
  expect(result).toMatchObject({ code: 0, stdout: "", stderr: "" });
  expect(concat([gunzipSync(readFileSync(join(cwd, "out")))])).toEqual(concat(Array(3).fill(log.framedCompact)));
});

test("counts", async () => {
  const result = await encode(["--protocol", "binary", "--count"], { input: log.json.repeat(2) });
  expect(result).toMatchObject({ code: 0, stdout: "2\n" });
});

test("writes the records before a misspelt field, and names its line", async () => {
  const { code, bytes, stderr } = await encode(["--protocol", "binary"], { input: `${log.json}\n{"levle":1}\n` });
  expect([code, bytes]).toEqual([1, log.binary]);
  expect(stderr).toBe(
    'thriftstream: standard input: Cannot parse Log at line 3, column 2: there is no field "levle"; did you mean "level"?\n',
  );
});

test("names the line of a record that cannot be written, and leaves no file", async () => {
  const cwd = scratchFolder();
  const args = ["--protocol", "compact", "--framing", "framed", "--max-frame-bytes", "9", "-o", "out"];
  const { code, stderr } = await encode(args, { cwd, input: log.json + log.json.replace("hi", "hello") });
  expect([code, readdirSync(cwd)]).toEqual([1, []]);
  expect(stderr).toContain("Cannot encode Log at line 2: a frame of 12 bytes exceeds --max-frame-bytes (9)");
});

test("writes a record while its input is open, and ends quietly when its output closes", async () => {
  const child = startCommand(["encode", ...logFlags, "--protocol", "binary"]);
  let stderr = "";
  child.stderr.on("data", (chunk) => (stderr += chunk));
  child.stdin.on("error", () => {}).write(log.json.trim());
  expect(concat(await once(child.stdout, "data"))).toEqual(log.binary);
  await once(child.stdout.destroy(), "close");
  child.stdin.end(log.json);
  expect([await once(child, "close"), stderr]).toEqual([[0, null], ""]);
});
