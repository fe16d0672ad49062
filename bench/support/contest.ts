/**
 * Times libraries against each other: each in a process of its own, in turns. They make five passes with no warm-up,
 * have their output checked, and then make five more in the steady state.
 * @module
 */

import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { generateApache, generateCpp, generateCreditKarma } from "../libraries/generate.ts";
import type { Assignment, Request } from "../programs/worker.ts";
import { scratchFolder } from "./cache.ts";
import { bestOf, program } from "./processes.ts";
import { BenchError } from "./report.ts";

export type LibraryName = Assignment["library"] | "c++";

export interface Job extends Omit<Assignment, "library" | "schema"> {
  readonly idl: string;
  /** The fingerprint of the records in the files. Without it, the libraries need only agree with each other. */
  readonly fingerprint?: string | undefined;
}

/** The first pass of a process, the best of its first five, and the best once it has warmed up. */
export type Stage = "first" | "early" | "steady";

export interface Result {
  /** Of a pass in the steady state. */
  readonly seconds: number;
  readonly megabytesPerSecond: number;
  readonly secondsAt: Readonly<Record<Stage, number>>;
}

export interface Entry {
  readonly library: LibraryName;
  readonly job: Job;
}

const passes = 5;
/** A library whose passes are longer than this has warmed up within the first five, and makes no more. */
const longPassSeconds = 0.25;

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
  await answer();
  return {
    ...entry,
    /** The seconds of each of the first passes. */
    early: [] as number[],
    ask<T>(request: Request): Promise<T> {
      child.stdin.write(`${request}\n`);
      return answer();
    },
    stop: () => child.stdin.end(),
  };
}

type Worker = Awaited<ReturnType<typeof startWorker>>;

const describe = ({ direction, parts, protocol }: Job): string => `${direction} ${parts[0]?.type} in ${protocol}`;

function expectedOutput({ direction, fingerprint, parts }: Job): string | undefined {
  if (fingerprint === undefined || direction === "decode") return fingerprint;
  return parts.reduce((hash, { file }) => hash.update(readFileSync(file)), createHash("sha1")).digest("hex");
}

async function checkOutputs(workers: readonly Worker[]): Promise<void> {
  const firstOutputs = new Map<Job, { readonly library: LibraryName; readonly output: string }>();
  for (const { library, job, ask } of workers) {
    const output = await ask<string | null>("settle");
    // C++ has no output to show: it checks that it writes back the bytes that it read.
    if (output === null) continue;
    const first = firstOutputs.get(job) ?? { library, output };
    firstOutputs.set(job, first);
    const expected = expectedOutput(job);
    if (output === (expected ?? first.output)) continue;
    const other = expected === undefined ? first.library : "the workload";
    throw new BenchError(`${library} disagrees with ${other} when it has to ${describe(job)}`);
  }
}

/**
 * Times the entries, and throws if any output is wrong. The check comes after the first passes, for which it would be a
 * warm-up. The results are in the order of the entries.
 */
export async function timeEntries(entries: readonly Entry[]): Promise<Result[]> {
  const workers: Worker[] = [];
  try {
    for (const entry of entries) workers.push(await startWorker(entry));
    for (let pass = 0; pass < passes; pass++) {
      for (const { early, ask } of workers) early.push(await ask("pass"));
    }
    await checkOutputs(workers);
    const steady = await bestOf(
      passes,
      workers.map(({ early, ask }) => async () => {
        const best = Math.min(...early);
        return best > longPassSeconds ? best : Math.min(best, await ask("steady"));
      }),
    );
    return workers.map(({ job, early }, index) => {
      const seconds = steady[index] as number;
      const bytes = job.parts.reduce((sum, { file }) => sum + statSync(file).size, 0);
      const secondsAt = { first: early[0] as number, early: Math.min(...early), steady: seconds };
      return { seconds, megabytesPerSecond: bytes / 1e6 / seconds, secondsAt };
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
  stage: Stage,
): number | undefined {
  const own = results.get(library);
  const rivals = others.flatMap((other) => results.get(other)?.secondsAt[stage] ?? []);
  return own && rivals.length > 0 ? Math.min(...rivals) / own.secondsAt[stage] : undefined;
}

export function speedAt(result: Result | undefined, stage: Stage): number | undefined {
  return result && (result.megabytesPerSecond * result.seconds) / result.secondsAt[stage];
}
