import fc from "fast-check";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { compiledSoFar } from "../../src/codec/compiler.ts";
import { MAX_HOT_FIELDS, prices } from "../../src/codec/heat.ts";
import { toArrow } from "../../src/columns/arrow/to-arrow.ts";
import {
  binary,
  compact,
  decode,
  encode,
  encodeInto,
  readNdjson,
  readRecords,
  t,
  toNdjson,
  writeRecords,
} from "../../src/index.ts";
import { planOf } from "../../src/schema/plan.ts";
import { resolveSettings } from "../../src/wire/settings.ts";
import { makeAlwaysHot, realPrices } from "../support/always-hot.ts";
import { anyRecords, canonical, runs } from "../support/arbitraries.ts";
import { chunksOf, concat } from "../support/bytes.ts";
import { collect, trackedSink } from "../support/streams.ts";

const options = { protocol: compact };
const interpreted = { ...options, compile: false };
const planFor = (type) => planOf(type, resolveSettings());
const newNote = () => t.struct("Note", { text: t.required(1, t.string), sizes: t.optional(2, t.list(t.i32)) });
const note = { text: "a".repeat(97) };

/** How many fields are compiled while `work` runs. */
async function compiledBy(work) {
  const before = compiledSoFar.fields;
  await work();
  return compiledSoFar.fields - before;
}

test("other tests reach compiled code with their first value", async () => {
  const Note = newNote();
  expect(await compiledBy(() => decode(Note, encode(Note, note, options), options))).toBe(4);
});

test("a struct is compiled when a value first holds one", async () => {
  const Outer = t.struct("Outer", { rare: t.optional(1, newNote()) });
  expect(await compiledBy(() => decode(Outer, encode(Outer, {}, options), options))).toBe(2);
  expect(await compiledBy(() => decode(Outer, encode(Outer, { rare: note }, options), options))).toBe(4);
});

describe("with the real prices", () => {
  beforeEach(() => {
    Object.assign(prices, realPrices);
    compiledSoFar.fields = 0;
  });
  afterEach(makeAlwaysHot);

  const roundTrips = (type, value, count) => () => {
    for (let index = 0; index < count; index++) decode(type, encode(type, value, options), options);
  };

  test("a type is interpreted for its first values, and compiled once there have been many", async () => {
    const Note = newNote();
    expect(await compiledBy(roundTrips(Note, note, 100))).toBe(0);
    expect(await compiledBy(roundTrips(Note, note, 100))).toBe(4);
  });

  test("the more has been compiled, the longer a type waits", async () => {
    compiledSoFar.fields = 1000;
    expect(await compiledBy(roundTrips(newNote(), note, 1000))).toBe(0);
  });

  test.for([toNdjson, toArrow])("code for %o does not wait, since it saves building values", async (convert) => {
    const Note = newNote();
    const bytes = concat(Array(400).fill(encode(Note, note, interpreted)));
    compiledSoFar.fields = 1000;
    expect(await compiledBy(() => collect(readRecords(Note, bytes, options)))).toBe(0);
    const Same = newNote();
    expect(await compiledBy(() => collect(convert(readRecords(Same, bytes, options))))).toBe(2);
  });

  test("one large value is compiled for, in both directions", async () => {
    const [Note, value] = [newNote(), { text: "", sizes: Array(100_000).fill(1) }];
    const bytes = encode(Note, value, interpreted);
    expect(await compiledBy(() => expect(Buffer.compare(encode(Note, value, options), bytes)).toBe(0))).toBe(2);
    expect(await compiledBy(() => expect(decode(Note, bytes, options).sizes).toHaveLength(100_000))).toBe(2);
  });

  test("types that a value could hold and never does cost nothing", async () => {
    const Chain = Array.from({ length: 5000 }).reduce((next) => t.struct("Link", { next: t.optional(1, next) }), t.i8);
    const Head = t.struct("Head", { text: t.required(1, t.string), chain: t.optional(2, Chain) });
    expect(await compiledBy(roundTrips(Head, note, 200))).toBe(4);
  });

  test("a very wide struct stays interpreted, alone or inside another", async () => {
    const names = Array.from({ length: MAX_HOT_FIELDS + 1 }, (_, index) => `f${index}`);
    const Wide = t.struct("Wide", Object.fromEntries(names.map((name, n) => [name, t.optional(n + 1, t.string)])));
    const value = { f7: "a".repeat(2 ** 20) };
    expect(await compiledBy(roundTrips(Wide, value, 40))).toBe(0);
    const Wides = t.list(Wide);
    makeAlwaysHot();
    expect(decode(Wides, encode(Wides, [{ f7: "a" }], options), options)).toStrictEqual([{ f7: "a" }]);
    const parsed = await collect(readNdjson(Wide, new TextEncoder().encode('{"f9":"b","f7":"a"}')));
    expect(parsed).toStrictEqual([{ f7: "a", f9: "b" }]);
  });

  test("a type goes back to the interpreter if compiled code keeps giving up on its values", () => {
    const Note = newNote();
    const Wider = t.struct("Note", { text: t.required(1, t.string), sizes: t.optional(2, t.list(t.i64)) });
    roundTrips(Note, note, 200)();
    expect(planFor(Note).readHeat.hotAt).toBe(0);
    const odd = encode(Wider, { ...note, sizes: [1] }, interpreted);
    for (let index = 0; index < 100; index++) expect(decode(Note, odd, options).sizes).toEqual([1]);
    expect(planFor(Note).readHeat.hotAt).toBeGreaterThan(1e6);
  });

  test.for([binary, compact])(
    "a type that becomes hot in the middle of a $name stream changes nothing",
    async (protocol) => {
      let switches = 0;
      const property = fc.asyncProperty(anyRecords(), fc.nat(), async ({ type: shared, values }, seed) => {
        const type = { ...shared }; // A new type, which has no heat yet.
        const records = [...values, ...values, ...values];
        const expected = concat(records.map((value) => encode(type, value, { protocol, compile: false })));
        Object.assign(prices, { leastBytes: 1 + (seed % expected.length), mostBytesPerField: 0 });
        const sink = trackedSink();
        await writeRecords(type, records, sink.stream, { protocol });
        expect(sink.bytes()).toEqual(expected);
        const read = await collect(readRecords(type, chunksOf(expected, 1 + (seed % 23)), { protocol }));
        expect(canonical(read)).toEqual(canonical(records));
        const { readHeat, writeHeat } = planFor(type);
        if ([readHeat, writeHeat].every(({ bytes, hotAt }) => bytes > 0 && hotAt === 0)) switches++;
      });
      await fc.assert(property, runs(100));
      expect(switches).toBeGreaterThan(20);
    },
  );

  const bytesOf = async (stream) => concat(await collect(stream));
  /** Each gives what it makes of some records, which come as values or as chunks. */
  const otherWays = {
    encodeInto(type, { records, length }, options) {
      const buffer = new Uint8Array(length);
      records.reduce((offset, value) => encodeInto(type, value, buffer, offset, options), 0);
      return buffer;
    },
    async batches(type, { records }, options) {
      const sink = trackedSink();
      await writeRecords(type, [records.slice(0, 2), records.slice(2)], sink.stream, { ...options, batches: true });
      return sink.bytes();
    },
    async readWith(type, { records, chunks }, options) {
      const reader = options.protocol.reader(chunks, options);
      const values = [];
      for (const _ of records)
        values.push(await reader.readWith(planFor(type).wireType, (tokens) => tokens.read(type)));
      return canonical(values);
    },
    keepUnknown: async (type, { chunks }, options) =>
      canonical(await collect(readRecords(type, chunks, { ...options, keepUnknown: true }))),
    where: async (type, { chunks }, options) => {
      let count = 0;
      return canonical(await collect(readRecords(type, chunks, options).where(type, () => count++ % 2)));
    },
    toNdjson: (type, { chunks }, options) => bytesOf(toNdjson(readRecords(type, chunks, options))),
  };

  test.for(Object.keys(otherWays))("nor does it change what %s gives", async (way) => {
    let switches = 0;
    const protocols = fc.constantFrom(binary, compact);
    const property = fc.asyncProperty(anyRecords(), protocols, fc.nat(), async (drawn, protocol, seed) => {
      const type = { ...drawn.type };
      const records = [...drawn.values, ...drawn.values, ...drawn.values];
      const bytes = concat(records.map((value) => encode(type, value, { protocol, compile: false })));
      Object.assign(prices, { leastBytes: 1 + (seed % bytes.length), mostBytesPerField: 0 });
      const run = (compile) =>
        otherWays[way](
          type,
          { records, length: bytes.length, chunks: chunksOf(bytes, 1 + (seed % 23)) },
          { protocol, compile },
        );
      expect(await run(true)).toEqual(await run(false));
      const { readHeat, writeHeat } = planFor(type);
      if ([readHeat, writeHeat].some((heat) => heat?.bytes > 0 && heat.hotAt === 0)) switches++;
    });
    await fc.assert(property, runs(40));
    expect(switches).toBeGreaterThan(8);
  });
});
