/**
 * Streamed decoding and encoding of the three workloads, beside the npm peers and C++.
 * @module
 */

import { type Direction, directions, type ProtocolName, protocols } from "./libraries/codec.ts";
import { available, contest, type LibraryName, lead } from "./support/contest.ts";
import { narrow } from "./support/filters.ts";
import { startTable, times, verdict, whole } from "./support/report.ts";
import type { Workload } from "./workloads/events.ts";
import { eventsIdl, workloadFile } from "./workloads/files.ts";

const peers = ["thrift", "creditkarma", "thriftrw"] as const;

/** Multiples of the fastest npm peer. */
const targets: Record<Workload, Record<ProtocolName, Record<Direction, number>>> = {
  Span: { binary: { decode: 3, encode: 5 }, compact: { decode: 6, encode: 20 } },
  Series: { binary: { decode: 4, encode: 4 }, compact: { decode: 15, encode: 30 } },
  Page: { binary: { decode: 1, encode: 1.3 }, compact: { decode: 1.5, encode: 3 } },
};
const interpreterTarget = 1;

function takesPart(library: LibraryName, workload: Workload, protocol: ProtocolName): boolean {
  if (library === "interpreter") return workload === "Span";
  return library !== "thriftrw" || protocol === "binary";
}

export async function run(args: string[]): Promise<boolean> {
  const chosen = narrow(args, {
    workloads: Object.keys(targets) as Workload[],
    protocols,
    directions,
    libraries: ["thriftstream", "interpreter", ...peers, "c++"] as const,
  });
  const libraries = await available(chosen.libraries, eventsIdl);
  const others = libraries.filter((library) => library !== "thriftstream" && library !== "interpreter");
  const printRow = startTable(["MB/s", "thriftstream", ...others, "to C++", "to npm", "target", ""]);
  let allMet = true;

  async function runJob(workload: Workload, protocol: ProtocolName, direction: Direction): Promise<void> {
    const entrants = libraries.filter((library) => takesPart(library, workload, protocol));
    if (entrants.length === 0) return;
    const { file, fingerprint } = await workloadFile(workload, protocol);
    const parts = [{ type: workload, file }];
    const results = await contest({ idl: eventsIdl, parts, protocol, direction, fingerprint }, entrants);
    const speed = (library: LibraryName): string => whole(results.get(library)?.megabytesPerSecond);

    function report(label: string, library: LibraryName, beside: string[], target: number): void {
      const ratio = lead(results, library, peers);
      const judged = ratio === undefined ? [] : [times(ratio), `${target}×`, verdict(ratio >= target)];
      printRow([label, speed(library), ...beside, times(lead(results, library, ["c++"])), ...judged]);
      if (ratio !== undefined && ratio < target) allMet = false;
    }

    const target = targets[workload][protocol][direction];
    report(`${workload} ${protocol} ${direction}`, "thriftstream", others.map(speed), target);
    if (results.has("interpreter"))
      report(
        "  interpreted",
        "interpreter",
        others.map(() => ""),
        interpreterTarget,
      );
  }

  for (const workload of chosen.workloads) {
    for (const protocol of chosen.protocols) {
      for (const direction of chosen.directions) await runJob(workload, protocol, direction);
    }
  }
  return allMet;
}
