import fc from "fast-check";
import { expect, test } from "vitest";
import { binary, compact, json, readRecords, t, toNdjson, toThrift, writeRecords } from "../../src/index.ts";
import { runs } from "../support/arbitraries.ts";
import { concat, hex, splitAt } from "../support/bytes.ts";
import { collect, collectUntilError, trackedSink } from "../support/streams.ts";

const Row = t.struct("Row", {
  text: t.optional(1, t.string),
  id: t.required(2, t.i32),
  tags: t.optional(3, t.list(t.i32)),
});
const Id = t.pick(Row, ["id"]);
const isEven = ({ id }) => id % 2 === 0;

async function written(rows, options) {
  const sink = trackedSink();
  await writeRecords(Row, rows, sink.stream, options);
  return sink.bytes();
}

test("every consumer gets the records that pass, and each record is tested once, wherever the chunks split", async () => {
  const anyRows = fc.array(fc.record({ text: fc.string(), id: fc.nat(9), tags: fc.array(fc.nat()) }));
  const anyFormat = fc.record({
    protocol: fc.constantFrom(binary, compact, json),
    framing: fc.constantFrom("none", "framed"),
  });
  const property = fc.asyncProperty(anyRows, anyFormat, fc.array(fc.noBias(fc.nat())), async (rows, options, cuts) => {
    const [bytes, kept] = [await written(rows, options), rows.filter(isEven)];
    const read = (more) => readRecords(Row, splitAt(bytes, cuts), { ...options, ...more });
    const seen = [];
    expect(await collect(read().where(Id, (value) => seen.push(value) && isEven(value)))).toEqual(kept);
    expect(seen).toEqual(rows.map(({ id }) => ({ id })));
    const entries = await collect(read().entries());
    expect(await collect(read().where(Id, isEven).entries())).toEqual(entries.filter(({ value }) => isEven(value)));
    expect(await collect(read({ select: "tags" }).where(Id, isEven))).toEqual(kept.flatMap(({ tags }) => tags));
    expect(await collect(readRecords(Row, toThrift(read().where(Id, isEven)), options))).toEqual(kept);
    const lines = await new Response(toNdjson(read().where(Id, isEven))).text();
    expect(lines).toBe(kept.map(({ text, id, tags }) => `${JSON.stringify({ text, id, tags })}\n`).join(""));
  });
  await fc.assert(property, runs(30));
});

test("filters can be chained, and a skipped field is reported once, for the records that pass", async () => {
  const bytes = concat([2, 4, 6, 7].map((id) => concat([hex("25"), [2 * id], hex("71 00")])));
  const skipped = [];
  const records = readRecords(Row, bytes, { protocol: compact, onSkip: ({ id }) => skipped.push(id) });
  expect(await collect(records.where(Id, isEven).where(Row, ({ id }) => id > 2))).toEqual([{ id: 4 }, { id: 6 }]);
  expect(skipped).toEqual([9, 9]);
});

test("refuses what would quietly keep every record", async () => {
  const records = () => readRecords(Row, hex("25 02 00"), { protocol: compact });
  await expect(collect(records().where(Id, async () => false))).rejects.toThrow("must not be async");
  expect(() => records().where(t.i32, () => true)).toThrow("expected a narrower form of Row");
  expect(() => records().where(Id)).toThrow("expected a function");
});

test("a tested field of another type is reported once, whether or not its record passes", async () => {
  const Tags = t.pick(Row, ["tags"]);
  const bytes = hex("25 02 15 02 00  25 04 19 15 02 00  25 06 15 02 00");
  for (const [passes, options] of [true, false].flatMap((each) => [[each], [each, { select: "tags" }]])) {
    const skipped = [];
    const onSkip = ({ path, found }) => skipped.push(`${path} ${found}`);
    const records = readRecords(Row, bytes, { protocol: compact, onSkip, ...options });
    await collect(records.where(Tags, () => true).where(Tags, () => passes));
    expect(skipped).toEqual(["Row.tags i32", "Row.tags i32"]);
  }
  const strictly = readRecords(Row, bytes, { protocol: compact, strict: true }).where(Tags, () => false);
  await expect(collect(strictly)).rejects.toMatchObject({ code: "invalid-data", path: "Row.tags", record: 0 });
});

test.for([binary, compact])(
  "a long run tests each record once, and stops at the one whose test throws",
  async (protocol) => {
    const rows = Array.from({ length: 2000 }, (_, id) => ({ text: "some text", id }));
    const bytes = await written(rows, { protocol });
    const failure = new Error("no verdict");
    const seen = [];
    const records = readRecords(Row, bytes, { protocol }).where(Id, ({ id }) => {
      seen.push(id);
      if (id === 1550) throw failure;
      return id % 500 === 499;
    });
    const { items, error } = await collectUntilError(records.entries());
    expect(items.map(({ record, value }) => [record, value])).toEqual([499, 999, 1499].map((id) => [id, rows[id]]));
    expect(error).toBe(failure);
    expect(seen).toEqual(rows.slice(0, 1551).map(({ id }) => id));
  },
);

test("a tested field of the wrong type in a long run is reported once", async () => {
  const rows = Array.from({ length: 2000 }, (_, index) => hex(index === 700 ? "24 02 00" : "25 02 00"));
  const skipped = [];
  const options = { protocol: compact, required: "ignore", onSkip: ({ path }) => skipped.push(path) };
  expect(await collect(readRecords(Row, concat(rows), options).where(Id, () => false))).toEqual([]);
  expect(skipped).toEqual(["Row.id"]);
});
