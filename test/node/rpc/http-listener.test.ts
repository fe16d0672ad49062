import { once } from "node:events";
import { createServer } from "node:http";
import { connect as connectHttp2, createServer as createHttp2Server } from "node:http2";
import { buffer } from "node:stream/consumers";
import { gzipSync } from "node:zlib";
import express from "express";
import fastify from "fastify";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { binary, decodeMessage, json } from "../../../src/index.ts";
import { toHttpListener } from "../../../src/node/rpc/index.ts";
import { createClient, createFetchHandler, httpChannel } from "../../../src/rpc/index.ts";
import {
  exercise,
  hanging,
  item,
  listenHttp,
  message,
  rawPeer,
  Store,
  started,
  store,
  until,
} from "../../rpc/support.ts";

const ways = [
  { way: "given the handler", wrap: (handle) => handle },
  { way: "given a function around it", wrap: (handle) => (request) => handle(request) },
];

function silencedErrors() {
  const spy = vi.spyOn(console, "error").mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return spy;
}

describe.for(ways)("$way", ({ wrap }) => {
  const listenerOf = (handlers, options) =>
    toHttpListener(wrap(createFetchHandler(store(handlers).processor, options)));
  const urlOf = async (listener) => `http://127.0.0.1:${await started(createServer(listener))}/rpc`;

  test("carries megabytes both ways", async () => {
    const data = new Uint8Array(3_000_000).map((_, index) => index % 251);
    const echo = await createClient(Store, httpChannel(await urlOf(listenerOf()))).echo({ item: { data } });
    expect(Buffer.compare(echo.data, data)).toBe(0);
  });

  test("gives options and handlers the request", async () => {
    const find = (_, { connection }) =>
      `${connection.request.headers.get("a")} ${connection.remoteAddress} ${connection.identity}`;
    const connection = ({ url }) => ({ identity: new URL(url).pathname });
    const channel = httpChannel(await urlOf(listenerOf({ find }, { connection })), { headers: { a: "1" } });
    expect(await createClient(Store, channel).find()).toBe("1 127.0.0.1 /rpc");
  });

  test("answers 500 if an option throws", async () => {
    const printed = silencedErrors();
    const url = await urlOf(listenerOf({}, { method: () => expect.unreachable("mine") }));
    await expect(createClient(Store, httpChannel(url)).ping()).rejects.toMatchObject({ status: 500 });
    expect(printed).toHaveBeenCalledOnce();
  });

  describe("on node:http2", () => {
    async function sessionWith(listener) {
      const session = connectHttp2(`http://127.0.0.1:${await started(createHttp2Server(listener))}`).on(
        "error",
        () => {},
      );
      onTestFinished(() => session.destroy());
      return (body) =>
        session
          .request({ ":method": "POST", ":path": "/rpc" })
          .on("error", () => {})
          .end(body);
    }
    const answerOf = async (stream) => [(await once(stream, "response"))[0][":status"], await buffer(stream)];

    test("answers calls that share a connection", async () => {
      const find = (_, { connection: { state, request } }) =>
        `${(state.count = (state.count ?? 0) + 1)} ${request.url}`;
      const post = await sessionWith(listenerOf({ find }));
      for (const count of [1, 2]) {
        const [status, body] = await answerOf(post(message("find")));
        expect(status).toBe(200);
        expect(decodeMessage(Store, body, { protocol: binary }).body.success).toMatch(
          new RegExp(`^${count} http://127.0.0.1:\\d+/rpc$`),
        );
      }
      const [, large] = await answerOf(post(message("echo", { item: { data: new Uint8Array(600_000) } })));
      expect(decodeMessage(Store, large, { protocol: binary }).body.success.data).toHaveLength(600_000);
    });

    test("refuses a long body, and ends its stream", async () => {
      const post = await sessionWith(listenerOf({}, { maxBodyBytes: 100 }));
      const stream = post(new Uint8Array(500_000));
      expect((await answerOf(stream))[0]).toBe(413);
      await until(() => stream.closed);
      expect((await answerOf(post(message("ping"))))[0]).toBe(200);
    });

    test("aborts the handler of a stream that is reset", async () => {
      const { handler, contexts } = hanging();
      const stream = (await sessionWith(listenerOf({ ping: handler })))(message("ping"));
      await until(() => contexts.length);
      stream.close(8);
      await until(() => contexts[0].signal.aborted);
    });
  });

  describe("behind Express", () => {
    const behind = (...parsers) => urlOf(express().post("/rpc", ...parsers, listenerOf()));
    const anyType = { type: "*/*" };

    test.for([
      ["parsers for other types", [express.json(), express.urlencoded()], binary],
      ["express.raw", [express.raw(anyType)], binary],
      ["express.text", [express.text(anyType)], json],
    ])("and %s", async ([, parsers, protocol]) => {
      await exercise(httpChannel(await behind(...parsers), { protocol }));
    });

    test("takes a body that the parser has decompressed", async () => {
      const init = {
        method: "POST",
        body: gzipSync(message("ping")),
        headers: { "content-encoding": "gzip", "content-type": "a/b" },
      };
      expect((await fetch(await behind(express.raw(anyType)), init)).status).toBe(200);
    });

    test("refuses a body that the parser has spoilt, and says why", async () => {
      const printed = silencedErrors();
      const asJson = createClient(Store, httpChannel(await behind(express.json(anyType)), { protocol: json }));
      expect(await asJson.echo({ item: { ...item, id: 7n } })).toEqual({ ...item, id: 7n });
      await expect(asJson.echo({ item })).rejects.toMatchObject({ status: 500 });
      const asText = createClient(Store, httpChannel(await behind(express.text(anyType))));
      await expect(asText.ping()).rejects.toMatchObject({ status: 500 });
      expect(printed.mock.calls.map((call) => call.at(-1).message)).toEqual([
        expect.stringContaining("numbers"),
        expect.stringContaining("Buffer"),
      ]);
    });
  });

  test.for([
    [
      "reads the body",
      (app) => app.addContentTypeParser("application/x-thrift", { parseAs: "buffer" }, async (_, body) => body),
    ],
    ["leaves the body", (app) => app.addContentTypeParser("application/x-thrift", async () => undefined)],
  ])("behind Fastify, whose parser %s", async ([, addParser]) => {
    const app = fastify({ forceCloseConnections: true });
    const listener = listenerOf();
    addParser(app);
    app.post("/rpc", (request, reply) => listener(request.raw, reply.hijack().raw, request.body));
    onTestFinished(() => app.close());
    await exercise(httpChannel(`${await app.listen({ host: "127.0.0.1", port: 0 })}/rpc`));
  });
});

describe("a response of the user's own", () => {
  test("keeps its status and each of its cookies", async () => {
    const headers = [
      ["set-cookie", "a=1"],
      ["set-cookie", "b=2"],
    ];
    const response = await fetch(await listenHttp(() => new Response(null, { status: 204, headers })));
    expect([response.status, response.headers.getSetCookie()]).toEqual([204, ["a=1", "b=2"]]);
  });

  test("is cut off if its body fails, and cancelled if the client leaves", async () => {
    silencedErrors();
    const failing = new ReadableStream({
      start: (controller) => controller.enqueue(Uint8Array.of(1)),
      pull: (controller) => controller.error(new Error("mine")),
    });
    await expect(
      fetch(await listenHttp(() => new Response(failing))).then((response) => response.text()),
    ).rejects.toThrow();

    const cancel = vi.fn();
    const endless = new ReadableStream({ start: (controller) => controller.enqueue(Uint8Array.of(1)), cancel });
    const peer = rawPeer(new URL(await listenHttp(() => new Response(endless))));
    peer.socket.write("GET / HTTP/1.1\r\nHost: a\r\n\r\n");
    await until(() => peer.received().length);
    peer.socket.destroy();
    await until(() => cancel.mock.calls.length);
  });
});

test.for(ways)("$way, it adds to the headers that middleware has set", async ({ wrap }) => {
  const ping = (_, { responseHeaders }) => void responseHeaders.set("set-cookie", "b=2").set("vary", "origin");
  const listener = toHttpListener(wrap(createFetchHandler(store({ ping }).processor)));
  const server = createServer((request, response) =>
    listener(request, response.setHeader("set-cookie", "a=1").setHeader("vary", "cookie")),
  );
  const { headers } = await fetch(`http://127.0.0.1:${await started(server)}`, {
    method: "POST",
    body: message("ping"),
  });
  expect(headers.getSetCookie()).toEqual(["a=1", "b=2"]);
  expect(headers.get("vary")).toBe("cookie, origin");
});
