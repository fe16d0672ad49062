// The bytes here were written by Apache Thrift's Python, C++ and Go libraries, and by fbthrift's Go library.
import { describe, expect, test } from "vitest";
import { binary, compact, decode, encode, readRecords, t } from "../../src/index.ts";
import { chunksOf, hex, toHex } from "../support/bytes.ts";
import { collect } from "../support/streams.ts";

const S = t.struct("S", {
  b: t.field(1, t.bool),
  l: t.field(2, t.list(t.i32)),
  m: t.field(3, t.map(t.i32, t.string)),
  bin: t.field(4, t.binary),
});
const s = { b: true, l: [1, 2], m: new Map([[7, "x"]]), bin: hex("ff") };
const one = (id, type) => t.struct("One", { v: t.field(id, type) });
const Ids = t.struct("Ids", { a: t.field(1, t.bool), b: t.field(17, t.i32), c: t.field(-1, t.i16) });
const Floats = t.struct("Floats", { d: t.field(1, t.double), f: t.field(2, t.float) });
const floats = { d: 1.5, f: 1.5 };
const uuid = { v: "00112233-4455-6677-8899-aabbccddeeff" };
const uuidBytes = "00 11 22 33 44 55 66 77 88 99 aa bb cc dd ee ff";

describe.for([true, false])("compile: %s", (compile) => {
  test.for([
    [
      "a struct in Binary",
      S,
      s,
      binary,
      "02 0001 01 0f 0002 08 00000002 00000001 00000002 0d 0003 08 0b 00000001 00000007 00000001 78 0b 0004 00000001 ff 00",
    ],
    ["a struct in Compact", S, s, compact, "11 19 25 02 04 1b 01 58 0e 01 78 18 01 ff 00"],
    ["long field headers", Ids, { a: false, b: -1, c: 300 }, compact, "12 05 22 01 04 01 d8 04 00"],
    ["an empty map", one(3, t.map(t.i32, t.string)), { v: new Map() }, compact, "3b 00 00"],
    ["a list of fifteen", one(2, t.list(t.i32)), { v: Array(15).fill(0) }, compact, `29 f5 0f ${"00".repeat(16)}`],
    ["the smallest i64", one(9, t.i64), { v: -(2n ** 63n) }, compact, "96 ff ff ff ff ff ff ff ff ff 01 00"],
    ["a bare list of bools", t.list(t.bool), [true, false], compact, "21 01 02"],
    ["Apache's double", one(6, t.double), { v: 1.5 }, compact, "67 00 00 00 00 00 00 f8 3f 00"],
    [
      "fbthrift's double and float",
      Floats,
      floats,
      compact,
      "17 3f f8 00 00 00 00 00 00 1d 3f c0 00 00 00",
      "fbthrift",
    ],
    ["a float in Binary", Floats, floats, binary, "04 0001 3f f8 00 00 00 00 00 00 13 0002 3f c0 00 00 00"],
    ["a uuid in Compact", one(1, t.uuid), uuid, compact, `1d ${uuidBytes} 00`],
    ["a uuid in Binary", one(1, t.uuid), uuid, binary, `10 0001 ${uuidBytes} 00`],
  ])("%s", async ([, type, value, protocol, bytes, dialect]) => {
    const options = { protocol, dialect, compile };
    expect(toHex(encode(type, value, options))).toBe(toHex(hex(bytes)));
    expect(decode(type, hex(bytes), options)).toStrictEqual(value);
    expect(await collect(readRecords(type, chunksOf(hex(bytes), 1), options))).toStrictEqual([value]);
  });

  test.for([
    ["a padded varint", one(1, t.i32), "15 82 80 80 80 00 00", 1],
    ["a padded 64-bit varint", one(1, t.i64), "16 82 80 80 80 80 80 80 80 80 00 00", 1n],
    ["a long header for a small id", one(1, t.i32), "05 02 02 00", 1],
    ["bools with element type 2, and 0 for false", one(1, t.list(t.bool)), "19 32 01 00 02 00", [true, false, false]],
    ["a long count for a short list", one(1, t.list(t.i8)), "19 f3 01 07 00", [7]],
  ])("Compact also reads %s", ([, type, bytes, v]) => {
    expect(decode(type, hex(bytes), { protocol: compact, compile })).toEqual({ v });
  });

  test("Compact's type 13 follows the schema where it is known, and the dialect where it is not", async () => {
    const read = (type, bytes, dialect) =>
      collect(readRecords(type, chunksOf(hex(bytes), 1), { protocol: compact, compile, dialect }));
    expect(await read(one(1, t.float), "1d 3f c0 00 00 00 1d 3f c0 00 00 00", "apache")).toEqual([
      { v: 1.5 },
      { v: 1.5 },
    ]);
    expect(await read(one(1, t.uuid), `1d ${uuidBytes} 00`, "fbthrift")).toEqual([uuid]);
    expect(await read(one(2, t.i8), `1d ${uuidBytes} 13 07 00`, "apache")).toEqual([{ v: 7 }]);
    expect(await read(one(2, t.i8), "1d 3f c0 00 00 13 07 00", "fbthrift")).toEqual([{ v: 7 }]);
  });

  test("Compact refuses to write a uuid or a float in the wrong dialect", () => {
    const options = { protocol: compact, compile };
    expect(() => encode(Floats, floats, options)).toThrow(/Floats\.f.*"fbthrift"/);
    expect(() => encode(t.list(t.uuid), [], { ...options, dialect: "fbthrift" })).toThrow(/"apache"/);
  });
});
