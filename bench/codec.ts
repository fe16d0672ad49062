/**
 * Streamed decoding and encoding of the three workloads, beside the npm peers and C++.
 * @module
 */

import { writeFileSync } from "node:fs";
import { type Direction, directions, type ProtocolName, protocols } from "./libraries/codec.ts";
import { barChart, type Panel } from "./support/chart.ts";
import { available, contest, type LibraryName, lead, type Stage, speedAt } from "./support/contest.ts";
import { narrow } from "./support/filters.ts";
import { startTable, times, verdict, whole } from "./support/report.ts";
import type { Workload } from "./workloads/events.ts";
import { eventsIdl, workloadFile } from "./workloads/files.ts";

const peers = ["thrift", "creditkarma", "thriftrw"] as const;

/** Multiples of the fastest npm peer, for the best of the first five passes. */
const targets: Record<Workload, Record<ProtocolName, Record<Direction, number>>> = {
  Span: { binary: { decode: 3, encode: 5 }, compact: { decode: 6, encode: 20 } },
  Series: { binary: { decode: 4, encode: 4 }, compact: { decode: 15, encode: 30 } },
  Page: { binary: { decode: 1, encode: 1.3 }, compact: { decode: 1.5, encode: 3 } },
};
const interpreterTarget = 1;

/** Multiples of the fastest npm peer's first pass, for ours. */
const firstPassTargets: Partial<Record<Workload, Record<ProtocolName, number>>> = {
  Span: { binary: 1.5, compact: 2.5 },
  Series: { binary: 1.5, compact: 3 },
};

/** Multiples of C++, for `Span` in the steady state. */
const cppTargets: Record<Direction, number> = { decode: 0.75, encode: 0.5 };

const chartFile = new URL("../docs/speed.svg", import.meta.url);
const chartLabels: Partial<Record<LibraryName, string>> = {
  "c++": "Apache C++",
  thriftstream: "thriftstream",
  thrift: "npm thrift",
  creditkarma: "Credit Karma",
  thriftrw: "thriftrw",
};

function takesPart(library: LibraryName, workload: Workload, protocol: ProtocolName): boolean {
  if (library === "interpreter") return workload === "Span";
  return library !== "thriftrw" || protocol === "binary";
}

export async function run(args: string[]): Promise<boolean> {
  const filters = args.filter((arg) => arg !== "chart");
  const panels: Panel[] = [];
  const chosen = narrow(filters, {
    workloads: Object.keys(targets) as Workload[],
    protocols,
    directions,
    libraries: ["thriftstream", "interpreter", ...peers, "c++"] as const,
  });
  const libraries = await available(chosen.libraries, eventsIdl);
  const others = libraries.filter((library) => library !== "thriftstream" && library !== "interpreter");
  console.log("Each job's own row is the best of the first five passes in a new process.");
  const printRow = startTable(["MB/s", "thriftstream", ...others, "to C++", "to npm", "   target", ""]);
  let allMet = true;

  async function runJob(workload: Workload, protocol: ProtocolName, direction: Direction): Promise<void> {
    const entrants = libraries.filter((library) => takesPart(library, workload, protocol));
    if (entrants.length === 0) return;
    const { file, fingerprint } = await workloadFile(workload, protocol);
    const parts = [{ type: workload, file }];
    const results = await contest({ idl: eventsIdl, parts, protocol, direction, fingerprint }, entrants);

    function report(label: string, library: LibraryName, stage: Stage, target?: number, isOfCpp = false): void {
      const speed = (each: LibraryName): string => whole(speedAt(results.get(each), stage));
      const [toCpp, toNpm] = [lead(results, library, ["c++"], stage), lead(results, library, peers, stage)];
      const ratio = isOfCpp ? toCpp : toNpm;
      const isJudged = target !== undefined && ratio !== undefined;
      const judged = isJudged ? [`${target}× ${isOfCpp ? "C++" : "npm"}`, verdict(ratio >= target)] : [];
      const beside = others.map((other) => (library === "interpreter" ? "" : speed(other)));
      printRow([label, speed(library), ...beside, times(toCpp), times(toNpm), ...judged]);
      if (isJudged && ratio < target) allMet = false;
    }

    report(`${workload} ${protocol} ${direction}`, "thriftstream", "early", targets[workload][protocol][direction]);
    report("  first pass", "thriftstream", "first", firstPassTargets[workload]?.[protocol]);
    report("  steady state", "thriftstream", "steady", workload === "Span" ? cppTargets[direction] : undefined, true);
    if (results.has("interpreter")) report("  interpreted, steady", "interpreter", "steady", interpreterTarget);
    const bars = Object.entries(chartLabels).flatMap(([library, label]) => {
      const speed = speedAt(results.get(library as LibraryName), "steady");
      return speed === undefined ? [] : [{ label, speed, isOurs: library === "thriftstream" }];
    });
    if (workload === "Span")
      panels.push({ title: `${protocol === "binary" ? "Binary" : "Compact"}, ${direction}`, bars });
  }

  for (const workload of chosen.workloads) {
    for (const protocol of chosen.protocols) {
      for (const direction of chosen.directions) await runJob(workload, protocol, direction);
    }
  }
  if (args.includes("chart") && panels.length > 0) {
    writeFileSync(
      chartFile,
      barChart("Trace spans, in MB/s of Thrift, in the steady state. Longer is faster.", panels),
    );
  }
  return allMet;
}
