import fc from "fast-check";
import { snappyUncompress } from "hysnappy";
import { expect, test } from "vitest";
import { compressSnappy } from "../../src/compression/snappy/block.ts";
import { runs } from "../support/arbitraries.ts";
import { concat } from "../support/bytes.ts";

const noise = (length, seed) => {
  let state = seed;
  return new Uint8Array(length).map(() => (state = Math.imul(state, 1_103_515_245) + 12_345) >> 16);
};

test("another implementation expands what is compressed", () => {
  // Few seeds make repeats at every distance, and the lengths lie around those at which an element changes form.
  const length = fc.oneof(fc.nat(80), fc.nat(80), fc.constantFrom(255, 256, 257, 2047, 2048, 65_535, 65_537));
  const piece = fc.tuple(length, fc.nat(3)).map(([size, seed]) => (seed ? noise(size, seed) : new Uint8Array(size)));
  const property = fc.property(fc.array(piece), (pieces) => {
    const bytes = concat(pieces);
    expect(Buffer.compare(snappyUncompress(compressSnappy(bytes), bytes.length), bytes)).toBe(0);
  });
  fc.assert(property, runs(150));
});

test("repeats shrink, and noise hardly grows", () => {
  expect(compressSnappy(concat(Array(100).fill(noise(1000, 1)))).length).toBeLessThan(7000);
  expect(compressSnappy(noise(10_000, 1)).length).toBeLessThan(10_010);
});
