import { symlinkSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { exercise, item, serverPem, started } from "../rpc/support.ts";
import { generate, ourChannel, ourServer, setupsOf } from "./rpc-support.ts";

const generated = generate("js:node,es6");
writeFileSync(join(generated, "package.json"), '{ "type": "commonjs" }');
symlinkSync(join(import.meta.dirname, "../../node_modules"), join(generated, "node_modules"), "junction");
const require = createRequire(join(generated, "package.json"));
const thrift = require("thrift");
const [Store, NewerStore] = [require("./Store.js"), require("./NewerStore.js")];
const { Item, NotFound } = require("./store_types.js");

const theirItem = () =>
  new Item({ ...item, id: new thrift.Int64("0020000000000001"), data: Buffer.from(item.data), scores: { a: 1.5 } });

const optionsOf = ({ protocol, transport }) => ({
  transport: ["none", "http", "websocket"].includes(transport) ? thrift.TBufferedTransport : thrift.TFramedTransport,
  protocol: { binary: thrift.TBinaryProtocol, compact: thrift.TCompactProtocol, json: thrift.TJSONProtocol }[protocol],
});

const protocols = ["binary", "compact", "json"];
// Its THeader looks for a length that its own framed transport has removed, so it cannot run on a socket.
const setups = [
  ...setupsOf(protocols, ["none", "framed", "http", "framed-http", "tls", "websocket"]),
  ...setupsOf(protocols, ["framed"], "Shop"),
];

function theirClient(setup, port) {
  const options = optionsOf(setup);
  if (setup.transport === "websocket") {
    const connection = thrift.createWSConnection("127.0.0.1", port, options);
    connection.on("error", () => {}).open();
    return thrift.createWSClient(NewerStore, connection);
  }
  if (setup.transport.endsWith("http")) {
    return thrift.createHttpClient(NewerStore, thrift.createHttpConnection("127.0.0.1", port, options));
  }
  const connection =
    setup.transport === "tls"
      ? thrift.createSSLConnection("127.0.0.1", port, { ...options, ca: serverPem })
      : thrift.createConnection("127.0.0.1", port, options);
  onTestFinished(() => void connection.on("error", () => {}).end());
  if (!setup.serviceName) return thrift.createClient(NewerStore, connection);
  return new thrift.Multiplexer().createClient(setup.serviceName, NewerStore, connection);
}

test.for(setups)("npm's client calls our server: $title", async (setup) => {
  const { port, seen } = await ourServer(setup);
  const client = theirClient(setup, port);
  expect(await client.ping()).toBeUndefined();
  expect(await Promise.all([client.add(2, -5), client.add(1, 1)])).toEqual([-3, 2]);
  const echo = await client.echo(theirItem());
  expect({ ...echo, id: echo.id.toOctetString() }).toEqual({ ...theirItem(), id: "0020000000000001" });
  await expect(client.find("k")).rejects.toMatchObject({ name: "NotFound", key: "k" });
  await expect(client.crash()).rejects.toMatchObject({ type: 6, message: "Internal error" });
  await expect(client.later(["x"])).rejects.toMatchObject({ type: 1 });
  client.note("hello");
  await expect.poll(() => seen).toEqual({ item, note: "hello" });
});

function theirServer(setup) {
  const notes = [];
  const handler = {
    ping() {},
    add: (a, b) => a + b,
    echo: (item) => item,
    find: (key) => Promise.reject(new NotFound({ key })),
    crash: () => Promise.reject(new Error("the secret")),
    note: (text) => notes.push(text),
    notes: () => notes,
  };
  const options = optionsOf(setup);
  if (/(http|websocket)$/.test(setup.transport)) {
    return thrift.createWebServer({ services: { "/": { ...options, processor: Store, handler } } });
  }
  if (setup.transport === "tls") options.tls = { key: serverPem, cert: serverPem };
  if (!setup.serviceName) return thrift.createServer(Store, handler, options);
  const multiplexer = new thrift.MultiplexedProcessor();
  multiplexer.registerProcessor(setup.serviceName, new Store.Processor(handler));
  return thrift.createMultiplexServer(multiplexer, options);
}

/** Its web server runs a oneway call, but never answers the POST. */
const skipOnewayAnswer = (next) => (call) => {
  if (!call.method.oneway) return next(call);
  next(call).catch(() => {});
};

test.for(setups)("our client calls npm's server: $title", async (setup) => {
  const port = await started(theirServer(setup).on("error", () => {}));
  const interceptors = setup.transport.endsWith("http") ? [skipOnewayAnswer] : [];
  // It never writes the type of an exception.
  await exercise(await ourChannel(setup, port), { serviceName: setup.serviceName, interceptors }, "unknown");
});
