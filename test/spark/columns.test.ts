// pyarrow, DuckDB, Polars and Spark read what `toArrow`, `toParquet` and `decode` write.
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { workloads } from "../../bench/workloads/events.ts";
import { toArrow, toParquet } from "../../src/columns/index.ts";
import { compact, fromJson, readRecords, t } from "../../src/index.ts";
import { loadIdl } from "../../src/node/index.ts";
import { bytesOf, encodeAll, isTabular, recordsOf, rowOf } from "../columns/support.ts";
import { anyRecords, runs } from "../support/arbitraries.ts";
import { commandPath } from "../support/built-package.ts";
import { runCommand, scratchFolder } from "../support/command.ts";
import { corpusCases, corpusPath } from "../support/corpus.ts";
import { root, run } from "../support/installed.ts";
import { collect } from "../support/streams.ts";

const script = join(root, "test/spark/read-columns.py");
const extensions = ["parquet", "arrows", "arrow"];

/** Gives the rows of each job, or its error as a string. Spark starts once, and only if a job needs it. */
async function readAll(cwd, jobs) {
  writeFileSync(join(cwd, "jobs.json"), JSON.stringify(jobs));
  const args = [script, "jobs.json", "results.json"];
  if (jobs.some(({ reader }) => reader === "spark")) {
    symlinkSync(commandPath(), join(cwd, "thriftstream"));
    const env = { ...process.env, PATH: cwd + delimiter + process.env.PATH, SPARK_LOCAL_IP: "127.0.0.1" };
    const local = ["--master", "local[2]", "--conf", "spark.ui.enabled=false", "--conf", "spark.driver.host=127.0.0.1"];
    await run("spark-submit", [...local, "--py-files", join(root, "docs/examples/to_parquet.py"), ...args], {
      cwd,
      env,
    });
  } else {
    await run("python3", args, { cwd });
  }
  return JSON.parse(readFileSync(join(cwd, "results.json"), "utf8"));
}

/** Compares as text, which is far quicker, and shows the first row that differs. */
function expectRows(found, expected, job) {
  const label = `${job.reader} on ${job.file}`;
  if (typeof found === "string") return expect.soft(found.slice(0, 1000), label).toBe("");
  const index = expected.findIndex((row, at) => JSON.stringify(row) !== JSON.stringify(found[at]));
  expect.soft([found.length, found[index]], label).toEqual([expected.length, expected[index]]);
}

async function expectAll(cwd, cases) {
  const results = await readAll(
    cwd,
    cases.map(({ job }) => job),
  );
  for (const [index, { job, rows, error }] of cases.entries()) {
    if (error) expect.soft(results[index]).toContain(error);
    else expectRows(results[index], rows, job);
  }
}

const quoted = (flags) => flags.map((flag) => `'${flag}'`).join(" ");

/** The files of one type go into one table, since each table costs Spark seconds. */
function corpusTables() {
  const tables = new Map();
  for (const { file, idl, include, type, protocol, framing } of corpusCases("data").filter((one) => !one.envelope)) {
    const includeDirs = include.map((folder) => corpusPath("data", folder));
    const flags = [
      ...includeDirs.flatMap((folder) => ["--include", folder]),
      "--protocol",
      protocol,
      "--framing",
      framing,
    ];
    const key = [idl, type, ...flags].join();
    if (!tables.has(key)) tables.set(key, { idl: corpusPath("data", idl), includeDirs, type, flags, files: [] });
    tables.get(key).files.push(corpusPath("data", file));
  }
  return [...tables.values()];
}

async function workloadTables(cwd) {
  const idl = join(root, "bench/events.thrift");
  const loaded = await loadIdl(idl);
  return Object.entries({ Span: 5000, Series: 1000, Page: 500 }).map(([type, count]) => {
    const file = join(cwd, `${type}.bin`);
    writeFileSync(file, encodeAll(loaded.type(type), [...workloads[type](count)]));
    return { idl, type, flags: ["--protocol", "compact"], files: [file] };
  });
}

const uuid = "00112233-4455-6677-8899-aabbccddeeff";
const everyKind = `
struct Empty {}
struct Point { 1: required i8 x, 2: required i16 y, 3: required uuid id }
union Shape { 1: Point point, 2: Empty nothing }
struct Kinds { 1: optional Point point, 2: list<Shape> shapes, 3: map<uuid, set<double>> byId, 4: required binary data }
`;

async function everyKindTable(cwd) {
  const [idl, file] = [join(cwd, "kinds.thrift"), join(cwd, "kinds.bin")];
  writeFileSync(idl, everyKind);
  const point = { x: -128, y: 300, id: uuid };
  const byId = new Map([[point.id, [Number.NaN, -Infinity]]]);
  const values = [
    { data: Uint8Array.of(0xff) },
    { point, shapes: [{ point }, { nothing: {} }], byId, data: new Uint8Array(0) },
  ];
  writeFileSync(file, encodeAll((await loadIdl(idl)).type("Kinds"), values));
  return { idl, type: "Kinds", flags: ["--protocol", "compact"], files: [file] };
}

test("every reader gets the values that decode prints, and so does Spark's data source", async () => {
  const cwd = scratchFolder();
  const cases = [];
  const tables = [...(await workloadTables(cwd)), await everyKindTable(cwd), ...corpusTables()];
  for (const [index, { idl, includeDirs, type: name, flags, files }] of tables.entries()) {
    const format = ["--idl", idl, "--type", name, ...flags];
    async function decode(...more) {
      const { code, stdout, stderr } = await runCommand(["decode", ...format, ...files, ...more], { cwd });
      expect(code, stderr).toBe(0);
      return stdout;
    }
    const type = (await loadIdl(idl, { includeDirs })).type(name);
    const lines = (await decode()).trimEnd().split("\n");
    const rows = lines.map((line) => rowOf(type, fromJson(type, line, { required: "ignore" })));
    for (const extension of extensions) {
      const file = `${index}-${name.replace(/\W/g, "")}.${extension}`;
      const compression = ["snappy", "zstd", "gzip", "none"][index % 4];
      await decode("-o", file, ...(extension === "parquet" ? ["--parquet-compression", compression] : []));
      const readers = ["pyarrow", "duckdb", "polars", ...(extension === "parquet" ? ["spark"] : [])];
      for (const reader of readers) {
        // DuckDB takes Arrow's mark for a UUID, and then gives it as text.
        const seesUuids = reader === "duckdb" && extension !== "parquet";
        const seen = seesUuids ? JSON.parse(JSON.stringify(rows).replaceAll(uuid.replaceAll("-", ""), uuid)) : rows;
        cases.push({ job: { reader, file }, rows: seen });
      }
    }
    if (index === 0 || name === "Kinds") {
      cases.push({
        job: { reader: "spark", file: files[0], options: { format: quoted(format), rangeBytes: 600_000 } },
        rows,
      });
    }
  }

  const [{ idl, files }] = tables;
  const format = quoted(["--idl", idl, "--type", "Span", "--protocol", "compact"]);
  const spans = readFileSync(files[0]);
  writeFileSync(join(cwd, "spans-1.gz"), gzipSync(spans));
  writeFileSync(join(cwd, "cut.bin"), spans.subarray(0, -1));
  const durations = cases[0].rows.map((row) => row.filter(([name]) => name === "duration"));
  const options = { format, rangeBytes: 100_000, schema: "duration BIGINT, absent STRING" };
  cases.push(
    { job: { reader: "spark", file: "spans-*.gz", options }, rows: durations },
    { job: { reader: "spark", file: "cut.bin", options: { format } }, error: "(record 4999, which starts at byte" },
  );
  await expectAll(cwd, cases);
});

test("pyarrow reads hundreds of random schemas in both formats", async () => {
  const cwd = scratchFolder();
  const tabular = anyRecords({ extra: [t.uuid] }).filter(({ type }) => isTabular(type));
  const cases = [];
  for (const [index, { type, values }] of fc.sample(tabular, runs(300)).entries()) {
    // Copies make runs of levels, and dictionaries that pay.
    const bytes = encodeAll(type, index % 2 ? values : Array(20).fill(values).flat());
    const read = () => readRecords(type, bytes, { protocol: compact });
    const rows = (await collect(read())).map((value) => rowOf(type, value));
    const small = index % 4 === 0 ? 3000 : undefined;
    const streams = {
      parquet: toParquet(read(), { rowGroupBytes: small }),
      [index % 2 ? "arrow" : "arrows"]: toArrow(read(), { format: index % 2 ? "file" : "stream", batchBytes: small }),
    };
    for (const [extension, stream] of Object.entries(streams)) {
      const file = `${index}.${extension}`;
      writeFileSync(join(cwd, file), await bytesOf(stream));
      cases.push({ job: { reader: "pyarrow", file }, rows });
    }
  }
  await expectAll(cwd, cases);
});

test("no records make a table, and a time is one in every reader", async () => {
  const cwd = scratchFolder();
  const Times = t.struct("Times", { ms: t.required(1, t.i64), us: t.optional(2, t.i64) });
  const timestamps = { ms: "ms", us: "us" };
  const times = [
    [
      ["ms", "1969-12-31T23:59:59.999000"],
      ["us", "2023-11-14T22:13:20.000001"],
    ],
  ];
  const cases = [];
  for (const [name, values, rows] of [
    ["none", [], []],
    ["one", [{ ms: -1, us: 1_700_000_000_000_001 }], times],
  ]) {
    for (const extension of extensions) {
      const file = `${name}.${extension}`;
      const format = extension === "arrow" ? "file" : "stream";
      const write = extension === "parquet" ? toParquet : toArrow;
      writeFileSync(join(cwd, file), await bytesOf(write(recordsOf(Times, values), { timestamps, format })));
      cases.push(...["pyarrow", "duckdb", "polars"].map((reader) => ({ job: { reader, file }, rows })));
    }
  }
  await expectAll(cwd, cases);
});

test("pyarrow reads the deepest type that is allowed", async () => {
  const cwd = scratchFolder();
  let [type, values] = [t.i32, [7]];
  for (let level = 0; level < 30; level++) {
    type = t.struct("Level", { inner: t.optional(1, t.list(type)) });
    values = [{ inner: values }, {}, { inner: [] }];
  }
  writeFileSync(join(cwd, "deep.parquet"), await bytesOf(toParquet(recordsOf(type, values))));
  writeFileSync(join(cwd, "deep.arrows"), await bytesOf(toArrow(recordsOf(type, values))));
  const rows = values.map((value) => rowOf(type, value));
  await expectAll(
    cwd,
    ["deep.parquet", "deep.arrows"].map((file) => ({ job: { reader: "pyarrow", file }, rows })),
  );
});

test("DuckDB's filters, which trust the statistics, miss no row", async () => {
  const cwd = scratchFolder();
  const long = (start) => start + "é".repeat(60);
  const columns = {
    tiny: [t.i8, [-128, -1, 0, 127]],
    small: [t.i32, [-(2 ** 31), -1, 0, 256, 2 ** 31 - 1]],
    big: [t.i64, [-(2n ** 63n) + 1n, -(2n ** 32n), -1n, 2n ** 31n, 2n ** 63n - 1n]],
    real: [t.double, [-Infinity, -1.5, -0, 0, 5e-324, Infinity, Number.NaN]],
    text: [t.string, ["", "Z", "z", "é", "\uffee", "😀", long("a"), `${long("a")}z`, long("😀")]],
  };
  const literal = (value) => (typeof value === "string" ? `'${value}'` : `'${Object.is(value, -0) ? "-0.0" : value}'`);
  const queries = [];
  for (const [name, [type, values]] of Object.entries(columns)) {
    // Every pair of values is a row group of its own. A count without a filter consults no statistics.
    const Row = t.struct("Row", { a: t.optional(1, type) });
    const pairs = values.flatMap((a) => [...values, undefined].map((b) => [{ a }, { a: b }]));
    for (const [index, pair] of pairs.entries()) {
      writeFileSync(join(cwd, `${name}-${index}.parquet`), await bytesOf(toParquet(recordsOf(Row, pair))));
    }
    queries.push(`CREATE OR REPLACE TABLE plain AS FROM '${name}-*.parquet';`);
    const tests = ["IS NULL", ...values.flatMap((value) => ["=", "<", ">"].map((op) => `${op} ${literal(value)}`))];
    for (const each of tests) {
      const expected = `SELECT count_if(a ${each}) FROM plain`;
      queries.push(
        `SELECT '${name}' AS name, count(*) AS found, (${expected}) AS expected FROM '${name}-*.parquet' WHERE a ${each};`,
      );
    }
  }
  const lines = (await run("duckdb", ["-csv", "-noheader", "-c", queries.join("\n")], { cwd })).trimEnd().split("\n");
  const counts = lines.map((line) => line.split(","));
  expect(counts.filter(([, found]) => Number(found) > 0).length).toBeGreaterThan(80);
  expect(counts.filter(([, found, expected]) => found !== expected)).toEqual([]);
});

test.for(["parquet", "arrow"])(
  "over many pieces, --jobs writes the same %s rows, and the same bytes each time",
  async (extension) => {
    const cwd = scratchFolder();
    const idl = join(root, "bench/events.thrift");
    const Span = (await loadIdl(idl)).type("Span");
    const sample = encodeAll(Span, [...workloads.Span()]);
    writeFileSync(join(cwd, "spans.bin"), Buffer.concat(Array(12).fill(sample)));
    const decode = [commandPath(), "decode", "--idl", idl, "--type", "Span", "--protocol", "compact", "spans.bin"];
    const files = ["one", "two", "again"].map((name) => `${name}.${extension}`);
    for (const [index, file] of files.entries()) {
      await run(process.execPath, [...decode, "--jobs", index > 0 ? "2" : "1", "-o", file], { cwd });
    }
    expect(readFileSync(join(cwd, files[1])).equals(readFileSync(join(cwd, files[2])))).toBe(true);
    const compare =
      "import sys, pyarrow.dataset as d; a, b = (d.dataset(f, format=sys.argv[1]).to_table() for f in sys.argv[2:]); print(len(a), a.equals(b))";
    expect(await run("python3", ["-c", compare, extension, files[0], files[1]], { cwd })).toBe("480000 True\n");
  },
);
