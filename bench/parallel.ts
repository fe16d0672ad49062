/**
 * `decode --jobs 2` against one thread. It needs two free cores.
 * @module
 */

import { createHash } from "node:crypto";
import { readFileSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { protocols } from "./libraries/codec.ts";
import { narrow } from "./support/filters.ts";
import { builtFile } from "./support/library.ts";
import { bestOf, peakRss, timeNode } from "./support/processes.ts";
import { BenchError, notice, startTable, times, verdict, whole } from "./support/report.ts";
import { takeSize } from "./support/size.ts";
import { eventsIdl, repeatedFile, workloadFile } from "./workloads/files.ts";

const target = 1.5;

async function examine(args: readonly string[]): Promise<{ digest: string; peak: number }> {
  const hash = createHash("sha1");
  const peak = await peakRss(args, async (output) => {
    for await (const chunk of output) hash.update(chunk);
  });
  return { digest: hash.digest("hex"), peak };
}

export async function run(args: string[]): Promise<boolean> {
  const { size = 2e9, filters } = takeSize(args);
  if (availableParallelism() < 2) {
    notice("--jobs is left out, since this machine has one core");
    return true;
  }
  const printRow = startTable(["MB/s of Thrift", "--jobs 1", "--jobs 2", "peak RSS MB", "ratio", "target", ""]);
  let allMet = true;
  for (const protocol of narrow(filters, { protocols }).protocols) {
    const bytes = readFileSync((await workloadFile("Span", protocol)).file);
    const copies = Math.ceil(size / bytes.length);
    const file = repeatedFile(bytes, copies);
    const decode = [builtFile("cli/main.js"), "decode", "--idl", eventsIdl, "--type", "Span", "--protocol", protocol];
    const [alone, shared] = ["1", "2"].map((jobs) => [...decode, "--jobs", jobs, file]) as [string[], string[]];
    try {
      const { digest, peak } = await examine(shared);
      if (digest !== (await examine(alone)).digest) throw new BenchError("--jobs 2 printed other lines than --jobs 1");
      const [one, two] = (await bestOf(3, [() => timeNode(alone), () => timeNode(shared)])) as [number, number];
      const speeds = [one, two].map((seconds) => whole((bytes.length * copies) / 1e6 / seconds));
      const met = one / two >= target;
      printRow([`Span ${protocol}`, ...speeds, whole(peak / 1e6), times(one / two), `${target}×`, verdict(met)]);
      allMet &&= met;
    } finally {
      rmSync(file);
    }
  }
  return allMet;
}
