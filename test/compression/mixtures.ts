import fc from "fast-check";
import { noise } from "../framing/support.ts";
import { concat } from "../support/bytes.ts";

/** Bytes of several textures in a row, some of them repeated, to reach each way in which a compressor codes data. */
export function mixtures(maxPartBytes) {
  const part = fc
    .record({
      length: fc.oneof(fc.nat(40), fc.noBias(fc.nat(maxPartBytes))),
      alphabet: fc.constantFrom(1, 2, 5, 60, 200, 256),
      seed: fc.nat(3),
      isSkewed: fc.boolean(),
    })
    .map(({ length, alphabet, seed, isSkewed }) => {
      const bytes = noise(length, alphabet, seed);
      return isSkewed ? bytes.map((byte, index) => byte & (bytes[index + 1] ?? 0) & (bytes[index + 3] ?? 0)) : bytes;
    });
  return fc.array(part, { maxLength: 6 }).map(concat);
}
