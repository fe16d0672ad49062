import { createServer } from "node:net";
import { describe, expect, test, vi } from "vitest";
import { connect } from "../../../src/node/rpc/index.ts";
import { Backoff } from "../../../src/rpc/client/backoff.ts";
import { createClient } from "../../../src/rpc/index.ts";
import { sleep } from "../../support/streams.ts";
import { clientOf, freePort, hanging, listen, open, Store, scripted, started, store, until } from "../support.ts";

const backoff = { initialMs: 2, maxMs: 10 };
/** Its `add` returns the port at the server's end, and `find` the port at the client's. */
const reporter = (handlers, options) =>
  listen(
    store({
      add: (_, { connection }) => connection.localPort,
      find: (_, { connection }) => String(connection.remotePort),
      ...handlers,
    }).processor,
    options,
  );
const addressesOf = (servers) => servers.map(({ port }) => ({ port }));
const poolOf = async (servers, options) =>
  createClient(Store, await open({ addresses: addressesOf(servers), backoff, ...options }));
const times = (count, call) => Promise.all(Array.from({ length: count }, call));

describe("several addresses", () => {
  test("take turns, and one that comes back is used again", async () => {
    const servers = [await reporter(), await reporter()];
    const client = await poolOf(servers);
    const ports = servers.map(({ port }) => port);
    const answering = async () => new Set([await client.add(), await client.add()]);
    await expect.poll(answering).toEqual(new Set(ports));
    await servers[0].close();
    await expect.poll(answering).toEqual(new Set([ports[1]]));
    await reporter({}, { port: ports[0] });
    await expect.poll(answering, { timeout: 10_000 }).toEqual(new Set(ports));
  });

  test.for([1, 2])("one that is down fails no call, with poolSize %i", async (poolSize) => {
    const server = await reporter();
    const client = await poolOf([{ port: await freePort() }, server], { poolSize });
    expect(new Set(await times(5, () => client.add()))).toEqual(new Set([server.port]));
  });

  test("one that never finishes connecting holds up no call", async () => {
    const server = await reporter();
    const onConnect = (channel) => createClient(Store, channel).ping();
    const client = await poolOf([{ port: await scripted(() => {}) }, server], { onConnect, poolSize: 4 });
    expect(new Set(await times(8, () => client.add()))).toEqual(new Set([server.port]));
  });

  test("fail together with the reason of each", async () => {
    const addresses = [{ port: await freePort() }, { port: await freePort() }];
    const error = await connect({ addresses }).catch((error) => error);
    expect(error.code).toBe("network-error");
    for (const { port } of addresses) expect(error.message).toContain(`Cannot connect to 127.0.0.1:${port}`);
    const onConnect = () => Promise.reject("mine");
    await expect(connect({ addresses: [addresses[0], { port: (await reporter()).port }], onConnect })).rejects.toBe(
      "mine",
    );
  });
});

describe("a pool", () => {
  test("grows only for calls that overlap, up to its size, and closes all", async () => {
    const { handler, contexts } = hanging();
    const server = await reporter({ ping: handler });
    const channel = await open({ port: server.port, poolSize: 3 });
    const client = createClient(Store, channel);
    expect(await client.find()).toBe(await client.find());
    const calls = times(9, () => client.ping().catch(({ code }) => code));
    await until(() => contexts.length === 9 && server.connections === 3);
    await channel.close();
    expect(new Set(await calls)).toEqual(new Set(["not-open"]));
    await until(() => contexts.every(({ signal }) => signal.aborted));
  });

  test("gives no call to a connection that is stuck on one that timed out", async () => {
    const server = await reporter({ ping: hanging().handler }, { concurrency: 1 });
    const client = await clientOf(server, { poolSize: 2 });
    const ports = new Set();
    // From the third round on, both connections are stuck, so one is replaced.
    for (let round = 0; round < 4; round++) {
      ports.add(await client.find());
      await expect(client.ping({}, { timeoutMs: 10 })).rejects.toMatchObject({ code: "timed-out" });
    }
    expect(ports.size).toBe(4);
  });

  test("of one keeps its connection after a timeout", async () => {
    const client = await clientOf(await reporter({ ping: () => sleep(40) }));
    const port = await client.find();
    await expect(client.ping({}, { timeoutMs: 5 })).rejects.toMatchObject({ code: "timed-out" });
    expect(await client.find()).toBe(port);
  });

  test("that is lazy connects on its first call", async () => {
    const port = await freePort();
    const client = await clientOf({ port }, { lazy: true });
    await reporter({}, { port });
    expect(await client.add()).toBe(port);
  });
});

describe("backoff", () => {
  test("doubles up to its limit, with jitter", () => {
    const waits = new Backoff({ initialMs: 100, maxMs: 500 });
    for (const [failures, most] of [
      [1, 100],
      [2, 200],
      [3, 400],
      [4, 500],
      [5000, 500],
    ]) {
      const delays = Array.from({ length: 20 }, () => waits.delayMs(failures));
      expect(delays.filter((delay) => delay < most / 2 || delay > most)).toEqual([]);
      expect(new Set(delays).size).toBeGreaterThan(1);
    }
  });

  async function failuresWithin(ms, client) {
    let count = 0;
    for (const end = Date.now() + ms; Date.now() < end; count++)
      await expect(client.ping()).rejects.toMatchObject({ name: "TransportError" });
    return count;
  }

  test("makes each call wait for the next dial while the server is down", async () => {
    const server = await reporter();
    const client = await clientOf(server);
    await server.close();
    expect(await failuresWithin(300, client)).toBeLessThan(10);
  });

  test("also spares a server that accepts connections and drops them", async () => {
    const onConnection = vi.fn((socket) => socket.destroy());
    await failuresWithin(300, await clientOf({ port: await started(createServer(onConnection)) }, { lazy: true }));
    expect(onConnection.mock.calls.length).toBeLessThan(10);
  });

  test("does not outlast a call's timeout", async () => {
    const client = await clientOf({ port: await freePort() }, { lazy: true, backoff: { initialMs: 60_000 } });
    await expect(client.ping()).rejects.toMatchObject({ code: "network-error" });
    await expect(client.ping({}, { timeoutMs: 10 })).rejects.toMatchObject({ code: "timed-out", sent: false });
  });
});

test.for([
  [{ addresses: [] }, "one or more"],
  [{ addresses: ["127.0.0.1:1"] }, "{ host, port }"],
  [{ addresses: [{ port: 1 }], port: 1 }, "either"],
  [{ port: 1, poolSize: 0 }, "poolSize"],
  [{ port: 1, backoff: { initialMs: 0 } }, "backoff.initialMs"],
])("refuses the options %j", async ([options, text]) => {
  await expect(connect({ ...options, lazy: true })).rejects.toThrow(text);
});
