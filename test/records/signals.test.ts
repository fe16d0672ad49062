import { getEventListeners } from "node:events";
import { describe, expect, test, vi } from "vitest";
import { compact, ThriftDecoderStream, ThriftEncoderStream, t } from "../../src/index.ts";
import { collectUntilError } from "../support/streams.ts";

const Row = t.struct("Row", { id: t.required(1, t.i32) });
const ignore = () => {};

const streams = [
  { name: "ThriftEncoderStream", Stream: ThriftEncoderStream, good: { id: 1 }, bad: {} },
  { name: "ThriftDecoderStream", Stream: ThriftDecoderStream, good: Uint8Array.of(0x15, 2, 0), bad: Uint8Array.of(0) },
];

describe.for(streams)("a $name leaves no listener on a shared signal", ({ Stream, good, bad }) => {
  const endings = {
    "it is closed": (writer, readable) => Promise.all([writer.close(), collectUntilError(readable)]),
    "its reader cancels": (_, readable) => readable.cancel(),
    "its writer aborts": (writer, readable) => Promise.all([writer.abort("no"), collectUntilError(readable)]),
    "a record is bad": (writer, readable) =>
      Promise.all([writer.write(bad).catch(ignore), collectUntilError(readable)]),
  };

  test.for(Object.keys(endings))("when %s", async (ending) => {
    const { signal } = new AbortController();
    for (const hasWritten of [false, true]) {
      const { writable, readable } = new Stream(Row, { protocol: compact, signal });
      const writer = writable.getWriter();
      if (hasWritten) await writer.write(good);
      await endings[ending](writer, readable);
    }
    await vi.waitFor(() => expect(getEventListeners(signal, "abort")).toEqual([]));
  });
});
