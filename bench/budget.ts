/**
 * A server's memory while many peers on loopback overload it, and whether a well-behaved client is still answered.
 * @module
 */

import { once } from "node:events";
import { connect as connectSocket, type Socket } from "node:net";
import { setTimeout } from "node:timers/promises";
import { constants, deflateSync } from "node:zlib";
import { startChild } from "./support/child.ts";
import { narrow } from "./support/filters.ts";
import { loadLibrary, loadRpc } from "./support/library.ts";
import { startTable, verdict, whole } from "./support/report.ts";
import { type ServerOptions, type Usage, vaultService } from "./workloads/vault.ts";

const BUDGET = 64 * 2 ** 20;
const MAX_GROWTH = 192e6;
const MAX_ANSWER_MS = 1000;
/** A case is given up after this long, whatever is left of it. */
const CASE_MS = 30_000;

const { binary, compact, connect, encodeMessage, t } = await loadLibrary();
const { createClient, httpChannel } = await loadRpc();
const Vault = vaultService(t);

interface Case {
  /** What each peer sends. */
  bytes(): Uint8Array;
  readonly peers?: number;
  /** Whether each peer resets its connection once the system has taken its bytes, which loses some of the calls. */
  readonly resets?: boolean;
  /** Whether each peer waits for its reply before the next one comes. */
  readonly awaitsReply?: boolean;
  /** Whether the request would decode to more than the whole budget, so that it gets an error. */
  readonly isRefused?: boolean;
  readonly server?: Partial<ServerOptions>;
}

const large = { data: Buffer.alloc(8_000_000, "thrift") };
const call = (name: "quick" | "slow" | "slowOneway" | "echo", body: object, protocol = binary): Uint8Array =>
  encodeMessage(Vault, { name, type: name === "slowOneway" ? "oneway" : "call", seqId: 1, body } as never, {
    protocol,
  });

function framed(...parts: Uint8Array[]): Uint8Array {
  const bytes = Buffer.concat([Buffer.alloc(4), ...parts]);
  bytes.writeInt32BE(bytes.length - 4);
  return bytes;
}

/** A THeader frame with the zlib transform. */
const zipped = (message: Uint8Array, protocolId = 0): Uint8Array =>
  framed(Uint8Array.of(0x0f, 0xff, 0, 0, 0, 0, 0, 1, 0, 1, protocolId, 1, 1, 0), deflateSync(message));
const behindSlowCalls = (last: Uint8Array): Uint8Array =>
  Buffer.concat([...Array(64).fill(framed(call("slow", {}))), last]);
const withOneByte = (message: Uint8Array): Uint8Array => Buffer.concat([framed(message), Uint8Array.of(0)]);

const emptyStructs = (count: number): Uint8Array =>
  zipped(call("slow", { structs: Array(count).fill({}) }, compact), 2);

function posted(body: Uint8Array): Uint8Array {
  return Buffer.concat([Buffer.from(`POST / HTTP/1.1\r\nhost: bench\r\ncontent-length: ${body.length}\r\n\r\n`), body]);
}

const cases: Readonly<Record<string, Case>> = {
  leftover: { bytes: () => withOneByte(call("quick", large)) },
  slow: { bytes: () => withOneByte(call("slow", large)) },
  queued: { bytes: () => behindSlowCalls(framed(call("slow", large))) },
  expanding: { bytes: () => behindSlowCalls(zipped(call("slow", large))) },
  reset: { bytes: () => framed(call("slowOneway", large)), resets: true },
  zlib: {
    bytes: () =>
      deflateSync(framed(call("quick", { data: Buffer.alloc(1000, "thrift") })), {
        finishFlush: constants.Z_SYNC_FLUSH,
      }),
    peers: 2000,
    awaitsReply: true,
    server: { compression: "zlib" },
  },
  http: { bytes: () => posted(call("slow", large)), server: { isHttp: true } },
  structs: { bytes: () => emptyStructs(270_000), server: { slowMs: 100 } },
  "too-many": { bytes: () => emptyStructs(1_990_000), peers: 30, awaitsReply: true, isRefused: true },
};

export async function run(args: string[]): Promise<boolean> {
  const { names } = narrow(args, { names: Object.keys(cases) });
  const headings = ["64 MiB budget", "growth, MB", "calls run", "dropped", "small calls", "slowest, ms", "verdict"];
  const printRow = startTable(headings, 14);
  let allMet = true;
  for (const name of names) {
    const { peers = 60, resets, isRefused } = cases[name] as Case;
    const { growth, finished, errors, answers } = await overload(cases[name] as Case);
    const slowest = Math.max(...answers);
    const met =
      growth < MAX_GROWTH &&
      slowest < MAX_ANSWER_MS &&
      errors === 0 &&
      (resets || finished === (isRefused ? 0 : peers));
    allMet &&= met;
    const figures = [whole(growth / 1e6), `${finished}/${peers}`, whole(errors), whole(answers.length), whole(slowest)];
    printRow([name, ...figures, verdict(met)]);
  }
  return allMet;
}

async function overload(overloading: Case): Promise<Usage & { answers: number[] }> {
  const { peers = 60, resets, awaitsReply } = overloading;
  const options = { maxBufferedBytes: BUDGET, slowMs: 400, ...overloading.server };
  const bytes = overloading.bytes();
  const server = startChild("budget-server.ts", [JSON.stringify(options)], ["--max-old-space-size=512"]);
  const sockets: Socket[] = [];
  const signal = AbortSignal.timeout(CASE_MS);
  try {
    const port = await server.next<number>();
    const stopCalling = await keepCalling(port, options);
    while (sockets.length < peers && !signal.aborted) {
      const socket = connectSocket(port, "127.0.0.1").on("error", () => {});
      sockets.push(socket.resume());
      socket.write(bytes, () => resets && setTimeout(50).then(() => socket.resetAndDestroy()));
      await (awaitsReply ? once(socket, "data", { signal }) : setTimeout(10));
    }
    let usage: Usage;
    const isDone = (): boolean =>
      overloading.isRefused || (resets ? sockets.every(({ destroyed }) => destroyed) : usage.finished === peers);
    do {
      await setTimeout(200);
      usage = await server.ask<Usage>();
    } while (!isDone() && !signal.aborted);
    return { ...usage, answers: await stopCalling() };
  } finally {
    for (const socket of sockets) socket.destroy();
    server.stop();
  }
}

/** Makes a small call every 20 ms. The function that it returns stops that, and gives the time that each call took. */
async function keepCalling(port: number, { isHttp, compression }: ServerOptions): Promise<() => Promise<number[]>> {
  const channel = isHttp
    ? httpChannel(`http://127.0.0.1:${port}`)
    : await connect({ port, framing: "framed", compression });
  const client = createClient(Vault, channel, { timeoutMs: 5 * MAX_ANSWER_MS });
  const answers: number[] = [];
  let isStopped = false;
  const calling = (async () => {
    while (!isStopped && answers.at(-1) !== Infinity) {
      const start = performance.now();
      const answered = client.echo({ data: new Uint8Array(100) }).then(() => performance.now() - start);
      answers.push(await answered.catch(() => Infinity));
      await setTimeout(20);
    }
    await channel.close();
    return answers;
  })();
  return () => {
    isStopped = true;
    return calling;
  };
}
