import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { binary, compact, encodeMessage, json, t, zlibTransform } from "../../../src/index.ts";
import { decodeMessage } from "../../../src/message/message.ts";
import { createClient, memoryChannel, multiplex, serveStreams, streamed, withStreams } from "../../../src/rpc/index.ts";
import { concat } from "../../support/bytes.ts";
import { sleep } from "../../support/streams.ts";
import { framed, listen, open, rawPeer, until } from "../support.ts";
import { all, clientOn, PlainTable, Row, row, rowsUpTo, Table, table } from "./support.ts";

const call = (name, body, service = PlainTable, protocol = binary) =>
  encodeMessage(service, { name, type: "call", seqId: 1, body }, { protocol });
const replyIn = (bytes, protocol = binary) => decodeMessage(PlainTable, bytes, { protocol }).body;
const many = (count = 700) => streamed(count, rowsUpTo(count));

describe("withStreams", () => {
  const list = t.list(t.i32);
  const Inner = t.struct("Inner", { ids: t.field(1, list), last: t.field(2, t.i32) });
  const S = t.service("S", {
    declared: { args: { ids: t.field(2, list), after: t.field(1, t.i32) } },
    numbered: { args: { after: t.field(2, t.i32), ids: t.field(1, list) } },
    nested: { args: { inner: t.field(1, Inner) }, returns: t.list(Inner) },
    two: { args: { ids: t.field(1, list) } },
  });
  test.for([
    [{ declared: "ids" }, "must be the last field, and after comes after ids"],
    [{ numbered: "ids" }, "must be the last field, and after comes after ids"],
    [{ nested: "inner.ids" }, "last comes after ids"],
    [{ nested: "inner" }, "it is Inner, expected a list, set, map or binary"],
    [{ nested: "success.ids" }, "leads only through structs"],
    [{ two: ["ids", "ids"] }, "can stream only one"],
    [{ two: "idz" }, "Did you mean ids?"],
    [{ two: "success" }, 'has no field "success"'],
    [{ nestd: "ids" }, "did you mean nested?"],
    [undefined, "expected an object"],
  ])("refuses %j", ([paths, text]) => expect(() => withStreams(S, paths)).toThrow(text));
});

describe("streamed", () => {
  test("can be read by hand, once", async () => {
    const value = streamed(2, new ReadableStream({ start: (c) => [c.enqueue(1), c.enqueue(2), c.close()] }));
    expect(await all(value.batches())).toEqual([[1], [2]]);
    await expect(all(value)).rejects.toThrow("only once");
    expect(await all(streamed(1, Uint8Array.of(7)))).toEqual([Uint8Array.of(7)]);
  });

  test("refuses what is no length or no source", () => {
    expect(() => streamed(-1, [])).toThrow("The length is -1");
    expect(() => streamed(1, "a")).toThrow("expected a stream or an iterable");
  });

  test.for([
    ["echoBytes", { bytes: streamed(2, [Uint8Array.of(1)]) }, "only 1 bytes came"],
    ["echoBytes", { bytes: streamed(1, [[Uint8Array.of(1, 2)]], { batches: true }) }, "more bytes came"],
    ["invert", { map: streamed(1, ["key"]) }, "expected [key, value]"],
    ["invert", { map: streamed(1, ["key"], { batches: true }) }, "expected an array"],
  ])("fails a call to %s with the wrong items", async ([method, args, text]) => {
    await expect((await clientOn("memory", table()))[method](args).then(all)).rejects.toThrow(text);
  });
});

test("the answer is the same wherever the chunks split", async () => {
  const { processor, errors } = table();
  const body = { name: "a", rows: [row(0), { id: 1 }, { id: 2, text: "" }] };
  const arbitraries = [fc.constantFrom(binary, compact, json), fc.boolean(), fc.integer({ min: 1, max: 90 })] as const;
  const property = fc.asyncProperty(...arbitraries, async (protocol, isFramed, size) => {
    const wrap = isFramed ? framed : (bytes) => bytes;
    const request = wrap(call("upload", body, PlainTable, protocol));
    const bytes = concat([request, request]);
    const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
      bytes.subarray(at * size, at * size + size),
    );
    const replies = [];
    const writable = new WritableStream({ write: (chunk) => void replies.push(chunk) });
    await serveStreams(processor, { readable: chunks, writable }, { allowHalfOpen: true });
    expect(replies.map((reply) => replyIn(reply.subarray(isFramed ? 4 : 0), protocol))).toEqual(
      Array(2).fill({ success: 3 }),
    );
  });
  await fc.assert(property, { numRuns: 30 });
  expect(errors).toEqual([]);
});

describe("a request from a peer with another IDL", () => {
  const rows = t.field(2, t.list(Row));
  const name = t.field(1, t.string);
  const body = { name: "a", rows: [row(0)], extra: "x" };
  const answer = async (args, server = table()) =>
    replyIn(await server.processor.handle(call("upload", body, t.service("Other", { upload: { args } }))));

  test("has its unknown fields skipped, before and after the stream", async () => {
    expect(await answer({ extra: t.field(7, t.string), name, rows })).toEqual({ success: 1 });
    expect(await answer({ name, rows, extra: t.field(7, t.string) })).toEqual({ success: 1 });
  });

  test("is refused before its handler starts if a required field has not come by then", async () => {
    const upload = vi.fn();
    expect((await answer({ rows, name }, table({ upload }))).message).toMatch(
      "upload_args.rows at byte 26: the required field name has not come",
    );
    expect(upload).not.toHaveBeenCalled();
  });

  test("fails if a field comes after the stream, even if its handler hides the error", async () => {
    const server = table({ upload: ({ rows }) => all(rows).catch(() => 1) });
    const bytes = call("upload", body);
    const reply = replyIn(
      await server.processor.handle(concat([bytes.subarray(0, -1), Uint8Array.of(11, 0, 1, 0, 0, 0, 0, 0)])),
    );
    expect(reply).toMatchObject({
      code: "protocol-error",
      message: expect.stringMatching("after the streamed argument"),
    });
    expect(server.finished).toMatchObject([{ outcome: "bad-request" }]);
  });

  test("has its skipped fields reported, or refused with strict", async () => {
    const Wider = t.struct("Row", { id: t.required(1, t.i32), more: t.field(9, t.i32) });
    const Other = t.service("Other", {
      upload: { args: { extra: t.field(7, t.string), name, rows: t.field(2, t.list(Wider)) } },
    });
    const request = call("upload", { ...body, rows: [{ id: 0, more: 1 }] }, Other);
    const onSkip = vi.fn();
    await table().processor.handle(request, { onSkip });
    expect(onSkip.mock.calls).toMatchObject([[{ path: "upload_args", id: 7 }], [{ path: "upload_args.rows", id: 9 }]]);
    expect(replyIn(await table().processor.handle(request, { strict: true })).message).toMatch("strict");
  });

  test("has the default of a missing streamed argument streamed in its place", async () => {
    const reply = await table().processor.handle(call("flags", {}, t.service("Other", { flags: {} })));
    expect(replyIn(reply)).toEqual({ success: [true] });
  });

  test("has integers of another width read, as in a whole message", async () => {
    const Other = t.service("Other", { invert: { args: { map: t.field(1, t.map(t.string, t.i64)) } } });
    const reply = await table().processor.handle(call("invert", { map: { a: 1, b: 2 } }, Other));
    expect([...replyIn(reply).success.keys()]).toEqual([1, 2]);
  });

  test("fails if its elements have another type", async () => {
    const Other = t.service("Other", { upload: { args: { name, rows: t.field(2, t.list(t.i32)) } } });
    const reply = await table().processor.handle(call("upload", { name: "a", rows: [1] }, Other));
    expect(replyIn(reply).message).toMatch("found list<i32>, expected list<Row>");
  });
});

describe("frames", () => {
  test.for(["framed", "header"])("of any length are read as they come (%s)", async (framing) => {
    const client = await clientOn(framing, table(), {}, { maxFrameBytes: 1000 });
    expect(await client.upload({ name: "a", rows: many() })).toBe(700);
    const small = await clientOn(framing, table(), { maxFrameBytes: 1000 });
    expect(await all(await small.download({ count: 700 }))).toHaveLength(700);
  });

  test("are written only up to maxFrameBytes, and the connection goes on", async () => {
    const limit = { maxFrameBytes: 1000 };
    const server = table();
    const client = await clientOn("framed", server, limit, limit);
    await expect(client.upload({ name: "a", rows: many() })).rejects.toThrow("sent whole exceeds maxFrameBytes (1000)");
    await expect(client.download({ count: 700 })).rejects.toThrow("Internal error");
    expect([server.errors[0].code, await client.ping()]).toEqual(["size-limit", undefined]);
  });

  test("carry headers and transforms", async () => {
    function download({ count }, { headers, responseHeaders }) {
      responseHeaders.set("echo", headers.get("asked"));
      return many(count);
    }
    for (const transforms of [[], [zlibTransform]]) {
      const [client, onHeaders] = [await clientOn("header", table({ download }), { transforms }), vi.fn()];
      expect(await all(await client.download({ count: 700 }, { headers: { asked: "yes" }, onHeaders }))).toHaveLength(
        700,
      );
      expect([onHeaders.mock.lastCall[0].get("echo"), await client.upload({ name: "a", rows: many() })]).toEqual([
        "yes",
        700,
      ]);
    }
  });
});

describe("timeouts", () => {
  async function* slowly(count, gapMs) {
    for (let id = 0; id < count; id++) yield sleep(gapMs).then(() => row(id));
  }
  const large = () =>
    streamed(
      1e6,
      (function* () {
        for (;;) yield { id: 0, text: "x".repeat(50_000) };
      })(),
    );

  test("measure a stall, and not the length of the call or the time that its handler takes", async () => {
    const upload = ({ rows }) => sleep(400).then(async () => (await all(rows)).length);
    const server = table({ upload, download: () => streamed(20, slowly(20, 20)) });
    const limits = { readTimeoutMs: 300, writeTimeoutMs: 300, idleTimeoutMs: 300 };
    const [one, two] = [await clientOn("socket", server, {}, limits), await clientOn("socket", server, {}, limits)];
    const counts = await Promise.all([
      one.upload({ name: "a", rows: streamed(30, slowly(30, 25)) }),
      two.download({ count: 0 }, { stallTimeoutMs: 300 }).then(async (rows) => (await all(rows)).length),
    ]);
    expect([counts, server.errors]).toEqual([[30, 20], []]);
  });

  test("drop a peer that stops sending, or stops taking", async () => {
    const server = table({ download: large });
    const listening = await listen(server.processor, { readTimeoutMs: 50, writeTimeoutMs: 50 });
    rawPeer(listening).socket.write(call("upload", { name: "a", rows: [row(0), row(1)] }).subarray(0, -10));
    await until(() => server.finished.length === 1);
    rawPeer(listening)
      .socket.pause()
      .write(call("download", { count: 0 }));
    await until(() => server.finished.length === 2);
    expect(server.errors.map(({ message }) => /\w+TimeoutMs/.exec(message)[0])).toEqual([
      "readTimeoutMs",
      "writeTimeoutMs",
    ]);
  });

  test("of a client say who has stalled", async () => {
    const stalls = { stallTimeoutMs: 60 };
    const download = ({ count }) =>
      count ? large() : streamed(1, { [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) });
    const client = await clientOn("socket", table({ download, upload: () => new Promise(() => {}) }));
    await expect(client.upload({ name: "a", rows: large() }, stalls)).rejects.toThrow("took none of the request");
    await expect(client.download({ count: 0 }, stalls).then(all)).rejects.toThrow("sent none of the result");
    const unread = await client.download({ count: 1 }, stalls);
    await expect(client.ping()).rejects.toThrow("a streamed call on it had failed");
    await expect(all(unread)).rejects.toThrow("nothing read the result");
  });

  test("timeoutMs lasts until the end of the result", async () => {
    const client = await clientOn("socket", table({ download: () => streamed(100, slowly(100, 20)) }));
    await expect(client.download({ count: 0 }, { timeoutMs: 100 }).then(all)).rejects.toThrow("timeoutMs (100)");
  });

  test("of the processor end a handler's reading", async () => {
    let reading: Promise<unknown>;
    const server = table({ upload: ({ rows }) => (reading = all(rows)) }, { timeoutMs: 50 });
    const client = await clientOn("socket", server);
    await expect(client.upload({ name: "a", rows: streamed(100, slowly(100, 20)) })).rejects.toThrow("timeoutMs (50)");
    await expect(reading).rejects.toMatchObject({ code: "timed-out" });
    expect(server.finished).toMatchObject([{ outcome: "timed-out" }]);
  });
});

test("a mistake in another field is an ordinary error, and leaves the producer alone", async () => {
  const cancel = vi.fn();
  const server = table({ page: () => ({ title: 1, rows: streamed(1, new ReadableStream({ cancel })), total: 1 }) });
  const client = await clientOn("socket", server, { reconnect: false });
  const rows = many();
  await expect(client.upload({ name: 1, rows })).rejects.toThrow("upload_args.name");
  await expect(client.page({ count: 1 })).rejects.toThrow("Internal error");
  expect([await client.upload({ name: "a", rows }), cancel.mock.calls.length]).toEqual([700, 1]);
  await expect(client.upload({ name: "a", rows })).rejects.toThrow("only once");
});

test("calls are pipelined around streamed ones, and a pool gives those a connection of their own", async () => {
  const { processor } = table();
  const { port } = await listen(multiplex({ T: processor }));
  const client = createClient(Table, await open({ port }), { serviceName: "T" });
  const calls = [
    client.ping(),
    client.upload({ name: "a", rows: many() }),
    client.download({ count: 700 }).then(all),
    client.ping(),
  ];
  expect(await Promise.all(calls)).toMatchObject([undefined, 700, { length: 700 }, undefined]);
  const pooled = createClient(Table, await open({ port, poolSize: 2 }), { serviceName: "T" });
  for await (const _ of (await pooled.download({ count: 700 })).batches()) await pooled.ping();
});

test("a call is retried only while its producer is untouched", async () => {
  const upload = vi.fn(({ rows }) => all(rows).then(({ length }) => length));
  const { processor } = table({ upload });
  const retry = { attempts: 3, idempotent: ["upload"], backoff: { initialMs: 1 } };
  const gone = await listen(processor);
  await gone.close();
  const server = await listen(processor);
  const addresses = [{ port: gone.port }, { port: server.port }];
  const client = createClient(Table, await open({ addresses, lazy: true }), { retry });
  expect(await client.upload({ name: "a", rows: many() })).toBe(700);
  const other = await listen(processor);
  const second = createClient(
    Table,
    await open({ addresses: [{ port: server.port }, { port: other.port }], poolSize: 1 }),
    { retry },
  );
  async function* closing() {
    yield row(0);
    await until(() => upload.mock.calls.length === 2);
    await server.close({ graceMs: 0 });
    await sleep(50);
    yield row(1);
  }
  await expect(second.upload({ name: "a", rows: streamed(2, closing()) })).rejects.toMatchObject({
    name: "TransportError",
  });
  expect(upload).toHaveBeenCalledTimes(2);
});

test("closing a server lets streamed calls finish, and closing a channel fails them", async () => {
  const server = await listen(table().processor);
  const channel = await open({ port: server.port });
  const client = createClient(Table, channel);
  const cut = await client.download({ count: 700 });
  await channel.close();
  await expect(all(cut)).rejects.toMatchObject({ code: "not-open" });
  let closed: Promise<void>;
  async function* closing() {
    yield row(0);
    await sleep(20);
    closed = server.close();
    await sleep(60);
    yield row(1);
  }
  expect(
    await createClient(Table, await open({ port: server.port })).upload({ name: "a", rows: streamed(2, closing()) }),
  ).toBe(2);
  await closed;
});

test("an HTTP request can be collected, for a server that needs its length", async () => {
  const upload = (_, { headers }) => Number(headers.get("content-length") ?? 0);
  const lengthWith = async (chunked) =>
    (await clientOn("http", table({ upload }), { chunked })).upload({ name: "a", rows: many() });
  expect([await lengthWith(true), (await lengthWith(false)) > 200_000]).toEqual([0, true]);
});

test("onFinish counts the bytes of both streams", async () => {
  const server = table();
  const client = createClient(Table, memoryChannel(server.processor));
  await all(await client.echoBytes({ bytes: streamed(300_000, new Uint8Array(300_000)) }));
  expect(server.finished).toMatchObject([{ requestBytes: 300_029, replyBytes: 300_029 }]);
});
