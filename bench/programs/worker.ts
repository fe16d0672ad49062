/**
 * One library at one job. It prints a line when it is ready, and then answers each `Request` on standard input with a
 * line of JSON.
 * @module
 */

import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { do_not_optimize } from "mitata";
import { apache } from "../libraries/apache.ts";
import { arrow } from "../libraries/arrow.ts";
import type { Codec, Direction, Setup } from "../libraries/codec.ts";
import { creditKarma } from "../libraries/credit-karma.ts";
import { msgpackr } from "../libraries/msgpackr.ts";
import { protobufjs } from "../libraries/protobufjs.ts";
import { thriftrw } from "../libraries/thriftrw.ts";
import { compiled, interpreter } from "../libraries/thriftstream.ts";
import { Fingerprint } from "../support/fingerprint.ts";

const adapters = {
  thriftstream: compiled,
  interpreter,
  arrow,
  thrift: apache,
  creditkarma: creditKarma,
  thriftrw,
  protobufjs,
  msgpackr,
};

export interface Assignment extends Setup {
  readonly library: keyof typeof adapters;
  readonly direction: Direction;
  /** Long enough for the engine to optimise what a pass runs. @default 500 */
  readonly warmUpMs?: number | undefined;
  /** A pass goes through all of these files of records. */
  readonly parts: readonly { readonly type: string; readonly file: string }[];
}

/**
 * `"pass"` gives the seconds of a pass, and `"steady"` those of a pass that follows an untimed one. `"settle"` warms up,
 * and gives the fingerprint of the records decoded or the SHA-1 of the bytes encoded.
 */
export type Request = "pass" | "steady" | "settle";

interface Task {
  pass(consume: (output: unknown) => void): Promise<void>;
  check(): Promise<string>;
}

type Part = { readonly codec: Codec; readonly bytes: Buffer };

function decoding(parts: readonly Part[]): Task {
  const pass: Task["pass"] = async (consume) => {
    for (const { codec, bytes } of parts) await codec.decode(bytes, consume);
  };
  return {
    pass,
    async check() {
      // No record is kept, or the engine could learn to allocate a library's records as long-lived.
      const { enumNumbers, toPlain = (record: unknown) => record } = parts[0]?.codec ?? {};
      const fingerprint = new Fingerprint(enumNumbers);
      await pass((record) => fingerprint.add(toPlain(record)));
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

let secondsRun = 0;

async function answer(request: Request): Promise<number | string> {
  if (request === "settle") {
    while (secondsRun < (assignment.warmUpMs ?? 500) / 1000) secondsRun += await timePass();
    return task.check();
  }
  // The untimed pass refills the caches after the others' turns.
  if (request === "steady") await pass();
  const seconds = await timePass();
  secondsRun += seconds;
  return seconds;
}

console.log("{}");
// One sample a turn, since the best of more would flatter the faster library. mitata's `measure` does not suit that: each
// call makes an array of a million samples, and collecting it would be charged to the pass.
for await (const line of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify(await answer(line as Request)));
}
