import { deflateSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { HeaderEncoder } from "../../src/framing/header/codec.ts";
import { snappy } from "../../src/framing/header/snappy.ts";
import { loadZstd } from "../../src/framing/header/zstd.ts";
import { inspect } from "../../src/inspect/inspect.ts";
import { openSource } from "../../src/io/source.ts";
import { ByteOutput } from "../../src/wire/byte-output.ts";
import { word } from "../compression/samples.ts";
import { concat, hex, utf8 } from "../support/bytes.ts";
import { trackedSource } from "../support/streams.ts";
import { eventsOf, formatOf, frame, repeat } from "./support.ts";

/** One struct, as Apache's Python library writes it. */
const structs = {
  binary: hex(`02 00 01 01 0f 00 02 08 00 00 00 02 00 00 00 01 00 00 00 02
    0d 00 03 08 0b 00 00 00 01 00 00 00 07 00 00 00 01 78 0b 00 04 00 00 00 01 ff 00`),
  compact: hex("11 19 25 02 04 1b 01 58 0e 01 78 18 01 ff 00"),
  json: utf8('{"1":{"tf":1},"2":{"lst":["i32",2,1,2]},"3":{"map":["i32","str",1,{"7":"x"}]},"4":{"str":"/w=="}}'),
};
const packers = { none: (bytes) => bytes, gzip: gzipSync, zlib: deflateSync };

const formats = Object.keys(structs).flatMap((protocol) =>
  ["none", "framed"].flatMap((framing) =>
    Object.keys(packers).map((compression) => ({ protocol, framing, compression })),
  ),
);

test.for(formats)("names $protocol, framing $framing, compression $compression", async (format) => {
  const record = format.framing === "framed" ? frame(structs[format.protocol]) : structs[format.protocol];
  for (const count of [1, 20]) {
    const events = await eventsOf(packers[format.compression](repeat(record, count)));
    expect(events[0]).toMatchObject({ ...format, record: "struct", envelope: null });
    expect(events.at(-1)).toEqual({ event: "end", records: count, bytes: count * record.length, damaged: false });
    if (count > 1) expect(events[0].confidence).toBe("high");
  }
});

/** One block of one chunk, which has only literals, 15 to 269 of them. */
const hadoopBlock = (bytes, tag) => concat([word(bytes.length), frame(concat([tag, bytes]))]);

test.for([
  ["hadoop-snappy", (bytes) => hadoopBlock(bytes, [bytes.length, 60 << 2, bytes.length - 1])],
  ["hadoop-lz4", (bytes) => hadoopBlock(bytes, [0xf0, bytes.length - 15])],
])("names %s, which has no header", async ([compression, pack]) => {
  const events = await eventsOf(repeat(pack(structs.binary), 3));
  expect(events[0]).toMatchObject({ compression, framing: "none", protocol: "binary" });
  expect(events.at(-1)).toMatchObject({ records: 3, damaged: false });
  expect(await formatOf(pack(utf8("Some words, which are no record.")))).toMatchObject({
    event: "foreign",
    compression,
    looksLike: "plain text",
  });
});

test.for([
  ['80 01 00 01 00 00 00 04 "ping" 00 00 00 01 00', { protocol: "binary", framing: "none", envelope: "strict" }],
  ['00 00 00 04 "ping" 01 00 00 00 01 00', { protocol: "binary", framing: "none", envelope: "old" }],
  ['82 22 01 04 "ping" 00', { protocol: "compact", dialect: "fbthrift", envelope: "v2" }],
  ['00 00 00 00 00 00 00 09 82 21 01 04 "ping" 00', { protocol: "compact", framing: "framed", envelope: "v1" }],
  [
    '00 00 00 1b 0f ff 00 00 00 00 00 01 00 02 02 00 01 01 01 6b 01 76 82 21 01 04 "ping" 00',
    { protocol: "compact", framing: "header" },
  ],
  [
    "00 00 00 1f 0f ff 00 00 00 00 00 01 00 01 02 01 01 00 78 9c 6b 52 64 64 29 c8 cc 4b 67 00 00 0b ae 02 57",
    { protocol: "compact", framing: "header" },
  ],
])("reads the message %s", async ([bytes, format]) => {
  const events = await eventsOf(hex(bytes));
  expect(events[0]).toMatchObject({ ...format, record: "message" });
  expect(events[1].envelope).toEqual({ name: "ping", type: "call", seqId: 1 });
  expect(events.at(-1)).toMatchObject({ records: 1, damaged: false });
});

test.for([
  ["67 00 00 00 00 00 00 f8 3f 00", "apache", /little-endian/],
  ["17 3f f8 00 00 00 00 00 00 00", "fbthrift", /big-endian/],
  ['1d 3f c0 00 00 18 02 "ok" 00', "fbthrift", /float/],
  ["1d 00 11 22 33 44 55 66 77 88 99 aa bb cc dd ee ff 00", "apache", /uuid/],
  ["13 00 02 3f c0 00 00 00", "fbthrift", /float/],
  ["15 02 00", "apache", /assumed/],
])("takes %s for %s", async ([bytes, dialect, reason]) => {
  expect(await formatOf(hex(bytes))).toMatchObject({ dialect, reasons: { dialect: expect.stringMatching(reason) } });
});

test("tells bare lists from structs", async () => {
  const lists = repeat(concat([hex("3c"), repeat(structs.compact, 3)]), 4);
  expect(await formatOf(lists)).toMatchObject({ protocol: "compact", record: "list" });
  expect(await formatOf(hex("08 00 00 00 02 00 00 00 01 00 00 00 02"))).toMatchObject({ record: "list" });
});

test.for([
  ["binary", "0f 00 01 0c 00 00 80 00"],
  ["compact", "19 fc 80 80 02"],
])("guesses %s from a sample that ends inside the first record", async ([protocol, head]) => {
  const record = concat([hex(head), repeat(structs[protocol], 2 ** 15), hex("00")]);
  for (const [framing, bytes] of Object.entries({ none: record, framed: frame(record) })) {
    const events = await eventsOf(bytes);
    expect(events[0]).toMatchObject({ protocol, framing, record: "struct" });
    expect(events.at(-1)).toMatchObject({ records: 1, bytes: bytes.length, damaged: false });
  }
});

test("a Compact string field that begins as zlib does is not inflated", async () => {
  expect(await formatOf(hex(`18 19 "${"x".repeat(25)}" 00`))).toMatchObject({
    compression: "none",
    protocol: "compact",
  });
});

test("little evidence gives low confidence, and flags take the place of guesses", async () => {
  expect(await formatOf(hex("15 02 00"))).toMatchObject({ confidence: "low" });
  const given = { protocol: "compact", framing: "none", record: "list", dialect: "fbthrift" };
  expect(await formatOf(structs.binary, given)).toMatchObject({ ...given, confidence: "given" });
});

test.for([
  [utf8("POST /rpc HTTP/1.1\r\nHost: a\r\n\r\nbody"), "an HTTP request", /tail -c \+32/],
  [hex("16 03 01 02 00 01 00 01 fc 03 03"), "a TLS handshake"],
  [hex('"PAR1" 15 00 15 02 00 "PAR1"'), "a Parquet file", /footer/],
  [utf8("Good morning.\n"), "plain text"],
  [gzipSync("Good morning.\n"), "plain text"],
  [utf8('{"name":"x"}\n'), "JSON without Thrift's type tags"],
  [utf8("gAEAAQAAAARw\naW5nAAAAAQA=\n"), "base64 text", /base64 -d/],
  [utf8("80 01 00 01 00 00\n"), "hexadecimal text"],
  [new Uint8Array(1000), "a run of zero bytes"],
  [hex("ff ee dd cc bb aa"), "data of no known format"],
])("names what is not Thrift: %#", async ([bytes, looksLike, advice = /./]) => {
  expect(await eventsOf(bytes)).toMatchObject([{ event: "foreign", looksLike, advice: expect.stringMatching(advice) }]);
});

test("a struct that begins as TLS does is still Thrift", async () => {
  expect(await formatOf(hex('16 03 18 05 "hello" 00'))).toMatchObject({ protocol: "compact" });
});

test("an input that stays open is shown without waiting for a full sample", async () => {
  const supply = openSource(trackedSource([structs.binary], { open: true }).stream);
  const first = await new Promise((resolve) => {
    inspect(supply, { records: 1, items: 1, bytes: 1, depth: 1 }, {}, resolve).catch(() => {});
  });
  await supply.cancel();
  expect(first).toMatchObject({ protocol: "binary" });
});

test("THeader frames show their headers, whatever their transform and length", async () => {
  const output = new ByteOutput();
  const long = concat([
    hex('80 01 00 01 00 00 00 01 "f" 00 00 00 01 0b 00 01 00 10 00 00'),
    new Uint8Array(2 ** 20 + 1),
  ]);
  for (const transforms of [[], [snappy], [await loadZstd()]]) {
    new HeaderEncoder().encode(output, { payload: long, protocolId: 0, headers: { k: "v" }, transforms });
  }
  const events = await eventsOf(output.take());
  expect(events[0]).toMatchObject({ framing: "header", protocol: "binary", record: "message" });
  expect(events.flatMap(({ header }) => header ?? [])).toMatchObject(
    [[], ["snappy"], ["zstd"]].map((transforms) => ({ transforms, headers: [["k", "v"]] })),
  );
  expect(events.at(-1)).toMatchObject({ records: 3, damaged: false });
});
