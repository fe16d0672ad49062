import { describe, expect, test } from "vitest";
import { binary, decode, encode, readRecords, t, WireType, writeRecords } from "../../src/index.ts";
import { readRequest } from "../../src/message/read-request.ts";
import { simpleJson } from "../../src/protocol/simple-json/index.ts";
import { chunksOf, utf8 } from "../support/bytes.ts";
import { collect, collectUntilError, trackedSink, trackedSource } from "../support/streams.ts";

const typed = simpleJson.with({ containers: "typed" });
const named = simpleJson.with({ enums: "name" });
const text = (bytes) => new TextDecoder().decode(bytes);
const Level = t.enum("Level", { LOW: 1, HIGH: 2 });
const Point = t.struct("Point", { x: t.required(1, t.i32), y: t.optional(2, t.double) });
const Empty = t.struct("Empty", {});
const S = t.struct("S", {
  b: t.field(1, t.bool),
  l: t.field(2, t.list(t.i32)),
  m: t.field(3, t.map(t.i32, t.string)),
  bin: t.field(4, t.binary),
});
const s = { b: true, l: [1, 2], m: new Map([[7, "x"]]), bin: Uint8Array.of(0xff) };
const byPoint = new Map([[{ x: 1 }, 2]]);

async function expectRead(protocol, type, input, value) {
  expect(decode(type, utf8(input), { protocol })).toEqual(value);
  expect(await collect(readRecords(type, chunksOf(utf8(input), 1), { protocol }))).toEqual([value]);
}

test.for([
  ["a struct", simpleJson, S, s, '{"b":true,"l":[1,2],"m":{"7":"x"},"bin":"/w=="}'],
  ["E17", typed, S, s, '{"b":true,"l":[8,2,1,2],"m":[8,11,1,7,"x"],"bin":"/w=="}'],
  ["E18", typed, t.map(t.bool, t.double), new Map([[true, -Infinity]]), '[2,4,1,true,"-Infinity"]'],
  ["a bool key", simpleJson, t.map(t.bool, t.i64), new Map([[true, 2n ** 63n - 1n]]), '{"true":9223372036854775807}'],
  ["enums by number", simpleJson, t.list(Level), [1, 9], "[1,9]"],
  [
    "enums by name",
    named,
    t.map(Level, Level),
    new Map([
      [1, 9],
      [9, 2],
    ]),
    '{"LOW":9,"9":"HIGH"}',
  ],
  ["both options", named.with({ containers: "typed" }), t.set(Level), new Set([2]), '[8,1,"HIGH"]'],
  ["a composite key", simpleJson, t.map(Point, t.i8), byPoint, '[{"key":{"x":1},"value":2}]'],
])("%s is written and read", async ([, protocol, type, value, expected]) => {
  expect(text(encode(type, value, { protocol }))).toBe(expected);
  await expectRead(protocol, type, expected, value);
});

test.for([
  ["E16", S, '{"b":1,"l":[1,2],"m":{"7":"x"},"bin":"/w=="}', s],
  ["indented text", Point, JSON.stringify({ y: 0.5, x: 1 }, null, 2), { x: 1, y: 0.5 }],
  ["null as absent", Point, '{"x":1,"y":null}', { x: 1 }],
  ["a bare nan", Point, '{"x":"1","y":nan}', { x: 1, y: Number.NaN }],
  ["past unknown names", Point, '{"a":[1e5,{"b":"]}\\""},null],"__proto__":{[1]:{}},"x":1}', { x: 1 }],
  ["enums in any form", t.list(Level), '["HIGH",1,"2"]', [2, 1, 2]],
  ["fbthrift's unquoted key", t.map(Point, t.i8), '{{"x":1}:2}', byPoint],
  ["a pair in either order", t.map(Point, t.i8), '[{"value":2,"key":{"x":1}}]', byPoint],
  ["typed containers only on request", t.list(t.i32), "[8,2,1,2]", [8, 2, 1, 2]],
])("reads %s", ([, type, input, value]) => expectRead(simpleJson, type, input, value));

test.for([
  [simpleJson, Point, '{"y":1}', "missing-field", "Point.x", "is missing"],
  [simpleJson, Point, '{"x":[]}', "invalid-data", "Point.x", 'found "[", expected an i32'],
  [simpleJson, Point, '{"x":1,}', "invalid-data", "Point", "expected a string"],
  [simpleJson, Point, '{"z":oops}', "invalid-data", 'Point.(field "z")', 'found "oops"'],
  [simpleJson, Point, '{"z":[1}}', "invalid-data", 'Point.(field "z")', 'expected "," or "]"'],
  [simpleJson, Point, `{"z":${"[".repeat(100_000)}`, "depth-limit", 'Point.(field "z")', "maxDepth"],
  [simpleJson, Point, '{"x":12', "truncated", "Point.x", "ends too soon"],
  [simpleJson, t.list(Level), '["MID"]', "invalid-data", "list<Level>[0]", "an item of Level"],
  [simpleJson, t.map(Point, t.i8), '[{"value":1,"value":2}]', "invalid-data", expect.any(String), 'one "key"'],
  [typed, S, '{"l":[8,3,1,2]}', "invalid-data", "S.l", "given as 3, but there are 2"],
  [typed, S, '{"l":[8,1,1,2]}', "invalid-data", "S.l", "given as 1, but there are more"],
  [typed, S, '{"l":[11,1,"a"]}', "invalid-data", "S.l", "expected 8, the type id of i32"],
])("refuses %$, however it is chunked", async ([protocol, type, input, code, path, reason]) => {
  for (const size of [1, 4096]) {
    const { error } = await collectUntilError(readRecords(type, chunksOf(utf8(input), size), { protocol }));
    expect(error).toMatchObject({ code, path, reason: expect.stringContaining(reason) });
  }
});

test("numbers outside all brackets stay apart", async () => {
  const sink = trackedSink();
  await writeRecords(t.i32, [1, 23], sink.stream, { protocol: simpleJson });
  expect(text(sink.bytes())).toBe("1\n23");
});

test("into keeps the other fields", () => {
  expect(decode(Point, utf8('{"y":2}'), { protocol: simpleJson, into: { x: 1 } })).toEqual({ x: 1, y: 2 });
});

test("an unknown field is not lost silently under keepUnknown", () => {
  const kept = decode(Empty, encode(Point, { x: 1 }, { protocol: binary }), { protocol: binary, keepUnknown: true });
  expect(() => encode(Empty, kept, { protocol: simpleJson })).toThrow(/unknown field 1 has no name/);
  expect(() => decode(Empty, utf8('{"x":1}'), { protocol: simpleJson, keepUnknown: true })).toThrow(/keepUnknown/);
});

test("tokens and select are not implemented", async () => {
  const refusal = { code: "not-implemented", message: expect.stringContaining("whole values only") };
  await expect(simpleJson.reader(utf8("{}")).readStructBegin()).rejects.toMatchObject(refusal);
  await expect(collect(readRecords(S, utf8("{}"), { protocol: simpleJson, select: "l" }))).rejects.toMatchObject(
    refusal,
  );
  expect(() => simpleJson.writer(trackedSink().stream).writeStructBegin()).toThrow(expect.objectContaining(refusal));
});

test("a wrong option is refused", () => {
  expect(() => simpleJson.with({ enums: "names" })).toThrow(/enums is the string "names"/);
});

test("skipping holds no long string", async () => {
  const reader = simpleJson.reader([utf8('{"a":["'), ...Array(40).fill(utf8("x".repeat(50_000))), utf8('"]}')]);
  await reader.skip(WireType.Struct);
  expect(reader.valueDecoder.input.bytes.length).toBeLessThan(200_000);
  expect(await reader.atEnd()).toBe(true);
});

describe.for([
  { form: "with a version", protocol: simpleJson, call: '[1,"ping",1,1,{}]', reply: '[1,"ping",2,1,{}]' },
  { form: "without one (E14)", protocol: typed, call: '["ping",1,1,{}]', reply: '["ping",2,1,{}]' },
])("the envelope $form", ({ protocol, call, reply }) => {
  const ping = { name: "ping", type: "call", seqId: 1 };

  test("is written", async () => {
    const sink = trackedSink();
    const writer = protocol.writer(sink.stream);
    writer.writeEnvelopeBegin(ping);
    await writer.write(Empty, {});
    writer.writeEnvelopeEnd();
    await writer.close();
    expect(text(sink.bytes())).toBe(call);
  });

  test.for([simpleJson, typed])("is read from a source that stays open, and mirrored (%$)", async (protocol) => {
    const source = trackedSource(chunksOf(utf8(call), 1), { open: true });
    const { envelope, responseWriter } = await readRequest(Empty, source.stream, { protocol, expect: "call" });
    expect(envelope).toEqual(ping);
    const sink = trackedSink();
    await responseWriter.writeResponse("reply", sink.stream, (writer) => writer.write(Empty, {}));
    expect(text(sink.bytes())).toBe(reply);
  });
});
