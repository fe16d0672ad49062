import fc from "fast-check";
import { expect, test } from "vitest";
import { base64Lines } from "../../src/formats.ts";
import { compact } from "../../src/index.ts";
import { readRange, splitFile } from "../../src/node/file/ranges.ts";
import { fileOf } from "../cli/support.ts";
import { bytesOf, Note, notesOf } from "../framing/notes.ts";
import { sequenceFileOf } from "../framing/sequence-files.ts";
import { runs } from "../support/arbitraries.ts";
import { utf8 } from "../support/bytes.ts";
import { collect } from "../support/streams.ts";

const notes = notesOf(8, 30);
const sections = [0, 2, 4, 6].map((start) => notes.slice(start, start + 2).map(bytesOf));
const lines = notes.map((note) => Buffer.from(bytesOf(note)).toString("base64"));

const entriesOf = (path, range, options) =>
  collect(readRange(Note, path, range, { protocol: compact, ...options }).entries());
const placeOf = ({ value, offset }) => ({ value, offset });

test.for([
  ["a SequenceFile", sequenceFileOf([...sections, []]), {}, 4],
  ["a SequenceFile of blocks", sequenceFileOf(sections, { mode: "block" }), {}, 4],
  ["lines", utf8(lines.join("\r\n")), { framing: base64Lines }, 8],
])("any ranges that tile %s give each record once, at its own offset", async ([, bytes, options, mostParts]) => {
  const path = fileOf(bytes);
  const whole = (await entriesOf(path, { start: 0, end: bytes.length }, options)).map(placeOf);
  expect(whole.map(({ value }) => value)).toEqual(notes);
  const partsOf = (ranges) => Promise.all(ranges.map((range) => entriesOf(path, range, options)));

  const nearRecord = fc
    .tuple(fc.constantFrom(...whole), fc.integer({ min: -22, max: 2 }))
    .map(([{ offset }, by]) => Math.max(0, offset + by));
  const property = fc.asyncProperty(
    fc.array(fc.oneof(nearRecord, fc.nat(bytes.length)), { maxLength: 3 }),
    async (cuts) => {
      const ends = [...cuts.toSorted((a, b) => a - b), bytes.length];
      const parts = await partsOf(ends.map((end, index) => ({ start: ends[index - 1] ?? 0, end })));
      expect(parts.flat().map(placeOf)).toEqual(whole);
    },
  );
  await fc.assert(property, runs(25));

  const parts = await partsOf(await splitFile(path, { ...options, parts: bytes.length }));
  expect(parts.map(({ length }) => length)).toEqual(new Array(mostParts).fill(notes.length / mostParts));
});

test("a sync mark is found when it spans two reads", async () => {
  const withText = (length) => [[bytesOf({ text: "a".repeat(length), stars: 0 })], sections[0]];
  const path = fileOf(sequenceFileOf(withText(65_536 - 30)));
  const ranges = await splitFile(path, { parts: 1000 });
  expect(ranges).toHaveLength(2);
  expect(await entriesOf(path, { start: 1, end: ranges[1].end })).toHaveLength(2);
});

test("an error in a range of lines has no line number, since that is unknown", async () => {
  const path = fileOf("GAFhFQIA\n?\n");
  const options = { framing: base64Lines };
  await expect(entriesOf(path, { start: 0, end: 11 }, options)).rejects.toThrow("(line 2, which starts at byte 9)");
  await expect(entriesOf(path, { start: 1, end: 11 }, options)).rejects.toThrow("(record 0, which starts at byte 9)");
});

test("a damaged header is an error for every range", async () => {
  const path = fileOf(sequenceFileOf(sections).subarray(0, 60));
  await expect(splitFile(path, { parts: 2 })).rejects.toMatchObject({ code: "truncated" });
  await expect(entriesOf(path, { start: 50, end: 60 })).rejects.toMatchObject({ code: "truncated" });
});
