/**
 * The server against npm's `thrift`, on loopback with framed Binary, and its heap after many connections and calls.
 * @module
 */

import { fork } from "node:child_process";
import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { generateApache, rpcIdl } from "./support/apache-rpc.ts";
import { loadLibrary } from "./support/library.ts";
import { program } from "./support/processes.ts";
import { BenchError, startTable, times, verdict, whole } from "./support/report.ts";
import { applyLoad, type Exchange, type Load, type Outcome } from "./support/rpc-load.ts";

const PASSES = 5;
const MIN_SPEED_RATIO = 1.5;
/** One byte kept for each call, or a kilobyte for each connection, would show. */
const MAX_HEAP_GROWTH = 1_000_000;

interface Server {
  readonly port: number;
  heapBytes(): Promise<number>;
  stop(): void;
}

export async function run(args: string[]): Promise<boolean> {
  const parts = { speed, heap };
  const stray = args.find((name) => !Object.hasOwn(parts, name));
  if (stray !== undefined) throw new BenchError(`The suite rpc has no part ${stray}: name speed or heap`);
  const exchange = await exchangeBytes();
  let met = true;
  for (const [name, part] of Object.entries(parts)) {
    if (args.length === 0 || args.includes(name)) met = (await part(exchange)) && met;
  }
  return met;
}

async function speed(exchange: Exchange): Promise<boolean> {
  const generated = await generateApache();
  const servers = [await startServer(), ...(generated ? [await startServer(generated)] : [])];
  /** The servers take turns, and the first pass only warms them up. */
  async function measure(connections: number, inFlight: number): Promise<Outcome[][]> {
    const outcomes = servers.map((): Outcome[] => []);
    for (let pass = 0; pass <= PASSES; pass++) {
      for (const [index, { port }] of servers.entries()) {
        const outcome = await applyLoad(port, exchange, { connections, inFlight, seconds: 0.5 });
        if (pass > 0) outcomes[index]?.push(outcome);
      }
    }
    return outcomes;
  }
  try {
    const printRow = startTable(["Calls in flight", "thriftstream", "thrift", "ratio", "target", "verdict"], 40);
    let allMet = true;
    const print = (label: string, [ours = 0, theirs]: number[], target: string, isMet: (ratio: number) => boolean) => {
      const met = theirs === undefined || isMet(ours / theirs);
      allMet &&= met;
      const comparison = theirs === undefined ? [] : [times(ours / theirs), target, target && verdict(met)];
      printRow([label, whole(ours), whole(theirs), ...comparison]);
    };
    const fastest = (all: Outcome[][]) => all.map((passes) => Math.max(...passes.map((one) => one.callsPerSecond)));
    const isFaster = (ratio: number): boolean => ratio >= MIN_SPEED_RATIO;
    print("64 on one connection, calls/s", fastest(await measure(1, 64)), `≥ ${MIN_SPEED_RATIO}×`, isFaster);
    print("1 on each of 64 connections, calls/s", fastest(await measure(64, 1)), "", () => true);
    const medians = (await measure(1, 1)).map((passes) => Math.min(...passes.map((one) => one.medianMicroseconds)));
    print("1, median latency in µs", medians, "≤ 1×", (ratio) => ratio <= 1);
    return allMet;
  } finally {
    for (const server of servers) server.stop();
  }
}

async function heap(exchange: Exchange): Promise<boolean> {
  const server = await startServer();
  async function heapAfter(load: Required<Load>): Promise<number> {
    const { calls } = await applyLoad(server.port, exchange, load);
    if (calls < load.calls) throw new BenchError(`Only ${calls} calls were answered in ${load.seconds} s`);
    await setTimeout(300);
    return server.heapBytes();
  }
  try {
    const before = await heapAfter({ connections: 20, inFlight: 8, calls: 50_000, seconds: 60 });
    const after = await heapAfter({ connections: 1000, inFlight: 8, calls: 1_000_000, seconds: 300 });
    const met = after - before < MAX_HEAP_GROWTH;
    const printRow = startTable(["Heap and buffers, kB", "before", "after", "verdict"], 40);
    printRow(["1,000 connections, 1,000,000 calls", whole(before / 1000), whole(after / 1000), verdict(met)]);
    return met;
  } finally {
    server.stop();
  }
}

async function exchangeBytes(): Promise<Exchange> {
  const { binary, encodeMessage, loadIdl } = await loadLibrary();
  const Users = (await loadIdl(rpcIdl)).service("Users");
  const user = {
    id: 2n ** 40n,
    name: "Ada Lovelace",
    email: "ada@example.com",
    roles: ["admin", "author"],
    score: 0.5,
  };
  function frame(type: "call" | "reply", body: Record<string, unknown>): Uint8Array {
    const message = encodeMessage(Users, { name: "update", type, seqId: 1, body }, { protocol: binary });
    const bytes = Buffer.concat([Buffer.alloc(4), message]);
    bytes.writeInt32BE(message.length);
    return bytes;
  }
  return { request: frame("call", { user }), reply: frame("reply", { success: user }) };
}

async function startServer(...generated: string[]): Promise<Server> {
  const child = fork(program("rpc-server.ts"), [rpcIdl, ...generated], {
    execArgv: ["--expose-gc", "--no-deprecation"],
  });
  const exited = once(child, "exit").then(() => Promise.reject(new BenchError("A server has ended")));
  const next = async (): Promise<number> => (await Promise.race([once(child, "message"), exited]))[0];
  return {
    port: await next(),
    heapBytes() {
      child.send("heap");
      return next();
    },
    stop: () => void child.kill(),
  };
}
