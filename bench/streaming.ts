/**
 * One call with a list of 1 GB, on loopback: the memory of each process, and the speed against `readRecords`.
 * @module
 */

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./support/cache.ts";
import { type Child, startChild } from "./support/child.ts";
import { narrow } from "./support/filters.ts";
import { loadLibrary } from "./support/library.ts";
import { BenchError, startTable, times, verdict, whole } from "./support/report.ts";
import { takeSize } from "./support/size.ts";
import { spans } from "./workloads/events.ts";
import { eventsIdl } from "./workloads/files.ts";
import type { Order, Report, Setup } from "./workloads/traces.ts";

const SPANS = 2000;
const MAX_PEAK_BYTES = 150e6;
const MIN_SPEED_RATIO = 0.7;

type Route = "up" | "down" | "proxy";

interface Outcome {
  readonly seconds: number;
  readonly count: number;
  /** The client first, and the server last. */
  readonly reports: readonly Report[];
}

export async function run(args: string[]): Promise<boolean> {
  const { size = 1e9, filters } = takeSize(args);
  const chosen = narrow(filters, {
    routes: ["up", "down", "proxy"],
    transports: ["tcp", "http"],
    protocols: ["binary", "compact"],
  } as const);
  // Unless they are named, the second transport and the second protocol are left out.
  const setup = { protocol: chosen.protocols[0] ?? "binary", isHttp: chosen.transports[0] === "http" };
  const { file, length } = await writeSpans(setup);
  const copies = Math.ceil(size / length);
  const headings = [
    `${whole((copies * length) / 1e6)} MB`,
    "MB/s",
    "ratio",
    "peak MB, client first",
    "CPU s, client first",
    "verdict",
  ];
  const printRow = startTable(headings, 12);

  async function measure(route: Route | "readRecords"): Promise<Outcome> {
    const outcome = await inProcesses(route, file, setup, copies);
    if (outcome.count !== copies * SPANS)
      throw new BenchError(`${route} gave ${outcome.count} of ${copies * SPANS} spans`);
    return outcome;
  }
  function print(label: string, { seconds, reports }: Outcome, ratio?: number, met?: boolean): void {
    const peaks = reports.map(({ peakBytes }) => whole(peakBytes / 1e6)).join(" ");
    const cpu = reports.map(({ cpuSeconds }) => cpuSeconds.toFixed(1)).join(" ");
    printRow([
      label,
      whole((copies * length) / 1e6 / seconds),
      times(ratio),
      peaks,
      cpu,
      met === undefined ? "" : verdict(met),
    ]);
  }

  const reference = await measure("readRecords");
  print("readRecords", reference);
  let allMet = true;
  for (const route of chosen.routes) {
    const outcome = await measure(route);
    const ratio = reference.seconds / outcome.seconds;
    const met = ratio >= MIN_SPEED_RATIO && outcome.reports.every(({ peakBytes }) => peakBytes < MAX_PEAK_BYTES);
    print(route, outcome, ratio, met);
    allMet &&= met;
  }
  return allMet;
}

async function writeSpans(setup: Setup): Promise<{ file: string; length: number }> {
  const library = await loadLibrary();
  const Span = (await library.loadIdl(eventsIdl)).type("Span");
  const options = { protocol: library[setup.protocol] };
  const bytes = Buffer.concat(Array.from(spans(SPANS), (span) => library.encode(Span, span, options)));
  const file = join(scratchFolder(), "spans");
  writeFileSync(file, bytes);
  return { file, length: bytes.length };
}

async function inProcesses(route: Route | "readRecords", file: string, setup: Setup, copies: number): Promise<Outcome> {
  const length = { readRecords: 1, up: 2, down: 2, proxy: 3 }[route];
  const producer = { readRecords: -1, up: 0, down: 1, proxy: 0 }[route];
  const children = Array.from({ length }, (_, index) =>
    startChild("streaming-peer.ts", [eventsIdl, file, JSON.stringify(setup), index === producer ? "producer" : ""]),
  );
  const [client, ...servers] = children as [Child, ...Child[]];
  const order = (child: Child, message: Order): Promise<Report> => child.ask(message);
  try {
    await Promise.all(children.map((child) => child.next()));
    let port: number | undefined;
    for (const server of [...servers].reverse()) port = (await order(server, { action: "listen", port })).value;
    const action = route === "readRecords" ? route : route === "down" ? "download" : "upload";
    const start = performance.now();
    const report = await order(client, { action, port, copies });
    const seconds = (performance.now() - start) / 1000;
    const others = await Promise.all(servers.map((server) => order(server, { action: "report" })));
    return { seconds, count: report.value, reports: [report, ...others] };
  } finally {
    for (const child of children) child.stop();
  }
}
