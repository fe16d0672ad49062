import { once } from "node:events";
import { appendFileSync, readFileSync } from "node:fs";
import { gunzipSync, gzipSync, inflateSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { concat, hex, utf8 } from "../support/bytes.ts";
import { runCommand, runProcess, startCommand } from "../support/command.ts";
import { framed, log, logFlags } from "./logs.ts";
import { fileOf, outputOf, runHere } from "./support.ts";

describe("--select and --fields", () => {
  const idl = `struct Item { 1: i64 id, 2: string name, 3: list<i32> sizes = [9] }
    struct Box { 1: list<Item> items, 2: map<i64, Item> byId, 3: string label }`;
  const box =
    '{"items":[{"id":1,"name":"a","sizes":[1,2]},{"id":2,"name":"b"}],"byId":{"3":{"id":3,"name":"c"}},"label":"x"}';

  async function decode(protocol, ...flags) {
    const format = ["--idl", fileOf(idl), "--type", "Box", "--protocol", protocol];
    const data = fileOf(await outputOf("encode", ...format, fileOf(box)));
    return String(await outputOf("decode", ...format, ...flags, data));
  }

  test.for([
    ["--select items", '{"id":1,"name":"a","sizes":[1,2]}\n{"id":2,"name":"b","sizes":[9]}'],
    ["--select items.sizes", "1\n2\n9"],
    ["--select label", '"x"'],
    ["--select items --count", "2"],
    ["--select items.id --limit 1", "1"],
    ["--fields label,items.id", '{"items":[{"id":1},{"id":2}],"label":"x"}'],
    ["--select items --fields name", '{"name":"a"}\n{"name":"b"}'],
    ["--select byId --fields id --fields name", '[3,{"id":3,"name":"c"}]'],
  ])("%s", async ([flags, expected]) => {
    for (const protocol of ["binary", "compact", "json"])
      expect(await decode(protocol, ...flags.split(" "))).toBe(`${expected}\n`);
  });

  test.for(["--select itmes", "--fields itmes.id"])("%s is refused with the choices", async (flags) => {
    await expect(decode("binary", ...flags.split(" "))).rejects.toThrow(
      "its fields are items, byId, label. Did you mean items?",
    );
  });
});

describe("--skip-damaged", () => {
  const [good, bad] = [log.framedCompact, framed(hex("16 0a ff"))];
  const format = [...logFlags, "--protocol", "compact", "--framing", "framed", "--skip-damaged"];

  test("reports three damaged records, prints all the others, and exits 1", async () => {
    const input = concat([bad, good, bad, good, good, bad]);
    const { code, stdout, stderr } = await runCommand(["decode", ...format], { input });
    expect([code, stdout]).toEqual([1, log.json.repeat(3)]);
    expect(stderr.match(/record \d, which starts at byte \d+|Skipped.*/g)).toEqual([
      "record 0, which starts at byte 0",
      "record 2, which starts at byte 20",
      "record 5, which starts at byte 53",
      "Skipped 3 damaged records",
    ]);
  });

  test.for([
    ["decode", utf8(log.json.repeat(2))],
    ["convert", concat([good, good])],
  ])("%s -o keeps what was sound, also past a file that is cut", async ([name, expected]) => {
    const output = fileOf("old");
    const files = [concat([good, bad, good.subarray(0, 7)]), good].map(fileOf);
    const { code, stderr } = await runCommand([name, ...format, ...files, "-o", output]);
    expect([code, concat([readFileSync(output)])]).toEqual([1, expected]);
    expect(stderr).toMatch(/Skipped 1 damaged record, and 1 input could not be read to the end\n$/);
  });

  test("the summary mentions only what was lost", async () => {
    const { stderr } = await runCommand(["decode", ...format, fileOf(concat([good, good.subarray(0, 7)]))]);
    expect(stderr).toMatch(/\nthriftstream: 1 input could not be read to the end\n$/);
  });

  test.for(["decode", "convert"])(
    "%s replaces no file when nothing was sound, and hints at the format",
    async (name) => {
      const file = fileOf(framed(log.binary));
      const { code, stderr } = await runCommand([name, ...format, file, "-o", file]);
      expect([code, concat([readFileSync(file)])]).toEqual([1, framed(log.binary)]);
      expect(stderr).toContain("Skipped 1 damaged record\nTry --protocol binary,");
    },
  );

  test.for([
    ["decode", "--where", "timestamp == 0"],
    ["decode", "--jobs", "2", "--where", "timestamp == 0"],
    ["decode", "--skip", "9"],
    ["convert", "--where", "timestamp == 0"],
    ["convert", "--skip", "9"],
  ])("%s %s %s empties the file when the sound records are all left out", async (args) => {
    const output = fileOf("old");
    const run = args.includes("--jobs") ? runProcess : runCommand;
    const { code, stderr } = await run([...args, ...format, fileOf(good), fileOf(bad), "-o", output]);
    expect([code, readFileSync(output, "utf8")]).toEqual([1, ""]);
    expect(stderr).toContain("Skipped 1 damaged record");
  });

  test("succeeds on a sound file, and without frames loses only the rest of a damaged one", async () => {
    expect(String(await outputOf("decode", ...format, fileOf(good)))).toBe(log.json);
    const files = [concat([log.compact, hex("ff"), log.compact]), log.compact].map(fileOf);
    const { code, stdout, stderr } = await runCommand(["decode", ...format, "--framing", "none", ...files]);
    expect([code, stdout]).toEqual([1, log.json.repeat(2)]);
    expect(stderr).toContain("1 input could not be read to the end");
  });
});

describe("--follow", () => {
  const args = ["decode", ...logFlags, "--protocol", "binary", "--follow"];

  test("prints each record once it is whole, from the start of a range", async () => {
    const file = fileOf(concat([hex("ff"), log.binary, log.binary.subarray(0, 9)]));
    const child = startCommand([...args, "--range", "1:", "--limit", "2", file]);
    const closed = once(child, "close");
    expect(String(await once(child.stdout, "data"))).toBe(log.json);
    appendFileSync(file, log.binary.subarray(9));
    expect(String(await once(child.stdout, "data"))).toBe(log.json);
    expect(await closed).toEqual([0, null]);
  });

  test("refuses what would wait for an end that never comes", async () => {
    await expect(outputOf(...args, fileOf(""))).rejects.toThrow("-o would never get its file");
    await expect(outputOf(...args, fileOf(""), fileOf(""))).rejects.toThrow("takes the name of one file");
  });
});

describe("encode --append", () => {
  const append = (file, text, ...flags) =>
    runHere("encode", ...logFlags, "--protocol", "binary", "--append", ...flags, fileOf(text), "-o", file);

  test("adds to a file, and a failure leaves it as it was", async () => {
    const file = fileOf(log.binary);
    await append(file, log.json);
    await expect(append(file, `${log.json.repeat(5000)}{`)).rejects.toThrow("line 5001");
    expect(concat([readFileSync(file)])).toEqual(concat([log.binary, log.binary]));
  });

  test("continues gzip with gzip, and mixes nothing", async () => {
    const file = fileOf(gzipSync(log.binary));
    await append(file, log.json, "--compression", "gzip");
    expect(concat([gunzipSync(readFileSync(file))])).toEqual(concat([log.binary, log.binary]));
    await expect(append(file, log.json)).rejects.toThrow("is gzip, so add --compression gzip");
    await expect(append(fileOf(log.binary), log.json, "--compression", "gzip")).rejects.toThrow("is not gzip");
    await expect(append(file, log.json, "--compression", "zlib")).rejects.toThrow("cannot continue a zlib stream");
  });

  const cut = (record) => concat([record, record.subarray(0, -2)]);

  test.for([
    ["a cut record", cut(log.binary), [], "last whole record ends at byte 28\n"],
    ["a cut frame", cut(framed(log.binary)), ["--framing", "framed"], "last whole record ends at byte 32\n"],
    ["a cut record in gzip", gzipSync(cut(log.binary)), ["--compression", "gzip"], "byte 28 of the inflated data"],
    ["cut gzip", gzipSync(log.binary).subarray(0, -3), ["--compression", "gzip"], "Cannot append"],
    ["another protocol", log.compact, [], "Try --protocol compact"],
    ["another protocol in frames", log.framedCompact, ["--framing", "framed"], "Try --protocol compact"],
    ["frames", framed(log.binary), [], "Try --framing framed"],
    ["no frames", log.binary, ["--framing", "framed"], "Try --framing none"],
    ["plain frames, with THeader", framed(log.binary), ["--framing", "header"], "Try --framing framed"],
  ])("refuses a file with %s", async ([, bytes, flags, message]) => {
    const file = fileOf(bytes);
    await expect(append(file, log.json, ...flags)).rejects.toThrow(message);
    expect(concat([readFileSync(file)])).toEqual(concat([bytes]));
  });

  test("sees a frame whose length reads as records", async () => {
    const file = fileOf(framed(hex('28 0e "fourteen bytes" 00')));
    const schema = ["--idl", fileOf("struct Loose { 1: optional bool on }"), "--type", "Loose"];
    await expect(append(file, "{}", ...schema, "--protocol", "compact")).rejects.toThrow("is framed");
  });

  test.for(["--framing header", "--framing framed", "--protocol json", "--protocol simple-json"])(
    "continues its own file with %s",
    async (flags) => {
      const file = fileOf("");
      await append(file, log.json, ...flags.split(" "));
      const once = readFileSync(file);
      await append(file, log.json, ...flags.split(" "));
      expect(readFileSync(file).length).toBe(2 * once.length);
    },
  );
});

describe("convert", () => {
  const convert = async (input, flags, ...more) =>
    concat([await outputOf("convert", ...flags.split(" "), ...more, fileOf(input))]);
  const text = utf8('{"1":{"i64":5},"2":{"i32":2},"3":{"str":"hi"}}');

  test.for([
    ["--protocol binary --to compact", log.binary, log.compact],
    ["--protocol compact --framing framed --to binary", log.framedCompact, framed(log.binary)],
    ["--protocol binary --to compact --to-framing framed", gzipSync(log.binary), log.framedCompact],
    [
      "--protocol compact --to-dialect fbthrift",
      hex("17 00 00 00 00 00 00 f0 3f 00"),
      hex("17 3f f0 00 00 00 00 00 00 00"),
    ],
    ["--envelopes --to binary", framed(hex('82 21 07 01 "f" 00')), framed(hex('80 01 00 01 00000001 "f" 00000007 00'))],
  ])("%s", async ([flags, input, expected]) => {
    expect(await convert(input, flags)).toEqual(expected);
  });

  test("needs the IDL for JSON, and says why", async () => {
    expect(await convert(log.binary, "--protocol binary --to json", ...logFlags)).toEqual(text);
    await expect(convert(text, "--protocol json --to binary")).rejects.toThrow(/needs --idl and --type: .*base64/);
  });

  test("makes one compressed stream of several files", async () => {
    const bytes = await convert(
      log.binary,
      "--protocol binary --to compact --to-compression zlib --level 1",
      fileOf(log.binary),
    );
    expect(concat([inflateSync(bytes)])).toEqual(concat([log.compact, log.compact]));
  });

  test("hints at the format of a file and of a pipe", async () => {
    await expect(convert(log.compact, "--protocol binary --to compact")).rejects.toThrow("Try --protocol compact,");
    await expect(convert(log.binary, "--to compact")).rejects.toThrow(/--protocol is needed.*\nTry --protocol binary,/);
    const { code, stderr } = await runCommand(["convert", "--protocol", "binary"], { input: log.compact });
    expect([code, stderr]).toEqual([1, expect.stringContaining("Try --protocol compact,")]);
  });
});
