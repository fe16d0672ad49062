/**
 * Memory stays flat however long the file is, and time stays linear however large one record is.
 * @module
 */

import { readFileSync, rmSync } from "node:fs";
import type { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { type ProtocolName, protocols } from "./libraries/codec.ts";
import { type Entry, type Result, timeEntries } from "./support/contest.ts";
import { narrow } from "./support/filters.ts";
import { fingerprintOf } from "./support/fingerprint.ts";
import { builtFile, loadLibrary } from "./support/library.ts";
import { peakRss } from "./support/processes.ts";
import { BenchError, startTable, times, verdict, whole } from "./support/report.ts";
import { pages, spans } from "./workloads/events.ts";
import { eventsIdl, repeatedFile, workloadFile } from "./workloads/files.ts";

const rssTargetMegabytes = 150;
const growthTarget = 20;
const sizePattern = /^(\d+(?:\.\d+)?)([MG])B?$/i;

/** Counts lines, with a pause after each chunk and a full stop now and then, so that the pipe backs up. */
async function readSlowly(output: Readable): Promise<number> {
  let lines = 0;
  let chunks = 0;
  for await (const chunk of output as AsyncIterable<Buffer>) {
    for (let at = -1; (at = chunk.indexOf(10, at + 1)) >= 0; ) lines++;
    await sleep(chunks++ % 2000 === 0 ? 1000 : 1);
  }
  return lines;
}

async function longFile(size: string): Promise<boolean> {
  const [, amount, unit] = sizePattern.exec(size) as RegExpExecArray;
  const command = builtFile("cli/main.js");
  const workload = await workloadFile("Span", "binary");
  const bytes = readFileSync(workload.file);
  const copies = Math.max(1, Math.ceil((Number(amount) * (unit?.toUpperCase() === "G" ? 1e9 : 1e6)) / bytes.length));
  const printRow = startTable(["decode into a slow pipe", "file MB", "peak RSS MB", "target", ""]);
  const file = repeatedFile(bytes, copies);
  try {
    let lines = 0;
    const args = [command, "decode", "--idl", eventsIdl, "--type", "Span", "--protocol", "binary", file];
    const peak = await peakRss(args, async (output) => {
      lines = await readSlowly(output);
    });
    const records = workload.count * copies;
    if (lines !== records) throw new BenchError(`decode printed ${lines} lines, expected ${records}`);
    const met = peak / 1e6 < rssTargetMegabytes;
    const sizes = [(copies * bytes.length) / 1e6, peak / 1e6].map(whole);
    printRow(["Span binary", ...sizes, `< ${rssTargetMegabytes}`, verdict(met)]);
    return met;
  } finally {
    rmSync(file);
  }
}

/** Records whose size is in proportion to `count`: one of many small values, and one of a single string. */
const largeRecords = {
  Archive: (count: number) => ({ name: "archive", spans: [...spans(count)], written: 0n }),
  Page(count: number) {
    const all = [...pages(count)];
    return { ...all[0], text: all.map((page) => page.text).join(" ") };
  },
};

type LargeType = keyof typeof largeRecords;

async function largeRecordEntry(typeName: LargeType, protocol: ProtocolName, size: number, copies = 1): Promise<Entry> {
  const library = await loadLibrary();
  const type = (await library.loadIdl(eventsIdl)).type(typeName);
  const encode = (record: unknown): Uint8Array => library.encode(type, record, { protocol: library[protocol] });
  const sampleCount = 1000;
  const bytesEach = encode(largeRecords[typeName](sampleCount)).length / sampleCount;
  const record = largeRecords[typeName](Math.round(size / bytesEach));
  const parts = new Array(copies).fill({ type: typeName, file: repeatedFile(encode(record), 1) });
  const fingerprint = fingerprintOf(new Array(copies).fill(record));
  return {
    library: "thriftstream",
    job: { idl: eventsIdl, parts, protocol, direction: "decode", chunkBytes: 16_384, fingerprint },
  };
}

/**
 * The best single pass over 4 MB is one that the garbage collector happened to miss, which no pass over 40 MB can be. So
 * the verdict goes by ten small records in a row, each in a stream of its own, and the other ratio is shown beside it.
 */
async function largeRecord(types: readonly LargeType[], chosenProtocols: readonly ProtocolName[]): Promise<boolean> {
  const columns = ["4 MB, ms", "best alone", "40 MB, ms", "growth", "over best", "target", ""];
  const printRow = startTable(["one record, 16 KiB chunks", ...columns]);
  let allMet = true;
  for (const type of types) {
    for (const protocol of chosenProtocols) {
      const [ten, alone, large] = (await timeEntries([
        await largeRecordEntry(type, protocol, 4e6, 10),
        await largeRecordEntry(type, protocol, 4e6),
        await largeRecordEntry(type, protocol, 40e6),
      ])) as [Result, Result, Result];
      const small = [ten.seconds / 10, alone.seconds];
      const met = large.seconds / (ten.seconds / 10) <= growthTarget;
      const milliseconds = [...small, large.seconds].map((seconds) => (seconds * 1000).toFixed(1));
      const growths = small.map((seconds) => times(large.seconds / seconds));
      printRow([`${type} ${protocol}`, ...milliseconds, ...growths, `≤ ${growthTarget}×`, verdict(met)]);
      allMet &&= met;
    }
  }
  return allMet;
}

export async function run(args: string[]): Promise<boolean> {
  const size = args.find((arg) => sizePattern.test(arg));
  const chosen = narrow(
    args.filter((arg) => arg !== size),
    { parts: ["record", "file"], types: Object.keys(largeRecords) as LargeType[], protocols },
  );
  const linear = !chosen.parts.includes("record") || (await largeRecord(chosen.types, chosen.protocols));
  const flat = !chosen.parts.includes("file") || (await longFile(size ?? "2GB"));
  return linear && flat;
}
