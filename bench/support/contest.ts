/**
 * Times libraries against each other: each in a process of its own, in turns, best of five passes.
 * @module
 */

import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { generateApache, generateCpp, generateCreditKarma } from "../libraries/generate.ts";
import type { Assignment, Ready } from "../programs/worker.ts";
import { scratchFolder } from "./cache.ts";
import { bestOf, program } from "./processes.ts";
import { BenchError } from "./report.ts";

export type LibraryName = Assignment["library"] | "c++";

export interface Job extends Omit<Assignment, "library" | "schema"> {
  readonly idl: string;
  /** The fingerprint of the records in the files. Without it, the libraries need only agree with each other. */
  readonly fingerprint?: string | undefined;
}

export interface Result {
  readonly seconds: number;
  readonly megabytesPerSecond: number;
  readonly firstPassSeconds: number | undefined;
}

export interface Entry {
  readonly library: LibraryName;
  readonly job: Job;
}

const passes = 5;

const generators: Partial<Record<LibraryName, (idl: string) => Promise<string | undefined>>> = {
  thrift: generateApache,
  creditkarma: generateCreditKarma,
  "c++": generateCpp,
};

/** What a library makes of an IDL file, or `undefined` when its compiler is missing. */
const schemaFor = async (library: LibraryName, idl: string): Promise<string | undefined> =>
  generators[library] ? generators[library](idl) : idl;

/** Those of `libraries` that can run on this machine. */
export async function available(libraries: readonly LibraryName[], idl: string): Promise<LibraryName[]> {
  const found: LibraryName[] = [];
  for (const library of libraries) if (await schemaFor(library, idl)) found.push(library);
  return found;
}

async function commandOf({ library, job }: Entry): Promise<[string, string[]]> {
  const schema = (await schemaFor(library, job.idl)) as string;
  if (library === "c++") {
    return [schema, job.parts.flatMap(({ type, file }) => [type, job.protocol, job.direction, file])];
  }
  const file = join(scratchFolder(), "assignment.json");
  writeFileSync(file, JSON.stringify({ ...job, library, schema } satisfies Assignment));
  return [process.execPath, [program("worker.ts"), file]];
}

async function startWorker(entry: Entry) {
  const child = spawn(...(await commandOf(entry)), { stdio: ["pipe", "pipe", "inherit"] });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  async function answer<T>(): Promise<T> {
    const { done, value } = await lines.next();
    if (done) throw new BenchError(`${entry.library} failed to ${describe(entry.job)}`);
    return JSON.parse(value);
  }
  return {
    ...entry,
    ...(await answer<Ready>()),
    pass(): Promise<number> {
      child.stdin.write("\n");
      return answer();
    },
    stop: () => child.stdin.end(),
  };
}

const describe = ({ direction, parts, protocol }: Job): string => `${direction} ${parts[0]?.type} in ${protocol}`;

function expectedOutput({ direction, fingerprint, parts }: Job): string | undefined {
  if (fingerprint === undefined || direction === "decode") return fingerprint;
  return parts.reduce((hash, { file }) => hash.update(readFileSync(file)), createHash("sha1")).digest("hex");
}

/** Checks the output of every entry, then times them. The results are in the order of the entries. */
export async function timeEntries(entries: readonly Entry[]): Promise<Result[]> {
  const workers: Awaited<ReturnType<typeof startWorker>>[] = [];
  try {
    for (const entry of entries) workers.push(await startWorker(entry));
    for (const { library, job, output } of workers) {
      const expected = expectedOutput(job);
      const first = workers.find((worker) => worker.job === job);
      // C++ has no output to show: it checks that it writes back the bytes that it read.
      if (output === undefined || output === (expected ?? first?.output)) continue;
      const other = expected === undefined ? first?.library : "the workload";
      throw new BenchError(`${library} disagrees with ${other} when it has to ${describe(job)}`);
    }
    const best = await bestOf(
      passes,
      workers.map((worker) => worker.pass),
    );
    return workers.map(({ job, firstPassSeconds }, index) => {
      const seconds = best[index] as number;
      const bytes = job.parts.reduce((sum, { file }) => sum + statSync(file).size, 0);
      return { seconds, megabytesPerSecond: bytes / 1e6 / seconds, firstPassSeconds };
    });
  } finally {
    for (const worker of workers) worker.stop();
  }
}

/** Several libraries at one job. */
export async function contest(job: Job, libraries: readonly LibraryName[]): Promise<Map<LibraryName, Result>> {
  const results = await timeEntries(libraries.map((library) => ({ library, job })));
  return new Map(libraries.map((library, index) => [library, results[index] as Result]));
}

/** How many times faster `library` was than the fastest of `others`, if both sides ran. */
export function lead(
  results: ReadonlyMap<LibraryName, Result>,
  library: LibraryName,
  others: readonly LibraryName[],
): number | undefined {
  const own = results.get(library);
  const rivals = others.flatMap((other) => results.get(other)?.seconds ?? []);
  return own && rivals.length > 0 ? Math.min(...rivals) / own.seconds : undefined;
}
