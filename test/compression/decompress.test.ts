import zlib from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { DecompressorStream, decompress } from "../../src/compression/decompress.ts";
import { openSource } from "../../src/io/source.ts";
import { ProtocolError } from "../../src/wire/errors.ts";
import { cuts, noise, reusing, same, seeded } from "../framing/support.ts";
import { chunksOf, concat, hex, splitAt, utf8 } from "../support/bytes.ts";
import { collect, collectUntilError, sleep, trackedSource } from "../support/streams.ts";
import { drained, withEachEngine } from "./support.ts";

const pack = { gzip: zlib.gzipSync, zlib: zlib.deflateSync };
const unpack = { gzip: zlib.gunzipSync, zlib: zlib.inflateSync };
const upToFlush = { finishFlush: zlib.constants.Z_SYNC_FLUSH };

const inflated = (chunks, compression, options) =>
  drained(decompress(openSource(reusing(chunks)), compression, options));

withEachEngine(() => describe.for(["gzip", "zlib"])("%s", testFormat));

function testFormat(format) {
  test("reads what node:zlib writes, however it is chunked", async () => {
    const shape = fc.record({
      length: fc.oneof(fc.nat(300), fc.nat(200_000)),
      alphabet: fc.constantFrom(1, 4, 256),
      level: fc.nat(9),
      strategy: fc.nat(4),
    });
    const property = fc.asyncProperty(shape, cuts, async ({ length, alphabet, ...options }, at) => {
      const data = noise(length, alphabet);
      const { bytes, error } = await inflated(splitAt(pack[format](data, options), at), format);
      expect(error).toBeUndefined();
      expect(same(bytes, data)).toBe(true);
    });
    await fc.assert(property, seeded(30));
  });

  test.for([
    { name: "stored", options: { level: 0 } },
    { name: "fixed", options: { strategy: zlib.constants.Z_FIXED } },
    { name: "dynamic", options: {} },
  ])("reports every cut of a $name block, after all that zlib can read", async ({ options }) => {
    const packed = pack[format](noise(160, 5), options);
    for (let length = 0; length < packed.length; length++) {
      const cut = packed.subarray(0, length);
      for (const size of [1, 1000]) {
        const { bytes, error } = await inflated(chunksOf(cut, size), format);
        expect(error).toMatchObject({ name: "ProtocolError", code: "truncated", offset: length });
        expect(same(bytes, unpack[format](cut, upToFlush))).toBe(true);
      }
    }
  });

  test("damage gives an error wherever node:zlib's checksum can tell", async () => {
    const data = noise(400, 6);
    const packed = pack[format](data);
    const property = fc.asyncProperty(fc.nat(8 * packed.length - 1), cuts, async (bit, at) => {
      const damaged = Uint8Array.from(packed);
      damaged[bit >> 3] ^= 1 << (bit & 7);
      const { bytes, error } = await inflated(splitAt(damaged, at), format);
      return error ? error instanceof ProtocolError : same(bytes, data) || same(bytes, unpack[format](damaged));
    });
    await fc.assert(property, seeded(200));
  });

  test.for(["00 00 01", "1f 00", '"junk"'])("reports %s after the end, after the data", async (junk) => {
    const packed = pack[format]("hello");
    const { bytes, error } = await inflated([concat([packed, hex(junk)])], format);
    expect(bytes).toEqual(utf8("hello"));
    expect(error).toMatchObject({ code: "trailing-data", offset: packed.length });
    expect(error.message).toMatch(/^Cannot decompress at byte/);
  });

  test("gives the data before an invalid block, and that block's place", async () => {
    const good = pack[format]("hello", upToFlush);
    for (const size of [1, 7, 1000]) {
      const { bytes, error } = await inflated(chunksOf(concat([good, hex("07 00 00")]), size), format);
      expect(bytes).toEqual(utf8("hello"));
      expect(error).toMatchObject({ code: "invalid-data", offset: good.length });
    }
  });

  test("streams a thousandfold expansion in small pieces", async () => {
    const packed = pack[format](new Uint8Array(2 ** 23));
    expect(packed.length).toBeLessThan(2 ** 23 / 990);
    const supply = decompress(openSource(packed), format);
    const lengths = [];
    for (let piece: unknown; (piece = await supply.next()); ) lengths.push(piece.length);
    expect(lengths.reduce((sum, length) => sum + length)).toBe(2 ** 23);
    expect(Math.max(...lengths)).toBeLessThan(2 ** 20);
  });
}

withEachEngine(() => {
  // The seeds make the blocks of the data end at different bits.
  test.for([1, 2, 3, 4])("far into a stream, too, all the data before an invalid block is given: %i", async (seed) => {
    const data = noise(1_200_000, 40, seed);
    const good = zlib.gzipSync(data, { ...upToFlush, strategy: zlib.constants.Z_HUFFMAN_ONLY });
    const { bytes, error } = await inflated([concat([good, hex("07 00 00")])], "gzip");
    expect([same(bytes, data), error.offset]).toEqual([true, good.length]);
  });
});

describe("gzip's wrapper", () => {
  const first = zlib.gzipSync("one");

  test.for([1, 7, 1000])("reads several members, empty ones too, in chunks of %i", async (size) => {
    const packed = concat([first, zlib.gzipSync(""), zlib.gzipSync("two", { level: 0 })]);
    expect(await inflated(chunksOf(packed, size), undefined)).toEqual({ bytes: utf8("onetwo"), error: undefined });
  });

  test("reports a cut in the next member's header", async () => {
    const { bytes, error } = await inflated([first, hex("1f")], "gzip");
    expect(bytes).toEqual(utf8("one"));
    expect(error).toMatchObject({ code: "truncated", offset: first.length + 1 });
  });

  test("skips the extra field, name and comment, and verifies the header's checksum", async () => {
    const header = hex('1f 8b 08 1e 00 00 00 00 00 03 03 00 "xyz" "name" 00 "comment" 00');
    const checksum = zlib.gzipSync(header).subarray(-8, -6);
    const packed = concat([header, checksum, first.subarray(10)]);
    expect(zlib.gunzipSync(packed).toString()).toBe("one");
    expect(await inflated(chunksOf(packed, 1), "gzip")).toEqual({ bytes: utf8("one"), error: undefined });
    for (let length = 1; length < header.length + 2; length++) {
      const { error } = await inflated([packed.subarray(0, length)], "gzip");
      expect(error).toMatchObject({ code: "truncated", offset: length });
    }
    packed[16] ^= 1;
    expect((await inflated([packed], "gzip")).error).toMatchObject({ code: "invalid-data", offset: header.length });
  });

  test.for([
    { name: "checksum", back: 8 },
    { name: "length", back: 4 },
  ])("verifies the $name", async ({ name, back }) => {
    const packed = Uint8Array.from(first);
    packed[packed.length - back] ^= 1;
    const { error } = await inflated([packed], "gzip");
    expect(error).toMatchObject({ offset: packed.length - back, reason: expect.stringContaining(name) });
  });
});

test.for([
  { format: "gzip", input: "78 9c 03 00", code: "invalid-data", reason: "not gzip" },
  { format: "gzip", input: "1f 8b 08 20", code: "invalid-data", reason: "unknown flags" },
  { format: "zlib", input: "1f 8b 08 00", code: "invalid-data", reason: "as gzip does" },
  { format: "zlib", input: "78 9d", code: "invalid-data", reason: "not zlib" },
  { format: "zlib", input: "78 bb", code: "not-implemented", reason: "dictionary" },
])("refuses $input as $format", async ({ format, input, code, reason }) => {
  const { error } = await inflated([hex(input)], format);
  expect(error).toMatchObject({ code, reason: expect.stringContaining(reason) });
});

describe("with no compression named", () => {
  test.for(["", "1f", "1f 8b", "1f 8b 07 01", "1f 00 08", "78 9c 03 00"])("passes '%s' on unchanged", async (input) => {
    for (const size of [1, 9]) {
      expect(await inflated(chunksOf(hex(input), size), undefined)).toEqual({ bytes: hex(input), error: undefined });
    }
  });

  test("does not wait for a second byte unless the first matches", async () => {
    const source = trackedSource([hex("00")], { open: true });
    expect(await decompress(openSource(source.stream), undefined).next()).toEqual(hex("00"));
    expect(source.pulls).toBe(1);
  });

  test("'none' leaves gzip alone, and a misspelt name is refused", async () => {
    const packed = Uint8Array.from(zlib.gzipSync("one"));
    expect((await inflated([packed], "none")).bytes).toEqual(packed);
    expect(() => decompress(openSource([]), "gz")).toThrow(/compression is the string "gz"/);
    expect(() => new DecompressorStream()).toThrow(TypeError);
  });
});

withEachEngine(() => describe("the zlib transport", testTransport));

function testTransport() {
  const hi = hex("78 9c ca c8 04 00 00 00 ff ff");

  test("delivers flushed data while the source stays open", async () => {
    const source = trackedSource([hi], { open: true });
    const reader = source.stream.pipeThrough(new DecompressorStream("zlib")).getReader();
    expect((await reader.read()).value).toEqual(utf8("hi"));
    await reader.cancel("enough");
    await expect.poll(() => source.reason).toBe("enough");
  });

  test("may stop after a flush only when asked, and nowhere else", async () => {
    expect((await inflated([hi], "zlib")).error).toMatchObject({ code: "truncated" });
    for (let length = 0; length <= hi.length; length++) {
      const { error } = await inflated([hi.subarray(0, length)], "zlib", { allowUnfinished: true });
      expect(error?.code).toBe([0, 2, hi.length].includes(length) ? undefined : "truncated");
    }
  });
}

describe("DecompressorStream", () => {
  test("gives a slow consumer all the output before an error, and cancels the source", async () => {
    const source = trackedSource([zlib.gzipSync("one"), zlib.gzipSync("two"), hex("01")], { open: true });
    const stream = source.stream.pipeThrough(new DecompressorStream("gzip"));
    await sleep(10);
    const { items, error } = await collectUntilError(stream);
    expect(concat(items)).toEqual(utf8("onetwo"));
    expect(error).toMatchObject({ code: "trailing-data" });
    await expect.poll(() => source.reason).toBe(error);
  });

  test("a stalled consumer stops the source", async () => {
    const data = noise(500_000);
    const source = trackedSource(chunksOf(zlib.gzipSync(data), 1000));
    const stream = source.stream.pipeThrough(new DecompressorStream("gzip"));
    await sleep(20);
    expect(source.pulls).toBeLessThan(5);
    expect(same(concat(await collect(stream)), data)).toBe(true);
  });
});
