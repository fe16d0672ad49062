/**
 * The other ways through the codec: tokens, single values, stream classes and `transcode`. Each is timed by CPU time on
 * `Span`, in turns with the way that it is held against.
 * @module
 */

import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { type ProtocolName, protocols } from "./libraries/codec.ts";
import { generateApache } from "./libraries/generate.ts";
import type { WayName, WaySetup } from "./programs/ways.ts";
import { narrow } from "./support/filters.ts";
import { bestOf, program } from "./support/processes.ts";
import { BenchError, startTable, times, verdict, whole } from "./support/report.ts";
import { eventsIdl, workloadFile } from "./workloads/files.ts";

interface Row {
  readonly against: WayName;
  /** The least multiple of the other way's speed, in Compact. A row without one is only reported. */
  readonly target?: number;
}

const rows = {
  readWith: { against: "thrift-decode", target: 2.5 },
  Reader: { against: "thrift-decode", target: 1.3 },
  Writer: { against: "thrift-encode" },
  encode: { against: "writeRecords", target: 0.6 },
  encodeInto: { against: "writeRecords", target: 0.85 },
  batches: { against: "writeRecords", target: 0.85 },
  EncoderStream: { against: "writeRecords", target: 0.85 },
  DecoderStream: { against: "readRecords", target: 0.85 },
  decode: { against: "readRecords" },
  transcode: { against: "readRecords", target: 1 },
  omit: { against: "readRecords" },
} as const satisfies Partial<Record<WayName, Row>>;

const passes = 7;

/** Starts a process for one way, which checks its own output and warms up. */
async function start(setup: WaySetup) {
  const child = spawn(process.execPath, [program("ways.ts"), JSON.stringify(setup)], {
    stdio: ["pipe", "pipe", "inherit"],
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  async function pass(): Promise<number> {
    child.stdin.write("\n");
    const { done, value } = await lines.next();
    if (done) throw new BenchError(`${setup.way} failed in ${setup.protocol}`);
    return Number(value);
  }
  await pass();
  return { pass, stop: () => child.stdin.end() };
}

/** The least CPU seconds of a pass of each way. */
async function timeWays(ways: readonly WayName[], protocol: ProtocolName, generated?: string): Promise<number[]> {
  const [binary, compact] = [await workloadFile("Span", "binary"), await workloadFile("Span", "compact")];
  const files = { binary: binary.file, compact: compact.file };
  const workers: Awaited<ReturnType<typeof start>>[] = [];
  try {
    for (const way of ways) {
      workers.push(await start({ way, protocol, idl: eventsIdl, generated, files, fingerprint: binary.fingerprint }));
    }
    return await bestOf(
      passes,
      workers.map((worker) => worker.pass),
    );
  } finally {
    for (const worker of workers) worker.stop();
  }
}

export async function run(args: string[]): Promise<boolean> {
  const chosen = narrow(args, { ways: Object.keys(rows) as (keyof typeof rows)[], protocols });
  const generated = await generateApache(eventsIdl);
  const printRow = startTable([
    "Records per ms of CPU",
    "this way",
    "      against",
    "its speed",
    "ratio",
    "target",
    "",
  ]);
  let allMet = true;
  for (const protocol of chosen.protocols) {
    const { count } = await workloadFile("Span", protocol);
    const speed = (seconds: number): string => whole(count / seconds / 1000);
    // To keep the whole run short, rows of Binary that have no target are run only if Binary is named.
    const wanted = chosen.ways.filter(
      (way) => protocol === "compact" || way === "transcode" || chosen.protocols.length === 1,
    );
    for (const against of new Set(wanted.map((way) => rows[way].against))) {
      if (against.startsWith("thrift-") && generated === undefined) continue;
      const ways = wanted.filter((way) => rows[way].against === against);
      const [base = 0, ...seconds] = await timeWays([against, ...ways], protocol, generated);
      for (const [index, way] of ways.entries()) {
        const own = seconds[index] as number;
        // Only `transcode` has a target from Binary too, since it is to be as fast in both directions.
        const target = protocol === "compact" || way === "transcode" ? (rows[way] as Row).target : undefined;
        const judged = target === undefined ? [] : [`${target}×`, verdict(base / own >= target)];
        printRow([`${way} ${protocol}`, speed(own), against, speed(base), times(base / own), ...judged]);
        if (target !== undefined && base / own < target) allMet = false;
      }
    }
  }
  return allMet;
}
