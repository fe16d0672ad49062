/**
 * `budget-server OPTIONS`: a server for the suite `budget`, with a JSON object of `ServerOptions`. It sends its port to
 * the parent, answers each message with a `Usage`, and ends with the parent.
 * @module
 */

import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { setTimeout } from "node:timers/promises";
import { loadLibrary, loadRpc } from "../support/library.ts";
import { peakRssBytes } from "../support/memory.ts";
import { type ServerOptions, type Usage, vaultService } from "../workloads/vault.ts";

const { isHttp, slowMs, ...options }: ServerOptions = JSON.parse(process.argv[2] ?? "");
const { serve, t, toHttpListener } = await loadLibrary();
const { createFetchHandler, createProcessor } = await loadRpc();

let finished = 0;
let errors = 0;

/** Ignores its signal, and keeps its arguments until it ends. */
async function slow({ data, structs }: { data?: Uint8Array; structs?: unknown[] }): Promise<void> {
  await setTimeout(slowMs);
  if (data?.length || structs?.length) finished++;
}

const processor = createProcessor(
  vaultService(t),
  { quick: () => void finished++, slow, slowOneway: slow, echo: ({ data }) => data },
  { onError: () => void errors++ },
);

async function listen(): Promise<number> {
  if (!isHttp) return (await serve(processor, { port: 0, ...options })).port;
  const server = createServer(toHttpListener(createFetchHandler(processor, options)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

const port = await listen();
const startBytes = process.memoryUsage.rss();
process.on("message", () => process.send?.({ growth: peakRssBytes() - startBytes, finished, errors } satisfies Usage));
process.on("disconnect", () => process.exit());
process.send?.(port);
