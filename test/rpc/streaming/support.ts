import { createServer } from "node:http";
import { onTestFinished } from "vitest";
import { WebSocket, WebSocketServer } from "ws";
import { t } from "../../../src/index.ts";
import {
  createClient,
  createFetchHandler,
  createProcessor,
  httpChannel,
  memoryChannel,
  serveStreams,
  serveWebSocket,
  streamChannel,
  streamed,
  webSocketChannel,
  withStreams,
} from "../../../src/rpc/index.ts";
import { listen, listenHttp, open, started } from "../support.ts";

export const Row = t.struct("Row", { id: t.required(1, t.i32), text: t.optional(2, t.string) });
export const Full = t.exception("Full", { after: t.required(1, t.i32) });
const rows = t.list(Row);
const Page = t.struct("Page", {
  title: t.required(1, t.string),
  rows: t.optional(2, rows),
  total: t.required(3, t.i32),
  unit: t.field(4, t.string, { default: "rows" }),
});

export const PlainTable = t.service("Table", {
  ping: {},
  upload: {
    args: { name: t.required(1, t.string), rows: t.field(2, rows) },
    returns: t.i32,
    throws: { full: t.field(1, Full) },
  },
  download: { args: { count: t.required(1, t.i32) }, returns: rows, throws: { full: t.field(1, Full) } },
  page: { args: { count: t.required(1, t.i32) }, returns: Page },
  log: { args: { rows: t.required(1, rows) }, oneway: true },
  echoBytes: { args: { bytes: t.required(1, t.binary) }, returns: t.binary },
  invert: { args: { map: t.required(1, t.map(t.string, t.i32)) }, returns: t.map(t.i32, t.string) },
  flags: { args: { flags: t.field(1, t.set(t.bool), { default: [true] }) }, returns: t.list(t.bool) },
});

export const Table = withStreams(PlainTable, {
  upload: "rows",
  download: "success",
  page: "success.rows",
  log: "rows",
  echoBytes: ["bytes", "success"],
  invert: ["map", "success"],
  flags: ["flags", "success"],
});

export const row = (id) => ({ id, text: `row ${id} `.padEnd(200, "é") });

export function* rowsUpTo(count) {
  for (let id = 0; id < count; id++) yield row(id);
}

export async function all(items) {
  const found = [];
  for await (const item of items) found.push(item);
  return found;
}

/** A processor of `Table`, with what it tells its hooks. */
export function table(handlers = {}, options = {}, service = Table) {
  const [errors, finished] = [[], []];
  const defaults = {
    ping() {},
    upload: async ({ rows }) => (await all(rows)).filter(({ id }, index) => id === index).length,
    download: ({ count }) => streamed(count, rowsUpTo(count)),
    page: ({ count }) => ({ title: "All", rows: streamed(count, rowsUpTo(count)), total: count }),
    log() {},
    echoBytes: ({ bytes }) => bytes,
    invert: ({ map }) =>
      streamed(
        map.length,
        (async function* () {
          for await (const [key, value] of map) yield [value, key];
        })(),
      ),
    flags: ({ flags }) => flags,
  };
  const hooks = { onError: (error) => errors.push(error), onFinish: (call) => finished.push(call) };
  return {
    errors,
    finished,
    processor: createProcessor(service, { ...defaults, ...handlers }, { ...hooks, ...options }),
  };
}

const overSocket = (extra) => async (processor, options, serverOptions) =>
  open({
    port: (await listen(processor, { compression: extra.compression, ...serverOptions })).port,
    ...extra,
    ...options,
  });

/** Each makes a channel to a processor, from the client's options and the server's. */
export const streamingTransports = {
  socket: overSocket({}),
  streams(processor, options, serverOptions) {
    const [up, down] = [new TransformStream(), new TransformStream()];
    serveStreams(processor, { readable: up.readable, writable: down.writable }, serverOptions);
    const channel = streamChannel({ readable: down.readable, writable: up.writable }, options);
    onTestFinished(() => channel.close());
    return channel;
  },
  memory: (processor, options, serverOptions) => memoryChannel(processor, { ...options, ...serverOptions }),
  http: async (processor, options, serverOptions) =>
    httpChannel(await listenHttp(createFetchHandler(processor, serverOptions)), options),
  fetch(processor, options, serverOptions) {
    const handle = createFetchHandler(processor, serverOptions);
    return httpChannel("http://localhost/", { ...options, fetch: (url, init) => handle(new Request(url, init)) });
  },
};

export const transports = {
  ...streamingTransports,
  zlib: overSocket({ compression: "zlib" }),
  framed: overSocket({ framing: "framed" }),
  header: overSocket({ framing: "header" }),
  "framed-header": overSocket({ framing: "framed-header" }),
  async webSocket(processor, options, serverOptions) {
    const server = createServer();
    new WebSocketServer({ server }).on("connection", (socket) => serveWebSocket(processor, socket, serverOptions));
    const url = `ws://127.0.0.1:${await started(server)}`;
    const channel = webSocketChannel(() => new WebSocket(url), options);
    onTestFinished(() => channel.close());
    return channel;
  },
  custom: (processor, options) => ({
    options: memoryChannel(processor, options).options,
    send: (message, { signal }) => processor.handle(message, { signal }),
    close: async () => {},
  }),
};

export const clientOn = async (name, { processor }, options = {}, serverOptions = {}) =>
  createClient(Table, await transports[name](processor, options, serverOptions));
