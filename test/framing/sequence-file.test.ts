import { describe, expect, test } from "vitest";
import { sequenceFile } from "../../src/formats.ts";
import { compact, readRecords } from "../../src/index.ts";
import { chunksOf, concat, hex } from "../support/bytes.ts";
import { collect } from "../support/streams.ts";
import { written } from "../support/written.ts";
import { bytesOf, Note, notesOf, readNotes, salvageNotes } from "./notes.ts";
import { int32, layouts, mark, sequenceFileOf } from "./sequence-files.ts";
import { reusing } from "./support.ts";

const options = { framing: sequenceFile };
const notes = notesOf(6);
const sections = [0, 2, 4].map((start) => notes.slice(start, start + 2).map(bytesOf));
const headerOf = (layout) => sequenceFileOf([], layout);
const markAt = (bytes, from = 0) => Buffer.from(bytes).indexOf(mark, from);

describe.for(layouts)("a file of %j", (layout) => {
  const file = sequenceFileOf(sections, layout);

  test("gives its records, whole and byte by byte", async () => {
    for (const source of [file, reusing(chunksOf(file, 1))])
      expect(await readNotes(source, options)).toEqual({ items: notes });
    expect(await readNotes(headerOf(layout), options)).toEqual({ items: [] });
  });

  test("skips from a damaged length to the next sync mark", async () => {
    const second = sequenceFileOf(sections.slice(0, 1), layout).length + mark.length;
    // The two lengths of a record, or the count and the first size of a block.
    for (let index = second; index < second + (layout.mode === "block" ? 2 : 8); index++) {
      for (const bit of [0x01, 0x20, 0x80]) {
        const { items, error, damage } = await salvageNotes(chunksOf(file.with(index, file[index] ^ bit), 64), options);
        expect({ items, error }).toEqual({ items: notes.toSpliced(2, 2), error: undefined });
        expect(damage.map(({ message }) => message)).toEqual([expect.stringMatching(/; \d+ bytes are skipped/)]);
      }
    }
  });
});

test("files that are joined end to end are read as one", async () => {
  const joined = concat(layouts.map((layout) => sequenceFileOf(sections, layout)));
  expect(await readNotes(chunksOf(joined, 50), options)).toEqual({ items: layouts.flatMap(() => notes) });
});

test("a sync mark may follow the header, or end the file", async () => {
  expect(await readNotes(sequenceFileOf([[], sections[0], []]), options)).toEqual({ items: notes.slice(0, 2) });
});

test.for(["none", "block"])("an empty ThriftWritable holds no record, in the mode %s", async (mode) => {
  const file = sequenceFileOf([[new Uint8Array(0), sections[0][1]]], { value: "thrift", mode });
  const entries = await collect(readRecords(Note, file, { ...options, protocol: compact }).entries());
  expect(entries).toMatchObject([{ value: notes[1], record: 1, bytes: sections[0][1] }]);
});

const plain = sequenceFileOf(sections);
const blocks = sequenceFileOf(sections, { mode: "block" });
const firstBlock = markAt(blocks);

test.for([
  ["another format", hex("18 01 61 00"), "invalid-data", 'it does not begin with "SEQ"'],
  ["an old version", plain.with(3, 4), "bad-version", "has the version 4, expected 6"],
  ["a cut header", plain.subarray(0, 50), "truncated", "the input ends inside the SequenceFile's header"],
  ["a huge header", hex('"SEQ" 06 8c 7f ff ff ff'), "size-limit", "header is longer than 4194304 bytes"],
  [
    "an unknown codec",
    headerOf({ mode: "block", codec: "LzoCodec" }),
    "not-implemented",
    /codec is ".*LzoCodec", expected/,
  ],
  [
    "values that are numbers",
    headerOf({ key: "text", value: "long" }),
    "not-implemented",
    /values are ".*LongWritable"/,
  ],
  ["no keys and no values", headerOf({ value: "null" }), "not-implemented", /keys are ".*NullWritable"/],
  ["a huge record", concat([headerOf(), int32(2 ** 30), int32(0)]), "size-limit", "exceeds maxFrameBytes"],
  [
    "a huge block",
    concat([blocks.subarray(0, firstBlock + 21), hex("8c 7f ff ff ff")]),
    "size-limit",
    "134217728 bytes",
  ],
  ["a wrong count", blocks.with(firstBlock + 20, 3), "invalid-data", "keys do not match their count and lengths"],
  ["a cut block", blocks.subarray(0, firstBlock + 20), "truncated", "the input ends inside a block"],
])("refuses %s", async ([, bytes, code, message]) => {
  const { items, error } = await readNotes(bytes, options);
  expect([items, error.code]).toEqual([[], code]);
  expect(error.message).toMatch(message);
});

test("a fault comes after the records before it, and names its place", async () => {
  const at = markAt(plain);
  expect(await readNotes(plain.with(at + 9, 0), options)).toMatchObject({
    items: notes.slice(0, 2),
    error: { offset: at, record: 2, reason: "the sync mark is not the one in the SequenceFile's header" },
  });
  expect(await readNotes(plain.subarray(0, at + 30), options)).toMatchObject({
    items: notes.slice(0, 2),
    error: { code: "truncated", offset: at + 30, recordOffset: at + 20, record: 2 },
  });
});

test("a value may expand to maxFrameBytes, and no further", async () => {
  const record = bytesOf({ text: "a".repeat(5000), stars: 1 });
  const file = sequenceFileOf([[record]], { mode: "record" });
  expect((await readNotes(file, { ...options, maxFrameBytes: record.length + 4 })).items).toHaveLength(1);
  expect((await readNotes(file, { ...options, maxFrameBytes: record.length + 3 })).error.code).toBe("size-limit");
});

test.for(["none", "record", "block"])("a record that is no Thrift is skipped alone, in the mode %s", async (mode) => {
  const file = sequenceFileOf([[sections[0][0], hex("1f"), sections[0][1]]], { mode });
  expect(await salvageNotes(file, options)).toMatchObject({ items: notes.slice(0, 2), damage: [{ record: 1 }] });
});

describe("writing", () => {
  const write = (values, more) => written(Note, values, { ...options, protocol: compact, ...more });

  test("gives Hadoop's layout, with a mark of the file's own", async () => {
    const [first, second] = [await write(notes), await write(notes)];
    const end = headerOf().length;
    expect(first.subarray(end - 16, end)).not.toEqual(second.subarray(end - 16, end));
    first.set(mark.subarray(4), end - 16);
    expect(first).toEqual(sequenceFileOf([notes.map(bytesOf)]));
    expect(await write([])).toHaveLength(end);
  });

  test.for(["none", "zlib"])("with recordCompression %s has a sync mark every 100 KiB", async (recordCompression) => {
    const many = notesOf(recordCompression === "none" ? 3000 : 6000);
    const file = Buffer.from(await write(many, { recordCompression }));
    const header = headerOf({ mode: recordCompression === "none" ? "none" : "record" });
    expect(file.subarray(0, header.length - 16)).toEqual(Buffer.from(header.subarray(0, -16)));
    const sync = file.subarray(header.length - 16, header.length);
    expect(Math.floor(file.indexOf(sync, header.length) / 1024)).toBe(100);
    expect(await readNotes(file, options)).toEqual({ items: many });
  });
});
