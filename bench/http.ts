/**
 * The CPU time of a small call over HTTP, in the server and in the client, against npm's `thrift`.
 * @module
 */

import { fork } from "node:child_process";
import { once } from "node:events";
import type { Calls } from "./programs/http-end.ts";
import { generateApache, rpcIdl } from "./support/apache-rpc.ts";
import { narrow } from "./support/filters.ts";
import { program } from "./support/processes.ts";
import { BenchError, startTable, times, verdict, whole } from "./support/report.ts";

const CONNECTIONS = 16;
const PASSES = 5;
/** Node's HTTP code takes this many calls to be optimised. */
const WARM_UP_CALLS = 10_000;

interface End {
  readonly port: number;
  /** Makes the calls, if any are given, and returns the process's CPU time so far. */
  cpuMicroseconds(calls?: Calls): Promise<number>;
  stop(): void;
}

export async function run(args: string[]): Promise<boolean> {
  const count = Number(args.find((arg) => /^\d+$/.test(arg)) ?? 5000);
  const { sides } = narrow(
    args.filter((arg) => !/^\d+$/.test(arg)),
    { sides: ["server", "client"] } as const,
  );
  const generated = await generateApache();
  if (!generated) return true;
  const printRow = startTable(["CPU for a call, µs", "thriftstream", "thrift", "ratio", "target", "verdict"]);
  let allMet = true;
  for (const side of sides) {
    // Both contestants face the same peer, which is npm's.
    const [peer, ...contestants] = await Promise.all([start(generated), start(), start(generated)]);
    const cost = async (end: End, count: number): Promise<number> => {
      const [client, server] = side === "client" ? [end, peer] : [peer, end];
      const before = await end.cpuMicroseconds();
      await client.cpuMicroseconds({ port: server.port, connections: CONNECTIONS, count });
      return ((await end.cpuMicroseconds()) - before) / count;
    };
    try {
      const costs = contestants.map((): number[] => []);
      for (const end of contestants) await cost(end, WARM_UP_CALLS);
      for (let pass = 0; pass < PASSES; pass++) {
        for (const [index, end] of contestants.entries()) costs[index]?.push(await cost(end, count));
      }
      const [ours = 0, theirs = 0] = costs.map((passes) => passes.sort((a, b) => a - b)[PASSES >> 1]);
      allMet &&= ours <= theirs;
      printRow([
        `${side}, median of ${PASSES}`,
        whole(ours),
        whole(theirs),
        times(ours / theirs),
        "≤ 1×",
        verdict(ours <= theirs),
      ]);
    } finally {
      for (const end of [peer, ...contestants]) end.stop();
    }
  }
  return allMet;
}

async function start(...generated: string[]): Promise<End> {
  const child = fork(program("http-end.ts"), [rpcIdl, ...generated], { execArgv: ["--no-deprecation"] });
  const exited = once(child, "exit").then(() => Promise.reject(new BenchError("A process has ended")));
  const next = async (): Promise<number> => (await Promise.race([once(child, "message"), exited]))[0];
  return {
    port: await next(),
    cpuMicroseconds(calls) {
      child.send({ calls });
      return next();
    },
    stop: () => void child.kill(),
  };
}
