import { expect, test, vi } from "vitest";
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

test("a short chunk leaves by itself when no more come, and its buffer is not touched meanwhile", async () => {
  const written = [];
  const unfinished = [];
  const write = (chunk) => new Promise((resolve) => unfinished.push(() => resolve(written.push([...chunk]))));
  const drain = gathering({ write, close: async () => {} });
  await drain.write(Uint8Array.of(1));
  const finishFirst = await vi.waitUntil(() => unfinished.pop());
  const next = drain.write(Uint8Array.of(2));
  finishFirst();
  await next;
  (await vi.waitUntil(() => unfinished.pop()))();
  await drain.close();
  expect(written).toEqual([[1], [2]]);
});

test("a write that fails while nobody waits for it fails the close", async () => {
  const write = vi.fn(() => Promise.reject(new Error("The disk is full")));
  const drain = gathering({ write, close: async () => {} });
  await drain.write(Uint8Array.of(1));
  await vi.waitUntil(() => write.mock.calls.length > 0);
  await expect(drain.close()).rejects.toThrow("The disk is full");
});
