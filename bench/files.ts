/**
 * Many files: what each small one costs, and the speed and memory of `--jobs 2` on gzip files. It needs two free cores.
 * @module
 */

import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { scratchFolder } from "./support/cache.ts";
import { narrow } from "./support/filters.ts";
import { builtFile, loadLibrary } from "./support/library.ts";
import { bestOf, countLinesSlowly, peakRss, program, timeNode } from "./support/processes.ts";
import { BenchError, startTable, times, verdict, whole } from "./support/report.ts";
import { eventsIdl, workloadFile } from "./workloads/files.ts";

const FILE_COUNT = 10_000;
const smallTarget = 2;
const jobsTarget = 1.5;
const rssTargetMegabytes = 200;

const decode = (...args: string[]): string[] => [
  ...[builtFile("cli/main.js"), "decode", "--idl", eventsIdl, "--type", "Span", "--protocol", "binary"],
  ...args,
];

/** A folder of `count` files, whose bytes `contentOf` gives. */
function folderOf(count: number, contentOf: (index: number) => Uint8Array): string {
  const folder = join(scratchFolder(), "files");
  mkdirSync(folder);
  for (let index = 0; index < count; index++) writeFileSync(join(folder, `part-${100_000 + index}`), contentOf(index));
  return folder;
}

/** The best seconds of two commands, which must print the same. */
async function compare(first: string[], second: string[]): Promise<[number, number]> {
  const output = join(scratchFolder(), "output");
  const printed: Buffer[] = [];
  for (const args of [first, second]) printed.push(await timeNode(args, output).then(() => readFileSync(output)));
  rmSync(output);
  if (!printed[0]?.equals(printed[1] as Buffer)) throw new BenchError("The two commands printed other lines");
  return (await bestOf(3, [() => timeNode(first), () => timeNode(second)])) as [number, number];
}

async function smallFiles(spans: readonly Uint8Array[]): Promise<boolean> {
  const printRow = startTable(["10,000 files, ms", "one file", "many", "µs a file", "ratio", "target", ""]);
  let allMet = true;
  const countFiles = (path: string): string[] => [program("count-files.ts"), eventsIdl, path];
  const plain = (bytes: Buffer): Buffer => bytes;
  for (const [name, perFile, read, pack] of [
    ["10 spans in each", 10, decode, plain],
    ["40 spans in each", 40, decode, plain],
    ["10 spans, gzipped", 10, decode, gzipSync],
    ["10 spans, readFiles", 10, countFiles, plain],
  ] as const) {
    const contents = Array.from({ length: FILE_COUNT }, (_, index) => {
      const start = (index * perFile) % spans.length;
      return Buffer.concat(spans.slice(start, start + perFile));
    });
    const folder = folderOf(FILE_COUNT, (index) => pack(contents[index] as Buffer));
    const file = join(scratchFolder(), "joined");
    writeFileSync(file, pack(Buffer.concat(contents)));
    const [one, many] = await compare(read(file), read(folder));
    for (const path of [folder, file]) rmSync(path, { recursive: true });
    const met = many / one <= smallTarget;
    const figures = [1000 * one, 1000 * many, (1e6 * (many - one)) / FILE_COUNT].map(whole);
    printRow([name, ...figures, times(many / one), `${smallTarget}×`, verdict(met)]);
    allMet &&= met;
  }
  return allMet;
}

async function gzipFolder(spans: readonly Uint8Array[]): Promise<boolean> {
  const printRow = startTable(["Folder of .gz, MB/s", "--jobs 1", "--jobs 2", "ratio", "target", ""]);
  let allMet = true;
  for (const [count, spanCount] of [
    [40, 40_000],
    [800, 2000],
  ] as const) {
    const plain = Buffer.concat(spans.slice(0, spanCount));
    const packed = gzipSync(plain);
    const folder = folderOf(count, () => packed);
    const [one, two] = await compare(decode(folder), decode("--jobs", "2", folder));
    rmSync(folder, { recursive: true });
    const speeds = [one, two].map((seconds) => whole((count * plain.length) / 1e6 / seconds));
    const met = one / two >= jobsTarget;
    printRow([
      `${count} files of ${whole(packed.length / 1e3)} kB`,
      ...speeds,
      times(one / two),
      `${jobsTarget}×`,
      verdict(met),
    ]);
    allMet &&= met;
  }
  return allMet;
}

/** The files are small enough that a worker would take several, and expand to far more than it may hold. */
async function expandingFolder([span]: readonly Uint8Array[]): Promise<boolean> {
  const printRow = startTable(["--jobs 2 on .gz", "expands", "peak RSS MB", "target", ""]);
  let allMet = true;
  for (const [count, spanCount] of [
    [3, 200_000],
    [40, 15_000],
  ] as const) {
    const plain = Buffer.concat(new Array(spanCount).fill(span));
    const packed = gzipSync(plain, { level: 9 });
    const folder = folderOf(count, () => packed);
    let lines = 0;
    const peak = await peakRss(decode("--jobs", "2", folder), async (output) => {
      lines = await countLinesSlowly(output);
    });
    rmSync(folder, { recursive: true });
    if (lines !== count * spanCount)
      throw new BenchError(`decode printed ${lines} lines, expected ${count * spanCount}`);
    const met = peak / 1e6 < rssTargetMegabytes;
    const figures = [`${whole(plain.length / packed.length)}×`, whole(peak / 1e6), `< ${rssTargetMegabytes}`];
    printRow([`${count} files of ${whole(packed.length / 1e3)} kB`, ...figures, verdict(met)]);
    allMet &&= met;
  }
  return allMet;
}

const jobs = { small: smallFiles, jobs: gzipFolder, memory: expandingFolder };

export async function run(args: string[]): Promise<boolean> {
  const { binary, loadIdl, openFile, readRecords } = await loadLibrary();
  const Span = (await loadIdl(eventsIdl)).type("Span");
  const spans: Uint8Array[] = [];
  const records = readRecords(Span, openFile((await workloadFile("Span", "binary")).file), { protocol: binary });
  for await (const { bytes } of records.entries()) spans.push(bytes);
  let allMet = true;
  for (const job of narrow(args, { jobs: ["small", "jobs", "memory"] as const }).jobs) {
    allMet = (await jobs[job](spans)) && allMet;
  }
  return allMet;
}
