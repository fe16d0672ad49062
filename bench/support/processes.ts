/**
 * Whatever is measured runs in a plain `node` process, out of the reach of tsx's transforms.
 * @module
 */

import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync } from "node:fs";
import { basename, join } from "node:path";
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { buildSync } from "esbuild";
import { benchFolder, scratchFolder } from "./cache.ts";
import { distFolder } from "./library.ts";
import { BenchError } from "./report.ts";

const programs = new Map<string, string>();

/** Turns a file of `bench/programs` into JavaScript that `node` runs as it is, and returns its path. */
export function program(name: string): string {
  let outfile = programs.get(name);
  if (outfile === undefined) {
    outfile = join(scratchFolder(), `${basename(name, ".ts")}.mjs`);
    buildSync({
      entryPoints: [join(benchFolder, "programs", name)],
      outfile,
      bundle: true,
      packages: "external",
      platform: "node",
      format: "esm",
      define: { "process.env.THRIFTSTREAM_DIST": JSON.stringify(distFolder) },
    });
    programs.set(name, outfile);
  }
  return outfile;
}

async function succeeded(child: ChildProcess, args: readonly string[]): Promise<void> {
  const [code, signal] = await once(child, "close");
  if (code !== 0) throw new BenchError(`node ${args.join(" ")} ended with ${signal ?? `code ${code}`}`);
}

/** The seconds that `node ARGS` takes from start to exit. Its output is discarded unless a file is named. */
export async function timeNode(args: readonly string[], outputFile?: string): Promise<number> {
  const output = outputFile === undefined ? "ignore" : openSync(outputFile, "w");
  // Loading extra certificates slows every start of Node, which would flatter a ratio of start-up times.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };
  const start = performance.now();
  try {
    // Standard error is a pipe, since on a terminal the command would draw a progress bar.
    const child = spawn(process.execPath, args, { env, stdio: ["ignore", output, "pipe"] });
    child.stderr?.pipe(process.stderr);
    await succeeded(child, args);
    return (performance.now() - start) / 1000;
  } finally {
    if (output !== "ignore") closeSync(output);
  }
}

/** The most memory, in bytes, that `node ARGS` ever holds while `consume` reads its output. */
export async function peakRss(args: readonly string[], consume: (output: Readable) => Promise<void>): Promise<number> {
  const reporter = ["--import", pathToFileURL(program("report-peak-rss.ts")).href];
  const child = spawn(process.execPath, [...reporter, ...args], { stdio: ["ignore", "pipe", "pipe", "pipe"] });
  child.stderr?.pipe(process.stderr);
  const [report] = await Promise.all([
    text(child.stdio[3] as Readable),
    consume(child.stdout as Readable),
    succeeded(child, args),
  ]);
  return Number.parseInt(report, 10);
}

/** Counts lines. It stops reading now and then, so that the pipe backs up, but not so long that 1 GB takes minutes. */
export async function countLinesSlowly(output: Readable): Promise<number> {
  let lines = 0;
  let chunks = 0;
  for await (const chunk of output as AsyncIterable<Buffer>) {
    for (let at = -1; (at = chunk.indexOf(10, at + 1)) >= 0; ) lines++;
    if (chunks++ % 5000 === 0) await sleep(400);
  }
  return lines;
}

/** The least time of each runner. They take turns, so that a busy spell of the machine falls on all alike. */
export async function bestOf(passes: number, runners: readonly (() => Promise<number>)[]): Promise<number[]> {
  const best: number[] = [];
  for (let pass = 0; pass < passes; pass++) {
    for (const [index, run] of runners.entries()) best[index] = Math.min(best[index] ?? Infinity, await run());
  }
  return best;
}
