import { createHash } from "node:crypto";
import { readFileSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { createFile } from "../../src/node/file/create-file.ts";
import { loadIdl } from "../../src/node/idl/load-idl.ts";
import { compact } from "../../src/protocol/compact/index.ts";
import { writeRecords } from "../../src/records/write-records.ts";
import { commandPath } from "../support/built-package.ts";
import { runProcess, scratchFolder } from "../support/command.ts";
import { root, run } from "../support/installed.ts";

const idl = join(root, "docs/examples/events.thrift");

const spans = (count) =>
  Array.from({ length: count }, (_, index) => ({
    traceId: 2n ** 62n + BigInt(index) * 7919n,
    operation: `GET /naïve\n${index % 97}`,
    duration: (index * 7919) % 100_000,
    tags: Array.from({ length: index % 4 }, (_, count) => ({ key: "status", count })),
  }));

test("Spark's ranges and files add up to what a single process reads, and it exchanges SequenceFiles with us", async () => {
  const cwd = scratchFolder();
  symlinkSync(commandPath(), join(cwd, "thriftstream"));
  const Span = (await loadIdl(idl)).type("Span");
  await writeRecords(Span, spans(60_000), createFile(join(cwd, "a.bin")), { protocol: compact });
  await writeRecords(Span, spans(5000), createFile(join(cwd, "b.gz")), { protocol: compact, compression: "gzip" });
  const format = ["--idl", idl, "--type", "Span", "--protocol", "compact"];
  const env = { ...process.env, PATH: cwd + delimiter + process.env.PATH, SPARK_LOCAL_IP: "127.0.0.1" };
  const local = ["--master", "local[2]", "--conf", "spark.ui.enabled=false", "--conf", "spark.driver.host=127.0.0.1"];
  const submit = (job, ...args) => run("spark-submit", [...local, join(root, job), ...args], { cwd, env });

  const options = ["--format", format.map((flag) => `'${flag}'`).join(" "), "--range-bytes", "700000", "--out", "out"];
  const toSequenceFile = ["convert", ...format, "--to-framing", "sequence-file", "a.bin"];
  await runProcess([...toSequenceFile, "--to-record-compression", "zlib", "-o", "zlib.seq"], { cwd });
  await runProcess([...toSequenceFile, "-o", "plain.seq"], { cwd });
  const example = join(root, "docs/examples/to_parquet.py");
  const report = await submit("test/spark/sequence-files.py", example, ...options, "a.bin", "b.gz");
  expect(report).toContain("from 6 tasks");

  const digestOf = (bytes) => createHash("sha256").update(bytes).digest("hex");
  const digest = digestOf(readFileSync(join(cwd, "a.bin")));
  expect(report).toContain(`zlib.seq 3 ${digest}\nplain.seq 3 ${digest}\n`);
  for (const folder of ["from-spark", "from-spark-snappy"]) {
    const { bytes, stderr } = await runProcess(["convert", ...format, "--to-framing", "none", folder], { cwd });
    expect([stderr, digestOf(bytes)]).toEqual(["", digest]);
  }

  const { stdout } = await runProcess(["decode", ...format, "a.bin", "b.gz"], { cwd });
  const rows = JSON.parse(`[${stdout.trimEnd().replaceAll("\n", ",")}]`);
  const sum = (of) => rows.reduce((total, row) => total + BigInt(of(row)), 0n);
  const columns = [() => 1, (r) => r.duration, (r) => r.traceId, (r) => r.tags.length, (r) => r.operation.length];
  expect(rows).toHaveLength(65_000);
  const totals =
    "any_value(typeof(traceId)), count(*), sum(duration), sum(traceId), sum(len(tags)), sum(len(operation))";
  const printed = await run("duckdb", ["-csv", "-noheader", "-c", `SELECT ${totals} FROM 'out/*.parquet'`], { cwd });
  expect(printed.trimEnd()).toBe(`BIGINT,${columns.map(sum).join()}`);
});
