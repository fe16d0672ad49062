// Runs before each file of `npm test`. The files share a process, since starting one for each takes too long.
import { afterAll, expect, vi } from "vitest";

// Each file gets new modules, so that it does not see what another left in their variables.
vi.resetModules();

afterAll(() => {
  vi.useRealTimers().restoreAllMocks().unstubAllGlobals().unstubAllEnvs();
});

/** Vitest compares bytes one at a time, which is slow. Bytes that differ are still left to it, for its report. */
function sameBytes(a, b) {
  return a instanceof Uint8Array && a.constructor === b?.constructor && Buffer.compare(a, b) === 0 ? true : undefined;
}

// Once in each process, since the list of testers is never cleared.
const added = Symbol.for("thriftstream.sameBytes");
if (!globalThis[added]) expect.addEqualityTesters([sameBytes]);
globalThis[added] = true;
