import fc from "fast-check";
import { afterEach, expect, test, vi } from "vitest";
import { loadSnappy } from "../../src/columns/parquet/snappy.ts";
import { compressSnappy, expandSnappy } from "../../src/compression/snappy/block.ts";
import { ByteOutput } from "../../src/wire/byte-output.ts";
import { runs } from "../support/arbitraries.ts";
import { concat } from "../support/bytes.ts";

const writeSnappy = loadSnappy();

/** Gives the compressed length. */
function expectRoundTrip(bytes) {
  const output = new ByteOutput();
  writeSnappy(output, bytes);
  const block = output.take();
  expect(Buffer.compare(expandSnappy(block, bytes.length), bytes)).toBe(0);
  return block.length;
}

function noise(length) {
  let state = 1;
  return new Uint8Array(length).map(() => (state = (Math.imul(state, 1_664_525) + 1_013_904_223) | 0) >>> 24);
}

afterEach(() => vi.unstubAllGlobals());

test("any mixture of repeats and noise comes back", () => {
  const phrases = fc.array(fc.uint8Array({ minLength: 1, maxLength: 150, size: "max" }), {
    minLength: 1,
    maxLength: 6,
  });
  const property = fc.property(phrases, fc.array(fc.nat(), { maxLength: 60, size: "max" }), (phrases, picks) => {
    expectRoundTrip(concat(picks.map((pick) => phrases[pick % phrases.length])));
  });
  fc.assert(property, runs(200));
});

test("a run of any length comes back", () => {
  for (let length = 0; length < 300; length++) expectRoundTrip(new Uint8Array(length).fill(length & 1));
});

test.for([2047, 2048, 65_535, 65_536, 65_537])("a repeat from %i bytes back comes back", (distance) => {
  const period = new Uint8Array(distance);
  period.set(noise(40));
  expectRoundTrip(concat([period, period, period]));
});

test.for([2 ** 19 - 1, 2 ** 19, 2 ** 19 + 1, 2 ** 20 + 20])("%i bytes are compressed in pieces", (length) => {
  expect(expectRoundTrip(noise(length))).toBeLessThan(length + 20);
  const digits = noise(length).map((byte) => byte % 7);
  expect(expectRoundTrip(digits)).toBeLessThan(1.02 * compressSnappy(digits).length);
});

test("without WebAssembly, pages go to the portable encoder", async () => {
  const page = noise(5000).map((byte) => byte % 3);
  const expected = compressSnappy(page);
  vi.stubGlobal("WebAssembly", undefined);
  vi.resetModules();
  const { loadCompressor } = await import("../../src/columns/parquet/compressors.ts");
  expect((await loadCompressor("snappy")).compress(page)).toEqual(expected);
});
