import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { type ProtocolName, protocols } from "../libraries/codec.ts";
import { creditKarma, withInt64 } from "../libraries/credit-karma.ts";
import { generateCreditKarma } from "../libraries/generate.ts";
import { benchFolder, cachedFolder, scratchFolder } from "../support/cache.ts";
import { fingerprintOf } from "../support/fingerprint.ts";
import { type Workload, workloads } from "./events.ts";

export const eventsIdl = join(benchFolder, "events.thrift");

export interface WorkloadFile {
  /** Records back to back. */
  readonly file: string;
  readonly count: number;
  /** Of the records as they were generated. */
  readonly fingerprint: string;
}

const sources = ["events.thrift", "workloads/events.ts", "workloads/random.ts", "support/fingerprint.ts"];

/** Another library writes the file, so that a fault of ours cannot hide in it. */
export async function workloadFile(workload: Workload, protocol: ProtocolName): Promise<WorkloadFile> {
  const inputs = sources.map((source) => readFileSync(join(benchFolder, source)));
  const folder = await cachedFolder(workload, inputs, async (draft) => {
    const records = [...workloads[workload]()];
    const schema = await generateCreditKarma(eventsIdl);
    for (const name of protocols) {
      const chunks: Uint8Array[] = [];
      const codecOf = await creditKarma({ schema, protocol: name });
      await codecOf(workload).encode(records.map(withInt64), (chunk) => chunks.push(chunk));
      writeFileSync(join(draft, name), Buffer.concat(chunks));
    }
    const facts = { count: records.length, fingerprint: fingerprintOf(records) };
    writeFileSync(join(draft, "facts.json"), JSON.stringify(facts));
  });
  return { file: join(folder, protocol), ...JSON.parse(readFileSync(join(folder, "facts.json"), "utf8")) };
}

/** A scratch file that holds `bytes` so many times over. */
export function repeatedFile(bytes: Uint8Array, copies: number): string {
  const file = join(scratchFolder(), "records");
  for (let copy = 0; copy < copies; copy++) appendFileSync(file, bytes);
  return file;
}
