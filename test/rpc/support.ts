import { readFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { connect as connectSocket, createServer } from "node:net";
import { fileURLToPath } from "node:url";
import { expect, onTestFinished } from "vitest";
import { parseIdl } from "../../src/idl/index.ts";
import { binary, t } from "../../src/index.ts";
import { decodeMessage, encodeMessage } from "../../src/message/message.ts";
import { connect, serve, toHttpListener } from "../../src/node/rpc/index.ts";
import { createClient, createProcessor, DeclaredError } from "../../src/rpc/index.ts";
import { concat } from "../support/bytes.ts";

export const fixture = (name) => fileURLToPath(new URL(`fixtures/${name}`, import.meta.url));
export const serverPem = readFileSync(fixture("server.pem"));
export const clientPem = readFileSync(fixture("client.pem"));

const idl = parseIdl(readFileSync(fixture("store.thrift")));
export const [Base, Store, NewerStore] = ["Base", "Store", "NewerStore"].map((name) => idl.service(name));
export const NotFound = idl.type("NotFound");
export const item = {
  id: 9007199254740993n,
  name: "naïve ☃",
  data: Uint8Array.of(0, 255, 128, 10),
  scores: new Map([["a", 1.5]]),
  kind: 2,
};

export function storeHandlers() {
  const notes = [];
  return {
    ping() {},
    add: ({ a, b }) => a + b,
    echo: async ({ item }) => item,
    find({ key }) {
      throw new DeclaredError(NotFound, { key });
    },
    crash() {
      throw new Error("the secret");
    },
    note: ({ text }) => notes.push(text),
    notes: () => notes.splice(0),
  };
}

/** A processor of `Store`, and the errors that it hides from its peers. */
export function store(handlers = {}, options = {}) {
  const errors = [];
  const onError = (error) => errors.push(error);
  return { errors, processor: createProcessor(Store, { ...storeHandlers(), ...handlers }, { onError, ...options }) };
}

/** Every kind of outcome, from any server of `Store`. */
export async function exercise(channel, options, unknownMethodCode = "unknown-method") {
  const client = createClient(NewerStore, channel, { timeoutMs: 20_000, ...options });
  expect(await client.ping()).toBeUndefined();
  expect(await client.add({ a: 2, b: -5 })).toBe(-3);
  expect(await client.echo({ item })).toEqual(item);
  await expect(client.find({ key: "k" })).rejects.toMatchObject({ type: NotFound, value: { key: "k" } });
  await expect(client.crash()).rejects.toMatchObject({ name: "ApplicationError" });
  await expect(client.later({ extra: ["x"] })).rejects.toMatchObject({ code: unknownMethodCode });
  expect(await client.note({ text: "hello" })).toBeUndefined();
  await expect.poll(() => client.notes()).toEqual(["hello"]);
}

export async function listen(processor, options = {}) {
  const server = await serve(processor, { port: options.path ? undefined : 0, ...options });
  onTestFinished(() => server.close({ graceMs: 0 }));
  return server;
}

export async function open(options) {
  const channel = await connect(options);
  onTestFinished(() => channel.close());
  return channel;
}

export const clientOf = async ({ port }, options) => createClient(Store, await open({ port, ...options }));

/** Starts one of Node's servers on loopback for the current test, and gives its port. */
export async function started(server) {
  const sockets = [];
  server.on("connection", (socket) => sockets.push(socket.on("error", () => {})));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

export const listenHttp = async (handle) =>
  `http://127.0.0.1:${await started(createHttpServer(toHttpListener(handle)))}`;

/** A server that does what the test says with each chunk. */
export const scripted = (onData) =>
  started(createServer((socket) => socket.on("data", (data) => onData(socket, data))));

/** A bare socket. `closed` gives all that the server sent. */
export function rawPeer({ port }, options) {
  const chunks = [];
  const socket = connectSocket({ port, host: "127.0.0.1", ...options }).setNoDelay(true);
  socket.on("data", (chunk) => chunks.push(chunk)).on("error", () => {});
  onTestFinished(() => socket.destroy());
  const closed = new Promise((resolve) => socket.on("close", () => resolve(concat(chunks))));
  return { socket, closed, received: () => concat(chunks) };
}

export const message = (name, body = {}, { type = "call", seqId = 1, protocol = binary } = {}) =>
  encodeMessage(NewerStore, { name, type, seqId, body }, { protocol });

export function framed(bytes) {
  const length = Buffer.alloc(4);
  length.writeInt32BE(bytes.length);
  return concat([length, bytes]);
}

export function unframe(bytes) {
  if (bytes.length === 0) return [];
  const end = 4 + Buffer.from(bytes).readInt32BE();
  return [decodeMessage(NewerStore, bytes.subarray(4, end), { protocol: binary }), ...unframe(bytes.subarray(end))];
}

export const Empty = t.service("Empty", {});

/** A handler that never finishes, and the contexts that it has been given. */
export function hanging() {
  const contexts = [];
  return { contexts, handler: (_, context) => new Promise(() => contexts.push(context)) };
}

export const until = (condition) => expect.poll(condition, { interval: 5, timeout: 20_000 }).toBeTruthy();

/** A port on loopback that the test has just had, and on which nothing listens any longer. */
export async function freePort() {
  const server = createServer();
  const port = await started(server);
  await new Promise((resolve) => server.close(resolve));
  return port;
}
