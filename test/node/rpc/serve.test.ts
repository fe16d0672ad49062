import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { describe, expect, test, vi } from "vitest";
import { snappy } from "../../../src/framing/header/snappy.ts";
import { binary, compact, zlibTransform } from "../../../src/index.ts";
import { serve } from "../../../src/node/rpc/index.ts";
import { json } from "../../../src/protocol/json/index.ts";
import { createClient, multiplex } from "../../../src/rpc/index.ts";
import {
  clientOf,
  exercise,
  fixture,
  framed,
  hanging,
  item,
  listen,
  message,
  open,
  rawPeer,
  Store,
  store,
  unframe,
  until,
} from "../../rpc/support.ts";
import { concat, hex } from "../../support/bytes.ts";
import { scratchFolder } from "../../support/command.ts";
import { sleep } from "../../support/streams.ts";

const calls = (name, bodies) => concat(bodies.map((body, seqId) => framed(message(name, body, { seqId }))));
const messagesOf = (errors) => errors.map((error) => error.message).join("\n");
const expectServing = async (server) => expect(await (await clientOf(server)).add({ a: 1, b: 2 })).toBe(3);

describe("one port", () => {
  test("serves every framing and protocol", async () => {
    const { port } = await listen(store().processor);
    for (const protocol of [binary, compact, json]) {
      for (const framing of ["none", "framed", "header"]) await exercise(await open({ port, protocol, framing }));
    }
    await exercise(await open({ port, protocol: compact, dialect: "fbthrift" }));
    await exercise(await open({ port, oldEnvelope: "write" }));
  });

  test.for(["none", "framed", "header"])("carries megabytes with framing %s", async (framing) => {
    const client = await clientOf(await listen(store().processor), { framing });
    const data = Buffer.alloc(3_000_000, "abcdefg");
    const echoes = await Promise.all([1, 2, 3].map(() => client.echo({ item: { data } })));
    expect(echoes.map((echo) => data.equals(echo.data))).toEqual([true, true, true]);
    expect(await client.add({ a: 1, b: 2 })).toBe(3);
  });

  test("has THeader's transforms, persistent headers and identity", async () => {
    const ping = vi.fn();
    const server = await listen(store({ ping }).processor, { transforms: [snappy], persistentHeaders: { s: "1" } });
    for (const transform of [zlibTransform, snappy]) {
      const options = { framing: "header", transforms: [transform], persistentHeaders: { p: "1" }, identity: "me" };
      const [client, onHeaders] = [await clientOf(server, options), vi.fn()];
      await client.ping({}, { headers: { raw: Uint8Array.of(255) }, priority: "best-effort", onHeaders });
      const [, context] = ping.mock.lastCall;
      expect(context).toMatchObject({
        priority: "best-effort",
        connection: { identity: "me", localPort: server.port },
      });
      expect([context.headers.get("p"), context.binaryHeaders.get("raw")]).toEqual(["1", Uint8Array.of(255)]);
      expect(onHeaders).toHaveBeenCalledWith(new Map([["s", "1"]]));
    }
  });

  test("can use the zlib transport", async () => {
    const { port } = await listen(store().processor, { compression: "zlib" });
    for (const framing of ["none", "framed"]) await exercise(await open({ port, framing, compression: "zlib" }));
  });

  test("can be a Unix socket", async () => {
    const path = process.platform === "win32" ? `\\\\?\\pipe\\thriftstream-${process.pid}` : join(scratchFolder(), "s");
    await listen(store().processor, { path });
    await exercise(await open({ path }));
  });

  test("cannot be taken twice", async () => {
    const { port } = await listen(store().processor);
    await expect(serve(store().processor, { port })).rejects.toMatchObject({ code: "could-not-bind" });
  });
});

test("a proxy needs no IDL, and converts between Binary and Compact", async () => {
  const upstream = await open({ port: (await listen(store().processor)).port, protocol: compact, framing: "header" });
  const onError = vi.fn();
  const fallback = (bytes, { signal, headers }) => upstream.send(bytes, { signal, headers });
  const proxy = await listen(multiplex({}, { fallback, onError }));
  await exercise(await open({ port: proxy.port, protocol: binary }));
  await exercise(await open({ port: proxy.port, protocol: compact, dialect: "fbthrift" }));
  const clients = await Promise.all([0, 1, 2].map(() => clientOf(proxy)));
  expect(await Promise.all(clients.map((client, a) => client.add({ a, b: 0 })))).toEqual([0, 1, 2]);
  await expect((await clientOf(proxy, { protocol: json })).ping()).rejects.toThrow("Internal error");
  expect(onError.mock.lastCall[0].message).toMatch("a json message cannot be passed on as compact");
});

describe("requests on a connection", () => {
  function slowAdder() {
    const gauge = { now: 0, most: 0 };
    const add = async ({ a }) => {
      gauge.most = Math.max(gauge.most, ++gauge.now);
      await sleep(a);
      gauge.now--;
      return a;
    };
    return { gauge, ...store({ add }) };
  }

  test.for([1, 3])("run %i at a time, and are answered in order", async (concurrency) => {
    const { gauge, processor } = slowAdder();
    const peer = rawPeer(await listen(processor, { concurrency }));
    const delays = [30, 1, 10, 0, 5, 0];
    peer.socket.end(
      calls(
        "add",
        delays.map((a) => ({ a })),
      ),
    );
    expect(unframe(await peer.closed).map(({ body }) => body.success)).toEqual(delays);
    expect(gauge.most).toBe(concurrency);
  });

  test("overtake each other when THeader allows it", async () => {
    const client = await clientOf(await listen(store({ ping: hanging().handler }).processor), { framing: "header" });
    client.ping().catch(() => {});
    expect(await client.add({ a: 1, b: 2 })).toBe(3);
  });

  test("are refused after their queue timeout", async () => {
    const client = await clientOf(await listen(slowAdder().processor, { concurrency: 1 }), { framing: "header" });
    const [first, second] = await Promise.allSettled([client.add({ a: 40 }), client.ping({}, { queueTimeoutMs: 5 })]);
    expect([first.value, second.reason.message]).toEqual([40, expect.stringMatching("queue for more than 5 ms")]);
  });

  test("cannot escape the limit by timing out", async () => {
    const { handler, contexts } = hanging();
    const server = await listen(store({ ping: handler }, { timeoutMs: 1 }).processor, { concurrency: 2 });
    const peer = rawPeer(server);
    peer.socket.write(calls("ping", Array(10).fill({})));
    await until(() => unframe(peer.received()).length === 2);
    await sleep(20);
    expect(contexts).toHaveLength(2);
  });

  test("that are oneway all run, though the client has left", async () => {
    const aborted = [];
    const note = (_, { signal }) => sleep(2).then(() => aborted.push(signal.aborted));
    const channel = await open({ port: (await listen(store({ note }).processor, { concurrency: 1 })).port });
    await Promise.all(Array.from({ length: 10 }, () => createClient(Store, channel).note()));
    await channel.close();
    await until(() => aborted.length === 10);
    expect(aborted).not.toContain(true);
  });

  test("share its state, between onConnect and onDisconnect", async () => {
    const onDisconnect = vi.fn();
    const onConnect = ({ state }) => sleep(5).then(() => (state.count = 10));
    const { processor } = store({ add: (_, { connection }) => ++connection.state.count });
    const server = await listen(processor, { onConnect, onDisconnect });
    const [one, two] = [await clientOf(server), await clientOf(server)];
    expect([await one.add(), await one.add(), await two.add()]).toEqual([11, 12, 11]);
    await server.close();
    await until(() => onDisconnect.mock.calls.length === 2);
  });

  test("are never read if onConnect throws", async () => {
    const { processor, errors } = store();
    const client = await clientOf(await listen(processor, { onConnect: () => Promise.reject(new Error("banned")) }));
    await expect(client.ping()).rejects.toMatchObject({ name: "TransportError" });
    expect(errors[0].message).toBe("banned");
  });
});

describe("a client that never reads", () => {
  const reply = "x".repeat(500_000);
  function flood(server) {
    const peer = rawPeer(server);
    peer.socket.pause().write(calls("find", Array(4000).fill({})));
    return peer;
  }

  test.for([
    ["at once", () => reply],
    ["later", async () => reply],
  ])("stops handlers that answer %s, and nobody else", async ([, handler]) => {
    const find = vi.fn(handler);
    const server = await listen(store({ find }).processor);
    flood(server);
    for (let count = -1; count !== find.mock.calls.length || count === 0; await sleep(100))
      count = find.mock.calls.length;
    // Of 2 GB asked for: what the system's buffers hold, and one round of concurrent handlers.
    expect(find.mock.calls.length).toBeLessThan(200);
    await expectServing(server);
  });

  test("is dropped after writeTimeoutMs", async () => {
    const { processor, errors } = store({ find: () => reply });
    const server = await listen(processor, { writeTimeoutMs: 30 });
    flood(server);
    await until(() => errors.length > 0 && server.connections === 0);
    expect(messagesOf(errors)).toMatch("writeTimeoutMs (30)");
  });
});

describe("a broken peer disturbs nobody", () => {
  test.for([
    ["garbage", hex("de ad be ef 00 11"), "not a Thrift message"],
    ["HTTP", hex('"GET / HTTP/1.1"'), "an HTTP request"],
    ["an oversized frame", hex("3f ff ff ff 80 01"), "maxFrameBytes"],
    ["a frame with a cut envelope", hex("00 00 00 03 80 01 00"), "ends too soon"],
    ["an unknown transform", hex("00 00 00 0f 0f ff 00 00 00 00 00 01 00 01 02 01 09 00 00"), "unknown transform 9"],
  ])("by sending %s", async ([, bytes, text]) => {
    const { processor, errors } = store();
    const server = await listen(processor);
    const [bystander, peer] = [await clientOf(server), rawPeer(server)];
    peer.socket.write(concat([calls("echo", [{ item }]), bytes]));
    expect(unframe(await peer.closed)).toMatchObject([{ body: { success: item } }]);
    expect(messagesOf(errors)).toMatch(text);
    expect(await bystander.add({ a: 1, b: 2 })).toBe(3);
  });

  test("by leaving at any byte", async () => {
    const { processor, errors } = store();
    const server = await listen(processor);
    const bystander = await clientOf(server);
    const request = message("add", { a: 1, b: 2 });
    for (const bytes of [request, framed(request), message("add", { a: 1 }, { protocol: json })]) {
      const leaving = Array.from(bytes.keys()).flatMap((length) =>
        ["end", "resetAndDestroy"].map((leave) => {
          const { socket, closed } = rawPeer(server);
          socket.on("connect", () => socket.write(bytes.subarray(0, length), () => socket[leave]()));
          return closed;
        }),
      );
      expect(concat(await Promise.all(leaving))).toHaveLength(0);
    }
    await until(() => server.connections === 1);
    expect([await bystander.add({ a: 1, b: 2 }), errors]).toEqual([3, []]);
  });

  test("by sending bad arguments, after which only a framed connection can go on", async () => {
    const server = await listen(store().processor);
    const bad = concat([message("add").subarray(0, -1), hex("7f 00 01 00")]);
    const [withFrames, without] = [rawPeer(server), rawPeer(server)];
    withFrames.socket.end(concat([framed(bad), framed(message("ping"))]));
    expect(unframe(await withFrames.closed)).toMatchObject([{ body: { code: "protocol-error" } }, { type: "reply" }]);
    without.socket.write(concat([bad, message("ping")]));
    expect(unframe(framed(await without.closed))).toMatchObject([{ body: { code: "protocol-error" } }]);
  });

  test("by declaring a huge string with no frame", async () => {
    const peer = rawPeer(await listen(store().processor));
    peer.socket.write(concat([message("find").subarray(0, -1), hex("0b 00 01 7f ff ff ff")]));
    expect(unframe(framed(await peer.closed))[0].body.message).toMatch("maxRecordBytes");
  });

  test.for(["end", "resetAndDestroy"])("by leaving a hung handler behind (%s)", async (leave) => {
    const { handler, contexts } = hanging();
    const server = await listen(store({ ping: handler }).processor, { concurrency: 1, writeTimeoutMs: 20 });
    const { socket } = rawPeer(server);
    socket.write(calls("ping", [{}, {}]));
    await until(() => contexts.length);
    await expectServing(server);
    socket[leave]();
    await until(() => contexts[0].signal.aborted && server.connections === 1);
  });
});

describe("limits", () => {
  test("a reply that is too long for its frame becomes an error", async () => {
    const { processor, errors } = store({ find: () => "x".repeat(500) });
    const client = await clientOf(await listen(processor, { maxFrameBytes: 200 }), { framing: "framed" });
    await expect(client.find()).rejects.toThrow("Internal error");
    expect([await client.add({ a: 1, b: 2 }), messagesOf(errors)]).toEqual([3, expect.stringMatching("maxFrameBytes")]);
  });

  test("a request that trickles is cut off", async () => {
    const { processor, errors } = store();
    const peer = rawPeer(await listen(processor, { readTimeoutMs: 40 }));
    peer.socket.write(hex("00 01 00 00 80 01"));
    const drip = setInterval(() => peer.socket.write(hex("00")), 5);
    await peer.closed.finally(() => clearInterval(drip));
    expect(messagesOf(errors)).toMatch("readTimeoutMs (40)");
  });

  test("an idle connection is closed, but not one that waits for its reply", async () => {
    const { processor, errors } = store({ ping: () => sleep(400) });
    const peer = rawPeer(await listen(processor, { idleTimeoutMs: 200 }));
    peer.socket.write(calls("ping", [{}]));
    expect([unframe(await peer.closed).length, errors]).toEqual([1, []]);
  });

  test("maxConnections", async () => {
    const { processor, errors } = store();
    const server = await listen(processor, { maxConnections: 1 });
    await expectServing(server);
    await rawPeer(server).closed;
    expect(messagesOf(errors)).toMatch("maxConnections (1)");
  });

  test("maxBufferedBytes drops the connection that holds most", async () => {
    const { processor, errors } = store();
    const server = await listen(processor, { maxBufferedBytes: 100_000 });
    const [greedy, modest] = [rawPeer(server), rawPeer(server)];
    const request = calls("echo", [{ item: { data: new Uint8Array(30_000) } }]);
    greedy.socket.write(concat([hex("00 10 00 00 80 01"), new Uint8Array(90_000)]));
    modest.socket.write(request.subarray(0, -1));
    await greedy.closed;
    modest.socket.end(request.subarray(-1));
    expect(unframe(await modest.closed)).toMatchObject([{ type: "reply" }]);
    expect(messagesOf(errors)).toMatch("maxBufferedBytes (100000)");
  });

  test.for([{}, { port: "80" }, { port: 0, host: "" }, { port: 0, concurrency: 0 }, { port: 0, idleTimeoutMs: 0 }])(
    "refuses the options %j",
    (options) => expect(serve(store().processor, options)).rejects.toThrow(/option/),
  );
});

describe("close", () => {
  test("answers the requests that have arrived", async () => {
    const add = vi.fn(({ a }) => sleep(10).then(() => a));
    const server = await listen(store({ add }).processor, { concurrency: 1 });
    const client = await clientOf(server);
    const sums = Promise.all([1, 2, 3].map((a) => client.add({ a })));
    await until(() => add.mock.calls.length);
    await server.close();
    expect(await sums).toEqual([1, 2, 3]);
    await expect(client.ping()).rejects.toMatchObject({ name: "TransportError" });
  });

  test("gives up on a handler after graceMs", async () => {
    const { handler, contexts } = hanging();
    const server = await listen(store({ ping: handler }).processor);
    const outcome = (await clientOf(server)).ping().catch((error) => error);
    await until(() => contexts.length);
    await server.close({ graceMs: 10 });
    expect([(await outcome).code, contexts[0].signal.reason.code]).toEqual(["end-of-file", "not-open"]);
  });

  test("lets the process exit by itself", async () => {
    const options = { entryPoints: [fixture("exits.ts")], bundle: true, format: "esm", platform: "node" };
    const outfile = join(scratchFolder(), "exits.mjs");
    await build({ ...options, outfile });
    const { stdout } = await promisify(execFile)(process.execPath, [outfile]);
    expect(stdout).toBe("not-open\n");
  });
});
