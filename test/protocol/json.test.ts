import { describe, expect, test } from "vitest";
import { decode, encode, readRecords, t, WireType, writeRecords } from "../../src/index.ts";
import { json } from "../../src/protocol/json/index.ts";
import { chunksOf, concat, utf8 } from "../support/bytes.ts";
import { collect, collectUntilError, trackedSink, trackedSource } from "../support/streams.ts";

const options = { protocol: json };
const text = (bytes) => new TextDecoder().decode(bytes);
const holding = (type) => t.struct("Holder", { value: t.optional(1, type) });
const S = t.struct("S", {
  b: t.field(1, t.bool),
  l: t.field(2, t.list(t.i32)),
  m: t.field(3, t.map(t.i32, t.string)),
  bin: t.field(4, t.binary),
});
const s = { b: true, l: [1, 2], m: new Map([[7, "x"]]), bin: Uint8Array.of(0xff) };
const e15 = '{"1":{"tf":1},"2":{"lst":["i32",2,1,2]},"3":{"map":["i32","str",1,{"7":"x"}]},"4":{"str":"/w=="}}';

async function expectRead(type, input, value, more = {}) {
  expect(decode(type, utf8(input), { ...options, ...more })).toEqual(value);
  expect(await collect(readRecords(type, chunksOf(utf8(input), 1), { ...options, ...more }))).toEqual([value]);
}

test.for([
  [
    "E11",
    t.struct("F", { d: t.field(1, t.double), f: t.field(2, t.float) }),
    { d: 1.5, f: 1.5 },
    '{"1":{"dbl":1.5},"2":{"flt":1.5}}',
  ],
  [
    "E12",
    holding(t.uuid),
    { value: "00112233-4455-6677-8899-aabbccddeeff" },
    '{"1":{"uid":"00112233-4455-6677-8899-aabbccddeeff"}}',
  ],
  ["E15", S, s, e15],
  ["E18", t.map(t.bool, t.double), new Map([[true, -Infinity]]), '["tf","dbl",1,{"1":"-Infinity"}]'],
  [
    "the ends of i64",
    t.list(t.i64),
    [2n ** 63n - 1n, -(2n ** 63n)],
    '["i64",2,9223372036854775807,-9223372036854775808]',
  ],
  ["odd doubles", t.list(t.double), [-0, Number.NaN, 1e21, 3], '["dbl",4,-0.0,"NaN",1e+21,3]'],
  ["a float in few digits", t.list(t.float), [Math.fround(0.1)], '["flt",1,0.1]'],
  ["a composite key", t.map(t.list(t.bool), t.i8), new Map([[[true, false], -3]]), '["lst","i8",1,{["tf",2,1,0]:-3}]'],
  ["an empty map", t.map(t.string, t.i32), new Map(), '["str","i32",0,{}]'],
  ["escapes", t.string, '"\\/\b\f\n\r\t\u0001é😀', '"\\"\\\\/\\b\\f\\n\\r\\t\\u0001é😀"'],
])("%s is written and read", async ([, type, value, expected]) => {
  expect(text(encode(type, value, options))).toBe(expected);
  await expectRead(type, expected, value);
});

test.for([
  ["whitespace", S, ` ${e15.replace(/[{}[\],:]/g, " $&\r\n\t")}`, s],
  ["a byte order mark", S, `\ufeff${e15}`, s],
  ["unpadded base64", S, e15.replace("==", ""), s],
  ["an escaped slash in base64", S, e15.replace("/w", "\\/w"), s],
  ["an unsigned i8", t.list(t.i8), '["i8",2,255,128]', [-1, -128]],
  ["words for bools", t.list(t.bool), '["tf",3,true,false,"1"]', [true, false, true]],
  ["quoted numbers", t.list(t.i64), '["i64",1,"9007199254740993"]', [9007199254740993n]],
  ["other doubles", t.list(t.double), '["dbl",3,1.0E21,0.10000000000000001,"2.5"]', [1e21, 0.1, 2.5]],
  [
    "non-finite words",
    t.list(t.double),
    '["dbl",5,nan,inf,-inf,Infinity,"-NaN"]',
    [NaN, Infinity, -Infinity, Infinity, NaN],
  ],
  ["raw controls and any escape", t.string, '"\u0001\\/\\u00E9\\u20ac\\ud83d\\ude00"', "\u0001/é€😀"],
  ["a lone surrogate in a skipped field", holding(t.i32), '{"2":{"str":"\\ud800"}}', {}],
])("reads %s", ([, type, input, value]) => expectRead(type, input, value));

test("a lone surrogate becomes one U+FFFD on request", () =>
  expectRead(t.string, '"\\ud800\\u0041\\udc00"', "\ufffdA\ufffd", { utf8: "replace" }));

test.for([
  [t.list(t.i32), '["i32",3,1,2]', "invalid-data", 12, "the length is given as 3, but there are 2"],
  [t.list(t.i32), '["i32",1,1,2]', "invalid-data", 10, "the length is given as 1, but there are more"],
  [t.map(t.i8, t.i8), '["i8","i8",2,{"1":2}]', "invalid-data", 19, "given as 2, but there are 1"],
  [t.map(t.i8, t.i8), '["i8","i8",0,{"1":2}]', "invalid-data", 14, "given as 0, but there are more"],
  [t.list(t.i32), '["i32",-1]', "negative-size", 7, "length is -1"],
  [t.list(t.i32), '["i32",2000000000,', "size-limit", 17, "maxRecordBytes"],
  [t.list(t.i32), '["int",0]', "invalid-data", 1, 'found "int", expected the tag of a type'],
  [t.list(t.i32), '["i32",1,2147483648]', "invalid-data", 9, "from -2147483648 to 2147483647"],
  [t.list(t.i32), '["i32",1,1.5]', "invalid-data", 9, 'found "1.5"'],
  [t.list(t.i64), '["i64",1,9223372036854775808]', "invalid-data", 9, "to 9223372036854775807"],
  [t.list(t.float), '["flt",1,1e39]', "invalid-data", 9, "a float can hold"],
  [t.list(t.double), `["dbl",1,${"1".repeat(2000)}]`, "size-limit", 9, "1100 characters"],
  [t.list(t.bool), '["tf",1,2]', "invalid-data", 8, "1, 0, true or false"],
  [t.list(t.uuid), '["uid",1,"0011"]', "invalid-data", 9, "8-4-4-4-12"],
  [t.binary, '"a b"', "invalid-data", 0, "not base64"],
  [t.binary, '"AAAAA"', "invalid-data", 0, "not base64"],
  [t.binary, '"AA=A"', "invalid-data", 0, "not base64"],
  [t.binary, '"AA="', "invalid-data", 0, "not base64"],
  [t.string, '"a\\x"', "invalid-data", 2, "invalid escape"],
  [t.string, '"\\ud800"', "invalid-data", 0, "lone surrogate"],
  [S, '{"1":{"tf":1},}', "invalid-data", 14, "expected a field id"],
  [S, '{"b":true}', "invalid-data", 1, 'found "b", expected a field id'],
  [S, '{"2":{"lst":["i32",1,12', "truncated", 23, "ends too soon"],
  [S, '{"9":{"rec":'.repeat(100), "depth-limit", 768, "maxDepth"],
])("refuses %$, however it is chunked", async ([type, input, code, offset, reason]) => {
  for (const size of [1, 3, 4096]) {
    const { error } = await collectUntilError(readRecords(type, chunksOf(utf8(input), size), options));
    expect(error).toMatchObject({ code, offset, reason: expect.stringContaining(reason) });
  }
});

test.for(["none", "framed"])("numbers outside all brackets stay apart, with framing %s", async (framing) => {
  const sink = trackedSink();
  await writeRecords(t.i32, [1, 23, -4], sink.stream, { ...options, framing });
  expect(await collect(readRecords(t.i32, chunksOf(sink.bytes(), 1), { ...options, framing }))).toEqual([1, 23, -4]);
});

describe("envelopes", () => {
  const ping = { name: "ping", type: "call", seqId: 1 };
  const Empty = t.struct("Empty", {});

  test("E14 is written", async () => {
    const sink = trackedSink();
    const writer = json.writer(sink.stream);
    writer.writeEnvelopeBegin(ping);
    await writer.write(Empty, {});
    writer.writeEnvelopeEnd();
    await writer.close();
    expect(text(sink.bytes())).toBe('[1,"ping",1,1,{}]');
  });

  test("messages are read byte by byte from a source that stays open", async () => {
    const source = trackedSource(chunksOf(utf8(`[1,"ping",1,1,{}] [ 1 , "p\\u0069ng" , 1 , 1 , ${e15} ]`), 1), {
      open: true,
    });
    const reader = json.reader(source.stream);
    for (const [type, value] of [
      [Empty, {}],
      [S, s],
    ]) {
      expect(await reader.readEnvelopeBegin()).toEqual(ping);
      expect(await reader.read(type)).toEqual(value);
      await reader.readEnvelopeEnd();
    }
    await reader.close();
  });

  test.for([
    ['[2,"ping",1,1,{}]', "bad-version"],
    ["GET / HTTP/1.1", "bad-version"],
    ['[1,"ping",5,1,{}]', "invalid-data"],
    [`[1,"${"x".repeat(70_000)}`, "invalid-data"],
  ])("a wrong one is refused (%$)", async ([input, code]) => {
    await expect(json.reader(utf8(input)).readEnvelopeBegin()).rejects.toMatchObject({ code });
  });
});

test("skipping holds neither a long string nor a long run of whitespace", async () => {
  const run = (character) => Array.from({ length: 40 }, () => utf8(character.repeat(50_000)));
  const parts = ['{"1"', ":{", '"lst":["str",', '1,"'].flatMap((part) => [...run(" "), utf8(part)]);
  const reader = json.reader([...parts, ...run("x"), utf8('"]}}')]);
  await reader.skip(WireType.Struct);
  expect(reader.valueDecoder.input.bytes.length).toBeLessThan(200_000);
  expect(await reader.atEnd()).toBe(true);
});

test("a binary is written and read in pieces of any size", async () => {
  const bytes = Uint8Array.from({ length: 100 }, (_, index) => 7 * index);
  for (const size of [1, 2, 4, 5, 100]) {
    const sink = trackedSink();
    const writer = json.writer(sink.stream);
    await writer.writeBinaryStream(bytes.length, chunksOf(bytes, size));
    await writer.close();
    expect(text(sink.bytes())).toBe(`"${Buffer.from(bytes).toString("base64")}"`);
    const { length, stream } = await json.reader(chunksOf(sink.bytes(), size)).readBinaryStream();
    expect([length, concat(await collect(stream))]).toEqual([undefined, bytes]);
  }
});

test("an empty map may leave its types out", async () => {
  const sink = trackedSink();
  const writer = json.writer(sink.stream);
  writer.writeMapBegin({ length: 0 });
  writer.writeMapEnd();
  await writer.close();
  expect(decode(t.map(t.i32, S), sink.bytes(), options)).toEqual(new Map());
});

test("a value that is refused leaves the writer where it was", async () => {
  const sink = trackedSink();
  const writer = json.writer(sink.stream);
  writer.writeMapBegin({ keyType: WireType.Int8, valueType: WireType.Struct, length: 1 });
  writer.writeInt8(1);
  await expect(writer.write(S, { l: [1, "2"] })).rejects.toMatchObject({ path: "S.l[1]" });
  await writer.write(S, s);
  writer.writeMapEnd();
  await writer.close();
  expect(text(sink.bytes())).toBe(`["i8","rec",1,{"1":${e15}}]`);
});

test("select and keepUnknown work as in the other protocols", async () => {
  for (const size of [1, 4096]) {
    const selected = readRecords(S, chunksOf(utf8(e15 + e15), size), { ...options, select: "m" });
    expect(await collect(selected)).toEqual([...s.m, ...s.m]);
  }
  const Empty = t.struct("Empty", {});
  expect(text(encode(Empty, decode(Empty, utf8(e15), { ...options, keepUnknown: true }), options))).toBe(e15);
});
