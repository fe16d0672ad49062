/**
 * Stream pairs that turn bytes into other bytes, for compressors and framers.
 * @module
 */

import { isBytes } from "../wire/byte-input.ts";
import { describeValue } from "../wire/text.ts";
import { decodingPair, encodingPair, type Pair } from "./pair.ts";
import type { Drain } from "./sink.ts";
import { type Bytes, type Supply, withNext } from "./source.ts";

type BytePair = Pair<Bytes, Uint8Array>;

/** Throws unless `value` is a `Uint8Array`. A string or an `ArrayBuffer` would otherwise be written as zeros. */
export function checkBytes(value: Uint8Array): Uint8Array {
  if (isBytes(value)) return value;
  throw new TypeError(`Cannot write ${describeValue(value)}: expected a Uint8Array`);
}

/** A pair whose output is the supply that `read` makes. When that fails, so do both sides. */
export function readingPair(read: (bytes: Supply<Uint8Array>) => Supply<Uint8Array>): BytePair {
  return decodingPair((bytes) => {
    const supply = read(bytes);
    return withNext<Bytes[]>(supply, async () => {
      try {
        const chunk = await supply.next();
        return chunk && [chunk as Bytes];
      } catch (error) {
        await supply.cancel(error);
        throw error;
      }
    });
  });
}

/** A pair whose input goes to the drain that `write` makes. When that fails, so do both sides. */
export function writingPair(write: (bytes: Drain) => Drain): BytePair {
  return encodingPair<Uint8Array>((bytes) => {
    const drain = write(bytes);
    return {
      ...drain,
      async write(chunk) {
        try {
          await drain.write(checkBytes(chunk));
        } catch (error) {
          await drain.abort(error);
          throw error;
        }
      },
    };
  });
}
