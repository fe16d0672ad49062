// Debian's zstd, xz, bzip2, lz4, gzip, tar and zip are the peers.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { compressions } from "../../src/compression/names.ts";
import { tar } from "../../src/files/tar.ts";
import { zip } from "../../src/files/zip.ts";
import { openSource } from "../../src/io/source.ts";
import { mixtures } from "../compression/mixtures.ts";
import { compressed, expanded, withEachEngine } from "../compression/support.ts";
import { randomAccess, readMembers } from "../files/samples.ts";
import { noise, same, seeded } from "../framing/support.ts";
import { chunksOf, concat, utf8 } from "../support/bytes.ts";
import { scratchFolder } from "../support/command.ts";

const shell = (command, options) =>
  execFileSync("bash", ["-c", command], { maxBuffer: 2 ** 28, stdio: "pipe", ...options });

const text = utf8(
  Array.from({ length: 9000 }, (_, n) => `span ${n * 7919} of ${n % 3 ? "checkout" : "search"}\n`).join(""),
);
/** About 1.5 MB of text, runs, noise and far repeats, which is longer than the smaller windows. */
const data = concat([text, ...fc.sample(mixtures(120_000), seeded(6)), noise(200_000), new Uint8Array(200_000), text]);

function folderWith(files) {
  const folder = scratchFolder();
  for (const [name, bytes] of Object.entries(files)) {
    mkdirSync(join(folder, name, ".."), { recursive: true });
    writeFileSync(join(folder, name), bytes);
  }
  return folder;
}

test.for([
  ["zstd", "zstd -c in"],
  ["zstd", "zstd -1 --no-check < in"],
  ["zstd", "zstd --fast=5 < in"],
  ["zstd", "zstd -9 --zstd=wlog=10 < in"],
  ["zstd", "zstd -16 --zstd=wlog=17 < in"],
  ["zstd", "zstd -19 -c in"],
  ["zstd", "zstd --long=27 < in"],
  ["zstd", "zstd --long=31 -c in"],
  ["zstd", "zstd --target-compressed-block-size=2000 -c in"],
  ["zstd", "pzstd -1 -p 2 -c in"],
  ["xz", "xz -c in"],
  ["xz", "xz -0 --check=none < in"],
  ["xz", "xz -1 --check=crc32 < in"],
  ["xz", "xz -2 --check=sha256 < in"],
  ["xz", "xz -9e --check=crc64 < in"],
  ["xz", "xz -1 -T2 --block-size=300000 < in"],
  ["xz", "xz --lzma2=preset=1,dict=4KiB,lc=0,lp=4,pb=0 < in"],
  ["xz", "xz --lzma2=preset=1,dict=768KiB,lc=4,pb=4 < in"],
  ["bzip2", "bzip2 -1 < in"],
  ["bzip2", "bzip2 -9 < in"],
  ["lz4", "lz4 -c in"],
  ["lz4", "lz4 -9 -B4 -BD -BX --content-size -c in"],
  ["lz4", "lz4 --fast=3 -B5 --no-frame-crc < in"],
  ["lz4", "lz4 -l < in"],
  ["gzip", "gzip -1 -c in"],
  ["gzip", "gzip -9 < in"],
])("as %s, we read what `%s` writes, also of no input", async ([name, command]) => {
  for (const input of [data, new Uint8Array(0)]) {
    const packed = shell(command, { cwd: folderWith({ in: input }) });
    const { bytes, error } = await expanded(compressions[name], chunksOf(packed, 30_011));
    expect([error, same(bytes, input)]).toEqual([undefined, true]);
  }
});

test("a zstd match may reach back more than 32 MiB", async () => {
  const input = concat([noise(100_000), new Uint8Array(2 ** 25 + 1), noise(100_000)]);
  const packed = shell("zstd -1 --long=26", { input });
  expect(packed.length).toBeLessThan(150_000);
  expect(same((await expanded(compressions.zstd, [packed])).bytes, input)).toBe(true);
});

withEachEngine(() => {
  test.for([
    ["zstd", 1],
    ["zstd", 3],
    ["zstd", 7],
    ["zstd", 19],
    ["gzip", 0],
    ["gzip", 6],
  ])("%s reads the stream that we write at level %i, which is about as small as its own", async ([name, level]) => {
    const input = level === 1 ? concat([data, data, data]) : data;
    const packed = await compressed(compressions[name], chunksOf(input, 50_000), level);
    expect(same(shell(`${name} -dc`, { input: packed }), input)).toBe(true);
    if (level > 0) expect(packed.length).toBeLessThan(1.15 * shell(`${name} -${level}`, { input }).length);
  });

  test("zstd reads the frames that we write in one call", async () => {
    const inputs = [...fc.sample(mixtures(3000), seeded(300)), ...fc.sample(mixtures(100_000), seeded(10))];
    const frames = [];
    for (const [index, input] of inputs.entries())
      frames.push((await compressions.zstd.loadCompressor(1 + (index % 8)))(input));
    expect(same(shell("zstd -dc", { input: concat(frames) }), concat(inputs))).toBe(true);
  });
});

test("we read the Hadoop blocks of Python's snappy", async () => {
  const script =
    "import sys, snappy.hadoop_snappy as hadoop; hadoop.stream_compress(sys.stdin.buffer, sys.stdout.buffer)";
  const packed = shell(`/usr/bin/python3 -c '${script}'`, { input: data });
  const { bytes, error } = await expanded(compressions["hadoop-snappy"], [packed]);
  expect([error, same(bytes, data)]).toEqual([undefined, true]);
});

describe("archives", () => {
  const contents = { "d/a": text, "d/empty": utf8(""), "d/é b": noise(512), "d/sub/c": noise(70_000) };
  const names = `d d/sub ${Object.keys(contents)
    .map((name) => `'${name}'`)
    .join(" ")}`;
  const expected = Object.entries(contents).map(([name, bytes]) => [name, Buffer.from(bytes).toString("latin1")]);

  test.for(["--format=gnu", "--format=oldgnu -b 1", "--format=pax -V label", "--format=ustar", "--format=v7"])(
    "we read what tar %s writes",
    async (options) => {
      const cwd = folderWith(contents);
      symlinkSync("a", join(cwd, "d/link"));
      const archive = shell(`tar -c ${options} --no-recursion d/link ${names}`, { cwd });
      expect(await readMembers(tar.members(openSource(chunksOf(archive, 999))))).toEqual(expected);
    },
  );

  test.for(["gnu", "pax"])("a sparse member of %s is refused, and not misread", async (format) => {
    const cwd = folderWith({ holes: "x" });
    truncateSync(join(cwd, "holes"), 2 ** 20);
    const archive = shell(`tar -c --sparse --format=${format} holes`, { cwd });
    await expect(readMembers(tar.members(openSource(archive)))).rejects.toThrow("sparse");
  });

  test.for(["-1 out.zip", "-9 -fz out.zip", "-0 out.zip", "-fd out.zip", "-", "-0 -"])(
    "we read what zip %s writes",
    async (options) => {
      const cwd = folderWith(contents);
      const piped = shell(`zip -q ${options} ${names} | cat`, { cwd });
      const archive = piped.length > 0 ? piped : readFileSync(join(cwd, "out.zip"));
      expect(await readMembers(zip.members(openSource(chunksOf(archive, 999))))).toEqual(expected);
      expect(await readMembers(zip.membersOfFile(randomAccess(archive)))).toEqual(expected);
    },
  );

  test("we read a zip of standard input, which is zip64, and refuse one with bzip2", async () => {
    const cwd = folderWith(contents);
    const archive = shell("cat d/a | zip -q | cat", { cwd });
    for (const members of [zip.members(openSource(archive)), zip.membersOfFile(randomAccess(archive))]) {
      expect(await readMembers(members)).toEqual([["-", expected[0][1]]]);
    }
    const other = shell("zip -q -Z bzip2 - d/a | cat", { cwd });
    await expect(readMembers(zip.members(openSource(other)))).rejects.toThrow("compressed with bzip2");
  });
});
