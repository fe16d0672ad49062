/**
 * With a heap of 512 MB, an input past each limit is soon refused by an error that names the limit, and the worst
 * inputs within the limits can be read.
 * @module
 */

import { spawnSync } from "node:child_process";
import type { Outcome } from "./programs/try-oversized.ts";
import { loadLibrary } from "./support/library.ts";
import { program } from "./support/processes.ts";
import { BenchError, startTable, verdict, whole } from "./support/report.ts";
import { type Trial, trials } from "./workloads/oversized.ts";

const MAX_SECONDS = 5;
/** Buffers lie outside the heap, so the whole process has a bound too. */
const MAX_PEAK_BYTES = 1e9;

/** The outcome, or how the process died. */
function attempt(name: string): Outcome | string {
  const args = ["--max-old-space-size=512", program("try-oversized.ts"), name];
  const { status, signal, stdout, stderr } = spawnSync(process.execPath, args, { encoding: "utf8", timeout: 30_000 });
  if (status === 0) return JSON.parse(stdout);
  return /^\w* ?(Error|ERROR): .*/m.exec(stderr)?.[0] ?? `ended with ${signal ?? `code ${status}`}`;
}

function shortcoming({ limit, isDeclared }: Trial, outcome: Outcome): string | undefined {
  const { message, seconds, fillerBytes, peakBytes } = outcome;
  if (limit === undefined ? message !== undefined : !message?.includes(limit)) return message ?? "it was not refused";
  if (isDeclared && fillerBytes > 0) return "it was read past its declared size";
  if (peakBytes > MAX_PEAK_BYTES) return `it took more than ${MAX_PEAK_BYTES / 1e6} MB`;
  const isLate = limit !== undefined && seconds > MAX_SECONDS;
  return isLate ? `it took more than ${MAX_SECONDS} seconds` : undefined;
}

/** @param args Parts of the names of the inputs to try. */
export async function run(args: string[]): Promise<boolean> {
  const isChosen = (name: string): boolean => args.some((part) => name.toLowerCase().includes(part.toLowerCase()));
  const chosen = Object.entries(await trials(await loadLibrary())).filter(([name]) => !args.length || isChosen(name));
  if (chosen.length === 0) throw new BenchError(`No input has ${args.join(" or ")} in its name`);
  const printRow = startTable(["Input", "Refused by".padStart(24), "Seconds", "Filler kB", "Peak MB", "Target"]);
  let allMet = true;
  for (const [name, trial] of chosen) {
    const outcome = attempt(name);
    const hasDied = typeof outcome === "string";
    const problem = hasDied ? outcome : shortcoming(trial, outcome);
    const figures = hasDied
      ? ["", "", ""]
      : [outcome.seconds.toFixed(2), whole(outcome.fillerBytes / 1e3), whole(outcome.peakBytes / 1e6)];
    printRow([name, trial.limit ?? "nothing", ...figures, verdict(problem === undefined)]);
    if (problem !== undefined) console.log(`  ${problem}`);
    allMet &&= problem === undefined;
  }
  return allMet;
}
