import { describe, expect, onTestFinished, test, vi } from "vitest";
import { binary, compact, t, zlibTransform } from "../../../src/index.ts";
import { encodeMessage } from "../../../src/message/message.ts";
import { createClient, createProcessor, serveStreams, streamChannel } from "../../../src/rpc/index.ts";
import { Budget } from "../../../src/rpc/server/budget.ts";
import { concat } from "../../support/bytes.ts";
import { sleep } from "../../support/streams.ts";
import { framed, listen, open, rawPeer, until } from "../support.ts";

const MB = 2 ** 20;
const args = { data: t.field(1, t.binary), structs: t.field(2, t.list(t.struct("Empty", {}))) };
const Vault = t.service("Vault", {
  hold: { args },
  drop: { args, oneway: true },
  get: { args: { length: t.required(1, t.i32) }, returns: t.binary },
});
const request = (name, body, type = "call") =>
  framed(encodeMessage(Vault, { name, type, seqId: 1, body }, { protocol: binary }));

/** Its handlers ignore their signals, and finish once the gate is opened. */
function vault() {
  let openGate: () => void;
  const gate = new Promise<void>((resolve) => (openGate = resolve));
  const state = { started: 0, errors: [], openGate: () => openGate() };
  const hold = () => {
    state.started++;
    return gate;
  };
  const handlers = { hold, drop: hold, get: ({ length }) => new Uint8Array(length) };
  return { state, processor: createProcessor(Vault, handlers, { onError: (error) => state.errors.push(error) }) };
}

async function settled(read) {
  await until(read);
  for (let last = -1; last !== read(); await sleep(60)) last = read();
  return read();
}

const clientOf = async ({ port }, options) => createClient(Vault, await open({ port, framing: "framed", ...options }));
const expectSmallCall = async (server) => expect(await (await clientOf(server)).get({ length: 3 })).toHaveLength(3);

describe("under pressure, large calls wait, small ones go on, and nobody is dropped", () => {
  const zipped = { framing: "header", transforms: [zlibTransform] };
  test.for([
    ["framed", {}, { data: new Uint8Array(MB) }],
    ["unframed", { framing: "none" }, { data: new Uint8Array(MB) }],
    ["expanding", zipped, { data: new Uint8Array(MB) }],
    ["small but of many values", { protocol: compact }, { structs: Array(4400).fill({}) }],
  ])("for requests that are %s", async ([, options, body]) => {
    const { state, processor } = vault();
    const server = await listen(processor, { maxBufferedBytes: 4 * MB });
    const clients = await Promise.all(Array.from({ length: 12 }, () => clientOf(server, options)));
    const calls = Promise.all(clients.map((client) => client.hold(body)));
    expect(await settled(() => state.started)).toBeLessThanOrEqual(4);
    await expectSmallCall(server);
    state.openGate();
    await calls;
    expect([state.started, state.errors]).toEqual([12, []]);
  });
});

test.for(["hold", "drop"])("calls to %s count after their peer has gone", async (name) => {
  const { state, processor } = vault();
  const server = await listen(processor, { maxBufferedBytes: 4 * MB });
  for (let count = 1; count <= 4; count++) {
    const { socket } = rawPeer(server);
    socket.write(request(name, { data: new Uint8Array(MB) }));
    await until(() => state.started === count);
    socket.resetAndDestroy();
  }
  await until(() => server.connections === 0);
  const call = (await clientOf(server)).hold({ data: new Uint8Array(MB) });
  await expectSmallCall(server);
  expect(await settled(() => state.started)).toBe(4);
  state.openGate();
  await call;
});

test("a compressed request is not expanded while it waits for its connection", async () => {
  const { state, processor } = vault();
  const decompress = vi.fn(zlibTransform.decompress);
  const server = await listen(processor, { concurrency: 1, transforms: [{ ...zlibTransform, decompress }] });
  const client = await clientOf(server, { framing: "header", transforms: [zlibTransform] });
  const calls = Promise.all([client.hold(), client.hold({ data: new Uint8Array(MB) })]);
  expect(await settled(() => decompress.mock.calls.length)).toBe(1);
  state.openGate();
  await calls;
});

test("a small call overtakes a running one that is above maxBytesInFlight, and a large one waits", async () => {
  const { state, processor } = vault();
  const client = await clientOf(await listen(processor), { framing: "header" });
  const first = client.hold({ data: new Uint8Array(2 * MB) });
  expect(await client.get({ length: 1 })).toHaveLength(1);
  const second = client.hold({ data: new Uint8Array(2 * MB) });
  expect(await settled(() => state.started)).toBe(1);
  state.openGate();
  await Promise.all([first, second]);
});

test("a request that is larger than the whole budget is dropped", async () => {
  const { state, processor } = vault();
  const peer = rawPeer(await listen(processor, { maxBufferedBytes: MB }));
  peer.socket.write(request("hold", { data: new Uint8Array(2 * MB) }));
  await peer.closed;
  expect(state.errors[0].message).toBe(
    `The server is short of maxBufferedBytes (${MB}), and this connection exceeds it alone`,
  );
});

test("a request that would decode to more than the whole budget is refused", async () => {
  const client = await clientOf(await listen(vault().processor, { maxBufferedBytes: MB }), { protocol: compact });
  await expect(client.hold({ structs: Array(5000).fill({}) })).rejects.toThrow("exceeds maxItems (34953)");
});

test("unread replies cannot grow past twice the budget", async () => {
  const { state, processor } = vault();
  const server = await listen(processor, { maxBufferedBytes: 4 * MB });
  rawPeer(server)
    .socket.pause()
    .write(concat([request("get", { length: 12 * MB })]));
  await until(() => state.errors.length);
  expect(state.errors[0].message).toMatch("holds most");
  await expectSmallCall(server);
});

test("pairs of streams share the budget of their processor", async () => {
  const { state, processor } = vault();
  const calls = Array.from({ length: 8 }, () => {
    const [up, down] = [new TransformStream(), new TransformStream()];
    serveStreams(processor, { readable: up.readable, writable: down.writable }, { maxBufferedBytes: 2 * MB });
    const channel = streamChannel({ readable: down.readable, writable: up.writable });
    onTestFinished(() => channel.close());
    return createClient(Vault, channel).hold({ data: new Uint8Array(MB) });
  });
  expect(await settled(() => state.started)).toBeLessThanOrEqual(2);
  state.openGate();
  await Promise.all(calls);
});

describe("a budget that is short", () => {
  function accounts(count) {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const budget = new Budget(10 * MB);
    const dropped = [];
    const all = Array.from({ length: count }, (_, index) => budget.open(() => dropped.push(index)));
    return { budget, dropped, all };
  }

  test("finishes one request at a time when halves of requests fill it", async () => {
    const { all, dropped } = accounts(3);
    for (const account of all) account.received(4 * MB);
    const waits = all.map((account) => account.waitToRead());
    for (const [index, account] of all.entries()) {
      await waits[index];
      if (index === 0) expect(all.map(({ mayRead }) => mayRead)).toEqual([true, false, false]);
      account.close();
    }
    expect([dropped, vi.getTimerCount()]).toEqual([[], 0]);
  });

  test("passes over a stalled peer while there is room, and drops it when there is none", async () => {
    const { all, dropped } = accounts(2);
    const [stalled, eager] = all;
    stalled.received(6 * MB);
    await stalled.waitToRead();
    eager.received(MB);
    await Promise.all([eager.waitToRead(), vi.advanceTimersByTimeAsync(1000)]);
    expect(dropped).toEqual([]);
    eager.received(5 * MB);
    await vi.advanceTimersByTimeAsync(1000);
    eager.received(6 * MB);
    await vi.advanceTimersByTimeAsync(1000);
    expect(dropped).toEqual([0]);
  });

  test("drops a peer that takes no replies, and not one that is only slow", async () => {
    const { all, dropped } = accounts(2);
    all[0].sending(5 * MB);
    for (let left = 8; left > 5; left--) {
      all[1].sending(left * MB);
      await vi.advanceTimersByTimeAsync(1000);
    }
    expect(dropped).toEqual([0]);
  });

  test("drops nobody when it is the handlers that hold the memory", async () => {
    const { all, dropped } = accounts(2);
    all[0].running(20 * MB);
    all[1].received(10);
    await vi.advanceTimersByTimeAsync(5000);
    expect(dropped).toEqual([]);
  });

  test("has a limit for small calls too", async () => {
    const { all } = accounts(30);
    const [large, late, ...small] = all;
    large.running(20 * MB);
    for (const account of small) account.running(100_000);
    expect(late.hasRoom(false)).toBe(false);
    const room = late.waitForRoom(false);
    for (const account of small) account.running(0);
    await room;
    expect([late.hasRoom(false), late.hasRoom(true)]).toEqual([true, false]);
  });
});
