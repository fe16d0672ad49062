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
import { readRecords } from "../../src/records/read-records.ts";
import { transcode } from "../../src/records/transcode/transcode.ts";
import { writeRecords } from "../../src/records/write-records.ts";
import * as t from "../../src/schema/t.ts";
import { runs } from "../support/arbitraries.ts";
import { splitAt } from "../support/bytes.ts";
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

describe.for(writable(framings, "createFramer"))("with the framing %s", (framing) => {
  test.for(writable(compressions, "compress"))("and the compression %s, all consumers agree", async (compression) => {
    const property = fc.asyncProperty(anyCase, async ({ rows, protocol, damage, cuts }) => {
      const names = { protocol, framing, compression };
      const bytes = await written(rows, names, damage);
      const { items, error } = await collectUntilError(readRecords(Row, bytes, valuesOf(names)));
      if (damage.kind === "none") expect({ items, error }).toEqual({ items: rows, error: undefined });
      if (error) expect(error.name).toBe("ProtocolError");

      for (const [name, read] of Object.entries(consumers)) {
        // Garbage that comes out of damaged compressed data before its error may vary with the chunks.
        const chunks = compression !== "none" && !damage.isInside ? [bytes] : splitAt(bytes, cuts);
        const outcome = await read(chunks, names);
        expect(placeOf(outcome.error), name).toEqual(placeOf(error));
        if (outcome.lines) expect(outcome.lines, name).toEqual(items.map(lineOf));
        if (outcome.count !== undefined) expect(outcome.count, name).toBe(items.length);
      }
    });
    await fc.assert(property, runs(compression === "none" ? 60 : 12));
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
