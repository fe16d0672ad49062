import { deflateSync } from "node:zlib";
import { expect, test } from "vitest";
import { le32Frames, varintFrames } from "../../src/formats.ts";
import { framings } from "../../src/framing/names.ts";
import { compact, readRecords, transcode } from "../../src/index.ts";
import { chunksOf, concat, hex } from "../support/bytes.ts";
import { trackedSink } from "../support/streams.ts";
import { written } from "../support/written.ts";
import { bytesOf, Note, notesOf, readNotes, salvageNotes } from "./notes.ts";
import { int32 } from "./sequence-files.ts";

test.for([
  [varintFrames, 127, "7f"],
  [varintFrames, 128, "80 01"],
  [varintFrames, 300, "ac 02"],
  [varintFrames, 16_384, "80 80 01"],
  [le32Frames, 300, "2c 01 00 00"],
])("a length is written and read: %#", async ([framing, length, prefix]) => {
  const note = { text: "a".repeat(length - (length < 134 ? 5 : 6)), stars: 1 };
  const frame = concat([hex(prefix), bytesOf(note)]);
  expect(await written(Note, [note, note], { protocol: compact, framing })).toEqual(concat([frame, frame]));
  expect(await readNotes(chunksOf(concat([frame, frame]), 1 + (length >> 8)), { framing })).toEqual({
    items: [note, note],
  });
});

test.for([
  [varintFrames, "80", "truncated"],
  [varintFrames, "80 80 80 80 80 00", "invalid-data"],
  [varintFrames, "ff ff ff ff 7f", "size-limit"],
  [le32Frames, "01 00", "truncated"],
  [le32Frames, "ff ff ff ff", "size-limit"],
])("a bad length ends the stream, even with onDamage: %#", async ([framing, bytes, code]) => {
  expect(await salvageNotes(hex(bytes), { framing })).toMatchObject({ error: { code }, damage: [] });
});

const notes = notesOf(4);
const zlib = { protocol: compact, recordCompression: "zlib" };

test.for(Object.values(framings).filter(({ delimits }) => delimits))(
  "recordCompression goes with $name",
  async (framing) => {
    const long = [{ text: "a".repeat(5000), stars: 1 }, ...notes];
    const bytes = await written(Note, long, { ...zlib, framing });
    expect(bytes.length).toBeLessThan(1000);
    expect(await readNotes(chunksOf(bytes, 7), { ...zlib, framing })).toEqual({ items: long });
    expect((await readNotes(bytes, { ...zlib, framing, maxFrameBytes: 4000 })).error.code).toBe("size-limit");
  },
);

test("a record that does not inflate is skipped alone", async () => {
  const stored = notes.map((note) => deflateSync(bytesOf(note)));
  const frames = stored.with(1, stored[1].subarray(0, -1)).flatMap((record) => [int32(record.length), record]);
  expect(await salvageNotes(chunksOf(concat(frames), 5), { ...zlib, framing: "framed" })).toMatchObject({
    items: notes.toSpliced(1, 1),
    damage: [{ code: "invalid-data", record: 1, recordOffset: 4 + stored[0].length }],
  });
});

test("a conversion compresses records only on request", async () => {
  const from = { ...zlib, framing: varintFrames };
  const [plain, again] = [trackedSink(), trackedSink()];
  const bytes = await written(Note, notes, from);
  await transcode(bytes, plain.stream, { from, to: {} });
  expect(plain.bytes()).toEqual(await written(Note, notes, { protocol: compact, framing: varintFrames }));
  await transcode(bytes, again.stream, { from, to: { recordCompression: "zlib" } });
  expect(again.bytes()).toEqual(bytes);
});

test("recordCompression needs a framing and a known name", () => {
  expect(() => readRecords(Note, [], zlib)).toThrow("recordCompression needs a framing");
  expect(() => readRecords(Note, [], { ...zlib, recordCompression: "gzip" })).toThrow('expected one of "none", "zlib"');
});
