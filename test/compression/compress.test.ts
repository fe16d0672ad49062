import zlib from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { CompressorStream, compress } from "../../src/compression/compress.ts";
import { connectionZlib, gzip, zlib as zlibFormat } from "../../src/compression/deflate/formats.ts";
import { openSink } from "../../src/io/sink.ts";
import { openSource } from "../../src/io/source.ts";
import { cuts, noise, reusing, same, seeded } from "../framing/support.ts";
import { chunksOf, concat, hex, splitAt, utf8 } from "../support/bytes.ts";
import { collect, sleep, trackedSink, trackedSource } from "../support/streams.ts";
import { drained, withEachEngine } from "./support.ts";

const unpack = { gzip: zlib.gunzipSync, zlib: zlib.inflateSync };
const settings = fc.record({ compression: fc.constantFrom("gzip", "zlib"), level: fc.nat(9) });
const lengths = fc.oneof(fc.nat(4), fc.nat(3000), fc.nat(150_000), fc.constantFrom(32_768, 65_536, 131_071, 131_072));
const messages = fc.array(
  fc.tuple(lengths, fc.constantFrom(1, 3, 256), fc.nat()).map((shape) => noise(...shape)),
  { maxLength: 4 },
);

/** Flushes after each message, and checks that node:zlib then has every byte. */
async function compressed(parts, options, split) {
  const sink = trackedSink();
  const drain = compress(openSink(sink.stream), options);
  for (const [index, part] of parts.entries()) {
    for (const chunk of reusing(split(part))) await drain.write(chunk);
    await drain.flush();
    const sent = unpack[options.compression](sink.bytes(), { finishFlush: zlib.constants.Z_SYNC_FLUSH });
    expect(same(sent, concat(parts.slice(0, index + 1)))).toBe(true);
  }
  await drain.close();
  expect(sink.state).toBe("closed");
  return sink.bytes();
}

withEachEngine(() => {
  test("node:zlib reads the output, which does not depend on the chunking", async () => {
    const property = fc.asyncProperty(messages, settings, cuts, async (parts, options, at) => {
      const whole = await compressed(parts, options, (part) => [part]);
      expect(same(unpack[options.compression](whole), concat(parts))).toBe(true);
      expect(same(await compressed(parts, options, (part) => splitAt(part, at)), whole)).toBe(true);
    });
    await fc.assert(property, seeded(15));
  });

  test("a flush with nothing new adds nothing", async () => {
    const options = { compression: "zlib" };
    const once = await compressed([utf8("hi")], options, (part) => [part]);
    expect(await compressed([utf8(""), utf8("hi"), utf8("")], options, (part) => [part])).toEqual(once);
  });

  test("on a connection, a message never refers to those before it", async () => {
    const sink = trackedSink();
    const drain = compress(openSink(sink.stream), { compression: connectionZlib });
    const message = noise(500, 9);
    const ends = [];
    for (let count = 0; count < 2; count++) {
      await drain.write(message);
      await drain.flush();
      ends.push(sink.bytes().length);
    }
    expect(
      same(zlib.inflateRawSync(sink.bytes().subarray(ends[0]), { finishFlush: zlib.constants.Z_SYNC_FLUSH }), message),
    ).toBe(true);
    const read = await drained(connectionZlib.expand(openSource(sink.bytes()), { allowUnfinished: true }));
    expect(read).toEqual({ bytes: concat([message, message]) });
  });

  test.for([gzip, zlibFormat])("$name compresses and expands a buffer in one call each", async (format) => {
    const data = noise(200_000, 3);
    const packed = (await format.loadCompressor(1))(data);
    const expand = await format.loadExpander();
    expect([same(unpack[format.name](packed), data), same(expand(packed, data.length), data)]).toEqual([true, true]);
    expect(() => expand(packed, data.length - 1)).toThrow(expect.objectContaining({ code: "size-limit" }));
  });
});

test("has no flush unless it compresses, and refuses bad options", () => {
  const drain = openSink(trackedSink().stream);
  expect(compress(drain, {})).toBe(drain);
  expect(() => compress(drain, { compression: "zip" })).toThrow(TypeError);
  expect(() => compress(drain, { compression: "gzip", level: 10 })).toThrow(/level is 10/);
  expect(() => new CompressorStream("none")).toThrow(TypeError);
});

test("syncFlush sends each chunk at once, in the bytes that Apache's C++ sends", async () => {
  const source = trackedSource([utf8("hi")], { open: true });
  const reader = source.stream.pipeThrough(new CompressorStream("zlib", { syncFlush: true })).getReader();
  expect((await reader.read()).value).toEqual(hex("78 9c ca c8 04 00 00 00 ff ff"));
});

test("a stalled consumer stops the source", async () => {
  const data = noise(2 ** 20);
  const source = trackedSource(chunksOf(data, 65_536));
  const stream = source.stream.pipeThrough(new CompressorStream("gzip", { level: 1 }));
  await sleep(20);
  expect(source.pulls).toBeLessThan(5);
  expect(same(zlib.gunzipSync(concat(await collect(stream))), data)).toBe(true);
});

test("a chunk that is not bytes fails both sides", async () => {
  const source = trackedSource(["text"], { open: true });
  await expect(collect(source.stream.pipeThrough(new CompressorStream("gzip")))).rejects.toThrow(/Uint8Array/);
  await expect.poll(() => source.cancelled).toBe(true);
});
