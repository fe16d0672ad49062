import { tableFromIPC } from "@uwdata/flechette";
import { describe, expect, test } from "vitest";
import { toArrow } from "../../src/columns/index.ts";
import { binary, compact, encode, json, readRecords, t } from "../../src/index.ts";
import { chunksOf, concat, hex } from "../support/bytes.ts";
import { collect, collectUntilError, sleep, trackedSource } from "../support/streams.ts";
import { arrowRows, bytesOf, cellOf, encodeAll, recordsOf, rowOf } from "./support.ts";

const Level = t.enum("Level", { INFO: 1, ALSO_INFO: 1, CATASTROPHIC: 400 });
const Tag = t.struct("Tag", { key: t.required(1, t.string), count: t.optional(2, t.i64) });
const Span = t.struct("Span", {
  id: t.required(1, t.i64),
  level: t.optional(2, Level),
  tags: t.field(3, t.list(Tag)),
  labels: t.optional(4, t.map(t.string, t.i64)),
});

const spans = (count) =>
  Array.from({ length: count }, (_, id) => ({ id: BigInt(id), tags: [{ key: `key ${id}`, count: 1n }, { key: "é" }] }));

const END_MARKER = [0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0];

const schemaOf = async (type, options, reading) =>
  tableFromIPC(await bytesOf(toArrow(recordsOf(type, [], reading), options))).schema;

describe("the schema", () => {
  test("only a required field cannot be null, and each field has its id", async () => {
    const { fields } = await schemaOf(Span);
    const described = fields.map(({ name, nullable, metadata }) => [name, nullable, metadata.get("PARQUET:field_id")]);
    expect(described).toEqual([
      ["id", false, "1"],
      ["level", true, "2"],
      ["tags", true, "3"],
      ["labels", true, "4"],
    ]);
    expect(fields[2].type.children).toMatchObject([{ name: "element", nullable: false }]);
  });

  test("timestamps are marked by their paths, through lists and a map's values", async () => {
    const { fields } = await schemaOf(Span, { timestamps: { id: "us", "tags.count": "ms", labels: "ms" } });
    expect(fields[0].type).toMatchObject({ unit: 2, timezone: "UTC" });
    expect(fields[2].type.children[0].type.children[1].type).toMatchObject({ unit: 1, timezone: "UTC" });
    expect(fields[3].type.children[0].type.children[1].type).toMatchObject({ unit: 1 });
  });

  const Tree = t.struct("Tree", { name: t.field(1, t.string), children: t.optional(2, t.list(t.lazy(() => Tree))) });
  const Forest = t.struct("Forest", { trees: t.field(1, t.list(Tree)) });
  const Twins = t.struct("Twins", { id: t.field(1, t.i32), ID: t.field(2, t.i32) });
  const nested = (levels, wrap) => (levels === 0 ? t.i32 : wrap(nested(levels - 1, wrap)));
  const pair = (inner) => t.struct("Pair", { a: t.field(1, inner), b: t.field(2, inner) });

  test.for([
    {
      type: Forest,
      message:
        'Cannot make columns of Forest.trees.children: Tree contains itself. Leave it out with t.omit(type, ["trees.children"]), or with --omit "trees.children"',
    },
    { type: t.struct("A", { byTree: t.field(1, t.map(Tree, t.i8)) }), message: 't.omit(type, ["byTree"])' },
    { type: t.struct("A", { b: t.field(1, Twins) }), message: "A.b.ID: the names id and ID differ only in case" },
    { type: nested(70, t.list), message: "it nests more than 60 deep" },
    { type: nested(40, pair), message: "Pair.a: there are over 100000 columns" },
    { options: { timestamps: { level: "ms" } }, message: '"level": it is Level, expected i64' },
    { options: { timestamps: { "tags.cout": "ms" } }, message: "Did you mean count?" },
    { options: { timestamps: { id: "ns" } }, message: '"ns", expected "ms" or "us"' },
    { options: { timestamps: ["id"] }, message: "The option timestamps is" },
    { options: { enums: "names" }, message: "The option enums is" },
    { options: { format: "feather" }, message: "The option format is" },
  ])("is refused before any input is read: $message", ({ type = Span, options, message }) => {
    const source = trackedSource([Uint8Array.of(0)]);
    expect(() => toArrow(readRecords(type, source.stream, { protocol: compact }), options)).toThrow(message);
    expect([source.pulls, source.stream.locked]).toEqual([0, false]);
  });

  test("the advice for a recursive type works", async () => {
    const { fields } = await schemaOf(t.omit(Forest, ["trees.children"]));
    expect(fields[0].type.children[0].type.children).toMatchObject([{ name: "name" }]);
  });
});

describe.for([true, false])("the values, with compile: %s", (compile) => {
  const rowsOf = async (type, bytes, reading, options) =>
    arrowRows(await bytesOf(toArrow(readRecords(type, bytes, { protocol: binary, compile, ...reading }), options)));
  const written = (type, values) => encodeAll(type, values, { protocol: binary });

  test("an enum is its first name, its digits, or on request its number", async () => {
    const bytes = written(
      Span,
      [1, 400, 7, -90].map((level) => ({ id: 0n, level })),
    );
    const levels = async (options) => (await rowsOf(Span, bytes, {}, options)).map((row) => row[1][1]);
    expect(await levels()).toEqual(["INFO", "CATASTROPHIC", "7", "-90"]);
    expect(await levels({ enums: "number" })).toEqual(["1", "400", "7", "-90"]);
  });

  test.for([
    { element: t.string, list: ["a", "bb", "a"] },
    { element: t.string, list: [..."abcdefghijklmnopqa"] },
    { element: t.i8, list: [1, 2, 1] },
    { element: t.i16, list: [300, 300] },
    { element: t.i64, list: [5n, 6n, 5n] },
    { element: t.double, list: [-0] },
    { element: t.double, list: [Number.NaN, 1, Number.NaN] },
  ])("a set of $element.name keeps one of each, as readRecords does", async ({ element, list }) => {
    const rows = await rowsOf(t.set(element), written(t.list(element), [list]));
    expect(rows).toEqual([rowOf(t.set(element), new Set(list))]);
  });

  test.for([1, 7, 8, 9, 16, 17, 160, 161, 5000])("bad UTF-8 is found anywhere in %i bytes", async (length) => {
    const [Bytes, Text] = [t.binary, t.string].map((type) => t.struct("A", { a: t.required(1, type) }));
    for (const at of new Set([0, length >> 1, length - 1])) {
      const a = new Uint8Array(length).fill(0x61).fill(0xc3, at, at + 1);
      const bytes = written(Bytes, [{ a }, { a: Uint8Array.of(0x62, 0x62) }, { a: new Uint8Array(9) }]);
      await expect(rowsOf(Text, bytes)).rejects.toThrow("Cannot decode A.a at byte 7 (record 0");
      const [[[, replaced]]] = await rowsOf(Text, bytes, { utf8: "replace" });
      expect(replaced).toBe(`${"a".repeat(at)}\ufffd${"a".repeat(length - at - 1)}`);
    }
  });

  describe("among many records", () => {
    const listOf = (element) => t.struct("A", { a: t.required(1, t.list(element)) });
    const amid = (strings) => {
      const sound = Array.from({ length: 700 }, (_, index) => ({ a: [Buffer.from(index % 9 ? "abc" : "é"), hex("")] }));
      return written(listOf(t.binary), [...sound, { a: strings.map(hex) }, ...sound]);
    };

    test.for([["ff"], ["61 c3", "a9"], ["e2", "", "82 ac"]])(
      "the record with the strings %s is found",
      async (strings) => {
        await expect(rowsOf(listOf(t.string), amid(strings))).rejects.toThrow(/A\.a\[0\] at byte \d+ \(record 700/);
        const rows = await rowsOf(listOf(t.string), amid(strings), { utf8: "replace" });
        expect([rows.length, rows[700][0][1][0].at(-1)]).toEqual([1401, "\ufffd"]);
      },
    );

    test("bytes that look like a NaN are copied exactly", async () => {
      const strings = ["01 00 00 00 00 00 f0 7f", "ff ff ff ff ff ff ff 00 00 00 00 00 00 00 f1 ff 61"];
      const rows = await rowsOf(listOf(t.binary), amid(strings));
      expect(rows[700]).toEqual(rowOf(listOf(t.binary), { a: strings.map(hex) }));
    });
  });

  test("bad UTF-8 is found in a string that a later one replaces", async () => {
    const Text = t.struct("A", { a: t.required(1, t.string) });
    const bytes = hex("0b 00 01 00 00 00 01 ff 0b 00 01 00 00 00 01 61 00");
    await expect(rowsOf(Text, bytes)).rejects.toThrow("Cannot decode A.a at byte 7");
  });

  test("select gives a row for each value, and a map's entries as two columns", async () => {
    const labels = new Map([["a", 1n]]);
    const bytes = written(Span, [...spans(2), { id: 9n, labels }]);
    const tags = spans(2).flatMap((span) => span.tags);
    expect(await rowsOf(Span, bytes, { select: "tags" })).toEqual(tags.map((tag) => rowOf(Tag, tag)));
    expect(await rowsOf(Span, bytes, { select: "id" })).toEqual([0n, 1n, 9n].map((id) => rowOf(t.i64, id)));
    expect(await rowsOf(Span, bytes, { select: "labels" })).toEqual(cellOf(t.map(t.string, t.i64), labels));
  });

  test("nulls cannot turn a few bytes into more memory than maxItems allows", async () => {
    const Wide = t.struct(
      "Wide",
      Object.fromEntries([...Array(100).keys()].map((id) => [`f${id}`, t.field(id, t.uuid)])),
    );
    const Rows = t.list(t.struct("Row", { wide: t.optional(1, Wide) }));
    const limits = { maxItems: 1000, maxRecordBytes: 1000 };
    expect(await rowsOf(Rows, written(Rows, [Array(10).fill({})]), limits)).toHaveLength(1);
    await expect(rowsOf(Rows, written(Rows, [Array(100).fill({})]), limits)).rejects.toMatchObject({
      code: "size-limit",
      reason: "the size of the value's columns exceeds maxItems (1000)",
      record: 0,
    });
  });
});

describe("the stream", () => {
  test.for(["stream", "file"])("the %s format holds many batches, or none", async (format) => {
    for (const values of [spans(300), []]) {
      const bytes = await bytesOf(toArrow(recordsOf(Span, values), { format, batchBytes: 2000 }));
      expect(String.fromCharCode(...bytes.subarray(-6)) === "ARROW1").toBe(format === "file");
      expect(tableFromIPC(bytes).children[0].data.length > 5).toBe(values.length > 0);
      expect(arrowRows(bytes)).toEqual(values.map((value) => rowOf(Span, value)));
    }
  });

  test.for(["stream", "file"])("large buffers are not written again once they have left, as a %s", async (format) => {
    const Large = t.struct("Large", { text: t.required(1, t.string), numbers: t.required(2, t.list(t.double)) });
    // The batches grow and shrink, so that a column outgrows the buffer that replaced the one it gave away.
    const values = [17_001, 30_003, 5, 17_002].map((length, row) => ({
      text: String(row).repeat(9 * length),
      numbers: Array.from({ length }, (_, index) => index + row),
    }));
    const chunks = await collect(toArrow(recordsOf(Large, values), { format, batchBytes: 1 }));
    expect(new Set(chunks.map(({ buffer }) => buffer)).size).toBe(chunks.length);
    const rows = tableFromIPC(concat(chunks)).toArray();
    expect(rows.map(({ text, numbers }) => `${text} ${numbers}`)).toEqual(
      values.map(({ text, numbers }) => `${text} ${numbers}`),
    );
  });

  test("a protocol that has no compiled form gives the same bytes", async () => {
    const records = readRecords(Span, encodeAll(Span, spans(5), { protocol: json }), { protocol: json });
    expect(await bytesOf(toArrow(records))).toEqual(await bytesOf(toArrow(recordsOf(Span, spans(5)))));
  });

  test("a fault comes after the rows before it, and leaves no end marker", async () => {
    const sound = encodeAll(Span, spans(3));
    const cut = encode(Span, spans(1)[0], { protocol: compact }).subarray(0, -3);
    const { items, error } = await collectUntilError(toArrow(readRecords(Span, [sound, cut], { protocol: compact })));
    expect(error).toMatchObject({ code: "truncated", record: 3, recordOffset: sound.length });
    expect([...concat(items).subarray(-8)]).not.toEqual(END_MARKER);
    expect(arrowRows(concat(items))).toHaveLength(3);
  });

  test("an error from onSkip comes after the rows before it too", async () => {
    const bytes = concat([encodeAll(Span, spans(300)), hex("16 00 85 00 00"), encodeAll(Span, spans(300))]);
    const failure = new Error("unwanted");
    const onSkip = () => {
      throw failure;
    };
    const { items, error } = await collectUntilError(toArrow(readRecords(Span, bytes, { protocol: compact, onSkip })));
    expect([arrowRows(concat(items)).length, error]).toEqual([300, failure]);
  });

  test("it reads no faster than it is read, and cancelling it cancels the source", async () => {
    const source = trackedSource(chunksOf(encodeAll(Span, spans(3000)), 500));
    const reader = toArrow(readRecords(Span, source.stream, { protocol: compact }), { batchBytes: 1000 }).getReader();
    await sleep();
    expect(source.pulls).toBe(0);
    await reader.read();
    await reader.read();
    await sleep();
    expect(source.pulls).toBeLessThan(4);
    await reader.cancel("enough");
    expect(source).toMatchObject({ cancelled: true, reason: "enough" });
  });

  test("an abort fails it while it waits", async () => {
    const controller = new AbortController();
    const source = trackedSource([encodeAll(Span, spans(3))], { open: true });
    const writing = bytesOf(
      toArrow(readRecords(Span, source.stream, { protocol: compact, signal: controller.signal })),
    );
    await sleep(5);
    controller.abort(new Error("stop"));
    await expect(writing).rejects.toThrow("stop");
    expect(source.cancelled).toBe(true);
  });
});
