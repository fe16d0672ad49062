import { writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { readRange, splitFile } from "../../src/node/file/ranges.ts";
import { binary } from "../../src/protocol/binary/index.ts";
import { compact } from "../../src/protocol/compact/index.ts";
import { json } from "../../src/protocol/json/index.ts";
import { simpleJson } from "../../src/protocol/simple-json/index.ts";
import { readRecords } from "../../src/records/read-records.ts";
import { writeRecords } from "../../src/records/write-records.ts";
import * as t from "../../src/schema/t.ts";
import { fileOf } from "../cli/support.ts";
import { anyRecords, runs } from "../support/arbitraries.ts";
import { concat, hex } from "../support/bytes.ts";
import { collect, trackedSink } from "../support/streams.ts";

const Note = t.struct("Note", { text: t.required(1, t.string) });
const note = hex('18 01 "a" 00');

async function expectRangesToCover(file, type, values, options) {
  const sink = trackedSink();
  await writeRecords(type, values, sink.stream, options);
  writeFileSync(file, sink.bytes());
  const ranges = await splitFile(file, { ...options, type });
  const entries = await Promise.all(ranges.map((range) => collect(readRange(type, file, range, options).entries())));
  const place = ({ record, offset, bytes }) => [record, offset, Buffer.from(bytes).toString("base64")];
  expect(entries.flat().map(place)).toEqual(
    (await collect(readRecords(type, sink.bytes(), options).entries())).map(place),
  );
  expect(entries.every(({ length }) => length > 0) && ranges.length <= options.parts).toBe(true);
  return ranges;
}

test("for any number of parts, the ranges hold the file's records with their numbers and offsets", async () => {
  const file = fileOf("");
  const anyOptions = fc.record({
    protocol: fc.constantFrom(binary, compact, json, simpleJson),
    framing: fc.constantFrom("none", "framed"),
    compression: fc.constant("none"),
    parts: fc.integer({ min: 1, max: 12 }),
  });
  const property = fc.asyncProperty(anyRecords({ extra: [t.uuid] }), anyOptions, async ({ type, values }, options) => {
    await expectRangesToCover(file, type, [...values, ...values, ...values], options);
  });
  await fc.assert(property, runs(60));
});

test.for(["none", "framed"])(
  "ranges are about equal, across records longer than a read, with framing %s",
  async (framing) => {
    const notes = Array.from({ length: 40 }, (_, index) => ({ text: "x".repeat(index % 5 === 0 ? 300_000 : 9000) }));
    const ranges = await expectRangesToCover(fileOf(""), Note, notes, { protocol: compact, framing, parts: 4 });
    expect(ranges.map(({ record }) => record)).toEqual([0, 10, 20, 30]);
  },
);

test("an empty file has no ranges", async () => {
  expect(await splitFile(fileOf(""), { protocol: compact, parts: 3 })).toEqual([]);
});

test("errors give their place in the whole file", async () => {
  const file = fileOf(concat([note, note, hex("18 09"), note]));
  const place = { code: "truncated", record: 2, recordOffset: 8 };
  await expect(splitFile(file, { protocol: compact, parts: 9 })).rejects.toMatchObject(place);
  const rest = readRange(Note, file, { start: 4, end: 14, record: 1 }, { protocol: compact });
  await expect(collect(rest)).rejects.toMatchObject(place);
  const frames = fileOf(hex("00 00 00 01 00  00 00 00 09 00"));
  await expect(splitFile(frames, { framing: "framed", parts: 9 })).rejects.toMatchObject({
    code: "truncated",
    record: 1,
  });
});

test("refuses a compressed file, wrong parts and a range outside the file", async () => {
  const [plain, compressed] = [note, gzipSync(note)].map(fileOf);
  const options = { protocol: compact, parts: 2 };
  await expect(splitFile(compressed, options)).rejects.toThrow("it is compressed with gzip");
  await expect(splitFile(plain, { ...options, compression: "zlib" })).rejects.toMatchObject({ code: "not-supported" });
  await expect(splitFile(plain, { ...options, parts: 0 })).rejects.toThrow("The option parts is 0");
  expect(() => readRange(Note, compressed, { start: 0, end: 4 }, options)).toThrow("compressed with gzip");
  expect(() => readRange(Note, plain, { start: 0, end: 5 }, options)).toThrow("within the 4 bytes");
});
