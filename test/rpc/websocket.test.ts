import { once } from "node:events";
import { createServer } from "node:http";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { binary, compact, decodeMessage, json } from "../../src/index.ts";
import { createClient, serveWebSocket, webSocketChannel } from "../../src/rpc/index.ts";
import { concat } from "../support/bytes.ts";
import { sleep } from "../support/streams.ts";
import { exercise, freePort, hanging, message, Store, started, store, until } from "./support.ts";

async function listenWs(onSocket) {
  const server = createServer();
  new WebSocketServer({ server }).on("connection", onSocket);
  return `ws://127.0.0.1:${await started(server)}/`;
}
const serving = (processor, options) => listenWs((socket) => serveWebSocket(processor, socket, options));

function channelTo(target, options) {
  const channel = webSocketChannel(typeof target === "string" ? () => new WebSocket(target) : target, options);
  onTestFinished(() => channel.close());
  return channel;
}

/** Collects a socket's frames: a string for a text frame, and bytes for a binary one. */
function framesOf(socket) {
  const frames = [];
  socket.on("message", (data, isBinary) => frames.push(isBinary ? new Uint8Array(data) : String(data)));
  return frames;
}

test.for([
  { protocol: binary },
  { protocol: compact, framing: "framed" },
  { protocol: compact, framing: "header" },
  { protocol: json },
])("every kind of outcome in $protocol.name, $framing", async (options) => {
  await exercise(channelTo(await serving(store().processor), options));
});

test.for([
  [binary, "object"],
  [json, "string"],
])("concurrent calls and their replies get a frame each", async ([protocol, kind]) => {
  let requests = [];
  const url = await listenWs((socket) => {
    requests = framesOf(socket);
    serveWebSocket(store().processor, socket);
  });
  const socket = new WebSocket(url);
  const replies = framesOf(socket);
  const client = createClient(Store, channelTo(socket, { protocol }));
  expect(await Promise.all([1, 2, 3].map((a) => client.add({ a, b: 0 })))).toEqual([1, 2, 3]);
  const bodyOf = (frame) => [typeof frame, decodeMessage(Store, Buffer.from(frame), { protocol }).body];
  expect(requests.map(bodyOf)).toEqual([1, 2, 3].map((a) => [kind, { a, b: 0 }]));
  expect(replies.map(bodyOf)).toEqual([1, 2, 3].map((success) => [kind, { success }]));
});

describe("the server", () => {
  test("reads messages that are merged or split", async () => {
    const socket = new WebSocket(await serving(store().processor));
    const replies = framesOf(socket);
    const bytes = concat([message("ping"), message("ping"), message("ping")]);
    await once(socket, "open");
    socket.send(bytes.subarray(0, -3));
    socket.send(bytes.subarray(-3));
    await until(() => replies.length === 3);
  });

  test("aborts handlers when the client leaves, and still runs its oneway calls", async () => {
    const { handler, contexts } = hanging();
    const note = vi.fn(() => sleep(1));
    const channel = channelTo(await serving(store({ ping: handler, note }).processor, { concurrency: 2 }));
    const client = createClient(Store, channel);
    client.ping().catch(() => {});
    await Promise.all(Array.from({ length: 5 }, () => client.note()));
    await channel.close();
    await until(() => contexts[0]?.signal.aborted && note.mock.calls.length === 5);
  });

  test("pauses a socket that sends faster than the handlers work", async () => {
    let served = {};
    let release = () => {};
    const released = new Promise((resolve) => (release = resolve));
    const { processor } = store({ find: () => released.then(() => "") });
    const url = await listenWs((socket) => serveWebSocket(processor, (served = socket), { concurrency: 1 }));
    const client = createClient(Store, channelTo(url));
    const calls = Promise.all(Array.from({ length: 40 }, () => client.find({ key: "x".repeat(200_000) })));
    await until(() => served.isPaused);
    release();
    expect(await calls).toHaveLength(40);
  });

  test("drops a peer that sends far ahead on a socket that cannot pause", async () => {
    const { processor } = store({ find: hanging().handler });
    const options = { concurrency: 1, maxFrameBytes: 1000 };
    const url = await listenWs((socket) =>
      serveWebSocket(processor, Object.assign(socket, { pause: undefined, terminate: undefined }), options),
    );
    const client = createClient(Store, channelTo(url));
    const calls = Array.from({ length: 20 }, () => client.find({ key: "x".repeat(500) }));
    await expect(Promise.all(calls)).rejects.toMatchObject({ code: "end-of-file" });
  });

  test("closes on what is not Thrift, and tells onError", async () => {
    const { processor, errors } = store();
    const socket = new WebSocket(await serving(processor));
    await once(socket, "open");
    socket.send("hello");
    await once(socket, "close");
    expect(errors).toMatchObject([{ code: "bad-version" }]);
    await expect(serveWebSocket(processor, {})).rejects.toThrow("expected a WebSocket");
  });
});

describe("the channel", () => {
  test("shows why the server closed, and reconnects only if it can make a socket", async () => {
    let count = 0;
    const url = await listenWs((socket) => {
      if (++count <= 2) socket.once("message", () => socket.close(4001, "Token expired"));
      else serveWebSocket(store().processor, socket);
    });
    const handed = createClient(Store, channelTo(new WebSocket(url)));
    const dialling = createClient(Store, channelTo(url));
    for (const client of [handed, dialling])
      await expect(client.ping()).rejects.toThrow('4001 and the reason "Token expired"');
    await expect(handed.ping()).rejects.toMatchObject({ code: "not-open", sent: false });
    await dialling.ping();
  });

  test("fails unsent if it cannot connect", async () => {
    const url = `ws://127.0.0.1:${await freePort()}/`;
    const refused = { code: "network-error", sent: false, message: expect.stringContaining("ECONNREFUSED") };
    await expect(createClient(Store, channelTo(url)).ping()).rejects.toMatchObject(refused);
    const handed = createClient(Store, channelTo(new WebSocket(url)));
    for (let call = 0; call < 2; call++) await expect(handed.ping()).rejects.toMatchObject({ sent: false });

    const silent = `ws://127.0.0.1:${await started(createServer().on("upgrade", () => {}))}/`;
    await expect(createClient(Store, channelTo(silent, { connectTimeoutMs: 20 })).ping()).rejects.toThrow(
      "connectTimeoutMs",
    );
  });

  test("takes a URL where the runtime has a WebSocket", async () => {
    const url = await serving(store().processor);
    onTestFinished(() => vi.unstubAllGlobals());
    vi.stubGlobal("WebSocket", undefined);
    expect(() => webSocketChannel(url)).toThrow('npm\'s "ws"');
    vi.stubGlobal("WebSocket", WebSocket);
    await createClient(Store, channelTo(new URL(url.replace("ws", "http")))).ping();
    for (const target of [7, "ftp://a/", "nowhere"]) expect(() => webSocketChannel(target)).toThrow(TypeError);
  });
});
