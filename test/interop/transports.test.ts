import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { CompressorStream } from "../../src/compression/compress.ts";
import { DecompressorStream } from "../../src/compression/decompress.ts";
import { FrameReader } from "../../src/framing/frame-reader.ts";
import { FrameEncoderStream } from "../../src/framing/frame-writer.ts";
import { snappy } from "../../src/framing/header/snappy.ts";
import { HeaderReader, HeaderWriter } from "../../src/framing/header/streams.ts";
import { zlibTransform } from "../../src/framing/header/zlib.ts";
import { loadZstd } from "../../src/framing/header/zstd.ts";
import { ProtocolId } from "../../src/framing/protocol-ids.ts";
import { noise, same } from "../framing/support.ts";
import { chunksOf, concat } from "../support/bytes.ts";
import { collect, trackedSink, trackedSource } from "../support/streams.ts";

const payloads = [noise(1), noise(300, 4), noise(70_000), noise(200_000, 3)];
const asHex = (bytes) => Buffer.from(bytes).toString("hex");
const plain = payloads.map((payload) => ({ payload: asHex(payload) }));

const run = (command, args, input) => new Uint8Array(execFileSync(command, args, { input, maxBuffer: 2 ** 26 }));
const python = (args, request) =>
  run("/usr/bin/python3", [join(import.meta.dirname, "transports.py"), ...args], JSON.stringify(request));
const pythonWrites = (kind, messages) => python(["write", kind], messages);
const through = async (chunks, pair) => concat(await collect(trackedSource(chunks).stream.pipeThrough(pair)));

function pythonReads(kind, bytes) {
  const lengths = payloads.map(({ length }) => length);
  return JSON.parse(Buffer.from(python(["read", kind], { bytes: asHex(bytes), lengths })).toString());
}

describe("Apache's Python library", () => {
  test("framed", async () => {
    const theirs = pythonWrites("framed", plain);
    expect((await collect(new FrameReader(chunksOf(theirs, 7)))).map(asHex)).toEqual(payloads.map(asHex));
    const ours = await through(payloads, new FrameEncoderStream());
    expect(same(ours, theirs)).toBe(true);
    expect(pythonReads("framed", ours)).toEqual(plain);
  });

  test.for([
    { kind: "header", transforms: [] },
    { kind: "header-zlib", transforms: [zlibTransform] },
  ])("$kind", async ({ kind, transforms }) => {
    const messages = plain.map(({ payload }, index) => ({
      payload,
      seqId: index - 1,
      flags: index % 2,
      headers: index === 2 ? {} : { clé: "é".repeat(70 * index), k: "v" },
    }));
    const received = await collect(new HeaderReader(chunksOf(pythonWrites(kind, messages), 7)));
    expect(received).toMatchObject(
      messages.map(({ seqId, flags, headers }) => ({
        seqId,
        flags,
        headers: new Map(Object.entries(headers)),
        transforms,
      })),
    );
    expect(received.map(({ payload }) => asHex(payload))).toEqual(payloads.map(asHex));

    // Apache does not know persistent headers, and must not lose the others because of them.
    const sink = trackedSink();
    const writer = new HeaderWriter(sink.stream, { persistentHeaders: { p: "1" } });
    for (const [index, message] of messages.entries()) {
      await writer.write({ ...message, payload: payloads[index], protocolId: ProtocolId.Binary, transforms });
    }
    expect(pythonReads(kind, sink.bytes())).toEqual(messages);
  });

  test("the zlib transport", async () => {
    const theirs = chunksOf(pythonWrites("zlib", plain), 97);
    const received = await through(theirs, new DecompressorStream("zlib", { allowUnfinished: true }));
    expect(same(received, concat(payloads))).toBe(true);

    // The stream is never closed, so Python has only what was flushed.
    const sink = trackedSink();
    const { readable, writable } = new CompressorStream("zlib", { syncFlush: true });
    readable.pipeTo(sink.stream);
    const writer = writable.getWriter();
    for (const payload of payloads) await writer.write(payload);
    await new Promise(setImmediate);
    expect(pythonReads("zlib", sink.bytes())).toEqual(plain);
  });
});

describe.for([noise(0), ...payloads, new Uint8Array(5_000_000)].map((data) => ({ data, length: data.length })))(
  "$length bytes",
  ({ data, length }) => {
    test("python-snappy", () => {
      expect(same(snappy.decompress(pythonWrites("snappy", [{ payload: asHex(data) }]), length), data)).toBe(true);
      expect(pythonReads("snappy", snappy.compress(data))).toEqual([{ payload: asHex(data) }]);
    });

    test("the zstd command, with and without a declared size", async () => {
      const zstd = await loadZstd();
      expect(same(run("zstd", ["-dc"], zstd.compress(data)), data)).toBe(true);
      for (const flag of [`--stream-size=${length}`, "--no-content-size"]) {
        const packed = run("zstd", ["-c", flag], data);
        expect(same(zstd.decompress(packed, length), data)).toBe(true);
        if (length > 0) expect(() => zstd.decompress(packed, length - 1)).toThrow(RangeError);
        packed[packed.length - 1] ^= 1;
        expect(() => zstd.decompress(packed, length)).toThrow(/checksum/);
      }
    });

    test("the gzip command", async () => {
      expect(same(run("gzip", ["-dc"], await through([data], new CompressorStream("gzip"))), data)).toBe(true);
      expect(same(await through([run("gzip", ["-c"], data)], new DecompressorStream("gzip")), data)).toBe(true);
    });
  },
);
