// Every consumer over every format in the tables of names. They must agree on the records and on the first fault.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { compress } from "../../src/compression/compress.ts";
import { compressions } from "../../src/compression/names.ts";
import { framings } from "../../src/framing/names.ts";
import { walkRecords } from "../../src/inspect/walk.ts";
import { openSink } from "../../src/io/sink.ts";
import { openSource } from "../../src/io/source.ts";
import { toJson } from "../../src/json/text.ts";
import { protocols } from "../../src/protocol/names.ts";
import { consume } from "../../src/records/consumer.ts";
import { CutFinder } from "../../src/records/cut-finder.ts";
import { expanded, openCursor } from "../../src/records/named-formats.ts";
import { encode } from "../../src/records/one-value.ts";
import { readRecords } from "../../src/records/read-records.ts";
import { transcode } from "../../src/records/transcode/transcode.ts";
import { writeRecords } from "../../src/records/write-records.ts";
import * as t from "../../src/schema/t.ts";
import { sequenceFileOf } from "../framing/sequence-files.ts";
import { runs } from "../support/arbitraries.ts";
import { splitAt, utf8 } from "../support/bytes.ts";
import { printed } from "../support/lines.ts";
import { collect, collectUntilError, trackedSink } from "../support/streams.ts";

// Any well-formed struct is one of these, so consumers with a schema find no fault that the others cannot.
const Part = t.struct("Part", { size: t.optional(1, t.i64), data: t.optional(2, t.binary) });
const Row = t.struct("Row", { id: t.optional(1, t.i32), part: t.optional(2, Part), ok: t.optional(3, t.bool) });
const anyRow = fc.record({
  id: fc.integer(),
  part: fc.record({ size: fc.bigInt(0n, 2n ** 40n), data: fc.uint8Array({ maxLength: 200 }) }, { requiredKeys: [] }),
  ok: fc.boolean(),
});

const limits = { maxRecordBytes: Infinity, maxItems: Infinity, maxFrameBytes: 100_000 };
const valuesOf = ({ protocol, framing, compression }) => ({
  ...limits,
  protocol: protocols[protocol],
  framing: framings[framing],
  compression: compressions[compression],
});
const lineOf = (row) => toJson(Row, row);

/** Each gives the number of records that it read, the first fault, and the records as JSON if it makes them. */
const consumers = {
  async entries(chunks, names) {
    const { items, error } = await collectUntilError(readRecords(Row, chunks, valuesOf(names)).entries());
    return { lines: items.map(({ value }) => lineOf(value)), error };
  },
  async interpreted(chunks, names) {
    const { items, error } = await collectUntilError(readRecords(Row, chunks, { ...valuesOf(names), compile: false }));
    return { lines: items.map(lineOf), error };
  },
  async ndjson(chunks, names) {
    const { items, error } = await collectUntilError(printed({ type: Row }, chunks, { ...names, ...limits }));
    return { lines: items.join("").split("\n").slice(0, -1), error };
  },
  async select(chunks, names) {
    return { error: (await collectUntilError(readRecords(Row, chunks, { ...valuesOf(names), select: "part" }))).error };
  },
  async transcode(chunks, names) {
    const [sink, to] = [trackedSink(), { protocol: protocols.binary, framing: "none" }];
    const error = await transcode(chunks, sink.stream, { ...limits, from: valuesOf(names), to }).then(
      () => undefined,
      (error) => error,
    );
    return { lines: (await collect(readRecords(Row, sink.bytes(), to))).map(lineOf), error };
  },
  async inspect(chunks, names) {
    const visit = (values, type) => values.pass(values.createScan(type, 0));
    const bytes = expanded({ type: Row }, openSource(chunks), names);
    const format = { ...names, dialect: "apache", record: "struct" };
    const { records, error } = await walkRecords(bytes, format, limits, { visit });
    return { count: records, error };
  },
};

const placeOf = (error) => error && { record: error.record, start: error.recordOffset, offset: error.offset };

async function written(rows, names, damage) {
  const plain = trackedSink();
  await writeRecords(Row, rows, plain.stream, { ...valuesOf(names), compression: "none" });
  const packed = trackedSink();
  const drain = compress(openSink(packed.stream), valuesOf(names));
  await drain.write(damage.isInside ? damaged(plain.bytes(), damage) : plain.bytes());
  await drain.close();
  return damage.isInside ? packed.bytes() : damaged(packed.bytes(), damage);
}

function damaged(bytes, { kind, at, byte }) {
  if (kind === "none") return bytes;
  return kind === "cut" ? bytes.subarray(0, at % bytes.length) : bytes.with(at % bytes.length, byte);
}

const writable = (table, method) => Object.keys(table).filter((name) => table[name][method]);
const anyCase = fc.record({
  rows: fc.array(anyRow, { minLength: 1, maxLength: 8 }),
  protocol: fc.constantFrom("binary", "compact"),
  damage: fc.record({
    kind: fc.constantFrom("none", "cut", "byte", "byte"),
    isInside: fc.boolean(),
    at: fc.noBias(fc.nat()),
    byte: fc.nat(255),
  }),
  cuts: fc.array(fc.noBias(fc.nat()), { maxLength: 4 }),
});

/** Has every consumer read the bytes, and gives what they agree on. */
async function expectAgreement(bytes, names, { damage, cuts }) {
  const { items, error } = await collectUntilError(readRecords(Row, bytes, valuesOf(names)));
  if (error) expect(error.name).toBe("ProtocolError");
  for (const [name, read] of Object.entries(consumers)) {
    // Garbage that comes out of damaged compressed data before its error may vary with the chunks.
    const mayVary = names.compression !== "none" && !damage.isInside && damage.kind !== "none";
    const outcome = await read(mayVary ? [bytes] : splitAt(bytes, cuts), names);
    expect(placeOf(outcome.error), name).toEqual(placeOf(error));
    if (outcome.lines) expect(outcome.lines, name).toEqual(items.map(lineOf));
    if (outcome.count !== undefined) expect(outcome.count, name).toBe(items.length);
  }
  return { items, error };
}

async function writeAndCompare(each, framing, compression) {
  const names = { protocol: each.protocol, framing, compression };
  const outcome = await expectAgreement(await written(each.rows, names, each.damage), names, each);
  if (each.damage.kind === "none") expect(outcome).toEqual({ items: each.rows, error: undefined });
}

const writableFramings = writable(framings, "createFramer");
const writableCompressions = writable(compressions, "compress");

// A compression meets each framing once, so that the time does not follow the product of the two tables.
test.for(writableCompressions.filter((name) => name !== "none"))(
  "with the compression %s, all consumers agree",
  async (compression) => {
    let run = 0;
    const property = fc.asyncProperty(anyCase, (each) =>
      writeAndCompare(each, writableFramings[run++ % writableFramings.length], compression),
    );
    await fc.assert(property, runs(2 * writableFramings.length));
  },
);

const fixtureRow = { id: 1, part: { size: 5n, data: utf8("abc") }, ok: true };
const fixtureRows = [fixtureRow, { id: 2, ok: false }, fixtureRow];
const fromBase64 = (text) => new Uint8Array(Buffer.from(text, "base64"));

/** `fixtureRows` in Compact, in each format that we cannot write. A new one of those needs a line here. */
const fixtures = {
  compression: {
    xz: fromBase64(
      "/Td6WFoAAATm1rRGAgAhARYAAAB0L+Wj4AAdABhdAAqAiHYBaZZ/OCLkU3K19e4ySlcyt4AAAADG9HR74aDkVAABNB6/e6NhH7bzfQEAAAAABFla",
    ),
    bzip2: fromBase64("QlpoOTFBWSZTWUH1sTIAAAfxAFwQI0QQADgAIAAhKgA3qmhAAAkdnCCsGqCJ0U8SfF3JFOFCQQfWxMg="),
    lz4: fromBase64("BCJNGGRApxsAAAD0AhUCHBYKGANhYmMAEQAVBCIAEQBQYmMAEQAAAAAAetknoA=="),
    snappy: fromBase64("/wYAAHNOYVBwWQAaAADlPGxRHkAVAhwWChgDYWJjABEAFQQiADIRAA=="),
    "hadoop-snappy": fromBase64("AAAAHgAAABYeQBUCHBYKGANhYmMAEQAVBCIAMhEA"),
    "hadoop-lz4": fromBase64("AAAAHgAAABv0AhUCHBYKGANhYmMAEQAVBCIAEQBQYmMAEQA="),
  },
  framing: {
    // It can be written, but not in blocks.
    "sequence-file": sequenceFileOf([fixtureRows.map((row) => encode(Row, row, { protocol: protocols.compact }))], {
      mode: "block",
    }),
  },
};

const readOnly = (stage, table, written) =>
  Object.keys(table)
    .filter((name) => !written.includes(name) || name in fixtures[stage])
    .map((name) => [stage, name]);

test.for([
  ...readOnly("compression", compressions, writableCompressions),
  ...readOnly("framing", framings, writableFramings),
])("with a fixture of the %s %s, all consumers agree", async ([stage, name]) => {
  const bytes = fixtures[stage][name];
  expect(bytes, `the fixture of ${name}`).toBeDefined();
  const names = { protocol: "compact", framing: "none", compression: "none", [stage]: name };
  expect(await expectAgreement(bytes, names, { damage: { kind: "none" }, cuts: [5, 20] })).toEqual({
    items: fixtureRows,
  });
  const property = fc.asyncProperty(anyCase, async ({ damage, cuts }) => {
    await expectAgreement(damaged(bytes, damage), names, { damage: { ...damage, isInside: false }, cuts });
  });
  await fc.assert(property, runs(8));
});

describe.for(writableFramings)("with the framing %s", (framing) => {
  test("all consumers agree", async () => {
    await fc.assert(
      fc.asyncProperty(anyCase, (each) => writeAndCompare(each, framing, "none")),
      runs(40),
    );
  });

  test("split cuts where records begin", async () => {
    const property = fc.asyncProperty(anyCase, async ({ rows, protocol, cuts }) => {
      const names = { protocol, framing, compression: "none" };
      const bytes = await written(rows, names, { kind: "none" });
      const entries = await collect(readRecords(Row, bytes, valuesOf(names)).entries());
      const cursor = openCursor({ type: Row }, openSource(splitAt(bytes, cuts)), names);
      const found = await collect(consume(cursor, new CutFinder(0, (cut) => cut + 1)));
      expect(found).toEqual(entries.map(({ offset, record }) => ({ offset, record })));
    });
    await fc.assert(property, runs(10));
  });
});
