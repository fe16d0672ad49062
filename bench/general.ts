/**
 * Whether speed carries over from the three workloads: real files, and a process that uses 200 types.
 * We are to beat npm's thrift at every job once warm, and with 200 types in Binary also on the first pass.
 * @module
 */

import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { directions, type ProtocolName, protocols } from "./libraries/codec.ts";
import { cachedFolder, scratchFolder } from "./support/cache.ts";
import { available, contest, type Job, lead, type Stage, speedAt } from "./support/contest.ts";
import { narrow } from "./support/filters.ts";
import { fingerprintOf } from "./support/fingerprint.ts";
import { loadLibrary } from "./support/library.ts";
import { notice, startTable, times, verdict, whole } from "./support/report.ts";
import { repeatedFile } from "./workloads/files.ts";
import { manyTypes } from "./workloads/many-types.ts";

type Data = Omit<Job, "direction">;

/** An entry of the corpus's `data/cases.json`. */
type Case = Record<"file" | "idl" | "type" | "protocol" | "framing" | "compression", string>;

const leastBytes = 3_000_000;
/** Each type gets a small share of the bytes, so it takes long to become hot and to be optimised. */
const warmUpMs = 2000;
const typeCount = 200;
const recordsPerType = 100;

/** The corpus's plain files of one type, joined and repeated, which suits caches better than fresh data would. */
async function corpusData(typeName: string, protocol: ProtocolName): Promise<Data | undefined> {
  if (!process.env.THRIFT_CORPUS) {
    notice("Parquet and Concrete are left out: THRIFT_CORPUS does not name the folder of the corpus");
    return undefined;
  }
  const folder = resolve(process.env.THRIFT_CORPUS, "data");
  const cases = (JSON.parse(readFileSync(join(folder, "cases.json"), "utf8")) as Case[]).filter(
    (each) =>
      each.type === typeName && each.protocol === protocol && each.framing === "none" && each.compression === "none",
  );
  if (cases[0] === undefined) return undefined;
  const idl = join(folder, cases[0].idl);
  const library = await loadLibrary();
  const type = (await library.loadIdl(idl)).type(typeName);
  const options = { protocol: library[protocol] };
  const files: Buffer[] = [];
  for (const { file } of cases) {
    const bytes = readFileSync(join(folder, file));
    const records: unknown[] = [];
    for await (const record of library.readRecords(type, bytes, options)) records.push(record);
    try {
      for (const record of records) library.encode(type, record, options);
      files.push(bytes);
    } catch (error) {
      // A union whose member is newer than the IDL can be read, but not written.
      notice(`${file} is left out. ${(error as Error).message}`);
    }
  }
  const bytes = Buffer.concat(files);
  return {
    idl,
    protocol,
    parts: [{ type: typeName, file: repeatedFile(bytes, Math.ceil(leastBytes / bytes.length)) }],
  };
}

async function manyTypesData(protocol: ProtocolName): Promise<Data> {
  const { idl: source, structs } = manyTypes(typeCount);
  const idlFolder = await cachedFolder("types", [source], (draft) => writeFileSync(join(draft, "many.thrift"), source));
  const idl = join(idlFolder, "many.thrift");
  const library = await loadLibrary();
  const types = await library.loadIdl(idl);
  const folder = scratchFolder();
  const records: unknown[] = [];
  const parts = structs.map(({ name, value }) => {
    const values = Array.from({ length: recordsPerType }, value);
    records.push(...values);
    const encoded = values.map((each) => library.encode(types.type(name), each, { protocol: library[protocol] }));
    writeFileSync(join(folder, name), Buffer.concat(encoded));
    return { type: name, file: join(folder, name) };
  });
  return { idl, protocol, parts, fingerprint: fingerprintOf(records) };
}

const sources = {
  Parquet: (protocol: ProtocolName) => corpusData("FileMetaData", protocol),
  Concrete: (protocol: ProtocolName) => corpusData("Communication", protocol),
  "200-types": manyTypesData,
};

export async function run(args: string[]): Promise<boolean> {
  const libraries = ["thriftstream", "interpreter", "thrift"] as const;
  const names = Object.keys(sources) as (keyof typeof sources)[];
  const chosen = narrow(args, { names, protocols, directions, libraries });
  console.log("Each job's own row is the steady state.");
  const printRow = startTable(["MB/s", ...libraries, "to thrift", "target", ""]);
  let allMet = true;

  async function runJob(name: string, job: Job): Promise<void> {
    const results = await contest(job, await available(chosen.libraries, job.idl));
    function report(label: string, stage: Stage, target?: number): void {
      const ratio = lead(results, "thriftstream", ["thrift"], stage);
      const isJudged = ratio !== undefined && target !== undefined;
      const speeds = libraries.map((library) => whole(speedAt(results.get(library), stage)));
      printRow([label, ...speeds, times(ratio), ...(isJudged ? [`${target}×`, verdict(ratio >= target)] : [])]);
      if (isJudged && ratio < target) allMet = false;
    }
    report(`${name} ${job.protocol} ${job.direction}`, "steady", 1);
    report("  first pass", "first", name === "200-types" && job.protocol === "binary" ? 1.2 : undefined);
    report("  best of the first five", "early");
  }

  for (const name of chosen.names) {
    for (const protocol of chosen.protocols) {
      const data = await sources[name](protocol);
      if (data === undefined) continue;
      for (const direction of chosen.directions) await runJob(name, { ...data, direction, warmUpMs });
    }
  }
  return allMet;
}
