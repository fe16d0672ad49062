import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { tableFromIPC } from "@uwdata/flechette";
import { zipSync } from "fflate";
import { parquetMetadata, parquetReadObjects } from "hyparquet";
import { describe, expect, test } from "vitest";
import { compact, encode } from "../../src/index.ts";
import { loadIdl } from "../../src/node/index.ts";
import { writeFiles } from "../support/built-package.ts";
import { concat } from "../support/bytes.ts";
import { runCommand, runProcess, scratchFolder, startCommand } from "../support/command.ts";

const idl = `
enum Level { INFO = 1, WARN = 2 }
struct Tag { 1: required string key, 2: optional i32 count }
struct Event { 1: required i32 id, 2: optional Level level, 3: list<Tag> tags, 4: optional i64 at, 5: optional string note }
struct Tree { 1: optional string name, 2: list<Tree> children }
service Events { void put(1: Event event) }
`;

const eventAt = (id, note) => ({ id, level: 1 + (id % 2), tags: [{ key: `k${id}`, count: id }, { key: "é" }], note });
const format = ["--idl", "events.thrift", "--type", "Event", "--protocol", "compact"];

async function project() {
  const cwd = writeFiles(scratchFolder(), { "events.thrift": idl });
  const Event = (await loadIdl(join(cwd, "events.thrift"))).type("Event");
  const records = (start, count, note) =>
    Array.from({ length: count }, (_, index) => encode(Event, eventAt(start + index, note), { protocol: compact }));
  const framed = (record) => [Uint8Array.of(0, 0, 0, record.length), record];
  const [first, second, third] = records(0, 3);
  writeFiles(cwd, {
    "a.bin": concat(records(0, 5)),
    "logs/b.gz": gzipSync(concat(records(5, 3))),
    "logs/c.zip": zipSync({ "one.bin": concat(records(8, 2)), "two.bin": concat(records(10, 1)) }),
    "cut.bin": concat(records(0, 4)).subarray(0, -2),
    "damaged.bin": concat([first, second.with(-6, 0xff), third].flatMap(framed)),
    "empty.bin": "",
    "older.thrift": "struct Tag { 2: optional i16 count } struct Event { 1: required i32 id, 3: list<Tag> tags }",
  });
  return { cwd, records, recordBytes: first.length };
}

const bufferOf = (bytes) => new Uint8Array(bytes).buffer;
const readers = {
  arrow: (bytes) => tableFromIPC(new Uint8Array(bytes)).toArray(),
  parquet: (bytes) => parquetReadObjects({ file: bufferOf(bytes) }),
};

const withoutNulls = (rows) => JSON.parse(JSON.stringify(rows, (_, value) => value ?? undefined));
const linesOf = (text) =>
  text
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));

describe.for(["arrow", "parquet"])("--format %s", (name) => {
  async function expectAsNdjson(run, flags, cwd, input) {
    const expected = await runCommand(["decode", ...format, ...flags.filter((flag) => !flag.startsWith("--jobs"))], {
      cwd,
      input,
    });
    const found = await run(["decode", ...format, ...flags, "--format", name], { cwd, input });
    expect([found.code, found.stderr]).toEqual([expected.code, expected.stderr]);
    const rows = withoutNulls(await readers[name](found.bytes));
    // As text, since comparing tens of thousands of objects is slow.
    expect(JSON.stringify(rows) === JSON.stringify(linesOf(expected.stdout)) || rows).toBe(true);
    return { rows, ...found };
  }

  test.for([
    { flags: "a.bin logs empty.bin", count: 11 },
    { flags: "a.bin logs --file-column file", count: 11 },
    { flags: "a.bin --select tags", count: 10 },
    { flags: "a.bin logs/*.gz --select tags --fields key --file-column file --limit 13", count: 13 },
    { flags: "a.bin --fields id,tags.count", count: 5 },
    { flags: "a.bin --omit tags.count,level", count: 5 },
    { flags: "a.bin logs --where id%2==1 --skip 1 --limit 3 --fields tags --file-column file", count: 3 },
    { flags: "a.bin logs --skip 6 --select tags", count: 10 },
    { flags: "a.bin --idl older.thrift", count: 5 },
    { flags: "a.bin --idl older.thrift --integers convert", count: 5 },
    { flags: "a.bin --enums number", count: 5 },
    { flags: "a.bin logs --limit 7", count: 7 },
    { flags: "a.bin --limit 0", count: 0 },
    { flags: "cut.bin --limit 3", count: 3 },
    { flags: "cut.bin a.bin --skip-damaged", count: 8 },
    { flags: "damaged.bin --framing framed --skip-damaged", count: 2 },
    { flags: "a.bin --follow --limit 5", count: 5 },
    { flags: "empty.bin", count: 0 },
  ])("gives the rows of NDJSON for $flags", async ({ flags, count }) => {
    const { rows } = await expectAsNdjson(runCommand, flags.split(" "), (await project()).cwd);
    expect(rows).toHaveLength(count);
  });

  test("reads a range, and standard input", async () => {
    const { cwd, records, recordBytes } = await project();
    const { rows } = await expectAsNdjson(runCommand, ["a.bin", "--range", `${recordBytes}:${3 * recordBytes}`], cwd);
    expect(rows.map(({ id }) => id)).toEqual([1, 2]);
    expect((await expectAsNdjson(runCommand, [], cwd, concat(records(0, 2)))).rows).toHaveLength(2);
  });

  test("--jobs gives the same rows, from pieces, small files and what the main thread reads again", async () => {
    const { cwd, records } = await project();
    writeFileSync(join(cwd, "large.bin"), concat(records(0, name === "arrow" ? 3000 : 19_000, "x".repeat(1000))));
    const flags = "a.bin logs large.bin cut.bin a.bin --skip-damaged --fields id,tags --file-column file --jobs=2";
    const { rows } = await expectAsNdjson(runProcess, flags.split(" "), cwd);
    expect(rows.at(-1)).toMatchObject({ id: 4, file: "a.bin" });
    const limited = await runProcess(["decode", ...format, "large.bin", "--jobs=2", "--limit=2500", "--format", name], {
      cwd,
    });
    expect((await readers[name](limited.bytes)).map(({ id }) => id)).toEqual([...Array(2500).keys()]);
  });

  test("a fault is reported as for NDJSON, and leaves no file", async () => {
    const { cwd } = await project();
    const before = readdirSync(cwd);
    const { code, stderr } = await runCommand(["decode", ...format, "cut.bin", "-o", `out.${name}`], { cwd });
    expect([code, stderr]).toEqual([1, (await runCommand(["decode", ...format, "cut.bin"], { cwd })).stderr]);
    expect(stderr).toContain("record 3");
    expect(readdirSync(cwd)).toEqual(before);
  });
});

test.for([
  { flags: "-o out.parquet", start: "PAR1" },
  { flags: "-o out.PARQUET", start: "PAR1" },
  { flags: "-o out.arrow", start: "ARRO" },
  { flags: "-o out.feather --format arrow", start: "ARRO" },
  { flags: "-o out.arrows", start: "\xff\xff\xff\xff" },
  { flags: "-o out.arrows.gz", start: "\xff\xff\xff\xff" },
  { flags: "-o out.bin --format arrow", start: "\xff\xff\xff\xff" },
  { flags: "-o out.parquet --format ndjson", start: '{"id' },
])("$flags chooses the format", async ({ flags, start }) => {
  const { cwd } = await project();
  await runCommand(["decode", ...format, "a.bin", ...flags.split(" ")], { cwd });
  const bytes = readFileSync(join(cwd, flags.split(" ")[1]));
  expect((flags.endsWith(".gz") ? gunzipSync(bytes) : bytes).toString("latin1", 0, 4)).toBe(start);
});

test("Parquet takes timestamps, a compression and a size for row groups", async () => {
  const { cwd } = await project();
  const flags = "a.bin --format parquet --timestamp at=ms --parquet-compression zstd --row-group-bytes 1".split(" ");
  const { schema, row_groups } = parquetMetadata(
    bufferOf((await runCommand(["decode", ...format, ...flags], { cwd })).bytes),
  );
  expect(schema.find(({ name }) => name === "at").logical_type).toMatchObject({ type: "TIMESTAMP", unit: "MILLIS" });
  expect(row_groups.map(({ columns }) => columns[0].meta_data.codec)).toEqual(Array(5).fill("ZSTD"));
});

test("with --follow, Arrow's rows leave as they come", async () => {
  const { cwd } = await project();
  const child = startCommand(["decode", ...format, "a.bin", "--follow", "--format", "arrow"], { cwd });
  const chunks = [];
  for await (const chunk of child.stdout) if (chunks.push(chunk) && concat(chunks).includes(0xa9)) break;
  child.kill();
  expect(readers.arrow(concat(chunks))).toHaveLength(5);
});

test.for([
  {
    flags: "--type Tree -o out.parquet",
    message: 'Tree contains itself. Leave it out with t.omit(type, ["children"])',
  },
  { flags: "--service Events -o out.parquet", message: "Arrow and Parquet need --type" },
  { flags: "--type Event -o out.parquet --file-column ID", message: 'there is a column "id"' },
  { flags: "--type Event -o out.parquet --timestamp id=ms", message: "it is i32, expected i64" },
  { flags: "--type Event -o out.parquet --timestamp at", message: "Expected PATH=ms or PATH=us" },
  { flags: "--type Event -o out.parquet --count", message: "--count prints a number" },
  { flags: "--type Event --format parquet --follow", message: "Parquet would never get its footer" },
  { flags: "--type Event --timestamp at=ms", message: "--timestamp needs --format" },
  { flags: "--type Event --format arrow --parquet-compression zstd", message: "needs --format parquet" },
  { flags: "--type Event --row-group-bytes 5", message: "needs --format parquet" },
])("refuses $flags", async ({ flags, message }) => {
  const { cwd } = await project();
  const args = ["decode", "--idl", "events.thrift", "--protocol", "compact", "a.bin", ...flags.split(" ")];
  const { code, stdout, stderr } = await runCommand(args, { cwd });
  expect([code, stdout, existsSync(join(cwd, "out.parquet"))]).toEqual([2, "", false]);
  expect(stderr).toContain(message);
});
