import zlib from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { snappy } from "../../src/framing/header/snappy.ts";
import { HeaderReader, HeaderWriter } from "../../src/framing/header/streams.ts";
import { zlibTransform } from "../../src/framing/header/zlib.ts";
import { loadZstd } from "../../src/framing/header/zstd.ts";
import { ProtocolId } from "../../src/framing/protocol-ids.ts";
import { ProtocolError } from "../../src/wire/errors.ts";
import { chunksOf, concat, hex, splitAt, utf8 } from "../support/bytes.ts";
import { collect, collectUntilError, trackedSink, trackedSource } from "../support/streams.ts";
import { cuts, frame, noise, reusing, same, seeded } from "./support.ts";

const zstd = await loadZstd();
const everyTransform = [zlibTransform, snappy, zstd];
const ping = { payload: hex('82 21 01 04 "ping" 00'), protocolId: ProtocolId.Compact, seqId: 1 };

const fromPython = hex('00 00 00 1b 0f ff 00 00 00 00 00 01 00 02 02 00 01 01 01 6b 01 76 82 21 01 04 "ping" 00');
const fromCpp = hex(
  '00 00 00 1f 0f ff 00 00 00 00 00 01 00 03 02 00 01 01 01 6b 01 76 00 00 00 00 82 21 01 04 "ping" 00',
);
const zlibFromPython = hex(
  "00 00 00 1f 0f ff 00 00 00 00 00 01 00 01 02 01 01 00 78 9c 6b 52 64 64 29 c8 cc 4b 67 00 00 0b ae 02 57",
);
const metadata = '{"agent":"headertransport.go"}';
const fromFbthriftGo = concat([
  hex('00 00 00 4f 0f ff 00 00 00 00 00 01 00 0f 02 00 02 01 01 70 01 31 01 01 0f "client_metadata" 1e'),
  utf8(metadata),
  hex('00 00 00 82 22 01 04 "ping" 00'),
]);

/** A frame around a variable header, which is padded here. */
function headerFrame(header, payload = hex("")) {
  const bytes = hex(header);
  const words = Math.ceil(bytes.length / 4);
  const padding = new Uint8Array(4 * words - bytes.length);
  return frame(concat([hex("0f ff 00 00 00 00 00 01"), [words >> 8, words], bytes, padding, payload]));
}

const read = (bytes, options) => collect(new HeaderReader(bytes, options));

async function written(messages, options) {
  const sink = trackedSink();
  const writer = new HeaderWriter(sink.stream, options);
  for (const message of messages) await writer.write(message);
  await writer.close();
  return sink.bytes();
}

describe("other implementations' frames", () => {
  const headers = new Map([["k", "v"]]);

  test.for([
    { name: "Python", bytes: fromPython, message: { ...ping, flags: 0, headers, transforms: [] } },
    { name: "C++, with a word of padding", bytes: fromCpp, message: { ...ping, headers } },
    { name: "Python, with zlib", bytes: zlibFromPython, message: { ...ping, transforms: [zlibTransform] } },
    { name: "BIGF", bytes: concat([hex('"BIGF" 00 00 00 00'), fromPython]), message: { ...ping, headers } },
    {
      name: "fbthrift's Go",
      bytes: fromFbthriftGo,
      message: {
        payload: hex('82 22 01 04 "ping" 00'),
        headers: new Map(Object.entries({ client_metadata: metadata, p: "1" })),
      },
    },
  ])("reads $name by the byte with the source open, and reports every cut", async ({ bytes, message }) => {
    const source = trackedSource(chunksOf(bytes, 1), { open: true });
    expect(await new HeaderReader(source.stream).read()).toMatchObject(message);
    for (let length = 1; length < bytes.length; length++) {
      await expect(read(bytes.subarray(0, length))).rejects.toMatchObject({ code: "truncated", offset: length });
    }
  });

  test("writes Python's bytes", async () => {
    expect(await written([{ ...ping, headers: { k: "v" } }])).toEqual(fromPython);
    expect(await written([{ ...ping, transforms: [zlibTransform] }])).toEqual(zlibFromPython);
  });
});

test("messages survive any chunking", async () => {
  const text = fc.oneof(fc.string({ unit: "grapheme" }), fc.constant("__proto__"));
  const message = fc.record({
    payload: fc.uint8Array(),
    protocolId: fc.nat(),
    seqId: fc.integer(),
    flags: fc.nat(0xffff),
    headers: fc.array(fc.tuple(text, text), { maxLength: 3 }).map((pairs) => new Map(pairs)),
    transforms: fc.array(fc.constantFrom(...everyTransform), { maxLength: 2 }),
  });
  const property = fc.asyncProperty(fc.array(message, { maxLength: 3 }), cuts, async (messages, at) => {
    const chunks = reusing(splitAt(await written(messages), at));
    expect(await read(chunks, { transforms: everyTransform })).toMatchObject(messages);
  });
  await fc.assert(property, seeded());
});

test("a damaged frame gives a message or a ProtocolError", async () => {
  const messages = everyTransform.map((transform) => ({ ...ping, payload: noise(90, 3), transforms: [transform] }));
  const bytes = await written(messages, { identity: "me", persistentHeaders: { p: "1" } });
  const edits = fc.array(fc.tuple(fc.nat(bytes.length - 1), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(edits, async (changes) => {
    const damaged = bytes.slice();
    for (const [index, byte] of changes) damaged[index] = byte;
    const { error } = await collectUntilError(new HeaderReader(damaged, { transforms: everyTransform }));
    return error === undefined || error instanceof ProtocolError;
  });
  await fc.assert(property, seeded(1000));
});

describe("headers", () => {
  test("persistent ones are written last in every frame", async () => {
    const expected = headerFrame('02 00 01 01 01 "k" 01 "v" 02 01 01 "p" 01 "1"', ping.payload);
    const message = { ...ping, headers: { k: "v" } };
    expect(await written([message, message], { persistentHeaders: { p: "1" } })).toEqual(concat([expected, expected]));
  });

  test("persistent ones are remembered, and win", async () => {
    const messages = await read([
      headerFrame('02 00 02 01 01 "p" 01 "1"'),
      headerFrame('02 00 01 01 01 "p" 01 "x" 01 01 01 "k" 01 "v"'),
      headerFrame('02 00 02 01 01 "p" 01 "2"'),
    ]);
    expect(messages.map(({ headers }) => Object.fromEntries(headers))).toEqual([
      { p: "1" },
      { p: "1", k: "v" },
      { p: "2" },
    ]);
  });

  test.for([{ maxPersistentHeaderBytes: 4 }, { maxHeaders: 2 }])("what is remembered is held to %j", async (limit) => {
    const frames = ["a", "a", "b", "b", "c"].map((key) => headerFrame(`02 00 02 01 01 "${key}" 01 "1"`));
    const { items, error } = await collectUntilError(new HeaderReader(frames, limit));
    expect(items).toHaveLength(4);
    expect(error).toMatchObject({ code: "size-limit", reason: expect.stringContaining(Object.keys(limit)[0]) });
  });

  test("an identity counts only with its version", async () => {
    const unversioned = await written([{ ...ping, headers: { identity: "other" } }]);
    const reader = new HeaderReader([unversioned, await written([ping], { identity: "me" }), fromPython]);
    const identities = [];
    for await (const _ of reader) identities.push(reader.identity);
    expect(identities).toEqual([undefined, "me", "me"]);
  });

  test("a value that is not UTF-8 is kept exactly", async () => {
    const [message] = await read(await written([{ ...ping, headers: { raw: hex("ff 00"), text: utf8("é") } }]));
    expect(Object.fromEntries(message.headers)).toEqual({ raw: "\ufffd\0", text: "é" });
    expect(Object.fromEntries(message.binaryHeaders)).toEqual({ raw: hex("ff 00") });
  });

  test("an unknown block is passed over, as is the transform 'none'", async () => {
    const [message] = await read(headerFrame('02 01 00 01 01 01 "k" 01 "v" 09 ff ff ff', ping.payload));
    expect(message).toMatchObject({ ...ping, headers: new Map([["k", "v"]]), transforms: [] });
  });
});

test.for([
  { bytes: hex("01 00 00 00"), code: "size-limit", reason: "maxFrameBytes (16384000)", offset: 0 },
  { bytes: hex('"BIGF" 00 00 00 01 00 00 00 00'), code: "size-limit", reason: "4294967296 bytes", offset: 0 },
  { bytes: hex("16 03 01 02"), code: "size-limit", reason: "TLS", offset: 0 },
  { bytes: frame(ping.payload), code: "bad-version", reason: "compact message in a plain frame", offset: 4 },
  { bytes: frame(hex("0f ff 00")), code: "invalid-data", reason: "too short", offset: 0 },
  { bytes: frame(hex("0f ff 00 00 00 00 00 01 00 01 02")), code: "invalid-data", reason: "overruns", offset: 12 },
  { bytes: headerFrame("", ping.payload), code: "invalid-data", reason: "protocol id overruns", offset: 14 },
  { bytes: headerFrame("ff ff ff ff 7f"), code: "invalid-data", reason: "32 bits", offset: 14 },
  { bytes: headerFrame('02 00 01 01 04 "key"', noise(9)), code: "invalid-data", reason: "name of 4 bytes", offset: 18 },
  { bytes: headerFrame("02 00 01 ff ff 03"), code: "size-limit", reason: "maxHeaders (1000)", offset: 17 },
  { bytes: headerFrame("02 7f"), code: "size-limit", reason: "127 transforms", offset: 15 },
  { bytes: headerFrame("02 01 02"), code: "not-implemented", reason: "unknown transform 2", offset: 0 },
  { bytes: headerFrame("02 01 05"), code: "not-implemented", reason: "thriftstream/zstd", offset: 0 },
])("refuses at once: $reason", async ({ bytes, code, reason, offset }) => {
  await expect(read(trackedSource([bytes], { open: true }).stream)).rejects.toMatchObject({
    name: "ProtocolError",
    code,
    offset,
    reason: expect.stringContaining(reason),
  });
});

test.for([
  { change: { protocolId: undefined }, error: /protocolId is undefined/ },
  { change: { seqId: 2 ** 31 }, error: /seqId is 2147483648/ },
  { change: { flags: -1 }, error: /flags is -1/ },
  { change: { headers: { count: 3 } }, error: /"count" has 3/ },
  { change: { headers: { lone: "\ud800" } }, error: /well-formed/ },
  { change: { headers: { long: "x".repeat(65_530) } }, error: /THeader allows 65532/ },
  { change: { headers: { a: "", b: "", c: "" } }, error: /maxHeaders \(2\)/ },
  { change: { transforms: ["zlib"] }, error: /zlibTransform/ },
  { change: { payload: new Uint8Array(99_990) }, error: /maxFrameBytes/ },
  { change: { payload: new Uint8Array(100_001), transforms: [zlibTransform] }, error: /maxFrameBytes/ },
])("a message refused with $error leaves nothing behind", async ({ change, error }) => {
  const sink = trackedSink();
  const writer = new HeaderWriter(sink.stream, { maxHeaders: 2, maxFrameBytes: 100_000 });
  await expect(writer.write({ ...ping, ...change })).rejects.toThrow(error);
  await writer.write({ ...ping, headers: { k: "v" } });
  expect(sink.bytes()).toEqual(fromPython);
});

describe.for(everyTransform)("transform $id", (transform) => {
  const carrying = (payload) => headerFrame(`02 01 0${transform.id}`, payload);
  const options = { transforms: [transform], maxFrameBytes: 100_000 };

  test("may expand to maxFrameBytes and no further", async () => {
    const [{ payload }] = await read(carrying(transform.compress(new Uint8Array(100_000))), options);
    expect(same(payload, new Uint8Array(100_000))).toBe(true);
    await expect(read(carrying(transform.compress(new Uint8Array(100_001))), options)).rejects.toMatchObject({
      code: "size-limit",
      message: expect.stringMatching(/^Cannot decompress at byte 18: .* maxFrameBytes \(100000\)/),
    });
  });

  test("refuses every cut, and bytes after the end", async () => {
    const packed = transform.compress(noise(200, 4));
    const cutOff = Array.from(packed, (_, length) => packed.subarray(0, length));
    for (const payload of [...cutOff, concat([packed, hex("00")]), concat([packed, packed])]) {
      await expect(read(carrying(payload), options)).rejects.toMatchObject({ code: "invalid-data", offset: 18 });
    }
  });
});

test("a size that is only declared is never allocated", () => {
  expect(() => snappy.decompress(hex("ff ff ff ff 0f 00 00"), 1000)).toThrow(RangeError);
  expect(() => snappy.decompress(hex("ff ff ff ff 0f 00 00"), Infinity)).toThrow(/too short/);
  // The low half of this size is 1.
  const lying = hex("28 b5 2f fd e0 01 00 00 00 01 00 00 00 09 00 00 41");
  expect(() => zstd.decompress(lying, 1000)).toThrow(RangeError);
  expect(() => zstd.decompress(lying, Infinity)).toThrow(/over the limit/);
  expect(() => zlibTransform.decompress(zlib.deflateSync(new Uint8Array(2 ** 24)), 1000)).toThrow(RangeError);
});
