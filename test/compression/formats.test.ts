import { readFileSync } from "node:fs";
import { crc32, gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { compressionOfHead } from "../../src/compression/decompress.ts";
import { compressions } from "../../src/compression/names.ts";
import { openSource } from "../../src/io/source.ts";
import { ByteInput } from "../../src/wire/byte-input.ts";
import { ProtocolError } from "../../src/wire/errors.ts";
import { same, seeded } from "../framing/support.ts";
import { chunksOf, concat, hex, utf8 } from "../support/bytes.ts";
import { corpus, corpusPath } from "../support/corpus.ts";
import { trackedSource } from "../support/streams.ts";
import { fixture, flipped, plain, samples, word } from "./samples.ts";
import { drained, expanded } from "./support.ts";

const recognised = (bytes) => compressionOfHead(bytes, Object.values(compressions)).name;
const beginsPlain = (bytes) => same(bytes, plain.subarray(0, bytes.length));

describe.for(samples)("$name", ({ format: name, bytes, isChecked, mayEndAt = [] }) => {
  const format = compressions[name];

  test("is read in any chunks, twice in a row, and with zeros after it", async () => {
    for (const size of [1, 7, Infinity]) {
      const result = await expanded(format, chunksOf(concat([bytes, bytes, new Uint8Array(12)]), size));
      expect([result.error, same(result.bytes, concat([plain, plain]))]).toEqual([undefined, true]);
    }
    expect(recognised(bytes)).toBe(name.startsWith("hadoop") ? "none" : name);
  });

  test("is given whole while its source stays open", async () => {
    const supply = format.expand(openSource(trackedSource([bytes], { open: true }).stream));
    for (let left = plain.length; left > 0; ) left -= (await supply.next()).length;
    await supply.cancel();
  });

  test("is expanded in one call, up to a limit", async () => {
    const expand = await format.loadExpander();
    const first = expand(bytes, plain.length);
    expect(() => expand(bytes, plain.length - 1)).toThrow(expect.objectContaining({ code: "size-limit" }));
    expect(expand(concat([bytes, bytes]), Infinity)).toHaveLength(2 * plain.length);
    expect(same(first, plain)).toBe(true);
  });

  test("every cut is an error at its place, after true output", async () => {
    const unnoticed = [];
    for (let length = 0; length < bytes.length; length++) {
      const { bytes: output, error } = await expanded(format, [bytes.subarray(0, length)]);
      if (!error) unnoticed.push(length);
      else expect([error.code, error.offset]).toEqual(["truncated", length]);
      expect(beginsPlain(output)).toBe(true);
    }
    expect(unnoticed).toEqual(mayEndAt);
  });

  test("a flipped bit is an error wherever a checksum can tell", async () => {
    for (const bit of fc.sample(fc.noBias(fc.nat(8 * bytes.length - 1)), seeded(200))) {
      const { bytes: output, error } = await expanded(format, [flipped(bytes, bit)]);
      // Framed snappy does not protect the type of a chunk, and 80 is one that must be skipped.
      const isSkipped = name === "snappy" && bit % 8 === 7 && mayEndAt.includes(bit >> 3);
      expect(
        error ? error instanceof ProtocolError : !isChecked || isSkipped || same(output, plain),
        `bit ${bit}`,
      ).toBe(true);
    }
  });

  test("other bytes after it are an error, after the data", async () => {
    const { bytes: output, error } = await expanded(format, [bytes, utf8("junk and more")]);
    expect(error).toBeInstanceOf(ProtocolError);
    expect(same(output, plain)).toBe(true);
  });

  test("two streams can be read in turns", async () => {
    const supplies = [3, 5].map((size) => format.expand(openSource(chunksOf(concat([bytes, bytes]), size))));
    for (const result of await Promise.all(supplies.map(drained))) {
      expect(same(result.bytes, concat([plain, plain]))).toBe(true);
    }
  });
});

test.for(["crc64.xz", "plain.lz4"])("of a block of %s that is cut off, what is there is given", async (name) => {
  const { bytes } = await expanded(compressions[name.split(".")[1]], [fixture(name).subarray(0, -60)]);
  expect(bytes.length).toBeGreaterThan(plain.length / 2);
});

test("gzip may be padded with zeros, but no member may follow them", async () => {
  const member = gzipSync("one");
  expect(await expanded(compressions.gzip, [member, new Uint8Array(513)])).toEqual({ bytes: utf8("one") });
  const { error } = await expanded(compressions.gzip, [member, hex("00"), member]);
  expect(error).toMatchObject({ code: "trailing-data", offset: member.length });
});

test("xz may have zeros between streams, in fours", async () => {
  const read = (zeros) => expanded(compressions.xz, [fixture("crc32.xz"), new Uint8Array(zeros), fixture("none.xz")]);
  expect((await read(8)).bytes).toHaveLength(2 * plain.length);
  expect((await read(7)).error.reason).toBe("the xz padding is 7 bytes, expected a multiple of 4");
});

test.for([
  ["zstd", "sized.zst"],
  ["lz4", "plain.lz4"],
])("%s may have skippable frames anywhere", async ([name, file]) => {
  const skippable = hex('5e 2a 4d 18 03 00 00 00 "abc"');
  const bytes = concat([skippable, skippable, fixture(file), skippable]);
  expect(recognised(bytes)).toBe(name);
  expect(await expanded(compressions[name], chunksOf(bytes, 2))).toEqual({ bytes: plain });
});

test("a block that Hadoop's bzip2 randomised is read", async () => {
  const bytes = fixture("randomised.bz2");
  expect(bytes[14] >> 7).toBe(1);
  expect(same((await expanded(compressions.bzip2, [bytes])).bytes, utf8("span 12345".repeat(30_000)))).toBe(true);
});

test.for([
  "28 b5 2f fd 08 00 01 00 00",
  "28 b5 2f fd 00 00 07 00 00",
  "50 2a 4d 18 01 00 00 00 00 15 02 00",
  'fd "7zXZ" 00 00 04 00 00 00 00',
  '"BZh9" "records"',
  '"BZh01AY&SY"',
  "04 22 4d 18 64 40 00",
  "02 21 4c 18 ff ff ff 7f",
])("a magic number without a valid header does not count: %s", (head) => expect(recognised(hex(head))).toBe("none"));

test("a first byte that is no magic number's needs no second one", () => {
  for (const { recognises } of Object.values(compressions)) {
    expect(recognises?.(new ByteInput(hex("00"), false)) ?? false).toBe(false);
  }
});

const withCrc = (text) => concat([hex(text), word(crc32(hex(text)), true)]);
const xzBlock = (header) => concat([fixture("crc32.xz").subarray(0, 12), withCrc(header)]);
const zstdBlock = (text) =>
  concat([hex("28 b5 2f fd 00 00"), Uint8Array.of(8 * hex(text).length + 5, 0, 0), hex(text)]);

test.for([
  ["zstd", hex("28 b5 2f fd 00 91"), "size-limit", "the zstd window is 301989888 bytes, over the limit of 268435456"],
  ["zstd", hex("28 b5 2f fd 01 00 07"), "not-implemented", "needs a dictionary"],
  ["zstd", hex("28 b5 2f fd 00 00 09 00 10"), "invalid-data", "expected at most 131072"],
  ["zstd", hex('28 b5 2f fd 20 01 11 00 00 "ab"'), "invalid-data", "more than the 1 bytes that it declares"],
  ["zstd", hex('28 b5 2f fd 20 03 11 00 00 "ab"'), "invalid-data", "holds 2 bytes, but declares 3"],
  ["zstd", zstdBlock("08"), "invalid-data", "it ends too soon"],
  ["zstd", zstdBlock("fd ff ff 61 00"), "invalid-data", "it has too many literals"],
  ["zstd", zstdBlock("13 40 00 01 00"), "invalid-data", "repeats a Huffman code that was never given"],
  ["zstd", zstdBlock("12 c0 00 80 10 00 00"), "invalid-data", "a stream of bits has no end mark"],
  ["zstd", zstdBlock("12 80 00 80 10 00"), "invalid-data", "a stream of bits has no end mark"],
  ["zstd", hex("1f 8b"), "invalid-data", "the input is not zstd: found 1f, expected 28"],
  ["xz", xzBlock("02 00 21 01 21 00 00 00"), "size-limit", "the xz dictionary is 402653184 bytes"],
  ["xz", xzBlock("02 01 04 00 21 01 00 00"), "not-implemented", "pipe it through xz -dc"],
  ["xz", xzBlock("02 04 21 01 00 00 00 00"), "invalid-data", "the xz block header is invalid"],
  ["xz", xzBlock("02 40 80 00 21 01 00 00"), "invalid-data", "a number in the xz data is invalid"],
  ["xz", concat([xzBlock("02 80 02 21 01 00 00 00"), hex('01 00 00 "a" 00')]), "invalid-data", "size that its header"],
  ["xz", concat([hex('fd "7zXZ" 00'), withCrc("00 02")]), "not-implemented", "unknown check"],
  ["lz4", hex("04 22 4d 18 61 40 07 00 00 00 e3"), "not-implemented", "needs a dictionary"],
  ["lz4", hex("04 22 4d 18 60 40 82 01 00 01 00"), "invalid-data", "65537 bytes, expected at most 65536"],
  ["snappy", hex('ff 06 00 00 "sNaPpY" 02 00 00 00'), "invalid-data", "unknown type (02)"],
  ["snappy", hex('ff 06 00 00 "sNaPpY" 01 ff ff ff'), "invalid-data", "expected 4 to 65540"],
  ["hadoop-lz4", hex("7f ff ff ff 02 00 00 01"), "size-limit", "the Hadoop chunk is 33554433 bytes"],
  ["hadoop-snappy", hex("ff ff ff ff"), "invalid-data", "is -1, expected 0 or more"],
])("%s refuses at once, case %#", async ([name, bytes, code, reason]) => {
  const { error } = await drained(compressions[name].expand(openSource(trackedSource([bytes], { open: true }).stream)));
  expect(error).toMatchObject({ code, reason: expect.stringContaining(reason) });
});

test.skipIf(!corpus)("the files that other programs wrote hold the same records", async () => {
  const read = async (name, file) => {
    const { bytes, error } = await expanded(compressions[name], [
      readFileSync(corpusPath("containers/compressed", file)),
    ]);
    expect(error).toBeUndefined();
    return bytes;
  };
  const records = await read("zstd", "spans.bin.zst");
  for (const [name, files] of Object.entries({
    zstd: ["spans-joined.bin.zst", "spans-pzstd.bin.zst"],
    xz: ["spans.bin.xz", "spans-joined.bin.xz"],
    bzip2: ["spans.bin.bz2", "spans-joined.bin.bz2"],
    lz4: ["spans.bin.lz4", "spans-joined.bin.lz4"],
    snappy: ["spans.bin.sz"],
    "hadoop-snappy": ["spans-hadoop.bin.snappy"],
  })) {
    for (const file of files) expect(same(await read(name, file), records), file).toBe(true);
  }
  // This one is longer, so that it has a block of several chunks.
  expect((await read("hadoop-lz4", "spans-hadoop.bin.lz4")).length).toBeGreaterThan(261_100);
});
