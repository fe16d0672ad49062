/**
 * The three workloads beside the fastest JavaScript codecs of any kind, each in its own format. The files differ in size,
 * so the figures are records a second.
 * @module
 */

import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { directions, protocols } from "./libraries/codec.ts";
import { msgpackr } from "./libraries/msgpackr.ts";
import { protobufjs } from "./libraries/protobufjs.ts";
import { benchFolder, cachedFolder } from "./support/cache.ts";
import { type Entry, type Stage, timeEntries } from "./support/contest.ts";
import { narrow } from "./support/filters.ts";
import { startTable, times, whole } from "./support/report.ts";
import { type Workload, workloads } from "./workloads/events.ts";
import { eventsIdl, workloadFile } from "./workloads/files.ts";

const adapters = { protobufjs, msgpackr };
const rivals = ["protobufjs", "msgpackr"] as const;
const eventsProto = join(benchFolder, "events.proto");

/** The workload's records as `library` writes them. */
async function fileOf(library: keyof typeof adapters, workload: Workload, fingerprint: string): Promise<string> {
  const sources = [eventsProto, join(benchFolder, "package-lock.json"), join(benchFolder, `libraries/${library}.ts`)];
  const folder = await cachedFolder(
    library,
    [fingerprint, ...sources.map((file) => readFileSync(file))],
    async (draft) => {
      const codec = (await adapters[library]({ schema: eventsProto, protocol: "binary" }))(workload);
      const records = Array.from<unknown, unknown>(
        workloads[workload](),
        (record) => codec.fromPlain?.(record) ?? record,
      );
      const chunks: Buffer[] = [];
      await codec.encode(records, (chunk) => chunks.push(Buffer.from(chunk)));
      writeFileSync(join(draft, "records"), Buffer.concat(chunks));
    },
  );
  return join(folder, "records");
}

export async function run(args: string[]): Promise<boolean> {
  const chosen = narrow(args, { workloads: Object.keys(workloads) as Workload[], directions });
  console.log(
    "Each job's own row is the steady state. The ratio is of our faster protocol to the faster of the others.",
  );
  const printRow = startTable([
    "Records a second",
    "    Binary",
    "   Compact",
    ...rivals.map((name) => name.padStart(10)),
    "ratio",
  ]);

  for (const workload of chosen.workloads) {
    const { count, fingerprint } = await workloadFile(workload, "binary");
    const sides: { library: Entry["library"]; idl: string; protocol: "binary" | "compact"; file: string }[] = [];
    for (const protocol of protocols) {
      sides.push({
        library: "thriftstream",
        idl: eventsIdl,
        protocol,
        file: (await workloadFile(workload, protocol)).file,
      });
    }
    for (const library of rivals) {
      sides.push({ library, idl: eventsProto, protocol: "binary", file: await fileOf(library, workload, fingerprint) });
    }
    printRow([`${workload}, bytes a record`, ...sides.map(({ file }) => whole(statSync(file).size / count))]);
    for (const direction of chosen.directions) {
      const results = await timeEntries(
        sides.map(({ library, idl, protocol, file }) => ({
          library,
          job: { idl, protocol, direction, fingerprint, parts: [{ type: workload, file }] },
        })),
      );
      const report = (label: string, stage: Stage): void => {
        const rates = results.map(({ secondsAt }) => count / secondsAt[stage]);
        const ratio = Math.max(...rates.slice(0, protocols.length)) / Math.max(...rates.slice(protocols.length));
        printRow([label, ...rates.map(whole), times(ratio)]);
      };
      report(`${workload} ${direction}`, "steady");
      report("  first pass", "first");
    }
  }
  return true;
}
