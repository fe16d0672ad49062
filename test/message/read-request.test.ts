import { describe, expect, test } from "vitest";
import { binary, compact, t, WireType } from "../../src/index.ts";
import { ApplicationError } from "../../src/message/application-error.ts";
import { RequestError, readRequest } from "../../src/message/read-request.ts";
import { json } from "../../src/protocol/json/index.ts";
import { simpleJson } from "../../src/protocol/simple-json/index.ts";
import { chunksOf, concat, hex, toHex, utf8 } from "../support/bytes.ts";
import { collect, sleep, trackedSink, trackedSource } from "../support/streams.ts";

const Args = t.struct("Args", { a: t.required(1, t.i32) });
const Result = t.struct("Result", { success: t.optional(0, t.i32) });
const Flags = t.struct("Flags", { x: t.field(8, t.bool), y: t.field(10, t.bool), z: t.field(11, t.i32) });
const Empty = t.struct("Empty", {});

const writeSeven = (writer) => writer.write(Result, { success: 7 });
const strictCall = hex('80 01 00 01 00 00 00 01 "f" 00 00 00 09 08 00 01 00 00 00 05 00');
const trickle = (bytes) => trackedSource(chunksOf(bytes, 1), { open: true });

async function responseOf({ responseWriter }, type = "reply", write = writeSeven) {
  const sink = trackedSink();
  await responseWriter.writeResponse(type, sink.stream, write);
  expect([sink.state, sink.stream.locked]).toEqual(["open", false]);
  return toHex(sink.bytes());
}

test.for([
  ["strict Binary", binary, strictCall, hex('80 01 00 02 00 00 00 01 "f" 00 00 00 09 08 00 00 00 00 00 07 00')],
  [
    "old Binary",
    binary,
    hex('00 00 00 01 "f" 01 00 00 00 09 08 00 01 00 00 00 05 00'),
    hex('00 00 00 01 "f" 02 00 00 00 09 08 00 00 00 00 00 07 00'),
  ],
  ["bare Binary", binary, hex("08 00 01 00 00 00 05 00"), hex("08 00 00 00 00 00 07 00")],
  ["Compact v1", compact, hex('82 21 09 01 "f" 15 0a 00'), hex('82 41 09 01 "f" 05 00 0e 00')],
  ["Compact v2", compact, hex('82 22 09 01 "f" 15 0a 00'), hex('82 42 09 01 "f" 05 00 0e 00')],
  ["bare Compact", compact, hex("15 0a 00"), hex("05 00 0e 00")],
  ["JSON", json, utf8('[1,"f",1,9,{"1":{"i32":5}}]'), utf8('[1,"f",2,9,{"0":{"i32":7}}]')],
  ["bare JSON", json, utf8(' {"1":{"i32":5}}'), utf8('{"0":{"i32":7}}')],
  ["SimpleJSON", simpleJson, utf8('[1,"f",1,9,{"a":5}]'), utf8('[1,"f",2,9,{"success":7}]')],
  ["SimpleJSON with no version", simpleJson, utf8('["f",1,9,{"a":5}]'), utf8('["f",2,9,{"success":7}]')],
  ["bare SimpleJSON", simpleJson, utf8('{"a":5}'), utf8('{"success":7}')],
])("answers %s in kind, from a source that trickles and stays open", async ([, protocol, bytes, response]) => {
  const source = trickle(bytes);
  const request = await readRequest(Args, source.stream, { protocol, expect: "call" });
  expect(request.body).toEqual({ a: 5 });
  expect(source).toMatchObject({ pulls: bytes.length, cancelled: false, stream: { locked: false } });
  expect(await responseOf(request)).toBe(toHex(response));
  expect(concat(await collect(request.responseWriter.toStream("reply", writeSeven)))).toEqual(response);
});

test("answers an old request as thriftrw does", async () => {
  const request = await readRequest(Empty, hex('00 00 00 04 "ping" 01 00 00 00 07 00'), { protocol: binary });
  expect(request.envelope).toEqual({ name: "ping", type: "call", seqId: 7 });
  const response = await responseOf(request, "reply", (writer) => writer.write(Empty, {}));
  expect(response).toBe(toHex(hex('00 00 00 04 "ping" 02 00 00 00 07 00')));
});

describe("telling the forms apart", () => {
  test("a lone zero is the empty struct", async () => {
    expect(await readRequest(Empty, hex("00"), { protocol: binary })).toMatchObject({ body: {}, envelope: undefined });
    expect((await readRequest(Empty, trickle(hex("00")).stream, { protocol: compact })).body).toEqual({});
  });

  test("a mode can be forced", async () => {
    const bare = await readRequest(Empty, trickle(hex("00")).stream, { protocol: binary, envelope: "none" });
    expect(bare.envelope).toBeUndefined();
    const reading = readRequest(Args, hex("15 0a 00"), { protocol: compact, envelope: "required" });
    await expect(reading).rejects.toMatchObject({ code: "bad-version" });
  });

  test.for([1, 99])("a Compact struct that starts like an envelope is bare, in chunks of %i", async (size) => {
    const read = (text) => readRequest(Flags, chunksOf(hex(text), size), { protocol: compact });
    expect(await read("82 21 15 00 00")).toMatchObject({ body: { x: false, y: true, z: 0 }, envelope: undefined });
    expect(await read("82 21 00")).toMatchObject({ body: { x: false, y: true }, envelope: undefined });
  });

  test("a cut Compact envelope is not taken for a struct", async () => {
    const reading = readRequest(Flags, hex('82 21 00 04 "pi"'), { protocol: compact });
    await expect(reading).rejects.toMatchObject({ name: "ProtocolError", code: "truncated" });
  });

  test("no input is no request", async () => {
    await expect(readRequest(Empty, [], { protocol: binary })).rejects.toMatchObject({ code: "truncated" });
  });
});

describe("a refused request can be answered", () => {
  test.for([
    [binary, '80 01 00 02 00 00 00 01 "f" 00 00 00 09'],
    [binary, '80 01 00 04 00 00 00 01 "f" 00 00 00 09'],
    [compact, '82 41 09 01 "f"'],
  ])("an envelope of the wrong type, before any body has come", async ([protocol, bytes]) => {
    const error = await readRequest(Args, trickle(hex(bytes)).stream, { protocol, expect: "call" }).catch((e) => e);
    expect(error).toBeInstanceOf(RequestError);
    expect(error).toMatchObject({ code: "invalid-message-type", envelope: { name: "f" }, cause: { type: 2 } });
  });

  test("a body that does not decode", async () => {
    const error = await readRequest(Args, hex('82 22 09 01 "f" 00'), { protocol: compact }).catch((e) => e);
    expect(error).toMatchObject({ code: "invalid-body", cause: { code: "missing-field" } });
    const write = (writer) => writer.write(ApplicationError.struct, { message: "x", type: 7 });
    expect(await responseOf(error, "exception", write)).toBe(toHex(hex('82 62 09 01 "f" 18 01 "x" 15 0e 00')));
  });
});

test("pipelined requests share a reader and a writer, also past a bad one", async () => {
  const reader = compact.reader(hex('82 21 01 01 "f" 15 02 00  82 21 02 01 "f" 00  15 06 00'));
  const sink = trackedSink();
  const writer = compact.writer(sink.stream);
  while (!(await reader.atEnd())) {
    try {
      const { body, responseWriter } = await readRequest((reader) => reader.read(Args), reader);
      await responseWriter.writeResponse("reply", writer, (out) => out.write(Result, { success: body.a }));
    } catch (error) {
      await reader.skip(WireType.Struct);
      await reader.readEnvelopeEnd();
      await error.responseWriter.writeResponse("exception", writer, (out) => out.write(ApplicationError.struct, {}));
    }
  }
  expect(sink.bytes()).toEqual(hex('82 41 01 01 "f" 05 00 02 00  82 61 02 01 "f" 00  05 00 06 00'));
});

describe("a response that fails", () => {
  const request = () => readRequest(Args, strictCall, { protocol: binary });
  const failLate = async (writer) => {
    await sleep(5);
    await writer.write(Result, { success: "7" });
  };

  test("leaves no bytes behind", async () => {
    const { responseWriter } = await request();
    const sink = trackedSink();
    await expect(responseWriter.writeResponse("reply", sink.stream, failLate)).rejects.toThrow("Result.success");
    await expect(responseWriter.writeResponse("reply", sink.stream, () => {})).rejects.toThrow("no body");
    expect(sink).toMatchObject({ chunks: [], state: "open", stream: { locked: false } });
  });

  test("aborts the sink once part of it has left", async () => {
    const sink = trackedSink();
    const writing = (await request()).responseWriter.writeResponse("reply", sink.stream, async (writer) => {
      writer.writeStructBegin();
      writer.writeFieldBegin({ id: 0, type: WireType.Int32 });
      await writer.flush();
    });
    await expect(writing).rejects.toMatchObject({ code: "invalid-data" });
    expect(sink.state).toBe("aborted");
  });

  test("fails its stream", async () => {
    await expect(collect((await request()).responseWriter.toStream("reply", failLate))).rejects.toThrow(
      "Cannot encode",
    );
  });
});

test("an abort rejects with its reason, and leaves the source open", async () => {
  const source = trickle(strictCall.subarray(0, -2));
  const reading = readRequest(Args, source.stream, { protocol: binary, signal: AbortSignal.timeout(10) });
  await expect(reading).rejects.toMatchObject({ name: "TimeoutError" });
  expect(source).toMatchObject({ cancelled: false, stream: { locked: false } });
});
