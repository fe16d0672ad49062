/**
 * Values larger than memory pass in little of it, and reading part of a value is fast.
 * @module
 */

import { rmSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { type ProtocolName, protocols } from "./libraries/codec.ts";
import { scratchFolder } from "./support/cache.ts";
import { narrow } from "./support/filters.ts";
import { builtFile } from "./support/library.ts";
import { peakRss, program } from "./support/processes.ts";
import { BenchError, startTable, times, verdict, whole } from "./support/report.ts";
import { takeSize } from "./support/size.ts";
import { eventsIdl, workloadFile } from "./workloads/files.ts";

const rssTargetMegabytes = 150;
const speedTargets = { select: 0.8, pick: 2 };

const job = (...args: string[]): string[] => [program("large-values.ts"), ...args];
const command = (...args: string[]): string[] => [builtFile("cli/main.js"), ...args];

async function countLines(output: Readable): Promise<string> {
  let lines = 0;
  for await (const chunk of output as AsyncIterable<Buffer>) {
    for (let at = -1; (at = chunk.indexOf(10, at + 1)) >= 0; ) lines++;
  }
  return `${lines}\n`;
}

function check(what: string, found: string, expected: string): void {
  if (!found.includes(expected)) throw new BenchError(`${what} printed ${found.trim()}, expected ${expected.trim()}`);
}

async function memory(parts: readonly string[], size: number): Promise<boolean> {
  const folder = scratchFolder();
  const [original, converted] = [join(folder, "binary"), join(folder, "compact")];
  const printRow = startTable(["One value", "MB", "seconds", "peak RSS MB", "target", ""]);
  let allMet = true;

  async function step(label: string, args: string[], consume: (output: Readable) => Promise<string> = text) {
    let printed = "";
    const start = performance.now();
    const peak = await peakRss(args, async (output) => {
      printed = await consume(output);
    });
    const seconds = ((performance.now() - start) / 1000).toFixed(1);
    const met = peak / 1e6 < rssTargetMegabytes;
    printRow([
      label,
      whole(statSync(original).size / 1e6),
      seconds,
      whole(peak / 1e6),
      `< ${rssTargetMegabytes}`,
      verdict(met),
    ]);
    allMet &&= met;
    return printed;
  }

  async function convertAndInspect(name: string): Promise<void> {
    await step(
      `${name}: convert`,
      command("convert", "--protocol", "binary", "--to", "compact", original, "-o", converted),
    );
    const tree = await step(`${name}: inspect`, command("inspect", converted));
    check("inspect", tree, `1 record in ${whole(statSync(converted).size)} bytes, no damage`);
  }

  try {
    if (parts.includes("Archive")) {
      const count = await step("Archive: write", job("writeArchive", eventsIdl, original, `${size}`));
      const select = ["--idl", eventsIdl, "--type", "Archive", "--protocol", "binary", "--select", "spans", original];
      check("decode", await step("Archive: --select spans", command("decode", ...select), countLines), count);
      await convertAndInspect("Archive");
    }
    if (parts.includes("blob")) {
      const digest = await step("blob: write", job("writeBlob", original, `${size}`));
      await convertAndInspect("blob");
      check("Reading the blob", await step("blob: read", job("readBlob", converted)), digest);
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
  return allMet;
}

async function speed(chosen: readonly ProtocolName[]): Promise<boolean> {
  const printRow = startTable(["Against whole Spans, MB/s", "whole", "part", "ratio", "target", ""]);
  let allMet = true;
  for (const protocol of chosen) {
    const { file } = await workloadFile("Span", protocol);
    let seconds: number[] = [];
    await peakRss(job("timeReading", eventsIdl, file, protocol), async (output) => {
      seconds = JSON.parse(await text(output));
    });
    const [plain = 0, ...others] = seconds.map((each) => statSync(file).size / 1e6 / each);
    for (const [index, [name, target]] of Object.entries(speedTargets).entries()) {
      const part = others[index] as number;
      const met = part / plain >= target;
      printRow([`${name} ${protocol}`, whole(plain), whole(part), times(part / plain), `${target}×`, verdict(met)]);
      allMet &&= met;
    }
  }
  return allMet;
}

export async function run(args: string[]): Promise<boolean> {
  const { size = 1e9, filters } = takeSize(args);
  const chosen = narrow(filters, { parts: ["Archive", "blob", "speed"], protocols });
  const small = chosen.parts.every((part) => part === "speed") || (await memory(chosen.parts, size));
  const fast = !chosen.parts.includes("speed") || (await speed(chosen.protocols));
  return small && fast;
}
