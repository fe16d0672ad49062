import { expect, test } from "vitest";
import { loadZstd } from "../../src/framing/header/zstd.ts";
import { concat, hex } from "../support/bytes.ts";

const zstd = await loadZstd();

/** A frame that declares no size, as a streaming compressor writes: blocks that each repeat 07 131,072 times. */
const undeclared = (blocks) =>
  concat([hex("28 b5 2f fd 00 58"), ...new Array(blocks - 1).fill(hex("02 00 10 07")), hex("03 00 10 07")]);

test("a frame that declares no size is read up to the limit, and not past it", () => {
  const length = 20 * 131_072;
  expect(Buffer.alloc(length, 7).equals(zstd.decompress(undeclared(20), length))).toBe(true);
  expect(() => zstd.decompress(undeclared(20), length - 1)).toThrow(RangeError);
});

test("a size of two bytes counts from 256", () => {
  const frame = zstd.compress(new Uint8Array(300));
  expect(zstd.decompress(frame, 300)).toHaveLength(300);
  expect(() => zstd.decompress(frame, 299)).toThrow("it holds 300 bytes");
});

test("a header that is cut off or sets a reserved bit is refused", () => {
  expect(() => zstd.decompress(hex("28 b5 2f fd e0 00 00"), 100)).toThrow("ends inside the zstd header");
  expect(() => zstd.decompress(hex("28 b5 2f fd 28 00 01 00 00"), 100)).toThrow("reserved bit");
});

test.for([0, 23, 1.5])("the level %d is refused", (level) =>
  expect(loadZstd({ level })).rejects.toThrow("expected a whole number from 1 to 22"),
);
