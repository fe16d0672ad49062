import { expect, test } from "vitest";
import { gathering } from "../../src/cli/output/gathering.ts";
import { concat } from "../support/bytes.ts";

test.for(["close", "abort"])("short chunks are joined, and all leave in order before %s", async (ending) => {
  const events = [];
  const note = (event) => async (chunk) => void events.push(event ?? chunk.slice());
  const drain = gathering({ write: note(), close: note("close"), abort: note("abort") });
  const chunks = [10, 20, 100_000, 30_000, 30_000, 30_000, 5].map((length, index) =>
    new Uint8Array(length).fill(index),
  );
  for (const chunk of chunks) await drain.write(chunk);
  await drain[ending]();
  expect(events.pop()).toBe(ending);
  expect(events.map(({ length }) => length)).toEqual([30, 100_000, 60_000, 30_005]);
  expect(Buffer.compare(concat(events), concat(chunks))).toBe(0);
});
