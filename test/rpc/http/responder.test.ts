import { describe, expect, test, vi } from "vitest";
import { binary, decodeMessage, zlibTransform } from "../../../src/index.ts";
import { createClient, createFetchHandler, httpChannel } from "../../../src/rpc/index.ts";
import { hex } from "../../support/bytes.ts";
import { sleep } from "../../support/streams.ts";
import { hanging, listenHttp, message, rawPeer, Store, store, until } from "../support.ts";

const request = (init) => new Request("http://api.test/", { method: "POST", body: message("ping"), ...init });

describe("cors", () => {
  const page = "https://page.test";
  const ping = vi.fn((_, { responseHeaders }) => responseHeaders.set("note", "1").set("vary", "accept"));
  const handlerWith = (cors) => createFetchHandler(store({ ping }).processor, { cors });
  const preflight = (origin) =>
    request({
      method: "OPTIONS",
      body: null,
      headers: { origin, "access-control-request-headers": "content-type,token" },
    });

  test("answers the preflight request of a listed origin", async () => {
    const response = await handlerWith({ origins: [`${page}:443/`] })(preflight(page));
    expect([response.status, Object.fromEntries(response.headers)]).toEqual([
      204,
      {
        "access-control-allow-origin": page,
        "access-control-allow-methods": "POST",
        "access-control-allow-headers": "content-type,token",
        "access-control-max-age": "600",
        vary: "origin",
      },
    ]);
    const { headers } = await handlerWith({ origins: [page], headers: ["a"], credentials: true })(preflight(page));
    expect(headers.get("access-control-allow-headers")).toMatch(/^content-type, .*client_timeout.*, a$/);
    expect(headers.get("access-control-allow-credentials")).toBe("true");
  });

  test("lets the page read replies, their headers, and refusals", async () => {
    const handle = handlerWith({ origins: "*" });
    expect(Object.fromEntries((await handle(request({ headers: { origin: page } }))).headers)).toMatchObject({
      "access-control-allow-origin": page,
      "access-control-expose-headers": "note, vary",
      vary: "accept, origin",
    });
    const refusal = await handle(request({ body: "hello", headers: { origin: page } }));
    expect([refusal.status, refusal.headers.get("access-control-allow-origin")]).toEqual([400, page]);
  });

  test.for([
    [{}, 200],
    [{ origin: "http://api.test" }, 200],
    [{ origin: "https://public.test", "sec-fetch-site": "same-origin" }, 200],
    [{ origin: "https://other.test" }, 403],
    [{ origin: "null" }, 403],
    [{ origin: "https://api.test", "sec-fetch-site": "cross-site" }, 403],
  ])("answers a call with the headers %j with %i", async ([headers, status]) => {
    ping.mockClear();
    const response = await handlerWith({ origins: [page] })(request({ headers }));
    expect([response.status, response.headers.has("access-control-allow-origin")]).toEqual([status, false]);
    expect(ping).toHaveBeenCalledTimes(status === 200 ? 1 : 0);
  });

  test("is off without the option", async () => {
    expect((await handlerWith(undefined)(preflight(page))).status).toBe(405);
  });

  test.for([
    true,
    { origins: page },
    { origins: ["page.test"] },
    { origins: [`${page}/app`] },
    { origins: "*", credentials: true },
  ])("refuses the option %j", (cors) => {
    expect(() => handlerWith(cors)).toThrow(TypeError);
  });
});

test("a oneway call waits for its handler, unless awaitOneway is false", async () => {
  const { handler, contexts } = hanging();
  const noteTo = async (options) => {
    const url = await listenHttp(createFetchHandler(store({ note: handler }).processor, options));
    return createClient(Store, httpChannel(url)).note({}, { timeoutMs: options ? undefined : 200 });
  };
  await noteTo({ awaitOneway: false });
  await until(() => contexts.length === 1);
  await expect(noteTo()).rejects.toMatchObject({ code: "timed-out" });
  expect(contexts.filter(({ signal }) => signal.aborted)).toEqual([]);
});

test.for(["a\x01b", "a\x7fb", "☃"])("the reply header %j becomes an internal error", async (value) => {
  const onFinish = vi.fn();
  const { processor, errors } = store(
    { ping: (_, context) => context.responseHeaders.set("note", value) },
    { onFinish },
  );
  const client = createClient(Store, httpChannel(await listenHttp(createFetchHandler(processor))));
  await expect(client.ping()).rejects.toMatchObject({ code: "internal-error" });
  expect(errors).toMatchObject([{ message: expect.stringContaining("note") }]);
  expect(onFinish.mock.calls).toMatchObject([[{ outcome: "error" }]]);
});

test("an aborted request abandons its call", async () => {
  const { handler, contexts } = hanging();
  const onFinish = vi.fn();
  const handle = createFetchHandler(store({ ping: handler }, { onFinish }).processor);
  const controller = new AbortController();
  const response = handle(request({ signal: controller.signal }));
  await until(() => contexts.length);
  controller.abort();
  expect([(await response).status, contexts[0].signal.aborted]).toEqual([499, true]);
  expect([(await handle(request({ signal: controller.signal }))).status, contexts.length]).toEqual([499, 1]);
  expect(onFinish.mock.calls.map(([{ outcome }]) => outcome)).toEqual(["abandoned", "abandoned"]);
});

test("an old Binary envelope is answered in kind, even if its arguments are cut", async () => {
  const handle = createFetchHandler(store().processor);
  const replyTo = async (text) => new Uint8Array(await (await handle(request({ body: hex(text) }))).arrayBuffer());
  expect(await replyTo('00 00 00 04 "ping" 01 00 00 00 07 00 ff')).toEqual(hex('00 00 00 04 "ping" 02 00 00 00 07 00'));
  const refusal = decodeMessage(Store, await replyTo('00 00 00 03 "add" 01 00 00 00 07 08 00'), { protocol: binary });
  expect(refusal.body.code).toBe("protocol-error");
});

describe("maxBufferedBytes", () => {
  const maxBufferedBytes = 6_000_000;
  const key = "x".repeat(1_500_000);

  test.for([
    { name: "large calls", method: "find" },
    { name: "compressed calls", method: "find", channel: { framing: "header", transforms: [zlibTransform] } },
    { name: "oneway calls that are not awaited", method: "note" },
  ])("makes $name wait, drops none, and keeps small ones moving", async ({ method, channel }) => {
    let started = 0;
    let release = () => {};
    const released = new Promise((resolve) => (release = resolve));
    const slow = () => {
      started++;
      return released.then(() => "");
    };
    const handle = createFetchHandler(store({ [method]: slow }).processor, { maxBufferedBytes, awaitOneway: false });
    const client = createClient(Store, httpChannel(await listenHttp(handle), channel));
    const calls = Promise.all(Array.from({ length: 10 }, () => client[method]({ key, text: key })));
    await until(() => started > 0);
    expect(await client.add({ a: 1, b: 2 })).toBe(3);
    await sleep(50);
    expect(started).toBeLessThanOrEqual(5);
    release();
    await calls;
    await until(() => started === 10);
  });

  test("refuses a body that could never fit", async () => {
    const url = await listenHttp(createFetchHandler(store().processor, { maxBufferedBytes: 100 }));
    await expect(createClient(Store, httpChannel(url)).find({ key: "x".repeat(100) })).rejects.toThrow(
      /413.*maxBufferedBytes \(100\)/,
    );
  });

  test("drops a client that stalls in its request while others need the memory", async () => {
    const { processor, errors } = store({ find: () => "" });
    const url = await listenHttp(createFetchHandler(processor, { maxBufferedBytes }));
    const peers = [rawPeer(new URL(url)), rawPeer(new URL(url))];
    for (const { socket } of peers)
      socket.write(`POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 5000000\r\n\r\n${"x".repeat(4_990_000)}`);
    const dropped = await Promise.race(peers.map(({ closed }) => closed));
    expect(Buffer.from(dropped).toString()).toMatch(/^HTTP\/1.1 503.*has stalled/s);
    expect(errors[0].message).toMatch("maxBufferedBytes");
  });
});
