import { describe, expect, test } from "vitest";
import { binary, compact, encode, t, WireType } from "../../src/index.ts";
import { chunksOf, concat, hex } from "../support/bytes.ts";
import { collect, sleep, trackedSource } from "../support/streams.ts";

const uuid = "00112233-4455-6677-8899-aabbccddeeff";
const Inner = t.struct("Inner", { flag: t.required(9, t.bool) });
const fields = [
  [t.bool, true, "readBool"],
  [t.i8, -1, "readInt8"],
  [t.i16, -300, "readInt16"],
  [t.i32, 70_000, "readInt32"],
  [t.i64, -(2n ** 62n), "readInt64"],
  [t.double, 1.5, "readDouble"],
  [t.string, "é", "readString"],
  [t.binary, hex("ff"), "readBinary"],
  [t.uuid, uuid, "readUuid"],
  [Inner, { flag: false }],
  [t.bool, false],
  [t.list(t.i32), [1, 2]],
];
const All = t.struct(
  "All",
  Object.fromEntries(fields.map(([type], index) => [`f${index}`, t.required(index + 1, type)])),
);
const all = Object.fromEntries(fields.map(([, value], index) => [`f${index}`, value]));

describe.for([binary, compact])("$name", (protocol) => {
  /** One byte at a time, from a source that never ends: a reader that looked ahead would hang. */
  const readerOf = (bytes, options) =>
    protocol.reader(trackedSource(chunksOf(bytes, 1), { open: true }).stream, options);
  const bytesOf = (type, value) => encode(type, value, { protocol });

  test.for(["tokens", "values", "skip"])("reads each field by %s", async (style) => {
    const bytes = bytesOf(All, all);
    const reader = readerOf(bytes);
    await reader.readStructBegin();
    for (const [index, [type, value, method]] of fields.entries()) {
      const field = await reader.readFieldBegin();
      expect(field.id).toBe(index + 1);
      if (style === "skip") await reader.skip(field.type);
      else expect(await (style === "tokens" && method ? reader[method]() : reader.read(type))).toEqual(value);
      if (index % 2 === 0) await reader.readFieldEnd();
    }
    expect([await reader.readFieldBegin(), await reader.readFieldBegin()]).toEqual([undefined, undefined]);
    await reader.readStructEnd();
    expect(reader.offset).toBe(bytes.length);
  });

  test("reads containers", async () => {
    const reader = readerOf(bytesOf(t.map(t.set(t.bool), t.list(Inner)), new Map([[[true], [{ flag: true }]]])));
    expect(await reader.readMapBegin()).toEqual({ keyType: WireType.Set, valueType: WireType.List, length: 1 });
    expect(await reader.readSetBegin()).toEqual({ type: WireType.Bool, length: 1 });
    expect(await reader.readBool()).toBe(true);
    await reader.readSetEnd();
    expect(await reader.readListBegin()).toEqual({ type: WireType.Struct, length: 1 });
    expect(await reader.read(Inner)).toEqual({ flag: true });
    await reader.readListEnd();
    await reader.readMapEnd();
  });

  test("refuses calls that do not fit the data, and then carries on", async () => {
    const reader = readerOf(concat([bytesOf(t.list(t.i64), [5n]), bytesOf(Inner, { flag: true })]));
    await expect(reader.readListEnd()).rejects.toThrow(/nothing is open/);
    await reader.readListBegin();
    await expect(reader.readInt32()).rejects.toThrow(/announces i64, not i32/);
    await expect(reader.readListEnd()).rejects.toThrow(/1 short/);
    await expect(reader.readEnvelopeBegin()).rejects.toThrow(/inside an unfinished list/);
    expect(await reader.readInt64()).toBe(5n);
    await expect(reader.readInt64()).rejects.toThrow(/no more values/);
    await reader.readListEnd();
    await reader.readStructBegin();
    await expect(reader.readBool()).rejects.toThrow(/needs a field/);
    await expect(reader.readFieldEnd()).rejects.toThrow(/no field is open/);
    await expect(reader.readStructEnd()).rejects.toThrow(/only once readFieldBegin/);
    await reader.readFieldBegin();
    await expect(reader.readFieldBegin()).rejects.toThrow(/has not had its value/);
    await expect(reader.skip(99)).rejects.toThrow(/expected one of WireType/);
  });

  test("a value that is refused can still be skipped", async () => {
    const reader = readerOf(
      concat([bytesOf(t.struct("Other", { n: t.field(1, t.i32) }), { n: 1 }), bytesOf(t.i32, 7)]),
    );
    await expect(reader.read(Inner)).rejects.toMatchObject({ code: "missing-field", path: "Inner.flag" });
    await reader.skip(WireType.Struct);
    expect(await reader.readInt32()).toBe(7);
  });

  test("skip is not bound by maxRecordBytes, but depth counts from the outermost value", async () => {
    const Nested = t.list(t.list(t.string));
    const bytes = bytesOf(Nested, [["x".repeat(300)]]);
    await readerOf(bytes, { maxRecordBytes: 10 }).skip(WireType.List);
    for (const call of [(r) => r.skip(WireType.List), (r) => r.read(t.list(t.string)), (r) => r.readListBegin()]) {
      const reader = protocol.reader(bytes, { maxDepth: 1 });
      await reader.readListBegin();
      await expect(call(reader)).rejects.toMatchObject({ code: "depth-limit" });
    }
  });

  test("a binary can be read as a stream, or left unfinished", async () => {
    const big = Uint8Array.from({ length: 200_000 }, (_, index) => index % 251);
    const reader = protocol.reader(concat([bytesOf(t.binary, big), bytesOf(t.binary, big), bytesOf(t.i8, 7)]), {
      maxRecordBytes: 10,
    });
    const first = await reader.readBinaryStream();
    expect([first.length, Buffer.from(concat(await collect(first.stream))).equals(big)]).toEqual([200_000, true]);
    const second = (await reader.readBinaryStream()).stream.getReader();
    await second.read();
    expect(await reader.readInt8()).toBe(7);
    await expect(second.read()).rejects.toThrow(/moved past/);
  });

  test("a cut stream is truncated, and after a failed skip the reader stays failed", async () => {
    const cut = bytesOf(t.binary, hex("01 02 03")).subarray(0, -1);
    await expect(collect((await protocol.reader(cut).readBinaryStream()).stream)).rejects.toMatchObject({
      code: "truncated",
    });
    const reader = protocol.reader(cut);
    await expect(reader.skip(WireType.Binary)).rejects.toMatchObject({ code: "truncated", offset: cut.length });
    await expect(reader.atEnd()).rejects.toMatchObject({ code: "truncated" });
  });
});

test("an empty Compact map has no types", async () => {
  expect(await compact.reader(hex("00")).readMapBegin()).toEqual({ length: 0 });
});

test("reads what lies between values", async () => {
  const reader = binary.reader(chunksOf(hex('"PAR1" 00 00 3fc00000'), 3));
  expect(await reader.readBytes(4)).toEqual(hex('"PAR1"'));
  await reader.skipBytes(2);
  expect([await reader.atEnd(), await reader.readFloat(), await reader.atEnd()]).toEqual([false, 1.5, true]);
  await expect(reader.readBytes(1)).rejects.toMatchObject({ code: "truncated", offset: 10 });
  await expect(reader.readBytes(2e9)).rejects.toMatchObject({ code: "size-limit" });
  await expect(reader.skipBytes(-1)).rejects.toThrow(RangeError);
});

test.for([
  ["80 02 00 01", binary, "bad-version"],
  ["82 21", binary, "bad-version"],
  ["80 01 00 05", binary, "invalid-data"],
  ["80 01 00 01 ffffffff", binary, "negative-size"],
  ['"GET / HTTP"', binary, "invalid-data"],
  ['00000001 "a" 01 00000001', binary, "bad-version", { oldEnvelope: "refuse" }],
  ["80 01", compact, "bad-version"],
  ["82 23", compact, "bad-version"],
  ["82 01", compact, "invalid-data"],
])("the envelope %s is refused", async ([bytes, protocol, code, options]) => {
  const reader = protocol.reader(trackedSource([hex(bytes)], { open: true }).stream, options);
  await expect(reader.readEnvelopeBegin()).rejects.toMatchObject({ code });
});

test("a second call while one is pending is refused, and close rejects the pending one", async () => {
  const source = trackedSource([], { open: true });
  const reader = binary.reader(source.stream);
  const pending = reader.readInt32().catch((error) => error);
  await expect(reader.readInt32()).rejects.toThrow(/await each call/);
  await reader.close();
  expect([(await pending).code, source.cancelled, source.stream.locked]).toEqual(["not-open", true, false]);
  await expect(reader.readInt32()).rejects.toMatchObject({ code: "not-open" });
});

test("a signal cancels the source and rejects reads, also of bytes at hand", async () => {
  const [controller, source] = [new AbortController(), trackedSource([hex("01 02")], { open: true })];
  const reader = binary.reader(source.stream, { signal: controller.signal });
  await reader.readInt8();
  controller.abort(new Error("enough"));
  await expect(reader.readInt8()).rejects.toThrow("enough");
  await sleep();
  expect([source.cancelled, source.stream.locked]).toEqual([true, false]);
});
