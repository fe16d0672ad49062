import { expect, test, vi } from "vitest";
import { createClient, memoryChannel, multiplex } from "../../../src/rpc/index.ts";
import { concat, hex } from "../../support/bytes.ts";
import { sleep } from "../../support/streams.ts";
import { framed, hanging, listen, message, NewerStore, NotFound, open, rawPeer, store, until } from "../support.ts";

function watched(handlers, options) {
  const finished = [];
  return { finished, ...store(handlers, { onFinish: (call) => finished.push(call), ...options }) };
}

const channels = {
  socket: async (processor) =>
    open({ port: (await listen(processor, { maxFrameBytes: 1000 })).port, framing: "header" }),
  memory: memoryChannel,
};

test.for(Object.keys(channels))("is told of each outcome once, on a %s channel", async (name) => {
  const { finished, processor } = watched({ ping: () => sleep(150), notes: () => "no list" }, { timeoutMs: 100 });
  const client = createClient(NewerStore, await channels[name](processor));
  await client.add({ a: 1, b: 2 });
  await client.note({ text: "oneway" });
  for (const method of ["find", "crash", "notes", "later", "ping"]) await expect(client[method]()).rejects.toThrow();
  await sleep(80);
  expect(finished).toMatchObject([
    { method: "add", outcome: "success", error: undefined, requestBytes: 30, replyBytes: 23 },
    { method: "note", outcome: "success", replyBytes: 0 },
    { method: "find", outcome: "declared-error", error: { type: NotFound } },
    { method: "crash", outcome: "error", error: { message: "the secret" } },
    { method: "notes", outcome: "error", error: { name: "ProtocolError" } },
    { method: "later", outcome: "unknown-method" },
    { method: "ping", outcome: "timed-out", error: { code: "timed-out" }, context: { envelope: { name: "ping" } } },
  ]);
  expect(finished[6].durationMs).toBeGreaterThan(90);
});

test("sees a reply that is too long for its frame as a failure", async () => {
  const { finished, processor } = watched({ find: () => "x".repeat(2000) });
  await expect(createClient(NewerStore, await channels.socket(processor)).find()).rejects.toThrow("Internal error");
  expect(finished).toMatchObject([{ outcome: "error", error: { code: "size-limit" } }]);
  expect(finished[0].replyBytes).toBeLessThan(100);
});

test.for([
  ["a framed call", (bytes) => framed(bytes), "call"],
  ["an unframed call", (bytes) => bytes, "call"],
  ["an unframed oneway call", (bytes) => bytes, "oneway"],
])("sees the malformed arguments of %s", async ([, wrap, type]) => {
  const { finished, processor } = watched();
  const peer = rawPeer(await listen(processor));
  peer.socket.end(wrap(concat([message("add", {}, { type }).subarray(0, -1), hex("7f 00 01 00")])));
  await peer.closed;
  expect(finished).toMatchObject([{ method: "add", outcome: "bad-request" }]);
});

test("sees a call whose caller has left, though its handler never ends, and the reply that waited behind it", async () => {
  const { handler, contexts } = hanging();
  const { finished, processor } = watched({ ping: handler });
  const { socket } = rawPeer(await listen(processor));
  socket.write(concat([framed(message("ping")), framed(message("add", { a: 1, b: 2 }))]));
  await until(() => contexts.length);
  socket.resetAndDestroy();
  await until(() => finished.length === 2);
  expect(finished.map(({ outcome, replyBytes }) => [outcome, replyBytes])).toEqual(Array(2).fill(["abandoned", 0]));
});

test("of a multiplexer is told of the calls that no processor's own is told of", async () => {
  const [own, onFinish] = [watched(), vi.fn()];
  const channel = memoryChannel(multiplex({ A: own.processor, B: store().processor }, { onFinish }));
  for (const serviceName of "ABC")
    await createClient(NewerStore, channel, { serviceName })
      .ping()
      .catch(() => {});
  expect(own.finished).toMatchObject([{ method: "A:ping" }]);
  expect(onFinish.mock.calls).toMatchObject([
    [{ method: "B:ping" }],
    [{ method: "C:ping", outcome: "unknown-method" }],
  ]);
});

test("may fail without failing the call", async () => {
  const { processor, errors } = store({}, { onFinish: () => Promise.reject(new Error("no metrics")) });
  expect(await createClient(NewerStore, memoryChannel(processor)).add({ a: 1, b: 2 })).toBe(3);
  await until(() => errors[0]?.message === "no metrics");
  expect(() => store({}, { onFinish: "log" })).toThrow("The option onFinish");
});
