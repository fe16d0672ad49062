/**
 * `decode --where` that keeps 1% of `Span`, against a full `decode` and against `decode | jq`.
 * @module
 */

import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, rmSync } from "node:fs";
import { protocols } from "./libraries/codec.ts";
import { narrow } from "./support/filters.ts";
import { builtFile } from "./support/library.ts";
import { bestOf, timeNode } from "./support/processes.ts";
import { BenchError, notice, startTable, times, verdict, whole } from "./support/report.ts";
import { takeSize } from "./support/size.ts";
import { eventsIdl, repeatedFile, workloadFile } from "./workloads/files.ts";

const targets = { decode: 2, jq: 10 };

const outputOf = (program: string, args: readonly string[]): string =>
  execFileSync(program, args, { encoding: "utf8", maxBuffer: 2 ** 30 });

export async function run(args: string[]): Promise<boolean> {
  const { size = 2e8, filters } = takeSize(args);
  const hasJq = spawnSync("jq", ["--version"]).status === 0;
  if (!hasJq) notice("jq is left out, since it is not on the path");
  const printRow = startTable(["MB/s of Thrift", "--where", "against", "ratio", "target", ""]);
  let allMet = true;
  for (const protocol of narrow(filters, { protocols }).protocols) {
    const sample = (await workloadFile("Span", protocol)).file;
    const decode = [builtFile("cli/main.js"), "decode", "--idl", eventsIdl, "--type", "Span", "--protocol", protocol];
    const durations = outputOf(process.execPath, [...decode, "--select", "duration", sample])
      .trimEnd()
      .split("\n")
      .map(Number);
    const threshold = durations.sort((a, b) => b - a)[durations.length / 100];
    const bytes = readFileSync(sample);
    const copies = Math.ceil(size / bytes.length);
    const file = repeatedFile(bytes, copies);
    const filtered = [...decode, "--where", `duration > ${threshold}`, file];
    const [filterSeconds = 0, decodeSeconds = 0] = await bestOf(3, [
      () => timeNode(filtered),
      () => timeNode([...decode, file]),
    ]);
    const rivals: [keyof typeof targets, number][] = [["decode", decodeSeconds]];
    if (hasJq) {
      const start = performance.now();
      const lines = outputOf("sh", [
        "-c",
        `"$@" | jq -c 'select(.duration > ${threshold})'`,
        "sh",
        process.execPath,
        ...decode,
        file,
      ]);
      rivals.push(["jq", (performance.now() - start) / 1000]);
      const [theirs, ours] = [lines, outputOf(process.execPath, filtered)].map((text) => text.split("\n").length);
      if (theirs !== ours) throw new BenchError(`jq kept ${theirs} records, and --where ${ours}`);
    }
    rmSync(file);
    for (const [name, seconds] of rivals) {
      const speeds = [filterSeconds, seconds].map((each) => whole((bytes.length * copies) / 1e6 / each));
      const met = seconds / filterSeconds >= targets[name];
      printRow([
        `Span ${protocol}, ${name}`,
        ...speeds,
        times(seconds / filterSeconds),
        `${targets[name]}×`,
        verdict(met),
      ]);
      allMet &&= met;
    }
  }
  return allMet;
}
