import { createServer } from "node:http";
import { createServer as createSecureServer, request as secureRequest } from "node:https";
import { describe, expect, test, vi } from "vitest";
import { binary, compact } from "../../src/index.ts";
import { decodeMessage } from "../../src/message/message.ts";
import { toHttpListener } from "../../src/node/rpc/index.ts";
import { json } from "../../src/protocol/json/index.ts";
import { createClient, createFetchHandler, HttpError, httpChannel } from "../../src/rpc/index.ts";
import { hex, utf8 } from "../support/bytes.ts";
import {
  clientPem,
  exercise,
  hanging,
  listenHttp,
  message,
  rawPeer,
  Store,
  serverPem,
  started,
  store,
  until,
} from "./support.ts";

const post = (body, path = "/", init = {}) =>
  new Request(`http://localhost${path}`, { method: "POST", body, duplex: "half", ...init });
const bytesOf = async (response) => new Uint8Array(await response.arrayBuffer());

test.for([binary, compact, json])("every kind of outcome in $name", async (protocol) => {
  await exercise(httpChannel(await listenHttp(createFetchHandler(store().processor)), { protocol }));
});

test("headers travel both ways, through the caller's own fetch", async () => {
  let seen = {};
  const ping = (_, context) => {
    seen = context;
    context.responseHeaders.set("X-Served-By", "me").set("content-length", "1");
  };
  const url = await listenHttp(createFetchHandler(store({ ping }).processor));
  const [spy, onHeaders] = [vi.fn(fetch), vi.fn()];
  const channel = httpChannel(`${url}//rpc?x`, { fetch: spy, headers: { Authorization: "standing", B: "1" } });
  await createClient(Store, channel).ping({}, { headers: { b: "2", host: "elsewhere" }, timeoutMs: 9000, onHeaders });
  expect(spy).toHaveBeenCalledOnce();
  expect(Object.fromEntries(seen.headers)).toMatchObject({ authorization: "standing", b: "2" });
  expect(seen.headers.get("content-type")).toBe("application/x-thrift");
  expect(seen.timeoutMs).toBe(9000);
  expect(seen.connection).toMatchObject({ remoteAddress: "127.0.0.1", request: { url: `${url}//rpc?x` } });
  expect(onHeaders.mock.calls[0][0].get("x-served-by")).toBe("me");
});

describe("a bare request", () => {
  const method = (request) => new URL(request.url).pathname.slice(1) || undefined;
  const handle = (request, protocol) => createFetchHandler(store().processor, { method, protocol })(request);

  test.for([
    [binary, hex("08 00 01 00 00 00 03 08 00 02 00 00 00 04 00"), hex("08 00 00 00 00 00 07 00")],
    [compact, hex("15 06 15 08 00"), hex("05 00 0e 00")],
    [json, utf8(' {"1":{"i32":3},"2":{"i32":4}}\n'), utf8('{"0":{"i32":7}}')],
  ])("gets a bare reply", async ([protocol, request, reply]) => {
    expect(await bytesOf(await handle(post(request, "/add"), protocol))).toEqual(reply);
  });

  test("tells of an exception by its status", async () => {
    const response = await handle(post(hex("00"), "/crash"), compact);
    expect([response.status, await bytesOf(response)]).toEqual([500, hex('18 0e "Internal error" 15 0c 00')]);
  });

  test("may have an envelope after all, but not for another method", async () => {
    const reply = async (path) =>
      decodeMessage(Store, await bytesOf(await handle(post(message("ping"), path))), { protocol: binary });
    expect(await reply("/ping")).toMatchObject({ type: "reply" });
    expect(await reply("/")).toMatchObject({ type: "reply" });
    expect(await reply("/add")).toMatchObject({ body: { code: "wrong-method-name" } });
  });
});

describe("the handler", () => {
  const handle = createFetchHandler(store().processor, { maxBodyBytes: 1000 });
  const endless = () => new ReadableStream({ pull: (controller) => controller.enqueue(new Uint8Array(100)) });

  test.for([
    ["a GET", () => new Request("http://localhost"), 405],
    ["no body", () => post(null), 400],
    ["garbage", () => post("hello"), 400],
    ["a compressed body", () => post("x", "/", { headers: { "content-encoding": "gzip" } }), 415],
    ["a body with no end", () => post(endless()), 413],
    ["a long declared length", () => post(new ReadableStream(), "/", { headers: { "content-length": "1001" } }), 413],
    ["a body that fails", () => post(new ReadableStream({ pull: (controller) => controller.error() })), 400],
    ["cut arguments", () => post(message("add", { a: 1 }).subarray(0, -2)), 200],
  ])("answers %s with its status", async ([, request, status]) => {
    expect((await handle(request())).status).toBe(status);
  });

  test("turns a header that HTTP cannot carry into an error", async () => {
    const { processor, errors } = store({ ping: (_, context) => context.responseHeaders.set("a", "1\r\nb: 2") });
    const client = createClient(Store, httpChannel(await listenHttp(createFetchHandler(processor))));
    await expect(client.ping()).rejects.toThrow("Internal error");
    expect(errors).toHaveLength(1);
  });
});

describe("under node:http", () => {
  test("an oversized body is refused before it has all come", async () => {
    const { port } = new URL(await listenHttp(createFetchHandler(store().processor, { maxBodyBytes: 10 })));
    const peer = rawPeer({ port });
    peer.socket.write(`POST / HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n20\r\n${"x".repeat(32)}\r\n`);
    expect(Buffer.from(await peer.closed).toString()).toMatch(/^HTTP\/1.1 413.*maxBodyBytes \(10\)/s);
  });

  test("a malformed host is a bad request", async () => {
    const peer = rawPeer(new URL(await listenHttp(createFetchHandler(store().processor))));
    peer.socket.write("POST / HTTP/1.1\r\nHost: a b\r\n\r\n");
    expect(Buffer.from(await peer.closed).toString()).toMatch(/^HTTP\/1.1 400/);
  });

  test("closing the channel settles its calls and aborts their handlers", async () => {
    const { handler, contexts } = hanging();
    const channel = httpChannel(await listenHttp(createFetchHandler(store({ ping: handler }).processor)));
    const outcome = createClient(Store, channel)
      .ping()
      .catch((error) => error);
    await until(() => contexts.length);
    await channel.close();
    expect(await outcome).toMatchObject({ code: "not-open" });
    await until(() => contexts[0].signal.aborted);
  });

  test("a handler sees the TLS peer", async () => {
    const ping = vi.fn();
    const tls = { key: serverPem, cert: serverPem, ca: clientPem, requestCert: true };
    const port = await started(createSecureServer(tls, toHttpListener(createFetchHandler(store({ ping }).processor))));
    const options = { port, host: "127.0.0.1", method: "POST", ca: serverPem, key: clientPem, cert: clientPem };
    await new Promise((resolve) => secureRequest(options, resolve).end(message("ping")));
    expect(ping.mock.calls[0][1].connection.tls).toMatchObject({ authorized: true, subject: { CN: "test-client" } });
  });
});

describe("the channel fails on", () => {
  const ping = async (listener, options) => {
    const url = `http://127.0.0.1:${await started(createServer(listener))}`;
    return createClient(Store, httpChannel(url, options)).ping({}, { timeoutMs: options?.timeoutMs });
  };

  test.for([204, 307, 503])("the status %i", async (status) => {
    const listener = vi.fn((_, response) => response.writeHead(status, { location: "/again" }).end());
    const error = await ping(listener).catch((error) => error);
    expect(error).toBeInstanceOf(HttpError);
    expect(error).toMatchObject({ code: "http-error", status });
    expect(listener).toHaveBeenCalledOnce();
  });

  test.for([
    ["a page", (_, response) => response.end("<html>"), {}, "bad-version"],
    ["an empty reply", (_, response) => response.end(), {}, "missing-result"],
    ["a long reply", (_, response) => response.write("x".repeat(99)), { maxBodyBytes: 50 }, "size-limit"],
    ["a dropped connection", (request) => request.socket.destroy(), {}, "network-error"],
    ["a stalled reply", (_, response) => response.write("x"), { timeoutMs: 50 }, "timed-out"],
  ])("%s", async ([, listener, options, code]) => {
    await expect(ping(listener, options)).rejects.toMatchObject({ code });
  });
});
