import fc from "fast-check";
import { expect, test } from "vitest";
import { binary, compact, HeaderWriter, ProtocolId, zlibTransform } from "../../src/index.ts";
import { json } from "../../src/protocol/json/index.ts";
import { createClient, serveStreams, streamChannel } from "../../src/rpc/index.ts";
import { chunksOf, concat, hex, splitAt, utf8 } from "../support/bytes.ts";
import { sleep, trackedSink, trackedSource } from "../support/streams.ts";
import { exercise, framed, hanging, item, message, Store, store, unframe, until } from "./support.ts";

async function served(processor, chunks, options) {
  const sink = trackedSink();
  await serveStreams(processor, { readable: trackedSource(chunks).stream, writable: sink.stream }, options);
  expect([sink.state, sink.stream.locked]).toEqual(["closed", false]);
  return sink.bytes();
}

async function headerFrame(input) {
  const sink = trackedSink();
  const writer = new HeaderWriter(sink.stream);
  await writer.write(input);
  await writer.close();
  return sink.bytes();
}

test.for(["none", "framed", "header"])("a client and a server on a pair of pipes, framing %s", async (framing) => {
  const [up, down] = [new TransformStream(), new TransformStream()];
  const serving = serveStreams(store().processor, { readable: up.readable, writable: down.writable });
  const channel = streamChannel({ readable: down.readable, writable: up.writable }, { protocol: compact, framing });
  await exercise(channel);
  await channel.close();
  await serving;
  expect([up.readable, up.writable, down.readable, down.writable].some(({ locked }) => locked)).toBe(false);
});

test("answers each message in its own form, wherever the chunks split", async () => {
  const stream = async (type, bodyOf) => {
    const parts = [];
    for (const protocol of [binary, compact, json]) {
      const payload = message("echo", bodyOf(item), { type, protocol, seqId: -7 });
      parts.push(payload, ...(type === "call" && protocol === json ? [utf8("\n")] : []), framed(payload));
      const protocolId = ProtocolId[protocol.name.replace(/^./, (letter) => letter.toUpperCase())];
      parts.push(await headerFrame({ payload, protocolId, seqId: 99, flags: 8, transforms: [zlibTransform] }));
      if (type === "call") parts.push(hex("00 00 00 00"));
    }
    return concat(parts);
  };
  const requests = await stream("call", (item) => ({ item }));
  const replies = await stream("reply", (success) => ({ success }));
  const { processor, errors } = store();
  expect(await served(processor, chunksOf(requests, 1))).toEqual(replies);
  const property = fc.asyncProperty(fc.array(fc.nat()), async (cuts) => {
    expect(await served(processor, splitAt(requests, cuts))).toEqual(replies);
  });
  await fc.assert(property, { seed: 5, numRuns: 40 });
  expect(errors).toEqual([]);
});

test("damaged input ends the connection and nothing else", async () => {
  const { processor } = store();
  const sound = [binary, compact, json].map((protocol) => message("echo", { item }, { protocol }));
  sound.push(...sound.map(framed), await headerFrame({ payload: sound[0], protocolId: 0, headers: { a: "b" } }));
  const property = fc.asyncProperty(fc.constantFrom(...sound), fc.nat(), fc.nat(255), async (bytes, at, byte) => {
    const first = framed(message("add", { a: 1, b: 2 }));
    const output = await served(processor, [first, bytes.with(at % bytes.length, byte)]);
    expect(unframe(output.subarray(0, 27))).toMatchObject([{ body: { success: 3 } }]);
  });
  await fc.assert(property, { seed: 5, numRuns: 500 });
});

test("with allowHalfOpen the end of the input aborts nothing", async () => {
  const add = (_, { signal }) => sleep(5).then(() => Number(signal.aborted));
  const run = async (options) => unframe(await served(store({ add }).processor, [framed(message("add"))], options));
  expect(await run({ allowHalfOpen: true })).toMatchObject([{ body: { success: 0 } }]);
  expect(await run({})).toMatchObject([{ body: { success: 1 } }]);
});

test("a flood that never has to wait still lets the event loop turn", async () => {
  let turns = 0;
  const seen = new Set();
  function note() {
    seen.add(turns);
    for (const end = performance.now() + 1; performance.now() < end; );
  }
  const ticker = setInterval(() => turns++, 1);
  await served(store({ note }).processor, [concat(Array(50).fill(message("note")))]);
  clearInterval(ticker);
  expect(seen.size).toBeGreaterThan(3);
});

test("a signal drops the connection", async () => {
  const { handler, contexts } = hanging();
  const [source, sink] = [trackedSource([message("ping")], { open: true }), trackedSink()];
  const controller = new AbortController();
  const streams = { readable: source.stream, writable: sink.stream };
  const serving = serveStreams(store({ ping: handler }).processor, streams, { signal: controller.signal });
  await until(() => contexts.length);
  controller.abort("stop");
  await serving;
  expect([source.reason, sink.reason, contexts[0].signal.reason]).toEqual(["stop", "stop", "stop"]);
});

test("a call that is given up before it has left is never sent", async () => {
  let unblock = () => {};
  const sink = trackedSink(() => new Promise((resolve) => (unblock = resolve)));
  const channel = streamChannel({ readable: new ReadableStream(), writable: sink.stream }, { framing: "framed" });
  const client = createClient(Store, channel);
  const first = client.note({ text: "first" });
  await sleep();
  await expect(client.ping({}, { timeoutMs: 1 })).rejects.toMatchObject({ code: "timed-out" });
  const last = client.note({ text: "last" });
  for (const sent of [first, last]) {
    unblock();
    await sent;
    await sleep();
  }
  expect(unframe(sink.bytes()).map(({ body }) => body.text)).toEqual(["first", "last"]);
  await channel.close();
});

test("a chunk that the server writes to a stream shows no other reply through its buffer", async () => {
  const sink = trackedSink();
  const readable = trackedSource([message("ping", {}), message("ping", {})]).stream;
  await serveStreams(store().processor, { readable, writable: sink.stream }, { allowHalfOpen: true });
  expect(sink.chunks.map((chunk) => chunk.buffer.byteLength - chunk.length)).toEqual([0, 0]);
});
