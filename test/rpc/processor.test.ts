import { describe, expect, test, vi } from "vitest";
import { parseIdl } from "../../src/idl/index.ts";
import { binary, compact, t } from "../../src/index.ts";
import { decodeMessage } from "../../src/message/message.ts";
import { json } from "../../src/protocol/json/index.ts";
import {
  ApplicationError,
  createClient,
  createProcessor,
  DeclaredError,
  memoryChannel,
  multiplex,
} from "../../src/rpc/index.ts";
import { hex, toHex } from "../support/bytes.ts";
import { sleep } from "../support/streams.ts";
import { Base, Empty, exercise, hanging, item, message, NotFound, Store, store } from "./support.ts";

const clientOf = (processor, options) => createClient(Store, memoryChannel(processor), options);
const answer = async (processor, bytes) => decodeMessage(Store, await processor.handle(bytes), { protocol: binary });

test.for([binary, compact, json])("every kind of outcome in $name", (protocol) =>
  exercise(memoryChannel(store().processor, { protocol })),
);

describe("one message as bytes", () => {
  const processor = multiplex({ V: store({ add: () => 7 }).processor }, { defaultService: "V" });

  test.for([
    ["a result", '82 21 01 03 "add" 00', '82 41 01 03 "add" 05 00 0e 00'],
    ["a declared exception", '82 21 01 04 "find" 18 02 "no" 00', '82 41 01 04 "find" 1c 18 02 "no" 00 00'],
    ["a multiplexed call", '82 21 01 06 "V:ping" 00', '82 41 01 04 "ping" 00'],
    ["Compact v2", '82 22 01 04 "ping" 00', '82 42 01 04 "ping" 00'],
    ["an old envelope", '00 00 00 04 "ping" 01 00 00 00 07 00', '00 00 00 04 "ping" 02 00 00 00 07 00'],
  ])("%s", async ([, request, reply]) => {
    expect(toHex(await processor.handle(hex(request)))).toBe(toHex(hex(reply)));
  });

  test.for([
    ["an unknown method", message("later"), "unknown-method"],
    ["an unknown service", message("W:ping"), "unknown-method"],
    ["a name that objects inherit", hex('80 01 00 01 00 00 00 08 "toString" 00 00 00 01 00'), "unknown-method"],
    ["a reply", message("ping", {}, { type: "reply" }), "invalid-message-type"],
    ["cut arguments", message("add", { a: 1 }).subarray(0, -2), "protocol-error"],
  ])("refuses %s", async ([, request, code]) => {
    expect(await answer(processor, request)).toMatchObject({ type: "exception", seqId: 1, body: { code } });
  });

  test("rejects when there is no envelope", async () => {
    await expect(processor.handle(hex('"GET /"'))).rejects.toMatchObject({ code: "bad-version" });
  });

  test("is silent if either the IDL or the envelope says oneway, errors included", async () => {
    const { processor, errors } = store();
    expect(await processor.handle(message("note", { text: "a" }))).toBeUndefined();
    for (const name of ["ping", "crash", "later"]) {
      expect(await processor.handle(message(name, {}, { type: "oneway" }))).toBeUndefined();
    }
    expect(errors.map(({ message }) => message)).toEqual(["the secret", 'Unknown method "later"']);
  });
});

describe("a handler that fails", () => {
  const Other = t.exception("Other", {});

  test.for([
    ["throws", () => JSON.parse("secret")],
    ["rejects with nothing", () => Promise.reject()],
    ["throws what has no prototype", () => Promise.reject(Object.create(null))],
    ["returns the wrong type", () => 7],
    ["returns nothing", async () => {}],
    ["throws an exception of another method", () => Promise.reject(new DeclaredError(Other, {}))],
    ["throws a malformed exception", () => Promise.reject(new DeclaredError(NotFound, { key: 1 }))],
  ])("and %s tells only the hook why", async ([, find]) => {
    const { processor, errors } = store({ find });
    await expect(clientOf(processor).find()).rejects.toMatchObject({ type: 6, message: "Internal error" });
    expect(errors).toHaveLength(1);
  });

  test("tells the peer when asked to", async () => {
    await expect(clientOf(store({}, { exposeErrors: true }).processor).crash()).rejects.toThrow("the secret");
  });

  test("sends an ApplicationError as it is", async () => {
    const { processor, errors } = store({ ping: () => Promise.reject(new ApplicationError(11, "busy \ud800")) });
    await expect(clientOf(processor).ping()).rejects.toMatchObject({ type: 11, message: "busy \ufffd" });
    expect(errors).toEqual([]);
  });

  test("is printed by default, and so is a hook that throws", async () => {
    const print = vi.spyOn(console, "error").mockImplementation(() => {});
    for (const onError of [undefined, () => JSON.parse("{")]) {
      await expect(clientOf(store({}, { onError }).processor).crash()).rejects.toThrow("Internal error");
    }
    expect(print.mock.calls.map(([, text, error]) => [text, error.name])).toEqual([
      ['thriftstream: the call to "crash" failed:', "Error"],
      ['thriftstream: the call to "crash" failed:', "SyntaxError"],
    ]);
    print.mockRestore();
  });

  test("and hangs is answered after timeoutMs", async () => {
    const { handler, contexts } = hanging();
    const { processor, errors } = store({ ping: handler }, { timeoutMs: 5 });
    await expect(clientOf(processor).ping()).rejects.toThrow("longer than timeoutMs (5)");
    expect(contexts[0].signal.reason).toMatchObject({ code: "timed-out" });
    expect(errors).toHaveLength(1);
  });

  test("by obeying its signal is not reported", async () => {
    const ping = (_, { signal }) => sleep(20).then(() => signal.throwIfAborted());
    const { processor, errors } = store({ ping });
    await expect(clientOf(processor).ping({}, { timeoutMs: 1 })).rejects.toMatchObject({ code: "timed-out" });
    await sleep(30);
    expect(errors).toEqual([]);
  });
});

test("the context has the call's options, and headers travel both ways", async () => {
  let seen = {};
  const ping = (_, context) => {
    seen = context;
    context.responseHeaders.set("__proto__", "back");
  };
  const onHeaders = vi.fn();
  const client = clientOf(store({ ping }).processor, { headers: { a: "1", b: "1" }, priority: "high" });
  await client.ping({}, { headers: { b: "2" }, timeoutMs: 900.5, queueTimeoutMs: 40, onHeaders });
  expect(seen).toMatchObject({ envelope: { name: "ping" }, priority: "high", timeoutMs: 901, queueTimeoutMs: 40 });
  const wellKnown = { client_timeout: "901", queue_timeout: "40", thrift_priority: "1" };
  expect(Object.fromEntries(seen.headers)).toEqual({ a: "1", b: "2", ...wellKnown });
  expect(onHeaders).toHaveBeenCalledExactlyOnceWith(new Map([["__proto__", "back"]]));
});

test("interceptors nest in order on both sides, and can change or refuse a call", async () => {
  const log = [];
  const logger = (label) => (next) => (call) => {
    log.push(`${label} ${call.method.name}`);
    return next(call).finally(() => log.push(`/${label}`));
  };
  const guard = (next) => (call) => {
    if (call.context.headers.get("token") !== "ok") throw new ApplicationError("unknown", "Who are you?");
    return next({ ...call, args: { ...call.args, b: 10 } });
  };
  const signIn = (next) => (call) => {
    call.options.headers.set("token", "ok");
    return next(call);
  };
  const { processor } = store({}, { interceptors: [guard, logger("server")] });
  await expect(clientOf(processor).ping()).rejects.toThrow("Who are you?");
  expect(await clientOf(processor, { interceptors: [logger("a"), signIn, logger("b")] }).add({ a: 1 })).toBe(11);
  expect(log).toEqual(["a add", "b add", "server add", "/server", "/b", "/a"]);
});

describe("handlers", () => {
  test("may be a class's methods", async () => {
    class Counter {
      #count = 4;
      add() {
        return this.#count++;
      }
    }
    const client = clientOf(createProcessor(Store, new Counter()));
    expect([await client.add(), await client.add()]).toEqual([4, 5]);
    await expect(client.ping()).rejects.toMatchObject({ code: "unknown-method" });
  });

  test("are never what every object inherits", async () => {
    const Odd = t.service("Odd", { toString: { returns: t.string }, constructor: {} });
    const client = createClient(Odd, memoryChannel(createProcessor(Odd, {})));
    await expect(client.toString()).rejects.toMatchObject({ code: "unknown-method" });
    await expect(client.constructor()).rejects.toMatchObject({ code: "unknown-method" });
  });

  test("with a misspelt name are refused", () => {
    expect(() => createProcessor(Base, { Ping() {} })).toThrow("did you mean ping?");
  });
});

test("interactions keep their names, and streaming methods are refused on both sides", async () => {
  const Chat = parseIdl(`
    interaction Room { i32 size(); }
    service Chat { Room join(1: string name); stream<string> follow(); }`).service("Chat");
  const processor = createProcessor(Chat, { join() {}, "Room.size": (_, { envelope }) => envelope.name.length });
  const client = createClient(Chat, memoryChannel(processor));
  await client.join({ name: "a" });
  expect(await client["Room.size"]()).toBe(9);
  await expect(client.follow()).rejects.toMatchObject({ code: "not-supported" });
  const reply = await answer(processor, hex('80 01 00 01 00 00 00 06 "follow" 00 00 00 01 00'));
  expect(reply.body.message).toMatch("has a stream");
});

test("a multiplexer without a default needs the prefix", async () => {
  const channel = memoryChannel(multiplex({ A: store().processor, B: store({ add: () => 0 }).processor }));
  await exercise(channel, { serviceName: "A" });
  expect(await createClient(Store, channel, { serviceName: "B" }).add({ a: 1, b: 1 })).toBe(0);
  await expect(createClient(Store, channel).ping()).rejects.toMatchObject({ code: "unknown-method" });
});

test("a fallback takes only the calls that have no handler", async () => {
  const upstream = memoryChannel(store().processor);
  const fallback = vi.fn((bytes) => upstream.send(bytes));
  const client = clientOf(createProcessor(Store, { add: () => 0 }, { fallback }));
  expect([await client.add(), await client.echo({ item })]).toEqual([0, item]);
  expect(fallback).toHaveBeenCalledOnce();
  await exercise(memoryChannel(createProcessor(Empty, {}, { fallback }), { protocol: json }));
});

describe("the client checks a reply", () => {
  const replying = (bytes) => createClient(Store, { options: { protocol: compact }, send: async () => hex(bytes) });

  test.for([
    ["add", '82 41 02 03 "add" 05 00 0e 00', "bad-sequence-id"],
    ["add", '82 41 01 03 "sub" 05 00 0e 00', "wrong-method-name"],
    ["add", '82 21 01 03 "add" 05 00 0e 00', "invalid-message-type"],
    ["add", '82 41 01 03 "add" 00', "missing-result"],
    ["add", '82 61 01 01 "x" 25 0c 00', "internal-error"],
    ["add", '82 41 01 03 "add" 05 00', "truncated"],
    ["ping", '82 41 01 04 "ping" 1c 00 00', "missing-result"],
  ])("to %s: %s is %s", async ([name, bytes, code]) => {
    await expect(replying(bytes)[name]()).rejects.toMatchObject({ code });
  });

  test("and its own arguments", async () => {
    await expect(replying("").add(1, 2)).rejects.toThrow("as in add({ a, b })");
    await expect(replying("").add({ a: "1" })).rejects.toThrow("Cannot encode add_args.a");
  });
});
