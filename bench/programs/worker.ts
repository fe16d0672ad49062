/**
 * One library at one job. Prints a `Ready` as JSON, then the seconds of a pass for each line of standard input.
 * @module
 */

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { do_not_optimize } from "mitata";
import { apache } from "../libraries/apache.ts";
import type { Codec, Direction, Setup } from "../libraries/codec.ts";
import { creditKarma } from "../libraries/credit-karma.ts";
import { thriftrw } from "../libraries/thriftrw.ts";
import { compiled, interpreter } from "../libraries/thriftstream.ts";
import { Fingerprint } from "../support/fingerprint.ts";

const adapters = { thriftstream: compiled, interpreter, thrift: apache, creditkarma: creditKarma, thriftrw };

export interface Assignment extends Setup {
  readonly library: keyof typeof adapters;
  readonly direction: Direction;
  /** Long enough for the engine to optimise what a pass runs. @default 300 */
  readonly warmUpMs?: number | undefined;
  /** A pass goes through all of these files of records. */
  readonly parts: readonly { readonly type: string; readonly file: string }[];
}

export interface Ready {
  /** The fingerprint of the records decoded, or the SHA-1 of the bytes encoded. */
  readonly output?: string;
  /** With nothing compiled or optimised yet. */
  readonly firstPassSeconds?: number;
}

interface Task {
  pass(consume: (output: unknown) => void): Promise<void>;
  check(): Promise<string>;
}

type Part = { readonly codec: Codec; readonly bytes: Buffer };

const longPassSeconds = 0.3;

function decoding(parts: readonly Part[]): Task {
  const pass: Task["pass"] = async (consume) => {
    for (const { codec, bytes } of parts) await codec.decode(bytes, consume);
  };
  return {
    pass,
    async check() {
      // No record is kept, or the engine would learn to allocate them all as long-lived.
      const fingerprint = new Fingerprint(parts[0]?.codec.enumNumbers);
      await pass((record) => fingerprint.add(record));
      return fingerprint.digest();
    },
  };
}

/** A library encodes the records that it decoded, so they are in the form that suits it. */
async function encoding(parts: readonly Part[]): Promise<Task> {
  const inputs = parts.map((part) => ({ ...part, records: [] as unknown[] }));
  for (const { codec, bytes, records } of inputs) await codec.decode(bytes, (record) => records.push(record));
  const pass: Task["pass"] = async (consume) => {
    for (const { codec, records } of inputs) await codec.encode(records, consume);
  };
  return {
    pass,
    async check() {
      const hash = createHash("sha1");
      await pass((chunk) => hash.update(chunk as Uint8Array));
      return hash.digest("hex");
    },
  };
}

const assignment: Assignment = JSON.parse(readFileSync(process.argv[2] as string, "utf8"));
const codecOf = await adapters[assignment.library](assignment);
const parts = assignment.parts.map(({ type, file }) => ({ codec: codecOf(type), bytes: readFileSync(file) }));
const task = assignment.direction === "decode" ? decoding(parts) : await encoding(parts);
const pass = (): Promise<void> => task.pass(do_not_optimize);

async function timePass(): Promise<number> {
  const passStart = performance.now();
  await pass();
  return (performance.now() - passStart) / 1000;
}

const start = performance.now();
const firstPassSeconds = await timePass();
while (performance.now() - start < (assignment.warmUpMs ?? 300)) await pass();
console.log(JSON.stringify({ output: await task.check(), firstPassSeconds } satisfies Ready));

// One sample a turn, since the best of more would flatter the faster library. mitata's `measure` does not suit that: each
// call makes an array of a million samples, and collecting it would be charged to the pass.
for await (const _ of createInterface({ input: process.stdin })) {
  // A short pass needs an untimed one before it, to refill the caches after the others' turns.
  if (firstPassSeconds <= longPassSeconds) await pass();
  console.log(await timePass());
}
