/**
 * Prints the figures of the suite `idl`, and exits 1 if a target is missed.
 * @module
 */

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { builtFile, loadLibrary } from "../support/library.ts";
import { notice, startTable, times, verdict, whole } from "../support/report.ts";

type IdlLibrary = typeof import("../../src/idl/index.ts");

const passes = 9;
const mostOfThriftrw = 0.5;
const mostForTenTimes = 15;

/** The least milliseconds of each. They take turns, so that a busy spell of the machine falls on all alike. */
async function fastest(works: readonly (() => unknown)[]): Promise<number[]> {
  const best = works.map(() => Infinity);
  for (let pass = 0; pass < passes; pass++) {
    for (const [index, work] of works.entries()) {
      const start = performance.now();
      await work();
      best[index] = Math.min(best[index] as number, performance.now() - start);
    }
  }
  return best;
}

async function againstThriftrw({ parse }: IdlLibrary): Promise<boolean> {
  if (!process.env.THRIFT_CORPUS) {
    notice("The comparison with thriftrw is left out: THRIFT_CORPUS does not name the folder of the corpus");
    return true;
  }
  const folder = resolve(process.env.THRIFT_CORPUS, "idl");
  const thriftrw: { parse(text: string): unknown } = createRequire(import.meta.url)("thriftrw/thrift-idl.js");
  const { loadIdl } = await loadLibrary();
  const cases: { file: string; include: string[] }[] = JSON.parse(readFileSync(resolve(folder, "cases.json"), "utf8"));
  const files = cases.flatMap(({ file, include }) => {
    const path = resolve(folder, file);
    const text = readFileSync(path, "utf8");
    try {
      thriftrw.parse(text);
    } catch {
      return [];
    }
    return { path, text, includeDirs: include.map((dir) => resolve(folder, dir)) };
  });
  let [theirs, parsing, loading] = [0, 0, 0];
  for (const { path, text, includeDirs } of files) {
    const best = await fastest([() => thriftrw.parse(text), () => parse(text), () => loadIdl(path, { includeDirs })]);
    theirs += best[0] as number;
    parsing += best[1] as number;
    loading += best[2] as number;
  }
  const met = loading / theirs < mostOfThriftrw;
  const printRow = startTable([`${files.length} of ${cases.length} files`, "ms", "of thriftrw", "target"], 40);
  printRow(["thriftrw, parsing text", whole(theirs)]);
  printRow(["parse, of the same text", whole(parsing), times(parsing / theirs)]);
  printRow(["loadIdl, from disk with all includes", whole(loading), times(loading / theirs), verdict(met)]);
  return met;
}

/** Each group refers to the next, so that nothing can be finished before the end of the file. */
function sampleIdl(groups: number): string {
  const group = (n: number): string => `
    enum Kind${n} { LOW = 1, HIGH = 2 }
    const map<string, Kind${n}> KINDS${n} = {"low": Kind${n}.LOW}
    /**
     * Record number ${n}.
     */
    struct Record${n} {
      1: required i64 id
      2: Kind${n} kind = Kind${n}.HIGH // The usual one.
      3: optional list<Record${(n + 1) % groups}> next (note = "é")
    }
    service Store${n} { Record${n} get(1: i64 id) }`;
  return Array.from({ length: groups }, (_, n) => group(n)).join("\n");
}

async function scaling({ parseIdl }: IdlLibrary): Promise<boolean> {
  const [small, large] = [sampleIdl(1000), sampleIdl(10_000)];
  const load = (text: string): unknown => parseIdl(text).type("Record0");
  // The small file is loaded ten times and kept, so that both runs leave the collector as much to do.
  const [tenSmall = 0, oneLarge = 0] = await fastest([
    () => Array.from({ length: 10 }, () => load(small)),
    () => load(large),
  ]);
  const ratio = oneLarge / (tenSmall / 10);
  const printRow = startTable(["Ten times the size", "ms", "cost", "target"], 40);
  printRow([`${whole(small.length / 1000)} kB`, whole(tenSmall / 10)]);
  printRow([`${whole(large.length / 1000)} kB`, whole(oneLarge), times(ratio), verdict(ratio <= mostForTenTimes)]);
  return ratio <= mostForTenTimes;
}

const idl: IdlLibrary = await import(pathToFileURL(builtFile("idl/index.js")).href);
const met = [await againstThriftrw(idl), await scaling(idl)];
process.exitCode = met.includes(false) ? 1 : 0;
