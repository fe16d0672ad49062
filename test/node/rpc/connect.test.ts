import { describe, expect, test, vi } from "vitest";
import { connect } from "../../../src/node/rpc/index.ts";
import { createClient } from "../../../src/rpc/index.ts";
import {
  clientOf,
  clientPem,
  exercise,
  framed,
  hanging,
  listen,
  message,
  open,
  rawPeer,
  Store,
  scripted,
  serverPem,
  store,
  unframe,
  until,
} from "../../rpc/support.ts";
import { concat, hex, toHex } from "../../support/bytes.ts";
import { sleep } from "../../support/streams.ts";

const sum = (seqId, success) => framed(message("add", { success }, { type: "reply", seqId }));
const clientAt = (port, options) => clientOf({ port }, { framing: "framed", ...options });
const codesOf = async (calls) => (await Promise.allSettled(calls)).map(({ reason }) => reason?.code);

describe("replies", () => {
  test("are matched by sequence id", async () => {
    const port = await scripted((socket, data) => {
      for (const { seqId, body } of unframe(data).reverse()) socket.write(sum(seqId, body.a));
    });
    const client = await clientAt(port);
    expect(await Promise.all([1, 2, 3].map((a) => client.add({ a })))).toEqual([1, 2, 3]);
  });

  test("that come late, or to a oneway call, go to nobody", async () => {
    const requests = [];
    const port = await scripted((socket, data) => {
      if (requests.push(...unframe(data)) === 3) for (const { seqId } of requests) socket.write(sum(seqId, seqId));
    });
    const client = await clientAt(port);
    await expect(client.add({}, { timeoutMs: 5 })).rejects.toMatchObject({ code: "timed-out" });
    await client.note();
    expect(await client.add()).toBe(3);
  });

  test("still go to nobody after thousands of calls were given up", async () => {
    let received = 0;
    let release = () => {};
    const released = new Promise((resolve) => (release = resolve));
    const add = ({ a }) => (received++ < 5000 ? released.then(() => a) : a);
    const client = await clientOf(await listen(store({ add }).processor, { concurrency: 5000 }), { reconnect: false });
    const controller = new AbortController();
    const calls = Array.from({ length: 5000 }, () => client.add({ a: 0 }, { signal: controller.signal }));
    await until(() => received === 5000);
    controller.abort({ code: "mine" });
    expect(new Set(await codesOf(calls))).toEqual(new Set(["mine"]));
    release();
    expect(await client.add({ a: 7 })).toBe(7);
  });
});

describe("every pending call settles", () => {
  test.for([
    ["a close", (socket) => socket.end(), "end-of-file"],
    ["a reset", (socket) => socket.resetAndDestroy(), "network-error"],
    ["a cut reply", (socket) => socket.end(sum(1, 1).subarray(0, 9)), "end-of-file"],
    ["a reply to no call", (socket) => socket.write(sum(77, 1)), "bad-sequence-id"],
    ["an HTTP response", (socket) => socket.write("HTTP/1.1 400 Bad Request"), "invalid-data"],
    ["an oversized frame", (socket) => socket.write(hex("3f ff ff ff")), "size-limit"],
  ])("on %s", async ([, misbehave, code]) => {
    const client = await clientAt(await scripted(misbehave));
    expect(await codesOf([client.add(), client.add()])).toEqual([code, code]);
  });

  test("on close, which is final", async () => {
    const channel = await open({ port: await scripted(() => {}) });
    const client = createClient(Store, channel);
    const sent = codesOf([client.ping()]);
    await sleep(5);
    const unsent = codesOf([client.ping()]);
    await channel.close();
    expect([...(await sent), ...(await unsent), ...(await codesOf([client.ping()]))]).toEqual(
      Array(3).fill("not-open"),
    );
  });

  test("on a timeout, which the handler learns of through THeader", async () => {
    const { handler, contexts } = hanging();
    const client = await clientOf(await listen(store({ ping: handler }).processor), { framing: "header" });
    await expect(client.ping({}, { timeoutMs: 20 })).rejects.toThrow("longer than timeoutMs (20)");
    await until(() => contexts[0]?.signal.aborted);
    expect(await client.add({ a: 1, b: 2 })).toBe(3);
  });

  test("alone, if it cannot be sent", async () => {
    const client = await clientOf(await listen(store().processor), { framing: "header", maxFrameBytes: 100 });
    const calls = [
      client.find({ key: "x".repeat(100) }),
      client.ping({}, { signal: AbortSignal.abort({ code: "mine" }) }),
      client.ping(),
    ];
    expect(await codesOf(calls)).toEqual(["size-limit", "mine", undefined]);
  });
});

describe("after a lost connection", () => {
  async function flaky(options) {
    const names = [];
    const port = await scripted((socket, data) => {
      for (const { name, seqId } of unframe(data)) {
        names.push(name);
        if (name === "crash") socket.destroy();
        else socket.write(framed(message(name, name === "add" ? { success: 3 } : {}, { type: "reply", seqId })));
      }
    });
    const client = await clientAt(port, options);
    await expect(client.crash()).rejects.toMatchObject({ name: "TransportError" });
    return { names, client };
  }

  test("the next call reconnects, the hook goes first, and nothing is sent again", async () => {
    const { names, client } = await flaky({ onConnect: (channel) => createClient(Store, channel).ping() });
    expect(await Promise.all([client.add(), client.add()])).toEqual([3, 3]);
    expect(names).toEqual(["ping", "crash", "ping", "add", "add"]);
  });

  test("a hook that fails or hangs fails the waiting calls, and is tried again", async () => {
    const onConnect = vi.fn().mockReturnValueOnce().mockRejectedValueOnce({ code: "mine" });
    const { names, client } = await flaky({
      onConnect: onConnect.mockReturnValueOnce(new Promise(() => {})),
      connectTimeoutMs: 500,
    });
    expect(await codesOf([client.add(), client.add()])).toEqual(["mine", "mine"]);
    expect(await codesOf([client.add({}, { timeoutMs: 1 }), client.add()])).toEqual(["timed-out", "timed-out"]);
    expect([await client.add(), names]).toEqual([3, ["crash", "add"]]);
  });

  test("reconnect: false leaves it lost", async () => {
    await expect((await flaky({ reconnect: false })).client.add()).rejects.toMatchObject({ code: "not-open" });
  });

  test("a server that was down is found again", async () => {
    const server = await listen(store().processor);
    const client = await clientOf(server);
    await client.ping();
    await server.close();
    await expect(connect({ port: server.port })).rejects.toThrow(`Cannot connect to 127.0.0.1:${server.port}`);
    await expect(client.ping()).rejects.toMatchObject({ code: "network-error" });
    await listen(store().processor, { port: server.port });
    expect(await client.add({ a: 1, b: 2 })).toBe(3);
  });
});

describe("TLS", () => {
  const own = { key: serverPem, cert: serverPem };

  test("verifies the server's certificate and name", async () => {
    const { port } = await listen(store().processor, { tls: own });
    await exercise(await open({ port, tls: { ca: serverPem }, framing: "header" }));
    for (const tls of [true, { ca: clientPem }, { ca: serverPem, servername: "other.test" }]) {
      await expect(connect({ port, tls })).rejects.toMatchObject({ code: "tls-error" });
    }
  });

  test("can demand a client's certificate", async () => {
    const find = (_, { connection }) => `${connection.tls.subject.CN} ${connection.tls.authorized}`;
    const server = await listen(store({ find }).processor, { tls: { ...own, ca: clientPem, requestCert: true } });
    const findAs = async (pem) => (await clientOf(server, { tls: { ca: serverPem, key: pem, cert: pem } })).find();
    expect(await findAs(clientPem)).toBe("test-client true");
    for (const pem of [undefined, serverPem])
      await expect(findAs(pem)).rejects.toMatchObject({ name: "TransportError" });
  });

  test("on one side only is an error that says so", async () => {
    const { processor, errors } = store();
    const [plain, secure] = [await listen(processor), await listen(processor, { tls: own })];
    await expect(connect({ port: plain.port, tls: true })).rejects.toMatchObject({ code: "tls-error" });
    expect(errors[0].message).toMatch("a TLS handshake");
    await expect((await clientOf(secure)).ping()).rejects.toThrow("TLS");
  });

  test("a handshake that never ends holds neither the server nor its close", async () => {
    await rawPeer(await listen(store().processor, { tls: own, readTimeoutMs: 20 })).closed;
    const server = await listen(store().processor, { tls: own });
    const peer = rawPeer(server);
    await sleep(20);
    await server.close({ graceMs: Infinity });
    expect(await peer.closed).toHaveLength(0);
  });
});

describe("SASL PLAIN", () => {
  const sasl = { user: "u", password: "p" };

  test("sends what Java's client does, and then plain frames", async () => {
    const chunks = [];
    const port = await scripted((socket, data) => {
      socket.write(chunks.push(data) === 1 ? hex("05 00 00 00 00") : sum(1, 3));
    });
    expect(await (await clientOf({ port }, { sasl })).add()).toBe(3);
    const handshake = hex('01 00 00 00 05 "PLAIN" 05 00 00 00 04 00 75 00 70');
    expect(toHex(concat(chunks))).toBe(toHex(concat([handshake, framed(message("add"))])));
  });

  test.for([
    ["a refusal", '03 00 00 00 05 "wrong"', 'said "wrong"'],
    ["an absurd length", "04 7f ff ff ff", "not that of SASL"],
    ["a Thrift message", "80 01 00 03 00", "not that of SASL"],
    ["a close", "", "may not use SASL"],
  ])("reports %s", async ([, answer, text]) => {
    const error = await connect({ port: await scripted((socket) => socket.end(hex(answer))), sasl }).catch((e) => e);
    expect(error).toMatchObject({ code: "authentication-failed", message: expect.stringContaining(text) });
  });

  test("gives up on a silent server", async () => {
    const port = await scripted(() => {});
    await expect(connect({ port, sasl, connectTimeoutMs: 10 })).rejects.toThrow("connectTimeoutMs (10)");
    await expect(connect({ port, sasl, signal: AbortSignal.timeout(10) })).rejects.toMatchObject({
      name: "TimeoutError",
    });
  });
});

test.for([{ framing: "buffered" }, { identity: "me" }, { protocol: "binary" }, { sasl: { user: "u", password: "" } }])(
  "refuses the options %j",
  async (options) => {
    await expect(connect({ port: await scripted(() => {}), ...options })).rejects.toThrow(TypeError);
  },
);
