import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { progress } from "../../../src/codec/compile-read.ts";
import { binary, compact, decode, encode, json, t } from "../../../src/index.ts";
import { createClient, createProcessor, memoryChannel, streamed, withStreams } from "../../../src/rpc/index.ts";
import { compileChecker } from "../../../src/rpc/streaming/compile-check.ts";
import { Relay } from "../../../src/rpc/streaming/relay.ts";
import { planOf } from "../../../src/schema/plan.ts";
import { ByteInput } from "../../../src/wire/byte-input.ts";
import { resolveSettings } from "../../../src/wire/settings.ts";
import { anyRecords, runs } from "../../support/arbitraries.ts";
import { listen, open } from "../support.ts";
import { all, clientOn, Row, row, rowsUpTo, table } from "./support.ts";

/** The length of the value that the checker passes at the start of `bytes`, if it does. */
function checkedLength(type, bytes, protocol) {
  const settings = resolveSettings();
  const input = new ByteInput(bytes);
  const { template } = protocol.format.createDecoder(input, settings);
  progress.itemsLeft = settings.maxItems;
  const check = compileChecker(planOf(type, settings), template, false);
  return check(bytes, input.view, 0, bytes.length, settings.maxDepth) && progress.at;
}

test.for([binary, compact])("the checker passes what was encoded, and only what decodes, in $name", (protocol) => {
  const damages = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 20, maxLength: 20 });
  const property = fc.property(anyRecords({ extra: [t.uuid] }), damages, ({ type, values: [value] }, changes) => {
    const bytes = encode(type, value, { protocol });
    expect(checkedLength(type, bytes, protocol)).toBe(bytes.length);
    for (const [place, byte] of changes) {
      expect(checkedLength(type, bytes.subarray(0, place % bytes.length), protocol)).toBeUndefined();
      const damaged = bytes.with(place % bytes.length, byte);
      const length = checkedLength(type, damaged, protocol);
      if (length) encode(type, decode(type, damaged.subarray(0, length), { protocol, strict: true }), { protocol });
    }
  });
  fc.assert(property, runs(40));
});

/** Counts the elements that are copied as bytes from now on. */
function watchCopies() {
  const { mock } = vi.spyOn(Relay.prototype, "copyRun").mockClear();
  return () => mock.results.reduce((sum, { value }) => sum + value, 0);
}

const serviceOf = (type) =>
  withStreams(t.service("Sink", { put: { args: { items: t.required(1, type) } } }), { put: "items" });

/** What a server with the sender's IDL gets through a proxy that has `proxyType`. */
async function through(type, items, proxyType = type, { inward = {}, onward = inward } = {}) {
  let received = [];
  const put = async ({ items }) => void (received = await all(items));
  const upstream = createClient(serviceOf(proxyType), memoryChannel(createProcessor(serviceOf(type), { put }), onward));
  const proxy = createProcessor(
    serviceOf(proxyType),
    { put: (args) => upstream.put(args) },
    { onError() {}, exposeErrors: true },
  );
  await createClient(serviceOf(type), memoryChannel(proxy, inward)).put({ items: streamed(items.length, items) });
  return received;
}

describe("a value that is passed straight on", () => {
  test.for(["socket", "http", "framed"])("is copied in both directions, over %s", async (transport) => {
    const upstream = await clientOn(transport, table());
    const proxy = table({ upload: (args) => upstream.upload(args), download: (args) => upstream.download(args) });
    const client = await clientOn(transport, proxy);
    const copied = watchCopies();
    expect(await client.upload({ name: "a", rows: streamed(1000, rowsUpTo(1000)) })).toBe(1000);
    expect(await all(await client.download({ count: 1000 }))).toEqual([...rowsUpTo(1000)]);
    expect(copied()).toBeGreaterThan(1900);
  });

  test.for([binary, compact])("keeps a map's entries whole where a chunk cuts them, in $name", async (protocol) => {
    const entries = Array.from({ length: 500 }, (_, id) => [`key ${id}`, row(id)]);
    const copied = watchCopies();
    expect(await through(t.map(t.string, Row), entries, undefined, { inward: { protocol } })).toEqual(entries);
    expect(copied()).toBeGreaterThan(480);
  });

  test.for([
    ["another protocol", { protocol: compact }, { protocol: binary }],
    ["another dialect", { protocol: compact }, { protocol: compact, dialect: "fbthrift" }],
    ["JSON", { protocol: json }, { protocol: json }],
    ["compile: false", { compile: false }, { compile: false }],
  ])("is decoded for %s", async ([, inward, onward]) => {
    const copied = watchCopies();
    expect(await through(t.list(t.double), [1.5, 2.5, 3.5], undefined, { inward, onward })).toEqual([1.5, 2.5, 3.5]);
    expect(copied()).toBe(0);
  });

  const Loose = t.struct("Row", { id: t.optional(1, t.i32), text: t.optional(2, t.binary) });
  const [plain, odd] = [{ id: 1 }, { id: 2, text: Uint8Array.of(0xff) }];

  test("loses the fields that the proxy's IDL lacks, and gains its defaults", async () => {
    const Narrow = t.struct("Row", { id: t.field(1, t.i32, { default: 7 }) });
    const received = await through(t.list(Loose), [plain, plain, odd, plain, {}], t.list(Narrow));
    expect(received).toEqual([plain, plain, { id: 2 }, plain, { id: 7 }]);
    expect(await through(t.list(Loose), [plain, plain, {}], t.list(Narrow))).toEqual([plain, plain, { id: 7 }]);
  });

  test.for([
    [odd, /items\[3\]\.text.*UTF-8/],
    [{}, /items\[3\].*required/],
  ])("is refused at an element that the proxy's IDL forbids", async ([element, message]) => {
    await expect(through(t.list(Loose), [plain, plain, plain, element], t.list(Row))).rejects.toThrow(message);
  });

  test("keeps the limits on an element", async () => {
    const lists = [[1], [2], [3], Array(100).fill(4)];
    const type = t.list(t.list(t.i32));
    await expect(through(type, lists, type, { inward: { maxItems: 50 }, onward: {} })).rejects.toThrow(/maxItems/);
  });
});

test("maxDepth counts the levels around an element, wherever that is in a chunk", async () => {
  const type = t.list(t.list(t.list(t.i32)));
  const items = [[], [[]], ...Array(2000).fill([])];
  const processor = createProcessor(serviceOf(type), { put: ({ items }) => all(items) }, { onError() {} });
  const channel = await open({ port: (await listen(processor, { maxDepth: 3 })).port });
  await expect(createClient(serviceOf(type), channel).put({ items })).rejects.toThrow(/items\[1\].*maxDepth/);
});
