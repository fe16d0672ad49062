import { expect, test } from "vitest";
import { binary, compact, decodeMessage, readRequest, t } from "../../src/index.ts";
import { hex } from "../support/bytes.ts";
import { trackedSink, trackedSource } from "../support/streams.ts";

const Empty = t.struct("Empty", {});
const Pinger = t.service("Pinger", { ping: {} });
const ping = '82 21 07 04 "ping" 00';

test("decodeMessage says which argument is wrong", () => {
  expect(() => decodeMessage(Empty, hex(ping), { protocol: compact })).toThrow(/^The service is .* t\.service/);
  expect(() => decodeMessage(Pinger, "text", { protocol: compact })).toThrow("expected a Uint8Array");
});

test("the bytes left after a message are counted", () => {
  expect(() => decodeMessage(Pinger, hex(`${ping} 00 00`), { protocol: compact })).toThrow(
    "at byte 9: 2 bytes are left after the message",
  );
});

test.for([[[]], [["call", "request"]], ["Call"]])(
  "expect: %j is refused before the source is read",
  async ([types]) => {
    const source = trackedSource([hex(ping)]);
    await expect(readRequest(Empty, source.stream, { protocol: compact, expect: types })).rejects.toThrow(
      "expected some of call, reply, exception, oneway",
    );
    expect([source.pulls, source.stream.locked]).toEqual([0, false]);
  },
);

test("whatever a body reader throws becomes the cause of an error that can be answered", async () => {
  await expect(readRequest(() => Promise.reject(404), hex(ping), { protocol: compact })).rejects.toMatchObject({
    code: "invalid-body",
    message: "Cannot read the request: 404",
    cause: 404,
    envelope: { name: "ping", seqId: 7 },
  });
});

test("a source that fails while the envelope is in doubt is not taken for a bare struct", async () => {
  const failure = new Error("The disk is gone");
  async function* source() {
    yield hex("82 21");
    throw failure;
  }
  await expect(readRequest(Empty, source(), { protocol: compact })).rejects.toBe(failure);
});

test("a response is a reply or an exception", async () => {
  const { responseWriter } = await readRequest(Empty, hex("00"), { protocol: binary });
  const sink = trackedSink();
  const writing = responseWriter.writeResponse("call", sink.stream, (writer) => writer.write(Empty, {}));
  await expect(writing).rejects.toThrow('expected "reply" or "exception"');
  expect([sink.chunks, sink.stream.locked]).toEqual([[], false]);
});
