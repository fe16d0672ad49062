import { closeSync, openSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { writeFiles } from "../support/built-package.ts";
import { concat, hex, utf8 } from "../support/bytes.ts";
import { outcomeOf, runProcess, scratchFolder, startCommand } from "../support/command.ts";
import { framed, log, logFlags } from "./logs.ts";
import { fileOf, outputOf } from "./support.ts";

const textOf = async (...args) => String(await outputOf(...args));

/** Binary `Log`s that all differ, so that order shows. */
const logs = (count, length = 100) =>
  Array.from({ length: count }, (_, index) => {
    const message = utf8(String(index).padEnd(length + (index % 7), "."));
    return concat([log.binary.subarray(0, 21), framed(message), [0]]);
  });
const binary = [...logFlags, "--protocol", "binary"];
const service = () => ["--idl", fileOf("service Logger { void log(3: string message) }"), "--service", "Logger"];
const call = (body) => concat([hex('80 01 00 01 00000003 "log" 00000001'), body]);

describe("split and --range", () => {
  test.for([
    ["records", () => binary, (record) => record],
    ["frames", () => [...binary, "--framing", "framed"], framed],
    ["messages", service, call],
    ["THeader", service, (record) => framed(concat([hex("0f ff 0000 00000000 0001 00 00 00 00"), call(record)]))],
  ])("the ranges of %s, joined, are the whole file", async ([, flagsOf, wrap]) => {
    const [file, flags] = [fileOf(concat(logs(5).map(wrap))), flagsOf()];
    const whole = await textOf("decode", ...flags, file);
    for (const parts of [1, 2, 9]) {
      const ranges = (await textOf("split", ...flags, "--parts", `${parts}`, file)).trimEnd().split("\n");
      let joined = "";
      for (const range of ranges) joined += await textOf("decode", ...flags, "--range", range, file);
      expect([ranges.length, joined]).toEqual([Math.min(parts, 5), whole]);
    }
  });

  test("frames need no other flag, and structs no IDL", async () => {
    const twice = (bytes) => fileOf(concat([bytes, bytes]));
    expect(await textOf("split", "--framing", "framed", "--parts", "2", twice(log.framedCompact))).toBe(
      "0:13\n13:26\n",
    );
    expect(await textOf("split", "--protocol", "compact", "--parts", "2", twice(log.compact))).toBe("0:9\n9:18\n");
    await expect(textOf("split", "--protocol", "binary", "--parts", "2", twice(log.compact))).rejects.toThrow(
      "Try --protocol compact,",
    );
  });

  test("an error in a range has its offset in the whole file", async () => {
    const file = fileOf(concat([log.binary, log.binary, hex("ff")]));
    await expect(textOf("decode", ...binary, "--range", "28:57", file)).rejects.toThrow("which starts at byte 56");
  });

  test("what cannot be read from the middle is refused", async () => {
    const [plain, compressed] = [log.binary, gzipSync(log.binary)].map(fileOf);
    await expect(textOf("split", ...binary, "--parts", "2", compressed)).rejects.toThrow(
      /Cannot split .*compressed with gzip/,
    );
    await expect(textOf("decode", ...binary, "--range", "0:9", compressed)).rejects.toThrow("compressed with gzip");
    await expect(textOf("decode", ...binary, "--range", "0:29", plain)).rejects.toThrow("the file ends at 28");
    await expect(textOf("decode", ...binary, "--range", "0:1", plain, plain)).rejects.toThrow("takes one file");
  });
});

describe("--jobs gives the output, errors and exit code of one thread", () => {
  const records = logs(3000, 1000);
  const damaged = (at) => records.map((record, index) => (at.includes(index) ? record.with(30, 0xff) : record));
  const inFrames = [...binary, "--framing", "framed"];
  const decoy = concat([log.binary.subarray(0, 21), framed(concat(Array(400).fill(log.binary))), [0]]);
  const decoys = () => records.toSpliced(1200, 0, ...Array(400).fill(decoy));
  const inFiles = (all) =>
    Array.from({ length: 30 }, (_, index) => gzipSync(concat(all.slice(100 * index, 100 * index + 100)), { level: 0 }));
  const repetitive = () => gzipSync(concat(logs(140, 100_000)), { level: 1 });
  const huge = () => logs(1, 2 ** 24 + 1)[0];

  test.for([
    ["sound records", () => binary, () => records, 3000],
    ["a selection and a limit", () => [...binary, "--select", "message", "--limit", "1234"], () => records, 1234],
    ["a count of a range", () => [...binary, "--count", "--range", `${records[0].length}:`], () => records, 1],
    ["messages", service, () => records.map(call).map(framed), 3000],
    ["records that hold what looks like records", () => [...binary, "--fields", "timestamp"], decoys, 3400],
    ["a huge record", () => binary, () => records.with(1000, huge()), 3000],
    ["damage that only the IDL shows", () => binary, () => damaged([2000]), 2000],
    ["damage that stops the scan", () => binary, () => records.with(2500, hex("ff")), 2500],
    [
      "a line that is too long",
      () => [...binary, "--max-json-bytes", "1500"],
      () => records.with(2000, logs(1, 2000)[0]),
      2000,
    ],
    [
      "skipped damage and a cut",
      () => [...inFrames, "--skip-damaged"],
      () => [...damaged([3, 1500, 1501]).map(framed), hex("00 00 00 09 0a")],
      2997,
    ],
    ["the wrong format", () => inFrames, () => records, 0],
  ])("with %s", async ([, flagsOf, recordsOf, lines]) => {
    const args = ["decode", ...flagsOf(), fileOf(concat(recordsOf()))];
    const [one, two] = await Promise.all([runProcess(args), runProcess([...args, "--jobs", "2"])]);
    expect(one.stdout.split("\n")).toHaveLength(lines + 1);
    expect([two.code, two.stderr, two.stdout === one.stdout]).toEqual([one.code, one.stderr, true]);
  });

  test.for([
    ["a large compressed file", () => [gzipSync(concat(records), { level: 0 })], 3000],
    ["one that is cut", () => [gzipSync(concat(records), { level: 0 }).subarray(0, 2_600_000), log.binary], 2527],
    ["small files that expand past what a worker holds", () => [repetitive(), log.binary, repetitive()], 281],
    ["many small files", () => inFiles(records), 3000],
    ["many small files, some damaged", () => inFiles(damaged([150, 2990])), 2940],
  ])("with %s", async ([, filesOf, lines]) => {
    const cwd = writeFiles(
      scratchFolder(),
      Object.fromEntries(filesOf().map((bytes, index) => [`in/${100 + index}`, bytes])),
    );
    const args = ["decode", ...binary, "--skip-damaged", "--file-column", "file", "in"];
    const [one, two] = await Promise.all([runProcess(args, { cwd }), runProcess([...args, "--jobs", "2"], { cwd })]);
    expect(one.stdout.split("\n").length - 1).toBe(lines);
    expect([two.code, two.stderr, two.stdout === one.stdout]).toEqual([one.code, one.stderr, true]);
  });

  test("with large files, of which the next is opened early, and the first fault ends the work", async () => {
    const half = (all) => concat(all.slice(0, 1500));
    const brokenGzip = concat([gzipSync(half(records), { level: 0 }).subarray(0, 10), half(records).fill(0xff)]);
    const files = [half(records), half(records.toReversed()), half(damaged([1400])), brokenGzip].map(fileOf);
    const args = ["decode", ...binary, ...files];
    const [one, two] = await Promise.all([runProcess(args), runProcess([...args, "--jobs", "2"])]);
    expect(one.stdout.split("\n").length - 1).toBe(4400);
    expect([two.code, two.stderr, two.stdout === one.stdout]).toEqual([1, one.stderr, true]);
  });

  test("with a file as standard input, among other files", async () => {
    const [large, input] = [fileOf(concat(logs(2, 600_000))), openSync(fileOf(concat(logs(3))), "r")];
    const args = ["decode", ...binary, "--count", "--jobs", "2", large, "-"];
    const result = await outcomeOf(startCommand(args, { stdio: [input, "pipe", "pipe"] }));
    closeSync(input);
    expect(result).toMatchObject({ code: 0, stdout: "5\n", stderr: "" });
  });

  test("with a pipe, which it says cannot be shared", async () => {
    const result = await runProcess(["decode", ...binary, "--jobs", "2"], { input: log.binary });
    expect(result).toMatchObject({
      code: 0,
      stdout: log.json,
      stderr: expect.stringContaining("no effect: it is a pipe"),
    });
  });
});
