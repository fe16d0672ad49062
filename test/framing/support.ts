import fc from "fast-check";
import { concat } from "../support/bytes.ts";

export const seeded = (numRuns = 100) => ({ seed: 1950, numRuns });

export const cuts = fc.array(fc.nat(), { maxLength: 12 });

/** Repeatable bytes. A small `alphabet` makes them compressible. */
export function noise(length, alphabet = 256, seed = 1) {
  let state = seed;
  return new Uint8Array(length).map(() => {
    state = (Math.imul(state, 1_103_515_245) + 12_345) >>> 0;
    return (state >>> 16) % alphabet;
  });
}

/** Gives every chunk in the same buffer, and spoils it as soon as the next is asked for. */
export function* reusing(chunks) {
  const all = [...chunks];
  const buffer = new Uint8Array(all.reduce((longest, chunk) => Math.max(longest, chunk.length), 0));
  for (const chunk of all) {
    buffer.set(chunk);
    yield buffer.subarray(0, chunk.length);
    buffer.fill(0xaa);
  }
}

export function frame(payload) {
  const length = Buffer.alloc(4);
  length.writeUInt32BE(payload.length);
  return concat([length, payload]);
}

/** Much quicker than `toEqual` on long arrays. */
export const same = (left, right) => Buffer.compare(left, right) === 0;
