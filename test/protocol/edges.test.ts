import { PassThrough } from "node:stream";
import { expect, test } from "vitest";
import { compact, readRecords, ThriftDecoderStream, t, WireType } from "../../src/index.ts";
import { hex } from "../support/bytes.ts";
import { collect, sleep, trackedSink, trackedSource } from "../support/streams.ts";

const Empty = t.struct("Empty", {});

test("what is no source or sink is refused, with a hint for a Node stream", () => {
  expect(() => compact.reader("data.bin")).toThrow("expected a stream or an iterable");
  expect(() => compact.writer([])).toThrow(/expected a WritableStream$/);
  expect(() => compact.writer(new PassThrough())).toThrow("toSink adapts a Node stream");
});

test.for(["text", undefined])("the chunk %s fails a decoder stream, and does not pass for its end", async (chunk) => {
  const source = new ReadableStream({ start: (controller) => controller.enqueue(chunk) });
  await expect(collect(source.pipeThrough(new ThriftDecoderStream(Empty, { protocol: compact })))).rejects.toThrow(
    "expected a Uint8Array",
  );
});

test("a signal that has aborted already stops a source and a sink before any byte moves", async () => {
  const signal = AbortSignal.abort(new Error("Too late"));
  const [source, sink] = [trackedSource([hex("00")]), trackedSink()];
  await expect(collect(readRecords(Empty, source.stream, { protocol: compact, signal }))).rejects.toBe(signal.reason);
  await expect(compact.writer(sink.stream, { signal }).write(Empty, {})).rejects.toBe(signal.reason);
  await sleep();
  expect(source).toMatchObject({ pulls: 0, cancelled: true, reason: signal.reason });
  expect(sink).toMatchObject({ chunks: [], state: "aborted", reason: signal.reason });
});

test("write waits for a slow sink once a chunk is full", async () => {
  let release = () => {};
  const sink = trackedSink(() => new Promise((resolve) => (release = resolve)));
  const writing = compact.writer(sink.stream).write(t.binary, new Uint8Array(200_000));
  expect(await Promise.race([writing, sleep(20).then(() => "waiting")])).toBe("waiting");
  release();
  await writing;
  expect(sink.bytes()).toHaveLength(200_003);
});

test("a writer says how many entries a map lacks, and that an envelope has no body", () => {
  const inMap = compact.writer(trackedSink().stream);
  inMap.writeMapBegin({ keyType: WireType.Bool, valueType: WireType.Bool, length: 2 });
  inMap.writeBool(true);
  expect(() => inMap.writeMapEnd()).toThrow("the map is 2 short of its length");

  const inEnvelope = compact.writer(trackedSink().stream);
  inEnvelope.writeEnvelopeBegin({ name: "ping", type: "call", seqId: 1 });
  expect(() => inEnvelope.writeEnvelopeEnd()).toThrow("the envelope has not had its value");
});

test("closing a writer in the middle of a streamed binary aborts the sink", async () => {
  const sink = trackedSink();
  const writer = compact.writer(sink.stream);
  const source = trackedSource([hex("01 02")], { open: true });
  const streaming = writer.writeBinaryStream(10, source.stream).catch((error) => error);
  await expect(writer.close()).rejects.toThrow("closed inside an unfinished value");
  expect((await streaming).message).toContain("unfinished value");
  expect([sink.state, source.cancelled]).toEqual(["aborted", true]);
});
