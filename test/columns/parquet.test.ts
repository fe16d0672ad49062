import { gunzipSync } from "node:zlib";
import { parquetMetadata, parquetReadObjects } from "hyparquet";
import { describe, expect, test } from "vitest";
import { ColumnCollector } from "../../src/columns/collector.ts";
import { toParquet } from "../../src/columns/index.ts";
import { parquetFormat } from "../../src/columns/parquet/to-parquet.ts";
import { compact, readRecords, t } from "../../src/index.ts";
import { sourceOf } from "../../src/records/records.ts";
import { concat } from "../support/bytes.ts";
import { collectUntilError } from "../support/streams.ts";
import { bytesOf, encodeAll, recordsOf } from "./support.ts";

const compressors = { GZIP: (page) => new Uint8Array(gunzipSync(page)) };

async function written(type, values, options) {
  const file = (await bytesOf(toParquet(recordsOf(type, values), options))).slice().buffer;
  const metadata = parquetMetadata(file);
  return {
    metadata,
    chunks: metadata.row_groups.map((group) => group.columns.map((column) => column.meta_data)),
    rows: () => parquetReadObjects({ file, compressors, utf8: false }),
  };
}

const one = (type) => t.struct("Row", { a: t.optional(1, type) });
const column = (type, values, options) =>
  written(
    one(type),
    values.map((a) => ({ a })),
    options,
  );
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

const Point = t.struct("Point", { x: t.required(1, t.i16), y: t.optional(2, t.i8) });
const Row = t.struct("Row", {
  id: t.required(1, t.i64),
  name: t.optional(2, t.string),
  done: t.optional(3, t.bool),
  point: t.optional(4, Point),
  lines: t.optional(5, t.list(t.list(Point))),
  scores: t.optional(6, t.map(t.string, t.double)),
  level: t.required(7, t.enum("Level", { LOW: 0, HIGH: 1 })),
});

const rowAt = (index) => ({
  id: BigInt(index) * -7919n,
  level: index % 3,
  ...(index % 3 > 0 && { name: "naïve ".repeat(index % 40) }),
  ...(index % 100 < 70 && { done: index % 7 === 0 }),
  ...(index % 2 === 0 && { point: index % 4 === 0 ? { x: -index, y: -1 } : { x: index } }),
  ...(index % 5 > 0 && { lines: times(index % 4, (line) => times((index + line) % 3, (x) => ({ x }))) }),
  ...(index % 6 > 0 && { scores: new Map(times(index % 3, (key) => [`k${key}`, index / 8])) }),
});

/** A row as hyparquet gives it, without the nulls. */
const plain = (row) =>
  JSON.parse(
    JSON.stringify(row, (name, value) => {
      if (name === "level" && typeof value === "number") return ["LOW", "HIGH", "2"][value];
      if (value instanceof Map) return Object.fromEntries(value);
      return typeof value === "bigint" ? String(value) : (value ?? undefined);
    }),
  );

test.for(["snappy", "gzip", "none"])(
  "nested rows come back from many pages and row groups in %s",
  async (compression) => {
    const values = times(1500, rowAt);
    const { metadata, chunks, rows } = await written(Row, values, { compression, rowGroupBytes: 16_000 });
    expect(chunks.length).toBeGreaterThan(2);
    for (const group of metadata.row_groups) expect(group.total_byte_size).toBeLessThan(24_000n);
    expect((await rows()).map(plain)).toEqual(values.map(plain));
  },
);

test("no records give a file with the schema, which has field ids and times", async () => {
  const { metadata, rows } = await written(Row, [], { timestamps: { id: "us" } });
  expect(await rows()).toEqual([]);
  expect(metadata.schema.slice(1, 3)).toMatchObject([
    { name: "id", field_id: 1, repetition_type: "REQUIRED", logical_type: { type: "TIMESTAMP", unit: "MICROS" } },
    { name: "name", field_id: 2, repetition_type: "OPTIONAL", converted_type: "UTF8" },
  ]);
});

test("a uuid is 16 bytes, which only Arrow's schema marks", async () => {
  const { metadata, rows } = await column(t.uuid, ["00000000-0000-0000-0000-0000000000ff"]);
  expect((await rows())[0].a).toEqual(Uint8Array.of(...Array(15).fill(0), 255));
  expect(metadata.schema[1].logical_type).toBeUndefined();
  expect(atob(metadata.key_value_metadata[0].value)).toContain("arrow.uuid");
});

test("a struct without fields is true or null", async () => {
  const { rows } = await column(t.struct("Empty", {}), [{}, undefined]);
  expect(await rows()).toEqual([{ a: true }, { a: null }]);
});

test("a fault leaves no footer", async () => {
  const bytes = encodeAll(Row, times(500, rowAt)).subarray(0, -1);
  const stream = toParquet(readRecords(Row, bytes, { protocol: compact }), { rowGroupBytes: 4000 });
  const { items, error } = await collectUntilError(stream);
  expect(error).toMatchObject({ code: "truncated", record: 499 });
  expect(items.length).toBeGreaterThan(2);
  expect(String.fromCharCode(...concat(items).subarray(-4))).not.toBe("PAR1");
});

test("a wrong option is refused at once", () => {
  expect(() => toParquet(recordsOf(Row, []), { compression: "lz4" })).toThrow('expected one of "snappy", "zstd"');
  expect(() => toParquet(recordsOf(Row, []), { rowGroupBytes: -1 })).toThrow("The option rowGroupBytes is -1");
  expect(() => toParquet([{}])).toThrow("expected what a function such as readRecords gives");
});

describe("dictionaries", () => {
  const encodingsOf = ({ chunks }) =>
    chunks[0][0].encoding_stats.filter((pages) => pages.page_type === "DATA_PAGE").map((pages) => pages.encoding);

  test("are used for values that repeat, and not for those that do not", async () => {
    expect(
      encodingsOf(
        await column(
          t.i64,
          times(500, (index) => index % 50),
        ),
      ),
    ).toEqual(["RLE_DICTIONARY"]);
    expect(
      encodingsOf(
        await column(
          t.i64,
          times(500, (index) => index),
        ),
      ),
    ).toEqual(["PLAIN"]);
  });

  test("tell apart values that differ only in their length or far from their start", async () => {
    const Row = t.struct("Row", { text: t.required(1, t.string) });
    const long = "x".repeat(16);
    const texts = ["", "\0", "a", "a\0", long, `${long}\0`, `${long}a`, `${long}b`];
    const values = Array.from({ length: 200 }, (_, index) => ({ text: texts[index % texts.length] }));
    const { buffer } = await bytesOf(toParquet(recordsOf(Row, values)));
    expect(parquetMetadata(buffer).row_groups[0].columns[0].meta_data.encodings).toContain("RLE_DICTIONARY");
    expect(await parquetReadObjects({ file: buffer })).toEqual(values);
  });

  test.for([
    { distinct: 5000, plainGroups: 8 },
    { distinct: 100, plainGroups: 1 },
  ])("come back $plainGroups row groups after failing on $distinct values", async ({ distinct, plainGroups }) => {
    const values = [times(distinct, (index) => index), ...times(9, () => times(50, (index) => index % 2))];
    const { chunks, rows } = await column(t.list(t.i32), values, { rowGroupBytes: 1 });
    const isIndexed = chunks.map(([chunk]) => chunk.encodings.includes("RLE_DICTIONARY"));
    expect(isIndexed).toEqual(times(10, (group) => group >= plainGroups));
    expect(await rows()).toEqual(values.map((a) => ({ a })));
  });

  test("that fail in one thread's row group are left out of the next that another thread makes", async () => {
    const source = sourceOf(recordsOf(one(t.i32), []));
    const format = parquetFormat(source, {});
    const collector = new ColumnCollector(format.table, source.settings, Infinity);
    for (let a = 0; a < 5000; a++) collector.add({ a });
    collector.keep({ options: {} });
    const batch = collector.flush();
    const [writer, encoder] = [await format.createWriter(), await format.createPartEncoder()];
    const wasTried = times(10, () => {
      encoder.begin(structuredClone(writer.nextAdvice()));
      const [part] = [...encoder.add(batch), ...encoder.add(batch), ...encoder.flush()];
      writer.addPart(part);
      return part.chunks[0].seldomRepeats !== undefined;
    });
    expect(wasTried).toEqual(times(10, (group) => group % 8 === 0));
  });

  test("give way to plain pages when they are full", async () => {
    const values = times(1800, (index) => `${index >> 3}`.padEnd(5000, "."));
    const file = await column(t.string, values);
    expect(encodingsOf(file)).toEqual(["RLE_DICTIONARY", "PLAIN"]);
    expect((await file.rows()).every(({ a }, index) => a === values[index])).toBe(true);
  });
});

describe("statistics", () => {
  const long = (start, rest) => start + rest.repeat(70);
  const bytes = (...start) => Uint8Array.of(...start, ...Array(70).fill(0xff));

  test.for([
    { name: "negative i32", type: t.i32, values: [3, -5, 0], min: -5, max: 3 },
    { name: "i64", type: t.i64, values: [2n ** 31n, -(2n ** 63n), 2n ** 31n - 1n], min: -(2n ** 63n), max: 2n ** 31n },
    {
      name: "i64 that no double tells apart",
      type: t.i64,
      values: [1n, 2n, 0n, 3n, 2n].map((small) => 2n ** 62n + small),
      min: 2n ** 62n,
      max: 2n ** 62n + 3n,
    },
    { name: "infinities", type: t.double, values: [Infinity, 1, -Infinity, 2], min: -Infinity, max: Infinity },
    { name: "bools", type: t.bool, values: [true, false], min: false, max: true },
    { name: "+0", type: t.double, values: [0], min: -0, max: 0 },
    { name: "-0", type: t.double, values: [-1, -0], min: -1, max: 0 },
    { name: "NaN", type: t.double, values: [1, Number.NaN, 2], min: undefined, max: undefined },
    { name: "text by code point", type: t.string, values: ["\uffee", "😀", "z", "zz"], min: "z", max: "😀" },
    {
      name: "long text",
      type: t.string,
      values: [long("a", "é")],
      min: `a${"é".repeat(31)}`,
      max: `a${"é".repeat(30)}ê`,
    },
    { name: "the last code point", type: t.string, values: ["", long("\ud7ff", "\u{10ffff}")], min: "", max: "\ue000" },
    { name: "long bytes", type: t.binary, values: [Uint8Array.of(0x41), bytes(0x61)], min: "A", max: "b" },
    { name: "bytes with nothing above", type: t.binary, values: [bytes()], min: undefined, max: undefined },
  ])("bound $name", async ({ type, values, min, max }) => {
    const { chunks } = await column(type, [undefined, ...values, undefined]);
    const { min_value, max_value, null_count } = chunks[0][0].statistics;
    expect([min_value, max_value, null_count]).toEqual([min, max, 2n]);
  });

  test("cover every page of a row group", async () => {
    const values = times(3000, (index) => (index === 1500 ? -1 : index));
    const { chunks } = await column(t.i32, values, { rowGroupBytes: 14_000 });
    expect(chunks[0][0].encoding_stats[0].count).toBeGreaterThan(2);
    expect(chunks[0][0].statistics).toMatchObject({ min_value: -1, max_value: 2999 });
  });
});
