import { createServer } from "node:http";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { binary } from "../../../src/index.ts";
import { createClient, createFetchHandler, httpChannel, memoryChannel } from "../../../src/rpc/index.ts";
import { notRun } from "../../../src/rpc/not-run.ts";
import { sleep } from "../../support/streams.ts";
import {
  framed,
  freePort,
  hanging,
  listen,
  listenHttp,
  message,
  open,
  Store,
  scripted,
  started,
  store,
  unframe,
} from "../support.ts";

const backoff = { initialMs: 1, maxMs: 2 };

/** A server that drops the connection on its first `failures` requests, and answers the rest. */
async function dropping(failures, retry) {
  const names = [];
  const port = await scripted((socket, data) => {
    for (const { name, seqId } of unframe(data)) {
      if (names.push(name) <= failures) socket.destroy();
      else socket.write(framed(message(name, { success: 3 }, { type: "reply", seqId })));
    }
  });
  const channel = await open({ port, framing: "framed", backoff });
  return { names, channel, client: createClient(Store, channel, { retry: retry && { backoff, ...retry } }) };
}

describe("sent", () => {
  test("is true for a call that was written, and false for one that was not", async () => {
    const { client, channel } = await dropping(1);
    await expect(client.add()).rejects.toMatchObject({ name: "TransportError", sent: true });
    const unwritten = client.add().catch((error) => error);
    await channel.close();
    expect(await unwritten).toMatchObject({ code: "not-open", sent: false });
    await expect(client.add()).rejects.toMatchObject({ code: "not-open", sent: false });
  });

  test("is false when nothing listens, on a socket and over HTTP", async () => {
    const port = await freePort();
    const url = `http://127.0.0.1:${port}/`;
    const refused = { code: "network-error", sent: false };
    await expect(createClient(Store, await open({ port, lazy: true })).ping()).rejects.toMatchObject(refused);
    await expect(createClient(Store, httpChannel(url)).ping()).rejects.toMatchObject(refused);
    await expect(createClient(Store, httpChannel(url, { fetch })).ping()).rejects.toMatchObject({ sent: true });
  });

  test("is false for a call that a closing server has refused, and the next one gets a new connection", async () => {
    const ports = [];
    const refusal = message("ping", { message: notRun().message, type: 6 }, { type: "exception" });
    const port = await scripted((socket) =>
      socket.write(ports.push(socket.remotePort) === 1 ? refusal : message("ping", {}, { type: "reply" })),
    );
    const client = createClient(Store, await open({ port, backoff }));
    await expect(client.ping()).rejects.toMatchObject({ name: "TransportError", code: "not-open", sent: false });
    await client.ping();
    expect(new Set(ports).size).toBe(2);
  });
});

describe("retry", () => {
  test("repeats an idempotent call, up to its attempts", async () => {
    const { client, names } = await dropping(5, { attempts: 3, idempotent: ["add"] });
    await expect(client.add()).rejects.toMatchObject({ name: "TransportError" });
    expect(names).toHaveLength(3);
    expect([await client.add(), names.length]).toEqual([3, 6]);
  });

  test("repeats any other call only if it was not sent", async () => {
    const { client, names } = await dropping(1, { idempotent: ["find"] });
    await expect(client.add()).rejects.toMatchObject({ sent: true });
    expect(names).toEqual(["add"]);

    const onConnect = vi.fn().mockImplementationOnce((channel) => channel.close());
    const channel = await open({ port: (await listen(store().processor)).port, lazy: true, onConnect, backoff });
    expect(await createClient(Store, channel, { retry: { backoff } }).add({ a: 1, b: 2 })).toBe(3);
    expect(onConnect).toHaveBeenCalledTimes(2);
  });

  test("reports a call as sent if any of its attempts was", async () => {
    const server = createServer((request) => {
      server.close();
      request.socket.destroy();
    });
    const channel = httpChannel(`http://127.0.0.1:${await started(server)}/`);
    const client = createClient(Store, channel, { retry: { backoff, idempotent: ["ping"] } });
    await expect(client.ping()).rejects.toMatchObject({ sent: true, cause: { sent: false } });
  });

  test("leaves alone what the server has answered, and interceptors see one call", async () => {
    const crash = vi.fn(() => Promise.reject(new Error("no")));
    const options = { retry: { idempotent: ["crash"] } };
    await expect(createClient(Store, memoryChannel(store({ crash }).processor), options).crash()).rejects.toThrow(
      "Internal",
    );
    expect(crash).toHaveBeenCalledOnce();

    const seen = vi.fn((next, call) => next(call));
    const interceptors = [(next) => (call) => seen(next, call)];
    await createClient(Store, (await dropping(1)).channel, {
      interceptors,
      retry: { backoff, idempotent: ["add"] },
    }).add();
    expect(seen).toHaveBeenCalledOnce();
  });

  test.for([
    [503, 3],
    [429, 3],
    [401, 1],
  ])("tries the status %i %i times", async ([status, attempts]) => {
    const listener = vi.fn((_, response) => response.writeHead(status).end());
    const channel = httpChannel(`http://127.0.0.1:${await started(createServer(listener))}/`);
    const client = createClient(Store, channel, { retry: { backoff, idempotent: ["ping"] } });
    await expect(client.ping()).rejects.toMatchObject({ status });
    expect(listener).toHaveBeenCalledTimes(attempts);
  });

  test.for([
    ["3", 3000],
    ["Thu, 01 Jan 2026 00:00:05 GMT", 5000],
    ["Wed, 31 Dec 2025 23:00:00 GMT", 0],
    ["not in 2030", 0],
    ["soon GMT", 0],
    ["11", undefined, { timeoutMs: 10_000 }],
    ["61", undefined],
  ])("after Retry-After: %s, waits %s ms", async ([value, waitMs, options]) => {
    vi.useFakeTimers({ now: Date.UTC(2026, 0, 1) });
    onTestFinished(() => void vi.useRealTimers());
    const times = [];
    async function fetch() {
      times.push(performance.now());
      return new Response(null, { status: 503, headers: { "retry-after": value } });
    }
    const retry = { attempts: 2, backoff, idempotent: ["ping"] };
    const client = createClient(Store, httpChannel("http://localhost/", { fetch }), { retry });
    const failure = client.ping({}, options).catch((error) => error);
    await vi.runAllTimersAsync();
    expect(await failure).toMatchObject({ status: 503 });
    expect(times).toEqual(waitMs === undefined ? [0] : [0, expect.closeTo(waitMs, -1)]);
  });

  test("stays within its budget in an outage", async () => {
    const { client, names } = await dropping(Infinity, {
      attempts: 5,
      idempotent: ["add"],
      budget: { ratio: 0.1, reserve: 4 },
    });
    for (let call = 0; call < 30; call++) await client.add().catch(() => {});
    // 150 without a budget. It also refills by a few as time passes.
    expect(names.length).toBeGreaterThanOrEqual(30 + 4);
    expect(names.length).toBeLessThan(30 + 15);
  });

  test("spends no budget on a call that found no connection, except over HTTP, where each attempt dials", async () => {
    const onConnect = vi.fn((channel) => channel.close());
    const options = { retry: { backoff, budget: { ratio: 0, reserve: 0 } } };
    const channel = await open({ port: await scripted(() => {}), lazy: true, onConnect, backoff });
    await expect(createClient(Store, channel, options).ping()).rejects.toMatchObject({ sent: false });
    expect(onConnect).toHaveBeenCalledTimes(3);

    const http = httpChannel(`http://127.0.0.1:${await freePort()}/`);
    const send = vi.spyOn(http, "send");
    await expect(createClient(Store, http, options).ping()).rejects.toMatchObject({ sent: false });
    expect(send).toHaveBeenCalledOnce();
  });

  test("has timeoutMs for all attempts together, and attemptTimeoutMs for each", async () => {
    const { handler, contexts } = hanging();
    const ping = (args, context) => (contexts.length < 2 ? handler(args, context) : undefined);
    const channel = memoryChannel(store({ ping }).processor);
    const retry = { backoff, idempotent: ["ping"] };
    await expect(createClient(Store, channel, { retry }).ping({}, { timeoutMs: 10 })).rejects.toThrow("timeoutMs (10)");
    expect(contexts).toHaveLength(1);
    await createClient(Store, channel, { retry: { ...retry, attemptTimeoutMs: 20 } }).ping({}, { timeoutMs: 60_000 });
    expect(contexts.map(({ timeoutMs }) => timeoutMs)).toEqual([10, 20]);
  });

  test("stops waiting when the signal aborts, and does not start on a closed channel", async () => {
    const { client, channel, names } = await dropping(9, { idempotent: ["add"], backoff: { initialMs: 60_000 } });
    const controller = new AbortController();
    const outcome = client.add({}, { signal: controller.signal }).catch((error) => error);
    await expect.poll(() => names).toHaveLength(1);
    await sleep(20);
    controller.abort("mine");
    expect(await outcome).toBe("mine");
    await channel.close();
    await expect(client.add()).rejects.toMatchObject({ code: "not-open" });
  });

  test.for([
    [3, "expected an object"],
    [{ attempts: 0 }, "retry.attempts"],
    [{ idempotent: "add" }, "an array"],
    [{ idempotent: ["ecko"] }, "did you mean echo"],
    [{ budget: { ratio: -1 } }, "budget.ratio"],
    [{ backoff: { maxMs: Infinity } }, "backoff.maxMs"],
  ])("refuses %j", ([retry, text]) => {
    expect(() => createClient(Store, memoryChannel(store().processor), { retry })).toThrow(text);
  });
});

describe("deadline", () => {
  test("that has passed fails the call unsent", async () => {
    const { client, names } = await dropping(0, {});
    await expect(client.add({}, { deadline: Date.now() - 1 })).rejects.toMatchObject({
      code: "timed-out",
      sent: false,
    });
    await expect(client.add({}, { deadline: new Date() })).rejects.toThrow(TypeError);
    expect(names).toEqual([]);
  });

  test("ends a call before a longer timeoutMs does", async () => {
    const client = createClient(Store, await open({ port: await scripted(() => {}) }));
    await expect(client.ping({}, { deadline: Date.now() + 100, timeoutMs: 60_000 })).rejects.toThrow("deadline");
  });

  test("is passed on by a server", async () => {
    const backend = await listen(store({ add: (_, { timeoutMs }) => timeoutMs }).processor);
    const upstream = createClient(Store, await open({ port: backend.port, framing: "header" }));
    const add = (args, { deadline }) => sleep(20).then(() => upstream.add(args, { deadline }));
    const client = createClient(Store, httpChannel(await listenHttp(createFetchHandler(store({ add }).processor))));
    const leftMs = await client.add({}, { deadline: Date.now() + 50_000 });
    expect([leftMs > 30_000, leftMs < 49_990]).toEqual([true, true]);
  });

  test("reaches a channel of the user's own as timeoutMs", async () => {
    const send = vi.fn((bytes) => store().processor.handle(bytes));
    const client = createClient(Store, { options: { protocol: binary }, send, close() {} });
    await client.ping({}, { deadline: Date.now() + 50_000 });
    await expect(client.ping({}, { deadline: 0 })).rejects.toMatchObject({ code: "timed-out" });
    expect(send.mock.calls.map(([, { timeoutMs }]) => timeoutMs > 30_000 && timeoutMs <= 50_000)).toEqual([true]);
  });
});
