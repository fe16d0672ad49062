import { describe, expect, test } from "vitest";
import {
  binary,
  compact,
  decode,
  decodeMessage,
  decodePrefix,
  encode,
  readRecords,
  readRequest,
  ThriftDecoderStream,
  t,
  transcode,
  writeRecords,
} from "../../src/index.ts";
import * as readOnly from "../../src/protocol/read-only.ts";
import { chunksOf, concat } from "../support/bytes.ts";
import { collect, trackedSink } from "../support/streams.ts";

const Row = t.struct("Row", { id: t.required(1, t.i64), tags: t.required(2, t.list(t.string)) });
const row = { id: -5n, tags: ["a", "é"] };

describe.for([
  ["binary", readOnly.binary, binary],
  ["compact", readOnly.compact, compact],
])("the read-only %s", ([name, protocol, whole]) => {
  const options = { protocol };
  const bytes = encode(Row, row, { protocol: whole });

  test("reads values and records", async () => {
    const twice = concat([bytes, bytes]);
    expect(decode(Row, bytes, options)).toEqual(row);
    expect(decodePrefix(Row, twice, options)).toEqual({ value: row, length: bytes.length });
    expect(await collect(readRecords(Row, chunksOf(twice, 3), options))).toEqual([row, row]);
    const stream = new Blob([twice]).stream().pipeThrough(new ThriftDecoderStream(Row, options));
    expect(await collect(stream)).toEqual([row, row]);
  });

  test("is refused by what needs more, before a stream is touched", async () => {
    const advice = new RegExp(`the read-only ${name}.*import it from "thriftstream"`);
    const sink = trackedSink();
    expect(() => encode(Row, row, options)).toThrow(advice);
    expect(() => decodeMessage(t.service("Rows", {}), bytes, options)).toThrow(advice);
    await expect(writeRecords(Row, [row], sink.stream, options)).rejects.toThrow(advice);
    await expect(transcode(bytes, sink.stream, { from: options, to: options })).rejects.toThrow(advice);
    await expect(readRequest(Row, bytes, options)).rejects.toThrow(advice);
    expect([sink.state, sink.stream.locked]).toEqual(["open", false]);
  });
});
