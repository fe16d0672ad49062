/**
 * The command from start to exit: NDJSON both ways against a script with npm's thrift, and start-up against Node's.
 * @module
 */

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { type Direction, directions, type ProtocolName, protocols } from "./libraries/codec.ts";
import { generateApache } from "./libraries/generate.ts";
import { scratchFolder } from "./support/cache.ts";
import { narrow } from "./support/filters.ts";
import { builtFile, loadLibrary } from "./support/library.ts";
import { bestOf, program, timeNode } from "./support/processes.ts";
import { BenchError, startTable, times, verdict, whole } from "./support/report.ts";
import { spans } from "./workloads/events.ts";
import { eventsIdl, repeatedFile, workloadFile } from "./workloads/files.ts";

const speedTarget = 3;
const startUpTarget = 3.5;
/** Of the `Span` workload, so that start-up is a small part of the time. */
const copies = 6;

const commandArgs = (direction: Direction, protocol: ProtocolName, file: string): string[] => [
  builtFile("cli/main.js"),
  ...[direction, "--idl", eventsIdl, "--type", "Span", "--protocol", protocol, file],
];

async function outputOf(args: readonly string[]): Promise<Buffer> {
  const file = join(scratchFolder(), "output");
  await timeNode(args, file);
  return readFileSync(file);
}

/** The same values give the same text, however their numbers were spelled. */
function respell(ndjson: Buffer): string {
  const lines = ndjson.toString().trimEnd().split("\n");
  return JSON.stringify(lines.map((line) => JSON.parse(line)));
}

async function throughput(chosen: { protocols: ProtocolName[]; directions: Direction[] }): Promise<boolean> {
  const generated = await generateApache(eventsIdl);
  if (generated === undefined) return true;
  const printRow = startTable(["MB/s of Thrift", "thriftstream", "script", "ratio", "target", ""]);
  let allMet = true;
  for (const protocol of chosen.protocols) {
    const { file } = await workloadFile("Span", protocol);
    const thrift = readFileSync(file);
    const ndjson = await outputOf(commandArgs("decode", protocol, file));
    for (const direction of chosen.directions) {
      const contestants = (input: string): string[][] => [
        commandArgs(direction, protocol, input),
        [program("ndjson-script.ts"), direction, protocol, generated, input],
      ];
      const input = direction === "decode" ? thrift : ndjson;
      for (const args of contestants(repeatedFile(input, 1))) {
        const output = await outputOf(args);
        const agrees = direction === "decode" ? respell(output) === respell(ndjson) : output.equals(thrift);
        if (!agrees) throw new BenchError(`The outputs differ, at: node ${args.join(" ")}`);
      }
      const runners = contestants(repeatedFile(input, copies)).map((args) => () => timeNode(args));
      const [ours, script] = (await bestOf(3, runners)) as [number, number];
      const speeds = [ours, script].map((seconds) => whole((thrift.length * copies) / 1e6 / seconds));
      const met = script / ours >= speedTarget;
      printRow([`Span ${protocol} ${direction}`, ...speeds, times(script / ours), `${speedTarget}×`, verdict(met)]);
      allMet &&= met;
    }
  }
  return allMet;
}

async function startUp(): Promise<boolean> {
  const { binary, encode, loadIdl } = await loadLibrary();
  const [span] = spans(1);
  const file = repeatedFile(encode((await loadIdl(eventsIdl)).type("Span"), span, { protocol: binary }), 1);
  const args = commandArgs("decode", "binary", file);
  const printed = JSON.parse((await outputOf(args)).toString());
  if (printed.operation !== span?.operation) throw new BenchError("decode printed another record than it was given");
  const [ours, bare] = (await bestOf(20, [() => timeNode(args), () => timeNode(["-e", "0"])])) as [number, number];
  const met = ours / bare <= startUpTarget;
  const printRow = startTable(["Start-up, ms", "thriftstream", "node -e 0", "ratio", "target", ""]);
  const milliseconds = [ours, bare].map((seconds) => whole(seconds * 1000));
  printRow(["decode of one record", ...milliseconds, times(ours / bare), `≤ ${startUpTarget}×`, verdict(met)]);
  return met;
}

export async function run(args: string[]): Promise<boolean> {
  const chosen = narrow(args, { jobs: [...directions, "start-up"] as const, protocols });
  const chosenDirections = chosen.jobs.filter((job) => job !== "start-up");
  const fast = chosenDirections.length === 0 || (await throughput({ ...chosen, directions: chosenDirections }));
  const prompt = !chosen.jobs.includes("start-up") || (await startUp());
  return fast && prompt;
}
