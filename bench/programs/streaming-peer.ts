/**
 * `streaming-peer IDL RECORDS SETUP [producer]`: one end of the calls of the suite `streaming`. `RECORDS` is a file of spans, and
 * `SETUP` a JSON object. It does what each message from the parent says, and ends with the parent.
 * @module
 */

import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import type { Streamed } from "../../src/rpc/index.ts";
import { loadLibrary, loadRpc } from "../support/library.ts";
import { peakRssBytes } from "../support/memory.ts";
import type { Order, Report, Setup } from "../workloads/traces.ts";

const [idl = "", file = "", setupText = "", role] = process.argv.slice(2);
const setup: Setup = JSON.parse(setupText);
const library = await loadLibrary();
const { connect, loadIdl, readRecords, serve, t, toHttpListener } = library;
const { createClient, createFetchHandler, createProcessor, httpChannel, streamed, withStreams } = await loadRpc();

const protocol = library[setup.protocol];
const Span = (await loadIdl(idl)).type("Span");
const Traces = withStreams(
  t.service("Traces", {
    upload: { args: { spans: t.required(1, t.list(Span)) }, returns: t.i32 },
    download: { args: { copies: t.required(1, t.i32) }, returns: t.list(Span) },
  }),
  { upload: "spans", download: "success" },
);

const bytes = readFileSync(file);
const spans: unknown[] = [];
// Only in the process that sends them: once decoded records have been kept, the engine decodes that type more slowly.
if (role === "producer") for await (const span of readRecords(Span, bytes, { protocol })) spans.push(span);

function* repeated<T>(items: readonly T[], copies: number): Generator<T> {
  for (let copy = 0; copy < copies; copy++) yield* items;
}

const produce = (copies: number) => streamed(copies * spans.length, repeated(spans, copies));

async function consume(records: Pick<Streamed<unknown>, "batches">): Promise<number> {
  let count = 0;
  for await (const batch of records.batches()) count += batch.length;
  return count;
}

async function clientOf(port: number) {
  const channel = setup.isHttp
    ? httpChannel(`http://127.0.0.1:${port}`, { protocol })
    : await connect({ port, protocol });
  return createClient(Traces, channel);
}

async function listen(upstreamPort: number | undefined): Promise<number> {
  const upstream = upstreamPort === undefined ? undefined : await clientOf(upstreamPort);
  const processor = createProcessor(Traces, {
    upload: (args) => (upstream ? upstream.upload(args) : consume(args.spans)),
    download: ({ copies }) => produce(copies),
  });
  if (!setup.isHttp) return (await serve(processor, { port: 0 })).port;
  const server = createServer(toHttpListener(createFetchHandler(processor)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

/** Chunks of a socket's size. The file is not a whole number of them, so the last is short. */
const chunks = Array.from({ length: Math.ceil(bytes.length / 65_536) }, (_, index) =>
  bytes.subarray(65_536 * index, 65_536 * (index + 1)),
);

async function obey({ action, port, copies = 0 }: Order): Promise<number> {
  if (action === "listen") return listen(port);
  if (action === "report") return 0;
  if (action === "readRecords") return consume(readRecords(Span, repeated(chunks, copies), { protocol }));
  const client = await clientOf(port as number);
  return action === "upload" ? client.upload({ spans: produce(copies) }) : consume(await client.download({ copies }));
}

let lastUsage = process.cpuUsage();
process.on("message", async (order: Order) => {
  const value = await obey(order);
  const { user, system } = process.cpuUsage(lastUsage);
  lastUsage = process.cpuUsage();
  process.send?.({ value, cpuSeconds: (user + system) / 1e6, peakBytes: peakRssBytes() } satisfies Report);
});
process.on("disconnect", () => process.exit());
process.send?.("ready");
