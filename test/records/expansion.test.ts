import { expect, test } from "vitest";
import { compact, decode, fromJson, readRecords, t } from "../../src/index.ts";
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
