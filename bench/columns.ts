/**
 * Arrow against C++ building objects, Parquet against the way through NDJSON and DuckDB, and the memory of both.
 * @module
 */

import { spawnSync } from "node:child_process";
import { readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { setTimeout } from "node:timers/promises";
import { type ProtocolName, protocols } from "./libraries/codec.ts";
import { benchFolder, cachedFolder, scratchFolder } from "./support/cache.ts";
import { available, contest, lead } from "./support/contest.ts";
import { narrow } from "./support/filters.ts";
import { builtFile, loadLibrary } from "./support/library.ts";
import { bestOf, peakRss, timeNode } from "./support/processes.ts";
import { BenchError, notice, startTable, times, verdict, whole } from "./support/report.ts";
import { takeSize } from "./support/size.ts";
import { spans, type Workload } from "./workloads/events.ts";
import { eventsIdl, repeatedFile, workloadFile } from "./workloads/files.ts";

/** Multiples of C++. */
const arrowTargets: Record<Workload, number> = { Span: 1.1, Series: 0.7, Page: 0.5 };
const parquetTargets = { speed: 2.5, size: 1.15 };
const rssTargetsMegabytes = { arrow: 150, parquet: 250 };

const STALL_MS = 1500;

const decodeArgs = (type: Workload, file: string, ...flags: string[]): string[] => [
  builtFile("cli/main.js"),
  ...["decode", "--idl", eventsIdl, "--type", type, "--protocol", "binary", file, ...flags],
];

async function arrowSpeed(workloads: readonly Workload[], chosen: readonly ProtocolName[]): Promise<boolean> {
  const libraries = await available(["arrow", "c++"], eventsIdl);
  const printRow = startTable(["MB/s of Thrift", "toArrow", "c++", "ratio", "target", ""]);
  let allMet = true;
  for (const type of workloads) {
    for (const protocol of chosen) {
      const parts = [{ type, file: (await workloadFile(type, protocol)).file }];
      const results = await contest({ idl: eventsIdl, parts, protocol, direction: "decode" }, libraries);
      const speeds = (["arrow", "c++"] as const).map((library) => whole(results.get(library)?.megabytesPerSecond));
      const ratio = lead(results, "arrow", ["c++"], "steady");
      const met = ratio === undefined || ratio >= arrowTargets[type];
      const judged = ratio === undefined ? [] : [times(ratio), `${arrowTargets[type]}×`, verdict(met)];
      printRow([`${type} ${protocol}`, ...speeds, ...judged]);
      allMet &&= met;
    }
  }
  return allMet;
}

function outputOf(program: string, args: readonly string[]): string {
  const { status, stdout, stderr } = spawnSync(program, args, { encoding: "utf8" });
  if (status !== 0) throw new BenchError(`${program} ${args.join(" ")} failed: ${stderr}`);
  return stdout;
}

function isInstalled(name: string, program: string, args: readonly string[]): boolean {
  const found = spawnSync(program, args).status === 0;
  if (!found) notice(`${name} is not on the path, so it is left out`);
  return found;
}

/** No record comes twice, since copies would flatter a dictionary. */
async function distinctSpans(size: number): Promise<string> {
  const sample = await workloadFile("Span", "binary");
  const count = Math.round((size / statSync(sample.file).size) * sample.count);
  const inputs = [readFileSync(join(benchFolder, "workloads/events.ts")), readFileSync(eventsIdl)];
  const folder = await cachedFolder(`Span-${count}`, inputs, async (draft) => {
    const { binary, createFile, loadIdl, writeRecords } = await loadLibrary();
    const Span = (await loadIdl(eventsIdl)).type("Span");
    await writeRecords(Span, spans(count), createFile(join(draft, "binary")), { protocol: binary });
  });
  return join(folder, "binary");
}

/** DuckDB is told the types, since it would infer some of them wrongly. */
const spanColumns = `{
  traceId: 'BIGINT', spanId: 'BIGINT', parentId: 'BIGINT', operation: 'VARCHAR', flags: 'INTEGER', start: 'BIGINT',
  duration: 'INTEGER', tags: 'STRUCT(key VARCHAR, text VARCHAR, number DOUBLE, flag BOOLEAN, count BIGINT)[]',
  logs: 'STRUCT(timestamp BIGINT, level VARCHAR, message VARCHAR)[]'
}`;

const sqlText = (text: string): string => `'${text.replaceAll("'", "''")}'`;

interface Timing {
  readonly wall: number;
  readonly cpu: number;
}

/** Runs a line of bash in which `"$@"` is `node ARGS` and `"$0"` is `text`, and gives its seconds. */
function timeShell(line: string, text: string, args: readonly string[]): Timing {
  const script = `set -o pipefail; LC_ALL=C; TIMEFORMAT="%R %U %S"; exec 3>&2; { time ${line} 2>&3; } 2>&1`;
  const [wall = 0, user = 0, system = 0] = outputOf("bash", ["-c", script, text, process.execPath, ...args])
    .split(" ")
    .map(Number);
  return { wall, cpu: user + system };
}

function parquetSpeed(input: string, ours: string): boolean {
  const theirs = join(scratchFolder(), "duckdb.parquet");
  const read = `FROM read_json('/dev/stdin', format = 'newline_delimited', columns = ${spanColumns})`;
  const copy = `SET threads = 1; COPY (${read}) TO ${sqlText(theirs)}`;
  const direct: Timing[] = [];
  const piped: Timing[] = [];
  for (let pass = 0; pass < 3; pass++) {
    direct.push(timeShell('"$@"', "", decodeArgs("Span", input, "-o", ours)));
    piped.push(timeShell('"$@" | duckdb -c "$0"', copy, decodeArgs("Span", input, "--i64", "number")));
  }
  const digestOf = (file: string): string =>
    outputOf("duckdb", ["-csv", "-c", `SELECT count(*), bit_xor(hash(span)) FROM read_parquet(${sqlText(file)}) span`]);
  if (digestOf(ours) !== digestOf(theirs)) throw new BenchError("The two Parquet files hold different rows");
  const printRow = startTable(["MB/s of Span to Parquet", "thriftstream", "NDJSON | DuckDB", "ratio", "target", ""]);
  const rowFor = (clock: keyof Timing): [string[], number] => {
    const [our, their] = [direct, piped].map((all) => Math.min(...all.map((each) => each[clock]))) as [number, number];
    return [[our, their].map((seconds) => whole(statSync(input).size / 1e6 / seconds)), their / our];
  };
  // The pipe runs on two cores, so the target is for CPU time.
  const [[cpuSpeeds, ratio], [wallSpeeds, wallRatio]] = [rowFor("cpu"), rowFor("wall")];
  const met = ratio >= parquetTargets.speed;
  printRow(["By CPU time", ...cpuSpeeds, times(ratio), `${parquetTargets.speed}×`, verdict(met)]);
  printRow(["From start to exit", ...wallSpeeds, times(wallRatio)]);
  return met;
}

function parquetSize(ours: string): boolean {
  const theirs = join(scratchFolder(), "pyarrow.parquet");
  const rewrite = "import sys, pyarrow.parquet as pq; pq.write_table(pq.read_table(sys.argv[1]), sys.argv[2])";
  outputOf("python3", ["-c", rewrite, ours, theirs]);
  const [ourSize, theirSize] = [statSync(ours).size, statSync(theirs).size];
  const met = ourSize / theirSize <= parquetTargets.size;
  const sizes = [ourSize, theirSize].map((size) => (size / 1e6).toFixed(1));
  const printRow = startTable(["MB of Parquet", "thriftstream", "pyarrow", "ratio", "target", ""]);
  printRow(["Span, snappy", ...sizes, times(ourSize / theirSize), `≤ ${parquetTargets.size}×`, verdict(met)]);
  return met;
}

async function parquet(size: number): Promise<boolean> {
  const input = await distinctSpans(size);
  const ours = join(scratchFolder(), "thriftstream.parquet");
  outputOf(process.execPath, decodeArgs("Span", input, "-o", ours));
  const fast = !isInstalled("DuckDB", "duckdb", ["-version"]) || parquetSpeed(input, ours);
  const small = !isInstalled("pyarrow", "python3", ["-c", "import pyarrow"]) || parquetSize(ours);
  return fast && small;
}

/** Stops reading for a while after the first megabyte, which leaves the command with a full pipe. */
async function readWithStall(output: Readable): Promise<void> {
  let length = 0;
  for await (const chunk of output as AsyncIterable<Buffer>) {
    if (length < 1e6 && length + chunk.length >= 1e6) await setTimeout(STALL_MS);
    length += chunk.length;
  }
}

async function memory(workloads: readonly Workload[], size: number): Promise<boolean> {
  const printRow = startTable(["Into a pipe that stalls", "MB", "peak RSS MB", "target", ""]);
  let allMet = true;
  for (const type of workloads) {
    const bytes = readFileSync((await workloadFile(type, "binary")).file);
    const file = repeatedFile(bytes, Math.ceil(size / bytes.length));
    for (const [format, target] of Object.entries(rssTargetsMegabytes)) {
      const peak = (await peakRss(decodeArgs(type, file, "--format", format), readWithStall)) / 1e6;
      printRow([
        `${type} to ${format}`,
        whole(statSync(file).size / 1e6),
        whole(peak),
        `< ${target}`,
        verdict(peak < target),
      ]);
      allMet &&= peak < target;
    }
    rmSync(file);
  }
  return allMet;
}

/** It has no target: handing columns from thread to thread costs much of what a second core gains. */
async function twoThreads(size: number): Promise<void> {
  const bytes = readFileSync((await workloadFile("Span", "binary")).file);
  const file = repeatedFile(bytes, Math.ceil(size / bytes.length));
  const printRow = startTable(["MB/s of Span", "--jobs 1", "--jobs 2", "ratio", "peak RSS MB"]);
  for (const format of ["arrow", "parquet"]) {
    const argsFor = (jobs: number): string[] => decodeArgs("Span", file, "--format", format, `--jobs=${jobs}`);
    const [one = 0, two = 0] = await bestOf(3, [() => timeNode(argsFor(1)), () => timeNode(argsFor(2))]);
    const speeds = [one, two].map((seconds) => whole(statSync(file).size / 1e6 / seconds));
    printRow([`To ${format}`, ...speeds, times(one / two), whole((await peakRss(argsFor(2), readWithStall)) / 1e6)]);
  }
  rmSync(file);
}

export async function run(args: string[]): Promise<boolean> {
  const { size, filters } = takeSize(args);
  const all = Object.keys(arrowTargets) as Workload[];
  const { parts, workloads, ...chosen } = narrow(filters, {
    parts: ["arrow", "parquet", "memory", "jobs"],
    workloads: all,
    protocols,
  });
  const results = [
    !parts.includes("arrow") || (await arrowSpeed(workloads, chosen.protocols)),
    !parts.includes("parquet") || (await parquet(size ?? 200e6)),
    // A gigabyte takes long, so the other workloads run only when they are named.
    !parts.includes("memory") || (await memory(workloads.length < all.length ? workloads : ["Span"], size ?? 1e9)),
  ];
  if (parts.includes("jobs")) await twoThreads(size ?? 1e9);
  return results.every(Boolean);
}
