/**
 * The one load generator for every server. It sends the same bytes over and over, and checks each byte that comes back.
 * @module
 */

import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { BenchError } from "./report.ts";

export interface Exchange {
  readonly request: Uint8Array;
  readonly reply: Uint8Array;
}

export interface Load {
  readonly connections: number;
  /** On each connection. */
  readonly inFlight: number;
  /** It stops at whichever of these comes first. */
  readonly calls?: number;
  readonly seconds: number;
}

export interface Outcome {
  readonly calls: number;
  readonly callsPerSecond: number;
  /** From a write to the next replies, so it is a call's latency only with one in flight. */
  readonly medianMicroseconds: number;
}

export async function applyLoad(port: number, { request, reply }: Exchange, load: Load): Promise<Outcome> {
  const { connections, inFlight, calls = Infinity } = load;
  const requests = Buffer.concat(Array(inFlight).fill(request));
  const replies = Buffer.concat(Array(inFlight + 1).fill(reply));
  const sockets: Socket[] = [];
  while (sockets.length < connections) {
    const socket = connect({ port, host: "127.0.0.1", noDelay: true });
    // One call makes sure that it has been accepted: a saturated Node takes one connection for each turn of its loop.
    socket.write(request);
    await once(socket, "data", { signal: AbortSignal.timeout(20_000) });
    sockets.push(socket);
  }
  const latencies: number[] = [];
  const start = performance.now();
  const deadline = start + 1000 * load.seconds;
  let sent = 0;

  const drive = (socket: Socket): Promise<void> =>
    new Promise((resolve, reject) => {
      let [pending, partial, sentAt] = [0, 0, 0];
      function send(now: number): void {
        const count = now < deadline ? Math.min(inFlight - pending, calls - sent) : 0;
        [pending, sent, sentAt] = [pending + count, sent + count, now];
        if (count > 0) socket.write(requests.subarray(0, count * request.length));
        else if (pending === 0) resolve();
      }
      socket.setTimeout(20_000, () =>
        reject(new BenchError(`The server has stopped answering a connection after ${socket.bytesRead} bytes`)),
      );
      socket.on("error", reject).on("close", () => reject(new BenchError("The server closed a connection")));
      socket.on("data", (chunk: Buffer) => {
        const now = performance.now();
        const end = partial + chunk.length;
        if (!chunk.equals(replies.subarray(partial, end))) reject(new BenchError("The server sent a wrong reply"));
        if (inFlight === 1) latencies.push(now - sentAt);
        pending -= Math.floor(end / reply.length);
        partial = end % reply.length;
        send(now);
      });
      send(performance.now());
    });

  await Promise.all(sockets.map(drive));
  const seconds = (performance.now() - start) / 1000;
  await Promise.all(sockets.map((socket) => once(socket.end(), "close")));
  const median = Float64Array.from(latencies).sort()[latencies.length >> 1] ?? Number.NaN;
  return { calls: sent, callsPerSecond: sent / seconds, medianMicroseconds: 1000 * median };
}
