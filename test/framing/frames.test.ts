import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { FrameDecoderStream, FrameReader } from "../../src/framing/frame-reader.ts";
import { FrameEncoderStream, FrameWriter } from "../../src/framing/frame-writer.ts";
import { chunksOf, concat, hex, splitAt, utf8 } from "../support/bytes.ts";
import { collect, collectUntilError, sleep, trackedSink, trackedSource } from "../support/streams.ts";
import { cuts, frame, noise, reusing, same, seeded } from "./support.ts";

const ping = hex('82 21 01 04 "ping" 00');
const framedPing = hex("00 00 00 09 82 21 01 04 70 69 6e 67 00");
const payloads = fc.array(fc.uint8Array());

async function* streamedFrames(reader) {
  for (let next: unknown; (next = await reader.readStream()); ) yield concat(await collect(next.body));
}

describe.for([
  { name: "FrameReader", read: (stream, options) => new FrameReader(stream, options) },
  { name: "readStream", read: (stream, options) => streamedFrames(new FrameReader(stream, options)) },
  { name: "FrameDecoderStream", read: (stream, options) => stream.pipeThrough(new FrameDecoderStream(options)) },
])("$name", ({ read }) => {
  test("delivers a frame with the source still open, and cancels nothing early", async () => {
    const source = trackedSource(chunksOf(framedPing, 1), { open: true });
    expect((await read(source.stream)[Symbol.asyncIterator]().next()).value).toEqual(ping);
    expect(source.cancelled).toBe(false);
  });

  test("any prefix in any chunks gives the whole frames, and then an error if it is cut", async () => {
    const property = fc.asyncProperty(payloads, fc.option(fc.nat()), cuts, async (all, cut, at) => {
      const bytes = concat(all.map(frame));
      const length = cut === null ? bytes.length : cut % (bytes.length + 1);
      const ends = all.map((_, index) => concat(all.slice(0, index + 1).map(frame)).length);
      const { items, error } = await collectUntilError(
        read(trackedSource(splitAt(bytes.subarray(0, length), at)).stream),
      );
      expect(items).toEqual(all.filter((_, index) => ends[index] <= length));
      if (length === 0 || ends.includes(length)) expect(error).toBeUndefined();
      else expect(error).toMatchObject({ name: "ProtocolError", code: "truncated", offset: length });
    });
    await fc.assert(property, seeded());
  });

  test.for([
    { input: "ff ff ff ff", code: "negative-size", reason: "-1" },
    { input: "00 00 00 0a", code: "size-limit", reason: "10 bytes exceeds maxFrameBytes (9)" },
    { input: '"POST"', code: "size-limit", reason: "an HTTP request" },
    { input: "80 01 00 01", code: "negative-size", reason: "an unframed binary message" },
  ])("refuses the length $input at once, and cancels the source", async ({ input, code, reason }) => {
    const source = trackedSource([framedPing, hex(input)], { open: true });
    const { items, error } = await collectUntilError(read(source.stream, { maxFrameBytes: 9 }));
    expect(items).toEqual([ping]);
    expect(error).toMatchObject({ code, offset: 13, reason: expect.stringContaining(reason) });
    await expect.poll(() => source.reason).toBe(error);
  });
});

describe("FrameReader", () => {
  const three = concat(["a", "bbbb", "c"].map(utf8).map(frame));

  test("serves reads made together in turn, from a source that reuses its buffer", async () => {
    const reader = new FrameReader(reusing(chunksOf(three, 3)));
    const frames = await Promise.all([1, 2, 3, 4, 5].map(() => reader.read()));
    expect(frames).toEqual([utf8("a"), utf8("bbbb"), utf8("c"), undefined, undefined]);
  });

  test("streams a frame of 2 GB without reading ahead", async () => {
    const source = trackedSource([hex("7f ff ff ff"), ...Array(100).fill(noise(1000))]);
    const { length, body } = await new FrameReader(source.stream, { maxFrameBytes: Infinity }).readStream();
    expect(length).toBe(2 ** 31 - 1);
    expect((await body.getReader().read()).value).toEqual(noise(1000));
    await sleep(5);
    expect(source.pulls).toBe(2);
  });

  test("skips the rest of a body, which then fails instead of ending short", async () => {
    const reader = new FrameReader(chunksOf(three, 2));
    await (await reader.readStream()).body.cancel();
    const body = (await reader.readStream()).body.getReader();
    await body.read();
    expect(await reader.read()).toEqual(utf8("c"));
    await expect(body.read()).rejects.toMatchObject({ code: "invalid-state" });
  });

  test("close and abort reject a pending read and later ones, and unlock the source", async () => {
    for (const preventCancel of [false, true]) {
      const source = trackedSource([hex("00 00")], { open: true });
      const reader = new FrameReader(source.stream, { preventCancel });
      const pending = expect(reader.read()).rejects.toMatchObject({ code: "not-open" });
      await sleep();
      await Promise.all([reader.close(), reader.close(), pending]);
      await expect(reader.read()).rejects.toMatchObject({ code: "not-open" });
      expect([source.cancelled, source.stream.locked]).toEqual([!preventCancel, false]);
    }
    const controller = new AbortController();
    const source = trackedSource([], { open: true });
    const pending = new FrameReader(source.stream, { signal: controller.signal }).read();
    controller.abort("stop");
    await expect(pending).rejects.toBe("stop");
    expect(source.reason).toBe("stop");
  });

  test("leaving a loop cancels the source, and a bad option does not lock it", async () => {
    const source = trackedSource([three], { open: true });
    expect(() => new FrameReader(source.stream, { maxFrameBytes: -1 })).toThrow(RangeError);
    for await (const _ of new FrameReader(source.stream)) break;
    expect(source.cancelled).toBe(true);
  });
});

describe("writing", () => {
  test("writes made together leave in order, as the stream's do", async () => {
    const property = fc.asyncProperty(payloads, async (all) => {
      const sink = trackedSink();
      const writer = new FrameWriter(sink.stream);
      await Promise.all([...all.map((payload) => writer.write(payload)), writer.close(), writer.close()]);
      expect([sink.chunks, sink.state, sink.stream.locked]).toEqual([all.map(frame), "closed", false]);
      expect(await collect(trackedSource(all).stream.pipeThrough(new FrameEncoderStream()))).toEqual(all.map(frame));
    });
    await fc.assert(property, seeded(30));
  });

  test("a refused payload does not spoil the next", async () => {
    const sink = trackedSink();
    const writer = new FrameWriter(sink.stream, { maxFrameBytes: 9 });
    await expect(writer.write(noise(10))).rejects.toMatchObject({ name: "ProtocolError", code: "size-limit" });
    await expect(writer.write("ping")).rejects.toThrow(TypeError);
    await writer.write(ping);
    await writer.close();
    expect(same(sink.bytes(), framedPing)).toBe(true);
    await expect(writer.write(ping)).rejects.toMatchObject({ code: "not-open" });
  });

  test("a write waits for the sink, until the signal aborts", async () => {
    const controller = new AbortController();
    const sink = trackedSink(() => new Promise(() => {}));
    const written = new FrameWriter(sink.stream, { signal: controller.signal }).write(ping);
    expect(await Promise.race([written, sleep(10).then(() => "waiting")])).toBe("waiting");
    controller.abort("stop");
    await expect(written).rejects.toBe("stop");
  });

  test("the stream fails on a long payload, after the frames before it", async () => {
    const stream = trackedSource([ping, noise(10)]).stream.pipeThrough(new FrameEncoderStream({ maxFrameBytes: 9 }));
    expect(await collectUntilError(stream)).toMatchObject({ items: [framedPing], error: { code: "size-limit" } });
  });
});
