/**
 * Compressed input: the CPU time of `decode` against the standard tool piped into it, and its memory. Each framing's
 * memory is measured too.
 * @module
 */

import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cachedFolder } from "./support/cache.ts";
import { narrow } from "./support/filters.ts";
import { builtFile, loadLibrary } from "./support/library.ts";
import { bestOf, countLinesSlowly, peakRss } from "./support/processes.ts";
import { BenchError, startTable, times, verdict, whole } from "./support/report.ts";
import { takeSize } from "./support/size.ts";
import { writers } from "./workloads/compressed.ts";
import { spans } from "./workloads/events.ts";
import { eventsIdl, repeatedFile, workloadFile } from "./workloads/files.ts";
import { type FramedWriter, framedWriters } from "./workloads/framed.ts";

type Compression = keyof typeof writers;
type Name = Compression | keyof typeof framedWriters;

const isCompression = (name: Name): name is Compression => name in writers;

function writerOf(name: Name): FramedWriter {
  if (!isCompression(name)) return framedWriters[name];
  return {
    flags: ["--compression", name],
    compresses: true,
    write: (bytes) => Buffer.from(writers[name].compress(bytes)),
  };
}

/** Records that are compressed once, and then repeated as members of one file. */
interface Unit {
  readonly label: string;
  readonly bytes: Buffer;
  readonly records: number;
}

const cpuTargets: Partial<Record<Name, number>> = { gzip: 1.1, xz: 2.5, bzip2: 2.5 };
const usualCpuTarget = 1.5;
const rssTargetMegabytes = 200;
const defaultSize = 45e6;

const decodeArgs = [builtFile("cli/main.js"), "decode", "--idl", eventsIdl, "--type", "Span", "--protocol", "compact"];

async function spanUnit(): Promise<Unit> {
  const { file, count } = await workloadFile("Span", "compact");
  return { label: "Span", bytes: readFileSync(file), records: count };
}

/** Records that are nearly all one letter, which every format expands about as far as it can. */
async function repetitiveUnit(): Promise<Unit> {
  const { compact, encode, loadIdl } = await loadLibrary();
  const [span] = spans(1);
  const record = encode(
    (await loadIdl(eventsIdl)).type("Span"),
    { ...span, operation: "a".repeat(1e6) },
    { protocol: compact },
  );
  return { label: "repetitive", bytes: Buffer.concat(new Array(45).fill(record)), records: 45 };
}

/** A scratch file that expands to about `size` bytes. */
async function compressedFile(
  name: Name,
  unit: Unit,
  size: number,
): Promise<{ file: string; copies: number; ratio: number }> {
  const folder = await cachedFolder(`${unit.label}-${name}`, [unit.bytes], (draft) =>
    writeFileSync(join(draft, "member"), writerOf(name).write(unit.bytes)),
  );
  const member = readFileSync(join(folder, "member"));
  const copies = Math.max(Math.round(size / unit.bytes.length), 1);
  return { file: repeatedFile(member, copies), copies, ratio: unit.bytes.length / member.length };
}

/** The user and system seconds of all the processes of a shell command, in which `"$@"` runs `decode` on `file`. */
async function cpuSeconds(command: string, file: string): Promise<number> {
  const script = `set -eo pipefail; ${command} > /dev/null; times`;
  const env = { ...process.env, file, LC_ALL: "C", NODE_EXTRA_CA_CERTS: undefined };
  const report = execFileSync("bash", ["-c", script, "bash", process.execPath, ...decodeArgs], {
    env,
    encoding: "utf8",
  });
  return [...report.matchAll(/(\d+)m([\d.]+)s/g)].reduce(
    (sum, [, minutes, seconds]) => sum + 60 * Number(minutes) + Number(seconds),
    0,
  );
}

async function cpu(names: readonly Compression[], size: number): Promise<boolean> {
  const unit = await spanUnit();
  const printRow = startTable([`CPU ms for ${whole(size / 1e6)} MB`, "decode", "tool | decode", "ratio", "target", ""]);
  let allMet = true;
  for (const name of names) {
    const peer = writers[name].peer as Name;
    const [own, peers] = [await compressedFile(name, unit, size), await compressedFile(peer, unit, size)];
    const [ours = 0, piped = 0] = await bestOf(2, [
      () => cpuSeconds(`"$@" --compression ${name} "$file"`, own.file),
      () => cpuSeconds(`${peer} -dc < "$file" | "$@"`, peers.file),
    ]);
    for (const { file } of [own, peers]) rmSync(file);
    const target = cpuTargets[name] ?? usualCpuTarget;
    const met = ours / piped <= target;
    const label = peer === name ? name : `${name} (against ${peer})`;
    printRow([label, whole(ours * 1000), whole(piped * 1000), times(ours / piped), `≤ ${target}×`, verdict(met)]);
    allMet &&= met;
  }
  return allMet;
}

async function memory(names: readonly Name[], unit: Unit, size: number): Promise<boolean> {
  const printRow = startTable(
    [`${unit.label} into a slow pipe`, "plain MB", "expands", "peak RSS MB", "target", ""],
    28,
  );
  let allMet = true;
  for (const name of names) {
    const { file, copies, ratio } = await compressedFile(name, unit, size);
    let lines = 0;
    const peak = await peakRss([...decodeArgs, ...writerOf(name).flags, file], async (output) => {
      lines = await countLinesSlowly(output);
    });
    rmSync(file);
    if (lines !== copies * unit.records)
      throw new BenchError(`decode printed ${lines} lines, expected ${copies * unit.records}`);
    const met = peak / 1e6 < rssTargetMegabytes;
    const figures = [whole((copies * unit.bytes.length) / 1e6), `${whole(ratio)}×`, whole(peak / 1e6)];
    printRow([name, ...figures, `< ${rssTargetMegabytes}`, verdict(met)]);
    allMet &&= met;
  }
  return allMet;
}

export async function run(args: string[]): Promise<boolean> {
  const { size = defaultSize, filters } = takeSize(args);
  const { jobs, names } = narrow(filters, {
    jobs: ["cpu", "memory", "expansion"],
    names: [...Object.keys(writers), ...Object.keys(framedWriters)] as Name[],
  });
  const results = [
    !jobs.includes("cpu") || !names.some(isCompression) || (await cpu(names.filter(isCompression), size)),
    !jobs.includes("memory") || (await memory(names, await spanUnit(), size)),
    !jobs.includes("expansion") ||
      (await memory(
        names.filter((name) => writerOf(name).compresses),
        await repetitiveUnit(),
        size,
      )),
  ];
  return results.every(Boolean);
}
