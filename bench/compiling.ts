/**
 * What the options of reading cost, and whether compiling ever loses to not compiling. All is in Compact, by CPU time.
 * @module
 */

import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Outcome, Task, Way } from "./programs/compiling.ts";
import { scratchFolder } from "./support/cache.ts";
import { narrow } from "./support/filters.ts";
import { loadLibrary } from "./support/library.ts";
import { program } from "./support/processes.ts";
import { BenchError, startTable, times, verdict, whole } from "./support/report.ts";
import { eventsIdl, workloadFile } from "./workloads/files.ts";
import { manyTypes, type Shape } from "./workloads/many-types.ts";

interface Comparison {
  readonly seconds: readonly [own: number, other: number];
  readonly peakBytes?: readonly [own: number, other: number];
}

interface Row {
  readonly label: string;
  /** The least multiple of the other way's speed. */
  readonly target: number;
  /** Whether it must also take no more memory. */
  readonly limitsMemory?: boolean;
  measure(): Promise<Comparison>;
}

const newProcesses = 3;
/** Peak memory varies this much between runs of one program. */
const memoryTolerance = 1.1;

const runTask = (task: Task): Outcome =>
  JSON.parse(execFileSync(process.execPath, [program("compiling.ts"), JSON.stringify(task)], { encoding: "utf8" }));

function scratchFile(name: string, contents: string | Uint8Array): string {
  const file = join(scratchFolder(), name);
  writeFileSync(file, contents);
  return file;
}

/** Reads `Span` in one warm process, plainly and in another way. `lacksField` takes a field out of the IDL. */
async function againstPlain(way: Way, lacksField: boolean): Promise<Comparison> {
  const { file, count } = await workloadFile("Span", "compact");
  const source = readFileSync(eventsIdl, "utf8");
  const idl = scratchFile("events.thrift", lacksField ? source.replace("5: required i32 flags", "") : source);
  const { seconds, skips } = runTask({ idl, parts: [{ type: "Span", file }], ways: ["plain", way], passes: 30 });
  if (way === "onSkip" && skips !== (lacksField ? count : 0)) throw new BenchError(`onSkip was called ${skips} times`);
  return { seconds: [seconds[1] as number, seconds[0] as number] };
}

/** Reads and writes `count` records of each struct in new processes, with and without `compile`. */
async function againstInterpreter(source: string, structs: readonly Shape[], count: number): Promise<Comparison> {
  const library = await loadLibrary();
  const idl = scratchFile("types.thrift", source);
  const types = await library.loadIdl(idl);
  const parts = structs.map(({ name, value }) => {
    const encode = () => library.encode(types.type(name), value(), { protocol: library.compact, compile: false });
    return { type: name, file: scratchFile(name, Buffer.concat(Array.from({ length: count }, encode))) };
  });
  const outcomes: [Outcome[], Outcome[]] = [[], []];
  for (let turn = 0; turn < newProcesses; turn++) {
    for (const [side, way] of (["plain", "interpreted"] as const).entries()) {
      const outcome = runTask({ idl, parts, ways: [way], passes: 1, writes: true });
      if (outcome.records !== count * structs.length) throw new BenchError(`${outcome.records} records were read`);
      outcomes[side]?.push(outcome);
    }
  }
  const least = (figure: (outcome: Outcome) => number) =>
    outcomes.map((side) => Math.min(...side.map(figure))) as [number, number];
  return { seconds: least(({ seconds }) => seconds[0] as number), peakBytes: least(({ peakBytes }) => peakBytes) };
}

/** About 2 million fields' worth of a struct in which half of the fields are set. */
function wideStruct(fieldCount: number): Promise<Comparison> {
  const kinds = [
    ["i32", 70_000],
    ["string", "some text"],
    ["i64", 1n << 40n],
    ["double", 0.5],
  ] as const;
  const fields = Array.from({ length: fieldCount }, (_, index) => ({
    id: index + 1,
    kind: kinds[(index >> 1) % 4] ?? kinds[0],
  }));
  const source = `struct Wide {\n${fields.map(({ id, kind }) => `  ${id}: optional ${kind[0]} field${id}\n`).join("")}}`;
  const record = Object.fromEntries(
    fields.filter(({ id }) => id % 2 === 0).map(({ id, kind }) => [`field${id}`, kind[1]]),
  );
  return againstInterpreter(source, [{ name: "Wide", value: () => record }], Math.ceil(2e6 / fieldCount));
}

/** One small value of a type that can hold `count` others. */
function farReachingType(count: number): Promise<Comparison> {
  const children = (index: number) => [1, 2, 3, 4].map((nth) => 4 * index + nth).filter((child) => child <= count);
  const structs = Array.from({ length: count + 1 }, (_, index) => {
    const fields = children(index).map((child, nth) => `${nth + 3}: optional Type${child} child${nth}`);
    return `struct Type${index} { 1: optional string name, 2: optional i64 id, ${fields.join(", ")} }`;
  });
  const value = () => ({ name: "root", id: 1n, child0: { name: "child", child1: { id: 2n } } });
  return againstInterpreter(structs.join("\n"), [{ name: "Type0", value }], 1);
}

function severalTypes(typeCount: number, recordsPerType: number): Promise<Comparison> {
  const { idl, structs } = manyTypes(typeCount);
  return againstInterpreter(idl, structs, recordsPerType);
}

const groups = {
  onSkip: [
    { label: "onSkip, nothing to skip", target: 1 / 1.03, measure: () => againstPlain("onSkip", false) },
    { label: "onSkip, a field in each record", target: 1 / 1.15, measure: () => againstPlain("onSkip", true) },
  ],
  keepUnknown: [
    { label: "keepUnknown, nothing to keep", target: 0.85, measure: () => againstPlain("keepUnknown", false) },
    { label: "keepUnknown, a field in each record", target: 0.85, measure: () => againstPlain("keepUnknown", true) },
  ],
  wide: [100, 300, 2000].map((count) => ({
    label: `A struct of ${count} fields`,
    target: 0.9,
    limitsMemory: count > 100,
    measure: () => wideStruct(count),
  })),
  types: [
    { label: "The first value among 5,000 types", target: 1 / 1.5, measure: () => farReachingType(5000) },
    { label: "200 types, 100 records of each", target: 0.9, measure: () => severalTypes(200, 100) },
    { label: "200 types, 500 records of each", target: 0.9, measure: () => severalTypes(200, 500) },
  ],
} satisfies Record<string, readonly Row[]>;

export async function run(args: string[]): Promise<boolean> {
  const chosen = narrow(args, { groups: Object.keys(groups) as (keyof typeof groups)[] });
  console.log("An option is held against plain reading in a warm process.");
  console.log("The other rows read and write in a new process, and are held against compile: false.");
  const printRow = startTable(["", "ms", "against", "peak MB", "against", "speed", "target", ""], 36);
  let allMet = true;
  for (const { label, target, limitsMemory, measure } of chosen.groups.flatMap(
    (name): readonly Row[] => groups[name],
  )) {
    const { seconds, peakBytes } = await measure();
    const ratio = seconds[1] / seconds[0];
    const isMet = ratio >= target && (!limitsMemory || !peakBytes || peakBytes[0] <= memoryTolerance * peakBytes[1]);
    const memory = peakBytes?.map((bytes) => whole(bytes / 1e6)) ?? ["", ""];
    printRow([
      label,
      ...seconds.map((each) => (1000 * each).toFixed(1)),
      ...memory,
      times(ratio),
      times(target),
      verdict(isMet),
    ]);
    allMet &&= isMet;
  }
  return allMet;
}
