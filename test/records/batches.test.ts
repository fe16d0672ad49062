import fc from "fast-check";
import { expect, test } from "vitest";
import {
  binary,
  compact,
  readRecords,
  ThriftDecoderStream,
  ThriftEncoderStream,
  t,
  writeRecords,
} from "../../src/index.ts";
import { anyRecords, canonical, runs } from "../support/arbitraries.ts";
import { concat, hex, splitAt } from "../support/bytes.ts";
import { collect, collectUntilError, sleep, trackedSink, trackedSource } from "../support/streams.ts";
import { written } from "../support/written.ts";

const Note = t.struct("Note", { text: t.required(1, t.string) });
const options = { protocol: compact, batches: true };
const streamOf = (items) => trackedSource(items).stream;

test("batches give the bytes and the values that single records do in the interpreter", async () => {
  const format = fc.record({ protocol: fc.constantFrom(binary, compact), framing: fc.constantFrom("none", "framed") });
  const property = fc.asyncProperty(anyRecords(), format, fc.array(fc.nat()), async ({ type, values }, each, cuts) => {
    const batches = [values, [], values.slice(1)];
    const batched = { ...each, batches: true };
    const bytes = await written(type, batches.flat(), { ...each, compile: false });
    expect(await written(type, batches, batched)).toEqual(bytes);
    expect(concat(await collect(streamOf(batches).pipeThrough(new ThriftEncoderStream(type, batched))))).toEqual(bytes);
    const read = await collect(streamOf(splitAt(bytes, cuts)).pipeThrough(new ThriftDecoderStream(type, batched)));
    expect(read.every((batch) => batch.length > 0)).toBe(true);
    expect(read.flat().map(canonical)).toEqual(batches.flat().map(canonical));
  });
  await fc.assert(property, runs(30));
});

test("a record that is an array is not taken for a batch", async () => {
  const bytes = await written(t.list(t.i8), [[[1], [2, 3]]], options);
  expect(bytes).toEqual(hex("13 01 23 02 03"));
  expect(await written(t.list(t.i8), readRecords(t.list(t.i8), bytes, options).batches(), options)).toEqual(bytes);
});

test("a huge batch waits for the sink", async () => {
  let count = 0;
  const note = {
    get text() {
      count++;
      return "x".repeat(1000);
    },
  };
  const [sink, controller] = [trackedSink(() => new Promise(() => {})), new AbortController()];
  const writing = writeRecords(Note, [Array(10_000).fill(note)], sink.stream, {
    ...options,
    signal: controller.signal,
  });
  await sleep(10);
  expect(count).toBeLessThan(500);
  controller.abort(new Error("enough"));
  await expect(writing).rejects.toThrow("enough");
});

test.for([
  ["a wrong record", [{ text: "b" }, { text: 1 }], /Note\.text.*record 2/, '18 01 "a" 00 18 01 "b" 00'],
  ["an item that is no array", { text: "b" }, /an object, expected an array of records/, '18 01 "a" 00'],
  ["a missing item", undefined, /expected an array of records/, '18 01 "a" 00'],
])("%s fails after the records before it, and cancels the source", async ([, item, message, before]) => {
  const open = () => trackedSource([[{ text: "a" }], item], { open: true });
  const [source, sink] = [open(), trackedSink()];
  await expect(writeRecords(Note, source.stream, sink.stream, options)).rejects.toThrow(message);
  expect([sink.bytes(), sink.state, source.cancelled]).toEqual([hex(before), "aborted", true]);
  const { items, error } = await collectUntilError(open().stream.pipeThrough(new ThriftEncoderStream(Note, options)));
  expect([concat(items), error.message]).toEqual([hex(before), expect.stringMatching(message)]);
});
