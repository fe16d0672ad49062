import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { zstd } from "../../src/formats.ts";
import { expanded } from "../compression/support.ts";
import { utf8 } from "../support/bytes.ts";
import { runCommand, scratchFolder } from "../support/command.ts";
import { log, logFlags } from "./logs.ts";
import { fileOf, runHere } from "./support.ts";

const format = [...logFlags, "--protocol", "binary"];
const commands = {
  encode: () => ["encode", ...format, fileOf(log.json)],
  convert: () => ["convert", "--protocol", "binary", "--to", "compact", fileOf(log.binary)],
  decode: () => ["decode", ...format, fileOf(log.binary)],
};

test.for([
  ["encode", log.binary],
  ["convert", log.compact],
  ["decode", utf8(log.json)],
])("%s writes zstd to a name that ends in .zst", async ([command, expected]) => {
  const output = join(scratchFolder(), "out.zst");
  await runHere(...commands[command](), "-o", output, "--level", "19");
  expect(await expanded(zstd, [readFileSync(output)])).toEqual({ bytes: expected });
});

test("--append adds a zstd frame, and no other compression", async () => {
  const output = join(scratchFolder(), "out.zst");
  for (let count = 0; count < 2; count++) await runHere(...commands.encode(), "-o", output, "--append");
  expect((await expanded(zstd, [readFileSync(output)])).bytes).toHaveLength(2 * log.binary.length);
  const plain = runHere(...commands.encode(), "-o", output, "--append", "--compression", "none");
  await expect(plain).rejects.toThrow("is zstd, so add --compression zstd");
});

test.for([
  ["encode", "out.xz", [], "add: | xz > out.xz"],
  ["convert", "it's.bz2", [], "add: | bzip2 > 'it'\\''s.bz2'"],
  ["decode", "out.zip", [], "Cannot write a .zip archive"],
  ["decode", "out.tar", [], "Cannot write a .tar archive"],
  ["encode", "out.TGZ", [], "Cannot write a .TGZ archive"],
  ["convert", "out.tar.zst", [], "Cannot write a .tar.zst archive"],
  ["encode", "out.bzip2", [], "add: | bzip2 > out.bzip2"],
  ["decode", "out.snappy", [], "Cannot write hadoop-snappy: use a name that ends in .zst or .gz"],
  ["encode", "out", ["--compression", "lz4"], "add: | lz4 > FILE.lz4"],
  ["convert", "out.gz", ["--level", "10"], "--level is 10, but gzip has the levels 0 to 9"],
  ["decode", "out.zst", ["--level", "0"], "--level is 0, but zstd has the levels 1 to 22"],
  ["decode", "out", ["--level", "1"], "--level needs -o with a name that ends in .gz or .zst"],
])("%s -o %s %j is refused, and leaves no file", async ([command, name, flags, message]) => {
  const cwd = scratchFolder();
  const { code, stderr } = await runCommand([...commands[command](), "-o", name, ...flags], { cwd });
  expect([code, stderr, existsSync(join(cwd, name))]).toEqual([2, expect.stringContaining(message), false]);
});
