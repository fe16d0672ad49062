import { getEventListeners } from "node:events";
import { PassThrough, Readable } from "node:stream";
import { gunzipSync, gzipSync, inflateSync } from "node:zlib";
import { describe, expect, test, vi } from "vitest";
import {
  binary,
  compact,
  encode,
  readRecords,
  ThriftDecoderStream,
  ThriftEncoderStream,
  t,
  writeRecords,
} from "../../src/index.ts";
import { chunksOf, concat, hex } from "../support/bytes.ts";
import { collect, collectUntilError, sleep, trackedSink, trackedSource } from "../support/streams.ts";

const Row = t.struct("Row", { n: t.required(1, t.i32), text: t.optional(2, t.string) });
const options = { protocol: compact };
const rows = (count, text) => Array.from({ length: count }, (_, n) => (text ? { n, text } : { n }));
const bytesOf = (values, protocol = compact) => concat(values.map((value) => encode(Row, value, { protocol })));
const never = () => new Promise(() => {});

function* forever(item) {
  for (;;) yield item;
}

describe("readRecords", () => {
  test.for([binary, compact])("gives a $name record as soon as its last byte has come", async (protocol) => {
    const source = trackedSource(chunksOf(bytesOf(rows(1, "abc"), protocol), 1), { open: true });
    const records = readRecords(Row, source.stream, { protocol })[Symbol.asyncIterator]();
    expect(await records.next()).toEqual({ done: false, value: { n: 0, text: "abc" } });
    expect(source.pulls).toBe(bytesOf(rows(1, "abc"), protocol).length);
  });

  test("reads nothing until asked, and no further than it must", async () => {
    const source = trackedSource(forever(bytesOf(rows(100))));
    const records = readRecords(Row, source.stream, options)[Symbol.asyncIterator]();
    await sleep(5);
    expect(source.pulls).toBe(0);
    for (let count = 0; count < 150; count++) await records.next();
    await sleep(5);
    expect(source.pulls).toBe(2);
  });

  test("takes every kind of source, and one that reuses its buffer", async () => {
    const bytes = bytesOf(rows(50, "some text"));
    function* reusing() {
      const buffer = new Uint8Array(7);
      for (const chunk of chunksOf(bytes, 7)) {
        buffer.set(chunk);
        yield buffer.subarray(0, chunk.length);
      }
    }
    const sources = [
      bytes,
      [bytes],
      reusing(),
      Readable.from([Buffer.from(bytes)]),
      new Blob([bytes]).stream(),
      gzipSync(bytes),
    ];
    for (const source of sources)
      expect(await collect(readRecords(Row, source, options))).toEqual(rows(50, "some text"));
    expect(await collect(readRecords(Row, [], options))).toEqual([]);
    await expect(collect(readRecords(Row, ["text"], options))).rejects.toThrow(
      /the string "text", expected a Uint8Array/,
    );
    await expect(collect(readRecords(Row, [bytes, undefined], options))).rejects.toThrow(/expected a Uint8Array/);
  });

  test("batches follow the chunk size, not the size of what the source gives, and large records come whole", async () => {
    const values = [...rows(3000, "x".repeat(100)), { n: 1, text: "é".repeat(700_000) }, ...rows(20_000)];
    const batches = await collect(readRecords(Row, bytesOf(values), options).batches());
    expect(batches[0].length).toBeLessThan(700);
    expect(batches.flat()).toEqual(values);
  });

  test.for([false, true])("an early exit unlocks the source (preventCancel: %s)", async (preventCancel) => {
    for (const iterable of [(records) => records, (records) => records.batches()]) {
      const source = trackedSource(forever(bytesOf(rows(3))));
      for await (const _ of iterable(readRecords(Row, source.stream, { ...options, preventCancel }))) break;
      expect([source.cancelled, source.stream.locked]).toEqual([!preventCancel, false]);
    }
  });

  test("the end and a failing source unlock it too, after the records that came", async () => {
    const { signal } = new AbortController();
    const ended = trackedSource([bytesOf(rows(2))]).stream;
    await collect(readRecords(Row, ended, { ...options, signal }));
    const failing = trackedSource(
      (function* () {
        yield bytesOf(rows(2));
        throw new Error("disk");
      })(),
    ).stream;
    const { items, error } = await collectUntilError(readRecords(Row, failing, { ...options, signal }));
    expect([items.length, error.message, ended.locked, failing.locked]).toEqual([2, "disk", false, false]);
    expect(getEventListeners(signal, "abort")).toEqual([]);
  });

  test("an abort rejects a pending read and destroys a stalled Node stream", async () => {
    const [controller, source] = [new AbortController(), new PassThrough()];
    const reading = collect(readRecords(Row, source, { ...options, signal: controller.signal }));
    await sleep();
    controller.abort(new Error("enough"));
    await expect(reading).rejects.toThrow("enough");
    expect(source.destroyed).toBe(true);
  });

  test("an abort also drops the records that were decoded already", async () => {
    const controller = new AbortController();
    const records = readRecords(Row, bytesOf(rows(9)), { ...options, signal: controller.signal })[
      Symbol.asyncIterator
    ]();
    await records.next();
    controller.abort(new Error("enough"));
    await expect(records.next()).rejects.toThrow("enough");
  });

  test("calls of next that overlap are answered in order, and a second iteration is refused", async () => {
    const records = readRecords(Row, chunksOf(bytesOf(rows(4)), 5), options);
    const iterator = records[Symbol.asyncIterator]();
    const results = await Promise.all(rows(5).map(() => iterator.next()));
    expect(results.map((result) => result.value)).toEqual([...rows(4), undefined]);
    expect(() => records.batches()).toThrow(/only once/);
  });

  test("a cut gzip stream gives its whole records and then says which was lost", async () => {
    const { items, error } = await collectUntilError(
      readRecords(Row, gzipSync(bytesOf(rows(9)), { level: 0 }).subarray(0, 23), options),
    );
    expect(items).toEqual(rows(2));
    expect(error).toMatchObject({ code: "truncated", record: 2 });
  });

  test.for(["none", "framed"])("entries give each record's offset and bytes (framing: %s)", async (framing) => {
    const sink = trackedSink();
    await writeRecords(Row, rows(5, "abc"), sink.stream, { ...options, framing });
    for (const size of [1, 1000]) {
      const entries = await collect(readRecords(Row, chunksOf(sink.bytes(), size), { ...options, framing }).entries());
      const length = sink.bytes().length / 5;
      expect(entries.map(({ value, record, offset }) => [value.n, record, offset])).toEqual(
        rows(5).map(({ n }) => [n, n, n * length]),
      );
      expect(concat(entries.map((entry) => entry.bytes))).toEqual(sink.bytes());
    }
  });

  test.for([1, 7, 1000])(
    "onDamage hears of three damaged frames, and the others are read (chunks of %i)",
    async (size) => {
      const frames = ["03 15 00 00", "02 1e 00", "03 15 02 00", "01 00", "04 15 04 00 00", "03 15 06 00"];
      const bytes = hex(frames.map((frame) => `000000 ${frame}`).join(" "));
      const damaged = [];
      const onDamage = ({ code, record, recordOffset }) => damaged.push([code, record, recordOffset]);
      const read = (input) => readRecords(Row, chunksOf(input, size), { ...options, framing: "framed", onDamage });
      expect(await collect(read(bytes))).toEqual([{ n: 0 }, { n: 1 }, { n: 3 }]);
      expect(damaged).toEqual([
        ["invalid-data", 1, 7],
        ["missing-field", 3, 20],
        ["trailing-data", 4, 25],
      ]);
      await expect(collect(read(bytes.subarray(0, -1)))).rejects.toMatchObject({ code: "truncated", record: 5 });
      await expect(collect(read(hex("ffffffff")))).rejects.toMatchObject({ code: "negative-size" });
      expect(() => readRecords(Row, bytes, { ...options, onDamage })).toThrow(/needs framing/);
    },
  );
});

describe("writeRecords", () => {
  test("closes and unlocks the sink, with compression that zlib reads", async () => {
    for (const [compression, inflate] of [
      ["none", (bytes) => bytes],
      ["gzip", gunzipSync],
      ["zlib", inflateSync],
    ]) {
      const sink = trackedSink();
      await writeRecords(Row, Readable.from(rows(3)), sink.stream, { ...options, compression });
      expect([new Uint8Array(inflate(sink.bytes())), sink.state, sink.stream.locked]).toEqual([
        bytesOf(rows(3)),
        "closed",
        false,
      ]);
    }
  });

  test("a stalled sink stops the producer, and an abort then ends it", async () => {
    let [made, finished] = [0, false];
    function* producer() {
      try {
        for (;;) yield { n: made++, text: "x".repeat(1000) };
      } finally {
        finished = true;
      }
    }
    const [controller, sink] = [new AbortController(), trackedSink(never)];
    const writing = writeRecords(Row, producer(), sink.stream, { ...options, signal: controller.signal });
    await sleep(20);
    expect([made, sink.chunks.length]).toEqual([131, 1]);
    controller.abort(new Error("enough"));
    await expect(writing).rejects.toThrow("enough");
    expect([finished, sink.stream.locked]).toEqual([true, false]);
  });

  test.for(["none", "gzip"])("records reach the sink when the producer goes idle (%s)", async (compression) => {
    const [controller, sink, source] = [new AbortController(), trackedSink(), trackedSource(rows(2), { open: true })];
    const writing = writeRecords(Row, source.stream, sink.stream, {
      ...options,
      compression,
      signal: controller.signal,
    });
    await vi.waitFor(
      async () => expect((await collectUntilError(readRecords(Row, sink.bytes(), options))).items).toEqual(rows(2)),
      5000,
    );
    controller.abort(new Error("enough"));
    await expect(writing).rejects.toThrow("enough");
    expect([source.cancelled, source.stream.locked, sink.state]).toEqual([true, false, "aborted"]);
  });

  test("a bad record names itself, and the sink gets the good ones before it is aborted", async () => {
    const sink = trackedSink();
    const writing = writeRecords(Row, [...rows(2), { n: 2, text: 5 }], sink.stream, options);
    await expect(writing).rejects.toThrow("Cannot encode Row.text in record 2: found 5, expected a string");
    expect([sink.bytes(), sink.state, sink.reason.record]).toEqual([bytesOf(rows(2)), "aborted", 2]);
  });

  test("a frame over the limit is refused", async () => {
    const writing = writeRecords(Row, rows(1, "abcdef"), trackedSink().stream, {
      ...options,
      framing: "framed",
      maxFrameBytes: 9,
    });
    await expect(writing).rejects.toMatchObject({ code: "size-limit", record: 0 });
  });

  test("a failing sink cancels the producer, even an idle one", async () => {
    const source = trackedSource(rows(1), { open: true });
    const sink = trackedSink(() => Promise.reject(new Error("full")));
    await expect(writeRecords(Row, source.stream, sink.stream, options)).rejects.toThrow("full");
    expect([source.cancelled, sink.stream.locked]).toEqual([true, false]);
  });

  test("preventClose and preventAbort leave the sink for more", async () => {
    const sink = trackedSink();
    await writeRecords(Row, rows(1), sink.stream, { ...options, preventClose: true });
    await expect(writeRecords(Row, [undefined], sink.stream, { ...options, preventAbort: true })).rejects.toThrow(
      /expected an object/,
    );
    await writeRecords(Row, rows(1), sink.stream, options);
    expect(sink.bytes()).toEqual(bytesOf([{ n: 0 }, { n: 0 }]));
  });
});

describe("the stream classes", () => {
  const chain = (source) =>
    source
      .pipeThrough(new ThriftDecoderStream(Row, options))
      .pipeThrough(new ThriftEncoderStream(Row, { protocol: binary }));

  test("pipe from one protocol to another", async () => {
    const output = await collect(chain(trackedSource(chunksOf(bytesOf(rows(500, "text")), 100)).stream));
    expect(concat(output)).toEqual(bytesOf(rows(500, "text"), binary));
  });

  test("a stalled consumer stops the source within a few chunks, and its cancel reaches the source", async () => {
    const source = trackedSource(forever(bytesOf(rows(64, "x".repeat(1000)))));
    const reader = chain(source.stream).getReader();
    await reader.read();
    await sleep(100);
    expect(source.pulls).toBeLessThan(12);
    await reader.cancel(new Error("enough"));
    await vi.waitFor(() => expect(source.reason?.message).toBe("enough"));
  });

  test("an error passes down the chain after all the output before it, and up to the source", async () => {
    const source = trackedSource([bytesOf(rows(300)), hex("ff")], { open: true });
    const sink = trackedSink(() => sleep(2));
    await expect(chain(source.stream).pipeTo(sink.stream)).rejects.toMatchObject({ code: "invalid-data", record: 300 });
    expect([sink.bytes(), source.cancelled]).toEqual([bytesOf(rows(300), binary), true]);
  });

  test("a record that cannot be encoded fails both sides, after the ones before it", async () => {
    const source = trackedSource([{ n: 0 }, { n: "1" }], { open: true });
    const { items, error } = await collectUntilError(source.stream.pipeThrough(new ThriftEncoderStream(Row, options)));
    expect([concat(items), error.path, source.cancelled]).toEqual([bytesOf(rows(1)), "Row.n", true]);
  });

  test("can be driven by hand, one side after the other", async () => {
    const { writable, readable } = new ThriftDecoderStream(Row, options);
    const chunk = bytesOf(rows(1));
    await writable.getWriter().write(chunk);
    chunk.fill(0xff);
    expect((await readable.getReader().read()).value).toEqual({ n: 0 });
  });

  test("a signal fails both sides", async () => {
    for (const Stream of [ThriftDecoderStream, ThriftEncoderStream]) {
      const [controller, source] = [new AbortController(), trackedSource([], { open: true })];
      const reading = collect(source.stream.pipeThrough(new Stream(Row, { ...options, signal: controller.signal })));
      await sleep();
      controller.abort(new Error("enough"));
      await expect(reading).rejects.toThrow("enough");
      await vi.waitFor(() => expect(source.cancelled).toBe(true));
    }
  });
});
