import { appendFileSync, existsSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { compact, readRecords, t } from "../../src/index.ts";
import { readFiles } from "../../src/node/index.ts";
import { framed, log, logFlags } from "../cli/logs.ts";
import { resealTar } from "../files/samples.ts";
import { writeFiles } from "../support/built-package.ts";
import { concat, hex } from "../support/bytes.ts";
import { runCommand, scratchFolder } from "../support/command.ts";
import { collect, collectUntilError } from "../support/streams.ts";

const Log = t.struct("Log", { timestamp: t.required(1, t.i64), message: t.optional(3, t.string) });
const options = { protocol: compact };
const folderOf = (files) => writeFiles(scratchFolder(), files);

describe("finding files", () => {
  const names = ["a/1.bin", "a/2.gz", "a/b/3.bin", "a/_tmp/4.bin", "a/.5.bin", "a/_SUCCESS", "c[1].bin", "d.bin"];

  test.for([
    ["a", ["a/1.bin", "a/2.gz", "a/b/3.bin"]],
    ["a/_tmp", ["a/_tmp/4.bin"]],
    ["a/.5.bin", ["a/.5.bin"]],
    ["c[1].bin", ["c[1].bin"]],
    ["*.bin", ["c[1].bin", "d.bin"]],
    ["*/", ["a/1.bin", "a/2.gz", "a/b/3.bin"]],
    ["a/?.{gz,bin}", ["a/2.gz", "a/1.bin"]],
    ["a/[!2-9].*", ["a/1.bin"]],
    ["a/_t*", ["a/_tmp/4.bin"]],
    ["**/[0-9].bin", ["a/1.bin", "a/b/3.bin"]],
    ["a/**", ["a/1.bin", "a/2.gz", "a/b/3.bin"]],
  ])("%s", async ([name, expected]) => {
    const folder = folderOf(
      Object.fromEntries(names.map((each) => [each, each.endsWith("gz") ? gzipSync(log.compact) : log.compact])),
    );
    symlinkSync(join(folder, "a"), join(folder, "a/b/loop"));
    const entries = await collect(readFiles(Log, `${folder}/${name}`, options).entries());
    expect(entries.map(({ file }) => relative(folder, file)).filter((file) => !file.includes("loop"))).toEqual(
      expected,
    );
  });

  test.for(["nothing", "*.nothing"])("%s fails before any record is given", async (name) => {
    const folder = folderOf({ a: log.compact });
    const { items, error } = await collectUntilError(readFiles(Log, [join(folder, "a"), join(folder, name)], options));
    expect([items, error.code, error.path]).toEqual([[], "ENOENT", join(folder, name)]);
  });

  test.for([
    ["in", "in/b"],
    ["in/*", "in/b"],
    ["*/[ac]", "lost"],
  ])("a link that leads nowhere, in %s, is never passed over in silence", async ([name, link]) => {
    const cwd = folderOf({ "in/a": log.compact, "in/c": log.compact });
    symlinkSync("gone", join(cwd, link));
    const decode = ["decode", ...logFlags, "--protocol", "compact", name];
    const problem = 'is a symbolic link to "gone", which does not exist\n';
    expect(await runCommand(decode, { cwd })).toMatchObject({
      code: 2,
      stdout: "",
      stderr: `thriftstream: ${link}: It ${problem}`,
    });
    expect(await runCommand([...decode, "--skip-damaged"], { cwd })).toMatchObject({
      code: 1,
      stdout: log.json.repeat(2),
      stderr: expect.stringContaining(`${link}: Cannot decode at byte 0: it ${problem}`),
    });
  });

  test("onDamage is told of a loop of links, and of a file that is removed before its turn", async () => {
    const folder = folderOf({ a: log.compact, c: log.compact, d: log.compact });
    symlinkSync("b", join(folder, "b"));
    const seen = [];
    const onDamage = ({ file, cause }) => seen.push(`${relative(folder, file)} ${cause.code}`);
    for await (const { file } of readFiles(Log, folder, { ...options, onDamage }).entries()) {
      rmSync(join(folder, "c"), { force: true });
      seen.push(relative(folder, file));
    }
    expect(seen).toEqual(["a", "b ELOOP", "c ENOENT", "d"]);
  });

  test("a file that was empty when it was found is not read, since it may be the output", async () => {
    const folder = folderOf({ "a.bin": log.compact, "out.bin": "" });
    const files = [];
    for await (const { file, bytes } of readFiles(Log, folder, options).entries()) {
      appendFileSync(join(folder, "out.bin"), bytes);
      files.push(relative(folder, file));
    }
    expect(files).toEqual(["a.bin"]);
  });

  test.for(["s3://ann:secret@bucket/part", "ftp://host/part?key=secret"])(
    "%s is refused, and not shown",
    async (url) => {
      const message = `Cannot read a ${new URL(url).protocol} URL, expected http: or https:`;
      await expect(collect(readFiles(Log, url, options))).rejects.toMatchObject({ message });
      const result = await runCommand(["decode", ...logFlags, "--protocol", "compact", url]);
      expect(result).toMatchObject({ code: 2, stderr: `thriftstream: ${message}\n` });
    },
  );

  test.runIf(process.platform === "linux")("a name that is not UTF-8 is an error that says so", async () => {
    const cwd = folderOf({ "in/a": log.compact });
    writeFileSync(Buffer.from(join(cwd, "in/caf\xe9"), "latin1"), log.compact);
    const { code, stderr } = await runCommand(["decode", ...logFlags, "--protocol", "compact", "in"], { cwd });
    expect([code, stderr]).toEqual([2, expect.stringContaining("its name is not UTF-8")]);
  });

  test("an empty folder or file has no records", async () => {
    const folder = folderOf({ "out/_SUCCESS": "", empty: "" });
    expect(await collect(readFiles(Log, [join(folder, "out"), pathToFileURL(join(folder, "empty"))], options))).toEqual(
      [],
    );
    const result = await runCommand(["decode", ...logFlags, "--protocol", "compact", "--count", join(folder, "out")]);
    expect(result).toMatchObject({ code: 0, stdout: "0\n" });
  });
});

test("entries and errors name their file, and count within it", async () => {
  const folder = folderOf({ a: log.compact, b: gzipSync(concat([log.compact, hex("16")])) });
  const { items, error } = await collectUntilError(readFiles(Log, folder, options).entries());
  expect(items).toMatchObject(
    ["a", "b"].map((name) => ({ file: join(folder, name), member: undefined, record: 0, offset: 0 })),
  );
  expect(error).toMatchObject({ file: join(folder, "b"), record: 1, code: "truncated" });
  expect(error.message).toContain(`${join(folder, "b")}: Cannot decode Log.timestamp at byte 10`);
});

test("onDamage skips a damaged record, or the rest of a file where there is no frame", async () => {
  const cut = gzipSync(concat([log.framedCompact])).subarray(0, -3);
  const folder = folderOf({
    "framed/a": concat([framed(hex("ff")), log.framedCompact]),
    "framed/b": cut,
    "framed/c": log.framedCompact,
    "bare/a": concat([log.compact, hex("ff"), log.compact]),
    "bare/b": log.compact,
  });
  for (const [name, framing, count, places] of [
    ["framed", "framed", 3, ["framed/a 0", "framed/b 1"]],
    ["bare", undefined, 2, ["bare/a 1"]],
  ]) {
    const damage = [];
    const onDamage = ({ file, record }) => damage.push(`${relative(folder, file)} ${record}`);
    const records = await collect(readFiles(Log, join(folder, name), { ...options, framing, onDamage }));
    expect([records.length, damage]).toEqual([count, places]);
  }
});

test("onDamage is called once if it throws", async () => {
  const folder = folderOf({ a: framed(hex("ff")), b: log.framedCompact });
  let calls = 0;
  const onDamage = (error) => {
    calls++;
    throw error;
  };
  await expect(collect(readFiles(Log, folder, { ...options, framing: "framed", onDamage }))).rejects.toThrow(
    "Cannot decode",
  );
  expect(calls).toBe(1);
});

test("a named format wins, and a wrong name is refused at once", async () => {
  const folder = folderOf({ a: gzipSync(log.compact) });
  await expect(collect(readFiles(Log, folder, { ...options, compression: "none" }))).rejects.toThrow("Cannot decode");
  expect(() => readFiles(Log, folder, { ...options, compression: "rar" })).toThrow('expected one of "none", "gzip"');
  expect(() => readFiles(Log, folder, { ...options, framing: "" })).toThrow("The option framing");
});

test("THeader is recognised by its magic number", async () => {
  const folder = folderOf({ a: framed(concat([hex("0f ff 0000 00000001 0001 02 00 00 00"), log.compact])) });
  expect(await collect(readFiles(Log, folder, { ...options, select: "message" }))).toEqual(["hi"]);
});

describe("small files", () => {
  test.for([1, 50_000, 70_000])("one that expands to %i records gives them all, between others", async (count) => {
    const many = gzipSync(Buffer.alloc(count * log.compact.length, log.compact));
    const folder = folderOf({ a: log.compact, b: many, c: gzipSync(""), d: gzipSync(log.compact) });
    expect((await collect(readFiles(Log, folder, options).batches())).flat()).toHaveLength(count + 2);
  });

  test("a wrong checksum comes after the records before it", async () => {
    const damaged = gzipSync(concat([log.compact, log.compact]));
    damaged[damaged.length - 5] ^= 1;
    const { items, error } = await collectUntilError(readFiles(Log, folderOf({ a: damaged }), options));
    expect([items.length, error.reason]).toEqual([2, expect.stringContaining("its checksum is")]);
  });

  test("timers run between them, and an abort is noticed though no record is kept", async () => {
    const folder = folderOf(Object.fromEntries(Array.from({ length: 200 }, (_, index) => [index, log.compact])));
    const stopper = new AbortController();
    let tested = 0;
    const records = readFiles(Log, folder, { ...options, signal: stopper.signal }).where(Log, () => {
      if (tested++ === 0) setTimeout(() => stopper.abort(new Error("Enough")));
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2); // A slow test.
      return false;
    });
    await expect(collect(records)).rejects.toThrow("Enough");
    expect(tested).toBeLessThan(200);
  });
});

test.skipIf(!existsSync("/proc/self/fd"))("no file stays open after the end, an error or an early exit", async () => {
  const folder = folderOf({ a: log.compact, b: gzipSync(log.compact), c: hex("ff") });
  const before = readdirSync("/proc/self/fd").length;
  await collectUntilError(readFiles(Log, folder, options));
  for await (const _ of readFiles(Log, folder, options)) break;
  expect(readdirSync("/proc/self/fd").length).toBe(before);
});

test.for([
  ["28 b5 2f fd 04 58 01 00 00", 'zstd data: pass compression: zstd, from "thriftstream/formats"'],
  ['fd "7zXZ" 00 00 04', "xz data: pass compression: xz"],
  ['"PK" 03 04 14 00', "a zip archive: use readFiles"],
])("readRecords names the format that begins %s", async ([start, advice]) => {
  await expect(collect(readRecords(Log, hex(start), options))).rejects.toThrow(`the input looks like ${advice}`);
});

describe("--file-column", () => {
  const decode = (cwd, ...args) => runCommand(["decode", ...logFlags, "--protocol", "compact", ...args], { cwd });

  test("adds the file's name as text", async () => {
    const cwd = folderOf({ 'a"\u009b.bin': log.compact });
    const { stdout } = await decode(cwd, "--file-column", 'fi"le', ".");
    expect(stdout).toBe(`${log.json.slice(0, -2)},"fi\\"le":"a\\"\\u009b.bin"}\n`);
  });

  test("is refused where it would hide a field, or has no object to go in", async () => {
    const cwd = folderOf({ a: log.compact });
    expect(await decode(cwd, "--file-column", "level", "a")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("a field has that name"),
    });
    expect(await decode(cwd, "--file-column", "f", "--select", "message", "a")).toMatchObject({
      code: 2,
      stderr: expect.stringContaining("not structs"),
    });
  });
});

describe("a Parquet footer", () => {
  const parquet = (footer, length = footer.length, magic = "PAR1") =>
    concat([hex('"PAR1" 01 02 03'), footer, new Uint8Array(Uint32Array.of(length).buffer), hex(`"${magic}"`)]);
  const read = (bytes, more) =>
    collect(readFiles(Log, folderOf({ a: bytes }), { ...options, framing: "parquet-footer", ...more }).entries());

  test.for([0, 28])("is read, with %i bytes of signature after it", async (length) => {
    const entries = await read(parquet(concat([log.compact, new Uint8Array(length).fill(7)])));
    expect(entries).toMatchObject([{ value: { message: "hi" }, offset: 7, bytes: log.compact }]);
  });

  test.for([
    ["is encrypted", parquet(log.compact, 9, "PARE")],
    ["does not end with PAR1", parquet(log.compact).subarray(0, -1)],
    ["does not fit the file", parquet(log.compact, 2 ** 31)],
    ["9 bytes are left after the Parquet footer", parquet(concat([log.compact, log.compact]))],
    ["the input ends too soon", parquet(log.compact.subarray(0, 6))],
    ["too short", new Uint8Array(0)],
  ])("fails with: %s", async ([reason, bytes]) => {
    await expect(read(bytes)).rejects.toMatchObject({
      file: expect.stringMatching(/a$/),
      reason: expect.stringContaining(reason),
    });
  });

  test("is one record, also when it is spelt in an unusual way", async () => {
    // An unknown field follows the message: an empty list whose size has the long form.
    const unusual = concat([log.compact.subarray(0, -1), hex("f9 f8 00 00")]);
    expect(await read(parquet(concat([unusual, new Uint8Array(28)])))).toMatchObject([{ value: { message: "hi" } }]);
    await expect(read(parquet(concat([unusual, log.compact])))).rejects.toThrow(
      "9 bytes are left after the Parquet footer",
    );
  });

  const sound = parquet(concat([log.compact, new Uint8Array(28)]));
  const placedError = { file: expect.stringMatching(/a$/), offset: expect.any(Number) };

  test("fails at every cut", async () => {
    for (let end = 0; end < sound.length; end++) {
      await expect(read(sound.subarray(0, end))).rejects.toMatchObject(placedError);
    }
  });

  test("with any bit flipped, fails or gives one record", async () => {
    for (let bit = 0; bit < 8 * sound.length; bit++) {
      const index = bit >> 3;
      const result = await read(sound.with(index, sound[index] ^ (1 << (bit & 7)))).catch((error) => error);
      const isInTail = index >= sound.length - 8;
      // The struct has no checksum, so a flip inside it may give another value.
      const isInStruct = index >= 7 && index < 7 + log.compact.length;
      if (isInTail || (isInStruct && result instanceof Error)) expect(result).toMatchObject(placedError);
      else expect(result).toMatchObject([isInStruct ? { offset: 7 } : { value: { message: "hi" } }]);
    }
  });

  test("keeps to the limits that are given", async () => {
    await expect(read(parquet(log.compact), { maxRecordBytes: 8 })).rejects.toThrow("exceeds maxRecordBytes");
    const Listing = t.struct("Listing", { bytes: t.optional(1, t.list(t.i8)) });
    const listing = folderOf({ a: parquet(hex("19 33 01 02 03 00")) });
    const reading = readFiles(Listing, listing, { ...options, framing: "parquet-footer", maxItems: 2 });
    await expect(collect(reading)).rejects.toThrow("exceeds maxItems");
  });

  test("needs no --protocol, but a file", async () => {
    const args = ["decode", ...logFlags, "--framing", "parquet-footer"];
    expect(await runCommand([...args, folderOf({ a: parquet(log.compact) })])).toMatchObject({
      code: 0,
      stdout: log.json,
    });
    expect(await runCommand(args, { input: parquet(log.compact) })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("needs a file"),
    });
  });
});

describe("archives", () => {
  /** A ustar archive. */
  function tarOf(members) {
    const blocks = Object.entries(members).flatMap(([name, content]) => {
      const header = Buffer.alloc(512);
      header.write(name);
      header.write(`${content.length.toString(8).padStart(11, "0")}\0`, 124);
      header.write("0", 156);
      header.write("ustar\x0000", 257);
      resealTar(header);
      return [header, content, Buffer.alloc(-content.length & 511)];
    });
    return concat([...blocks, Buffer.alloc(1024)]);
  }
  const placesIn = async (bytes, more) => {
    const { items, error } = await collectUntilError(
      readFiles(Log, folderOf({ a: bytes }), { ...options, ...more }).entries(),
    );
    return { members: items.map(({ member }) => member), error };
  };

  test("members may be compressed or be archives, and hidden ones are skipped", async () => {
    const inner = gzipSync(tarOf({ "x.bin": log.compact }));
    const members = {
      "./_out/1.gz": gzipSync(log.compact),
      "_out/_SUCCESS": hex("ff"),
      "_out/.1.crc": hex("ff"),
      "_out/_temporary/2": hex("ff"),
      "in.tgz": inner,
    };
    expect(await placesIn(gzipSync(tarOf(members)))).toEqual({
      members: ["./_out/1.gz", "in.tgz!x.bin"],
      error: undefined,
    });
  });

  test("nesting has a limit", async () => {
    const nested = (depth) => (depth === 0 ? log.compact : tarOf({ m: nested(depth - 1) }));
    expect((await placesIn(nested(4))).members).toEqual(["m!m!m!m"]);
    expect((await placesIn(nested(5))).error).toMatchObject({ code: "depth-limit", member: "m!m!m!m" });
  });

  test("an error names the member, and with onDamage the other members are read", async () => {
    const bytes = tarOf({ one: log.compact, "t\x1bwo": hex("ff"), three: log.compact, four: log.compact }).subarray(
      0,
      3590,
    );
    const { members, error } = await placesIn(bytes);
    expect([members, error.member, error.message]).toEqual([
      ["one"],
      "t\x1bwo",
      expect.stringContaining("a!t\\u001bwo: Cannot"),
    ]);
    const damage = [];
    expect((await placesIn(bytes, { onDamage: ({ member }) => damage.push(member) })).members).toEqual([
      "one",
      "three",
    ]);
    expect(damage).toEqual(["t\x1bwo", "four"]);
  });

  test("the checksum of the compression around an archive is verified", async () => {
    const bytes = gzipSync(tarOf({ one: log.compact }));
    bytes[bytes.length - 6] ^= 1;
    expect((await placesIn(bytes)).error).toMatchObject({ code: "invalid-data", file: expect.stringMatching(/a$/) });
  });

  test("every command reads one", async () => {
    const cwd = folderOf({
      a: gzipSync(tarOf({ one: log.compact, two: gzipSync(log.compact) })),
      json: tarOf({ one: Buffer.from(log.json), two: gzipSync(log.json) }),
    });
    const run = (...args) => runCommand(args, { cwd });
    const format = [...logFlags, "--protocol", "compact"];
    expect(await run("decode", ...format, "--fields", "level", "--file-column", "in", "a")).toMatchObject({
      stderr: "",
      stdout: '{"level":"WARN","in":"a!one"}\n{"level":"WARN","in":"a!two"}\n',
    });
    expect((await run("convert", ...format, "--to", "binary", "a")).bytes).toEqual(concat([log.binary, log.binary]));
    expect((await run("encode", ...format, "json")).bytes).toEqual(concat([log.compact, log.compact]));
    expect((await run("inspect", "a")).stdout.match(/^==>.*|"hi"/gm)).toEqual([
      "==> a!one <==",
      '"hi"',
      "==> a!two <==",
      '"hi"',
    ]);
  });
});
