import { expect, test } from "vitest";
import {
  binary,
  compact,
  decode,
  encode,
  fromJson,
  json,
  readRecords,
  simpleJson,
  t,
  toJson,
} from "../../src/index.ts";
import { concat, hex } from "../support/bytes.ts";
import { collect } from "../support/streams.ts";

const holding = (type, fallback) => t.struct("Record", { a: t.field(1, type, { default: fallback }) });
const Numbers = holding(t.list(t.i32), new Array(100_000).fill(0));
const Blob = holding(t.binary, new Uint8Array(2 ** 20));
const Essay = holding(t.string, "a".repeat(2 ** 20));

test.for([Numbers, Blob, Essay])("a default counts against maxItems by its size (%#)", (type) => {
  const tenEmpty = concat([hex("ac"), new Uint8Array(10)]);
  for (const compile of [true, false]) {
    const read = (maxItems) => decode(t.list(type), tenEmpty, { protocol: compact, compile, maxItems });
    expect(() => read(500_000)).toThrow("maxItems");
    expect(read(2_000_000)).toHaveLength(10);
  }
  expect(() => fromJson(t.list(type), JSON.stringify(new Array(10).fill({})), { maxItems: 500_000 })).toThrow(
    "maxItems",
  );
});

test.for([
  { select: undefined, all: 100 },
  { select: "a", all: 100 * 100_000 },
])("a batch of tiny records does not hold all their large defaults (select: $select)", async ({ select, all }) => {
  for await (const batch of readRecords(Numbers, new Uint8Array(100), { protocol: compact, select }).batches()) {
    expect(batch.length).toBeLessThan(all / 2);
    break;
  }
});

test("the selected values that onDamage holds back count against maxItems", async () => {
  const frame = concat([hex("00 00 00 68 19 fc 64"), new Uint8Array(101)]);
  const errors = [];
  const options = {
    protocol: compact,
    framing: "framed",
    select: "a",
    maxItems: 100,
    onDamage: (error) => errors.push(error),
  };
  expect(await collect(readRecords(holding(t.list(t.struct("Empty", {}))), frame, options))).toEqual([]);
  expect(errors).toMatchObject([{ code: "size-limit" }]);
});

test("zeros nested without end are refused, and do not overflow the stack", () => {
  let type = t.struct("Empty", {});
  for (let level = 0; level < 6000; level++) type = holding(type);
  expect(() => decode(type, hex("00"), { protocol: compact, dialect: "fbthrift" })).toThrow(/default|maxDepth/);
});

const fieldsOf = (length) =>
  Object.fromEntries(Array.from({ length }, (_, index) => [`f${index}`, t.field(index + 1, t.i32)]));
const Wide = t.struct("Wide", fieldsOf(100));

test.for([
  ["a struct of five fields", t.struct("Narrow", fieldsOf(5)), {}, 8],
  ["a struct of six fields", t.struct("Wider", fieldsOf(6)), {}, 12],
  ["a struct of 100 fields", Wide, { f7: 1 }, 388],
  ["a list of those", t.list(Wide), [{}, {}], 8 + 2 * 388],
  ["a union of 100 members", t.union("Choice", fieldsOf(100)), { f7: 1 }, 8],
  ["a list", t.list(t.i32), [1, 2], 8 + 2],
  ["a set", t.set(t.i32), new Set([1, 2]), 8 + 2 * 3],
  ["a map", t.map(t.string, t.i32), new Map([["a", 1]]), 8 + 4],
])("%s counts for the same items however it is read", ([, type, a, items]) => {
  const Record = holding(type);
  const readers = [(maxItems) => fromJson(Record, toJson(Record, { a }), { maxItems })];
  for (const protocol of [binary, compact, json, simpleJson]) {
    const bytes = encode(Record, { a }, { protocol });
    for (const compile of [true, false])
      readers.push((maxItems) => decode(Record, bytes, { protocol, compile, maxItems }));
  }
  for (const read of readers) {
    expect(read(items)).toEqual({ a });
    expect(() => read(items - 1)).toThrow("maxItems");
  }
});

test.for([
  [t.set(t.i32), new Set([1, 2]), 8 + 2 * 3],
  [t.map(t.i32, t.i32), new Map([[1, 2]]), 8 + 4],
  [Wide, {}, 388],
])("a default counts for what reading it would (%#)", ([type, a, items]) => {
  for (const compile of [true, false]) {
    const read = (maxItems) => decode(holding(type, a), hex("00"), { protocol: compact, compile, maxItems });
    expect(read(items)).toEqual({ a });
    expect(() => read(items - 1)).toThrow("maxItems");
  }
});

test("a list of too many wide structs is refused by its length, before its elements arrive", async () => {
  function* source() {
    yield hex("19 fc d0 86 03"); // 50,000 structs
    throw new Error("The elements were asked for");
  }
  await expect(collect(readRecords(holding(t.list(Wide)), source(), { protocol: compact }))).rejects.toThrow(
    "maxItems",
  );
});
