import { Agent, createServer } from "node:http";
import { createServer as createSecureServer, Agent as SecureAgent } from "node:https";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { compact, zlibTransform } from "../../../src/index.ts";
import { toHttpListener } from "../../../src/node/rpc/index.ts";
import { createClient, createFetchHandler, httpChannel } from "../../../src/rpc/index.ts";
import { exercise, freePort, listenHttp, message, Store, serverPem, started, store } from "../support.ts";

/** Our server, and the context of each `ping` that it gets. */
async function recording(options) {
  const contexts = [];
  function ping(_, context) {
    contexts.push(context);
    context.responseHeaders.set("note", "back");
  }
  return { contexts, url: await listenHttp(createFetchHandler(store({ ping }).processor, options)) };
}
const urlOf = async (listener) => `http://127.0.0.1:${await started(createServer(listener))}/`;
const clientAt = (url, options) => createClient(Store, httpChannel(url, options));
const ways = [
  { way: "node:http", options: {} },
  { way: "fetch", options: { fetch } },
];

describe("in Node, the global fetch", () => {
  // Only `fetch` sends this header.
  const usedFetch = ({ headers }) => headers.has("sec-fetch-mode");

  test("is passed by, unless the program has replaced it", async () => {
    const { url, contexts } = await recording();
    const client = clientAt(url);
    await client.ping();
    const spy = vi.spyOn(globalThis, "fetch");
    await client.ping().finally(() => spy.mockRestore());
    await client.ping();
    expect(contexts.map(usedFetch)).toEqual([false, true, false]);
  });

  test("is used if the program has configured its dispatcher", async () => {
    const { url, contexts } = await recording();
    await clientAt(url, { fetch }).ping();
    const key = [2, 1]
      .map((version) => Symbol.for(`undici.globalDispatcher.${version}`))
      .find((key) => globalThis[key]);
    const stock = globalThis[key];
    onTestFinished(() => void (globalThis[key] = stock));
    await clientAt(url).ping();
    globalThis[key] = new stock.constructor({ connect: { ca: serverPem } });
    await clientAt(url).ping();
    expect(contexts.map(usedFetch)).toEqual([true, false, true]);
  });
});

describe.for(ways)("through $way", ({ options }) => {
  const reply = message("find", { success: "hi".repeat(500) }, { type: "reply" });
  const encoded = (encoding, body) =>
    urlOf((_, response) => response.writeHead(200, { "content-encoding": encoding }).end(body));

  test.for([
    ["gzip", gzipSync(reply)],
    ["deflate", deflateSync(reply)],
    ["deflate", deflateRawSync(reply)],
    ["br", brotliCompressSync(reply)],
    ["deflate, GZIP", gzipSync(deflateSync(reply))],
    ["identity", reply],
  ])("a reply in %s is expanded, up to maxBodyBytes", async ([encoding, body]) => {
    const url = await encoded(encoding, body);
    expect(await clientAt(url, options).find()).toHaveLength(1000);
    await expect(clientAt(url, { ...options, maxBodyBytes: 500 }).find()).rejects.toMatchObject({ code: "size-limit" });
  });

  test("damaged gzip is an error, and an empty body is no reply", async () => {
    await expect(clientAt(await encoded("gzip", reply), options).find()).rejects.toMatchObject({
      code: "network-error",
    });
    await expect(clientAt(await encoded("gzip", ""), options).find()).rejects.toMatchObject({ code: "missing-result" });
  });

  test("a reply that is cut off fails, as sent", async () => {
    const url = await urlOf((request, response) => {
      response
        .writeHead(200, { "content-length": reply.length })
        .write(reply.subarray(0, 9), () => request.socket.end());
    });
    await expect(clientAt(url, options).find()).rejects.toMatchObject({ code: "network-error", sent: true });
  });

  test("a redirect is not followed", async () => {
    const listener = vi.fn((_, response) => response.writeHead(307, { location: "/again" }).end());
    const error = await clientAt(await urlOf(listener), options)
      .ping()
      .catch((error) => error);
    expect([error.status, error.headers.get("location"), listener.mock.calls.length]).toEqual([307, "/again", 1]);
  });

  test("a password in the URL is sent as Basic, and shown in no error", async () => {
    const { url, contexts } = await recording();
    await clientAt(url.replace("//", "//me:s%C3%A9cret%40@"), options).ping();
    expect(contexts[0].headers.get("authorization")).toBe(`Basic ${Buffer.from("me:sécret@").toString("base64")}`);
    const error = await clientAt(`http://me:secret@127.0.0.1:${await freePort()}/`, options)
      .ping()
      .catch((error) => error);
    expect(error.code).toBe("network-error");
    expect((await import("node:util")).inspect(error, { depth: 9 })).not.toContain("secret");
    expect(() => httpChannel("http://me:secret@127.0.0.1:99999/", options)).toThrow(/^(?!.*secret)/);
  });

  test("sendTimeout: false keeps the timeout to the client", async () => {
    const { url, contexts } = await recording();
    const headers = { client_timeout: "5", other: "kept" };
    await clientAt(url, { ...options, sendTimeout: false }).ping(
      {},
      { timeoutMs: 9000, deadline: Date.now() + 9000, headers },
    );
    expect([contexts[0].headers.get("other"), contexts[0].headers.has("client_timeout")]).toEqual(["kept", false]);
    const silent = clientAt(await urlOf(() => {}), { ...options, sendTimeout: false });
    await expect(silent.ping({}, { timeoutMs: 10 })).rejects.toMatchObject({ code: "timed-out" });
  });

  test.for([{ a: "1\x01" }, { a: "1\r\nb: 2" }, { a: "☃" }, { "a b": "1" }, { a: Uint8Array.of(1) }])(
    "the header %j is refused",
    async (headers) => {
      const { url, contexts } = await recording();
      await expect(clientAt(url, options).ping({}, { headers })).rejects.toThrow(TypeError);
      expect(contexts).toEqual([]);
    },
  );
});

test("an agent brings certificates and a limit on connections", async () => {
  const listener = toHttpListener(createFetchHandler(store().processor));
  const url = `https://127.0.0.1:${await started(createSecureServer({ key: serverPem, cert: serverPem }, listener))}/`;
  await expect(clientAt(url).ping()).rejects.toThrow("self-signed");
  await clientAt(url, { agent: new SecureAgent({ ca: serverPem }) }).ping();

  const plain = await recording();
  const client = clientAt(plain.url, { agent: new Agent({ keepAlive: true, maxSockets: 1 }) });
  await Promise.all([client.ping(), client.ping(), client.ping()]);
  expect(new Set(plain.contexts.map(({ connection }) => connection.state)).size).toBe(1);
  expect(() => httpChannel(url, { agent: new Agent(), fetch })).toThrow("either");
  expect(() => httpChannel("/relative", { agent: new Agent() })).toThrow("an http or https URL");
});

describe("a frame in the body", () => {
  test.for([
    { framing: "framed" },
    { framing: "header", protocol: compact },
    { framing: "header", transforms: [zlibTransform] },
    { framing: "framed-header" },
  ])("is answered in kind: $framing", async (options) => {
    await exercise(httpChannel((await recording()).url, options));
  });

  test("carries THeader's headers, which do not override those of HTTP", async () => {
    const { url, contexts } = await recording();
    const onHeaders = vi.fn();
    const client = clientAt(url, { framing: "header", identity: "me", headers: { user: "gateway" } });
    await client.ping({}, { headers: { user: "forged", raw: Uint8Array.of(255) }, timeoutMs: 9000, onHeaders });
    const [{ headers, binaryHeaders, timeoutMs, connection }] = contexts;
    expect([headers.get("user"), binaryHeaders.get("raw"), timeoutMs, connection.identity]).toEqual([
      "gateway",
      Uint8Array.of(255),
      9000,
      "me",
    ]);
    expect(onHeaders.mock.calls[0][0].get("note")).toBe("back");
  });
});
