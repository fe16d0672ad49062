/**
 * Runs the one trial that is named, and prints its `Outcome` as JSON.
 * @module
 */

import { loadLibrary } from "../support/library.ts";
import { trials } from "../workloads/oversized.ts";

export interface Outcome {
  /** Of a `ThriftError`. Any other error ends the process. */
  readonly message: string | undefined;
  /** By the clock, or by the processor where a busy machine makes that less. */
  readonly seconds: number;
  readonly fillerBytes: number;
  readonly peakBytes: number;
}

let fillerBytes = 0;

function* endless(head: Uint8Array, filler: Uint8Array): Generator<Uint8Array> {
  const chunk = Buffer.alloc(Math.ceil(65_536 / filler.length) * filler.length, filler);
  yield head;
  for (;;) {
    fillerBytes += chunk.length;
    yield chunk;
  }
}

const library = await loadLibrary();
const trial = (await trials(library))[process.argv[2] ?? ""];
const [start, usageAtStart] = [performance.now(), process.cpuUsage()];
let message: string | undefined;
try {
  await trial?.run(endless);
} catch (error) {
  if (!(error instanceof library.ThriftError)) throw error;
  message = error.message;
}
const { user, system } = process.cpuUsage(usageAtStart);
const seconds = Math.min((performance.now() - start) / 1e3, (user + system) / 1e6);
const outcome: Outcome = { message, seconds, fillerBytes, peakBytes: 1024 * process.resourceUsage().maxRSS };
console.log(JSON.stringify(outcome));
