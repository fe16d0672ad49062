/**
 * One case of the suite `compiling`. It takes a `Task` as JSON, and prints an `Outcome`.
 * @module
 */

import { readFileSync } from "node:fs";
import { do_not_optimize } from "mitata";
import type { CodecOptions, Type } from "../../src/index.ts";
import { chunkStream } from "../libraries/thriftstream.ts";
import { loadLibrary } from "../support/library.ts";

export type Way = "plain" | "interpreted" | "onSkip" | "keepUnknown";

export interface Task {
  readonly idl: string;
  /** A pass reads all of these files of Compact records. */
  readonly parts: readonly { readonly type: string; readonly file: string }[];
  /** The ways take turns, each with this many passes. */
  readonly ways: readonly Way[];
  readonly passes: number;
  /** Whether a pass also writes the records again. */
  readonly writes?: boolean;
}

export interface Outcome {
  /** For each way, the CPU seconds of its best pass. They include the engine's optimiser and garbage collector. */
  readonly seconds: readonly number[];
  readonly peakBytes: number;
  readonly records: number;
  readonly skips: number;
}

const task: Task = JSON.parse(process.argv[2] as string);
const library = await loadLibrary();
const idl = await library.loadIdl(task.idl);
const parts = task.parts.map(({ type, file }) => ({ type: idl.type(type), bytes: readFileSync(file) }));
let [records, skips] = [0, 0];

const optionsOf: Record<Way, CodecOptions> = {
  plain: {},
  interpreted: { compile: false },
  onSkip: { onSkip: () => skips++ },
  keepUnknown: { keepUnknown: true },
};

async function read(type: Type, bytes: Buffer, way: Way): Promise<void> {
  const options = { protocol: library.compact, ...optionsOf[way] };
  for await (const batch of library.readRecords(type, chunkStream(bytes, 65_536), options).batches()) {
    records += batch.length;
    if (task.writes) for (const record of batch) do_not_optimize(library.encode(type, record, options));
    else do_not_optimize(batch);
  }
}

const seconds = task.ways.map(() => Infinity);
for (let pass = 0; pass < task.passes; pass++) {
  for (const [index, way] of task.ways.entries()) {
    [records, skips] = [0, 0];
    const start = process.cpuUsage();
    for (const { type, bytes } of parts) await read(type, bytes, way);
    const { user, system } = process.cpuUsage(start);
    seconds[index] = Math.min(seconds[index] as number, (user + system) / 1e6);
  }
}
const peakBytes = 1024 * process.resourceUsage().maxRSS;
console.log(JSON.stringify({ seconds, peakBytes, records, skips } satisfies Outcome));
