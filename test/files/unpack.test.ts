import { expect, onTestFinished, test, vi } from "vitest";
import { uncompressed } from "../../src/compression/format.ts";
import { unpack } from "../../src/files/unpack.ts";
import { LookAhead } from "../../src/io/look-ahead.ts";
import { openSource } from "../../src/io/source.ts";
import { hex } from "../support/bytes.ts";

test("a record that begins as a tar header could is not held up by an idle pipe, and nothing is lost", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const [record, later] = [hex("25 42 00"), hex("25 44 00")];
  const { readable, writable } = new TransformStream();
  const pipe = writable.getWriter();
  pipe.write(record);
  const first = unpack(new LookAhead(openSource(readable)), {}).next();
  await vi.runAllTimersAsync();
  const { value: part } = await first;
  const bytes = part.plain.forget().whole();
  expect([part.compression, await bytes.next()]).toEqual([uncompressed, record]);
  pipe.write(later);
  pipe.close();
  expect([await bytes.next(), await bytes.next()]).toEqual([later, undefined]);
});
