import { afterEach, beforeEach, describe, expect, vi } from "vitest";
import * as nativeInflater from "../../src/compression/deflate/native-inflater.ts";
import * as native from "../../src/compression/native.ts";
import { openSink } from "../../src/io/sink.ts";
import { openSource } from "../../src/io/source.ts";
import { reusing } from "../framing/support.ts";
import { concat } from "../support/bytes.ts";
import { trackedSink } from "../support/streams.ts";

/** Runs the tests once with `node:zlib`, and once as on a runtime that lacks it. */
export function withEachEngine(defineTests) {
  describe("with node:zlib", () => defineTests());
  describe("without node:zlib", () => {
    beforeEach(() => {
      vi.spyOn(native, "nativeZlib").mockReturnValue(undefined);
      vi.spyOn(nativeInflater, "createNativeInflater").mockReturnValue(undefined);
    });
    afterEach(() => vi.restoreAllMocks());
    defineTests();
  });
}

/** All that a supply of bytes gives, and the error that ended it, which it must go on giving. */
export async function drained(supply) {
  const pieces = [];
  try {
    for (let piece: unknown; (piece = await supply.next()); ) pieces.push(piece.slice());
    return { bytes: concat(pieces), error: undefined };
  } catch (error) {
    expect(await supply.next().catch((again) => again)).toBe(error);
    return { bytes: concat(pieces), error };
  }
}

export const expanded = (format, chunks) => drained(format.expand(openSource(reusing(chunks))));

export async function compressed(format, chunks, level) {
  const sink = trackedSink();
  const drain = format.compress(openSink(sink.stream), level);
  for (const chunk of reusing(chunks)) await drain.write(chunk);
  await drain.close();
  return sink.bytes();
}
