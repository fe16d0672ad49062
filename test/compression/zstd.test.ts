import fc from "fast-check";
import { expect, test } from "vitest";
import { compress } from "../../src/compression/compress.ts";
import { xz, zstd } from "../../src/formats.ts";
import { compact, readRecords, t, writeRecords } from "../../src/index.ts";
import { openSink } from "../../src/io/sink.ts";
import { noise, same, seeded } from "../framing/support.ts";
import { chunksOf, concat, utf8 } from "../support/bytes.ts";
import { collect, trackedSink } from "../support/streams.ts";
import { mixtures } from "./mixtures.ts";
import { compressed, expanded, withEachEngine } from "./support.ts";

withEachEngine(() => {
  test("what is compressed in one call comes back, at every level", async () => {
    const expand = await zstd.loadExpander();
    const property = fc.asyncProperty(mixtures(4000), fc.integer({ min: 1, max: 22 }), async (bytes, level) =>
      same(expand((await zstd.loadCompressor(level))(bytes), bytes.length), bytes),
    );
    await fc.assert(property, seeded(60));
  });

  test("a stream that is longer than its window comes back, and is small", async () => {
    const bytes = concat(new Array(25).fill(noise(100_003)));
    const frame = await compressed(zstd, chunksOf(bytes, 50_000), 1);
    expect(frame.length).toBeLessThan(140_000);
    const result = await expanded(zstd, [frame]);
    expect([result.error, same(result.bytes, bytes)]).toEqual([undefined, true]);
  });

  test("after a flush, a reader has all that was written", async () => {
    const sink = trackedSink();
    const drain = compress(openSink(sink.stream), { compression: zstd });
    for (const text of ["one", "", "two"]) {
      await drain.write(utf8(text));
      await drain.flush();
    }
    expect(await expanded(zstd, [sink.bytes()])).toMatchObject({ bytes: utf8("onetwo"), error: { code: "truncated" } });
    await drain.close();
    expect(await expanded(zstd, [sink.bytes()])).toEqual({ bytes: utf8("onetwo") });
  });

  test("no input is still a frame", async () => {
    expect(await expanded(zstd, [await compressed(zstd, [])])).toEqual({ bytes: utf8("") });
  });
});

const Point = t.struct("Point", { x: t.required(1, t.i32) });

test("records are written and read with the value as their compression", async () => {
  const sink = trackedSink();
  await writeRecords(Point, [{ x: 1 }, { x: 2 }], sink.stream, { protocol: compact, compression: zstd, level: 19 });
  const records = readRecords(Point, sink.bytes(), { protocol: compact, compression: zstd });
  expect(await collect(records)).toEqual([{ x: 1 }, { x: 2 }]);
});

test("each format has its own levels, and some cannot be written", () => {
  const drain = openSink(trackedSink().stream);
  expect(() => compress(drain, { compression: zstd, level: 0 })).toThrow("expected a whole number from 1 to 22");
  expect(() => compress(drain, { compression: xz })).toThrow("xz, which can be read but not written");
});
