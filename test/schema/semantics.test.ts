import { runInNewContext } from "node:vm";
import { describe, expect, test } from "vitest";
import {
  binary,
  compact,
  decode,
  decodePrefix,
  encode,
  encodedSize,
  json,
  simpleJson,
  t,
  unknownFields,
  writeRecords,
} from "../../src/index.ts";
import { hex, toHex } from "../support/bytes.ts";

const Inner = t.struct("Inner", { n: t.field(1, t.i32, { default: 4 }) });
const Fields = t.struct("Fields", {
  must: t.required(1, t.i32),
  plain: t.field(2, t.string),
  maybe: t.optional(3, t.i64, { default: 7 }),
  filled: t.field(4, t.list(t.i16), { default: [1] }),
  inner: t.field(5, Inner),
});
const Choice = t.union("Choice", { n: t.optional(1, t.i32), s: t.optional(2, t.string) });
const one = (type) => t.struct("One", { v: t.optional(1, type) });

describe.for([true, false])("compile: %s", (compile) => {
  const read = (type, bytes, options) => decode(type, hex(bytes), { protocol: compact, compile, ...options });
  const write = (type, value, options) => toHex(encode(type, value, { protocol: compact, compile, ...options }));
  const through = (from, value, to, options) => decode(to, encode(from, value, options), { compile, ...options });

  test("missing fields take a fresh copy of their default, or stay absent", () => {
    const value = read(Fields, "15 02 00");
    expect(value).toStrictEqual({ must: 1, maybe: 7n, filled: [1] });
    value.filled.push(2);
    expect(read(Fields, "15 02 00").filled).toEqual([1]);
  });

  test("a missing required field is an error, or with the lenient option its zero", () => {
    expect(() => read(Fields, "00")).toThrow(expect.objectContaining({ code: "missing-field", path: "Fields.must" }));
    expect(read(Fields, "00", { required: "ignore" })).toStrictEqual({ must: 0, maybe: 7n, filled: [1] });
  });

  test("unset fields are written as their default unless optional, and a required one is an error", () => {
    expect(write(Fields, { must: 1, plain: null, maybe: undefined })).toBe("15 02 39 14 02 00");
    expect(() => write(Fields, {})).toThrow(expect.objectContaining({ code: "missing-field", path: "Fields.must" }));
    expect(write(Fields, {}, { required: "ignore" })).toBe("49 14 02 00");
  });

  test("fbthrift fills all but optional fields, both ways", () => {
    const dialect = "fbthrift";
    expect(read(Fields, "00", { dialect })).toStrictEqual({ must: 0, plain: "", filled: [1], inner: { n: 4 } });
    expect(write(Fields, {}, { dialect })).toBe("15 00 18 00 29 14 02 1c 15 08 00 00");
  });

  test("a zero that would contain itself is left out", () => {
    const Link = t.struct("Link", {
      n: t.field(1, t.i8),
      next: t.field(
        2,
        t.lazy(() => Link),
      ),
    });
    expect(read(Link, "00", { dialect: "fbthrift" })).toStrictEqual({ n: 0 });
    expect(write(Link, {}, { dialect: "fbthrift" })).toBe("13 00 00");
  });

  test("fields come in any order, the last of two wins, and the keys are in declaration order", () => {
    expect(Object.entries(read(Fields, '28 01 "a" 05 02 02 05 02 04 00')).slice(0, 2)).toEqual([
      ["must", 2],
      ["plain", "a"],
    ]);
  });

  describe.for([binary, compact])("$name", (protocol) => {
    test.for([
      ["a scalar", t.i64, 5n, t.i32],
      ["a list's elements", t.list(t.double), [5], t.list(t.i32)],
      ["integers that do not fit", t.list(t.i64), [5n, 2n ** 31n], t.list(t.i32)],
      ["a set for a list", t.set(t.i32), [5], t.list(t.i32)],
      ["a nested list's elements", t.list(t.list(t.double)), [[], [5], [6]], t.list(t.list(t.i32))],
      ["a map's keys", t.map(t.double, t.i32), new Map([[5, 1]]), t.map(t.i32, t.i32)],
      ["a map's values", t.map(t.i32, t.string), new Map([[5, "x"]]), t.map(t.i32, t.i32)],
    ])("a field with the wrong type of %s is absent, never misread", ([, written, v, expected]) => {
      const around = (type, field = t.optional) =>
        t.struct("Around", { v: field(1, type), after: t.required(2, t.i8) });
      expect(through(around(written), { v, after: 9 }, around(expected), { protocol })).toStrictEqual({ after: 9 });
      expect(() => through(around(written), { v, after: 9 }, around(expected, t.required), { protocol })).toThrow(
        /Around\.v .*was skipped: found .*, expected/,
      );
    });

    test("a bare list of the wrong type is an error, and an empty one of any type is fine", () => {
      expect(() => through(t.list(t.double), [5], t.list(t.i32), { protocol })).toThrow(
        /found list<double>, expected list<i32>/,
      );
      expect(through(one(t.list(t.i64)), { v: [] }, one(t.list(t.i32)), { protocol })).toEqual({ v: [] });
    });

    test("unknown fields survive a change and another protocol with keepUnknown", () => {
      const Old = t.struct("Old", { must: t.required(1, t.i32), plain: t.optional(2, t.i32) });
      const full = { must: 1, plain: "é", maybe: 2n ** 60n, filled: [3], inner: { n: 5 } };
      const old = through(Fields, full, Old, { protocol, keepUnknown: true });
      expect(old[unknownFields].map((field) => field.id)).toEqual([2, 3, 4, 5]);
      for (const other of [binary, compact])
        expect(through(Old, { ...old, must: 2 }, Fields, { protocol: other })).toEqual({ ...full, must: 2 });
      expect(through(Fields, full, Old, { protocol })).toStrictEqual({ must: 1 });
    });
  });

  test("under a wider schema, a kept field gives way to a value that was set, but not to a default", () => {
    const options = { protocol: compact, keepUnknown: true };
    const full = { must: 1, plain: "old", maybe: 1n, filled: [5] };
    const kept = through(Fields, full, t.pick(Fields, ["maybe"]), options);
    expect(write(Fields, { ...kept, plain: "new" })).toHaveLength(write(Fields, full).length + 3);
    expect(through(Fields, { ...kept, plain: "new" }, Fields, options)).toStrictEqual({ ...full, plain: "new" });
  });

  test("a kept field of another type survives the default that stands in for it", () => {
    const [Written, Read] = [t.double, t.i32].map((type) =>
      t.struct("S", { v: t.field(1, t.list(type), { default: [1] }) }),
    );
    const options = { protocol: compact, keepUnknown: true };
    expect(through(Read, through(Written, { v: [9] }, Read, options), Written, options).v).toEqual([9]);
  });

  test("a kept field of another type is written once, and gives way to a value that is set", () => {
    const Item = t.struct("Item", { id: t.optional(1, t.i32, { default: -1 }) });
    const item = read(Item, "14 54 00", { keepUnknown: true });
    expect(item.id).toBe(-1);
    expect(write(Item, item)).toBe("14 54 00");
    expect(write(Item, { ...item, id: undefined })).toBe("14 54 00");
    expect(write(Item, { ...item, id: 7 })).toBe("15 0e 00");

    const fields = read(Fields, "15 02 35 06 00", { keepUnknown: true });
    expect(write(Fields, { ...fields, maybe: undefined })).toBe("15 02 35 06 00");
    fields.filled.push(2);
    expect(write(Fields, { ...fields, maybe: undefined })).toBe("15 02 39 24 02 04 00");
  });

  describe.for([binary, compact, json, simpleJson.with({ containers: "typed" })])("in $name", (protocol) => {
    const changing = (change) => ({
      get n() {
        change();
        return 1;
      },
    });

    test.for([
      ["Map that shrinks", (map) => map.delete("b")],
      [
        "Map that grows",
        (map) =>
          map.set(
            `key ${map.size}`,
            changing(() => map.set(`key ${map.size}`, {})),
          ),
      ],
    ])("a %s while it is written is an error", async ([, change]) => {
      const value = () => {
        const map = new Map([["a", changing(() => change(map))]]).set("b", {});
        return { v: map };
      };
      const type = one(t.map(t.string, Inner));
      expect(() => write(type, value(), { protocol })).toThrow(/One.*changed its size/);
      const written = writeRecords(type, [{}, value()], new WritableStream(), { protocol, compile });
      await expect(written).rejects.toThrow(/in record 1: .*changed its size/);
    });

    test("a Set that shrinks while it is written is an error", () => {
      const set = new Set([changing(() => set.clear()), {}]);
      expect(() => write(t.set(Inner), set, { protocol })).toThrow(/changed its size/);
    });
  });

  test("into keeps the unknown fields that it had", () => {
    const into = read(Inner, "23 01 13 02 00", { keepUnknown: true });
    read(Inner, "33 07 00", { keepUnknown: true, into });
    expect(into[unknownFields].map(({ id, value }) => [id, value])).toEqual([
      [2, 1],
      [3, 7],
    ]);
  });

  test("an exception may be written from an Error", () => {
    expect(write(t.exception("Oops", { message: t.field(1, t.string) }), new RangeError("a"))).toBe("18 01 61 00");
  });

  test("an empty Binary container may have no types", () => {
    expect(read(one(t.map(t.i32, t.i32)), "0d 0001 00 00 00000000 00", { protocol: binary })).toEqual({ v: new Map() });
    expect(read(one(t.list(t.i32)), "0f 0001 00 00000000 00", { protocol: binary })).toEqual({ v: [] });
  });

  test("unions have one member, or none if it is unknown", () => {
    expect(read(Choice, "15 02 00")).toStrictEqual({ n: 1 });
    expect(read(Choice, "35 02 00")).toStrictEqual({});
    expect(() => read(Choice, '15 02 18 01 "a" 00')).toThrow(/both n and s/);
    expect(() => write(Choice, { n: 1, s: "a" })).toThrow(/both n and s/);
    expect(() => write(Choice, { x: 1 })).toThrow(/no member, expected one of n, s/);
    expect(write(Choice, { n: null, s: "a" })).toBe("28 01 61 00");
    expect(write(Choice, {}, { dialect: "fbthrift" })).toBe("00");
    const kept = read(Choice, "35 02 00", { keepUnknown: true });
    expect([write(Choice, kept), write(Choice, { ...kept, n: 2 })]).toEqual(["35 02 00", "15 04 00"]);
  });

  test("unknown enum numbers are kept, and duplicates collapse with the last value winning", () => {
    expect(read(one(t.enum("E", { A: 1 })), "15 12 00")).toEqual({ v: 9 });
    expect(read(t.map(t.i8, t.i8), "02 33 01 02 01 03")).toEqual(new Map([[1, 3]]));
    expect(read(t.set(t.i8), "23 01 01")).toEqual(new Set([1]));
  });

  test("text is exact: a BOM and U+FFFD stay, and what is not UTF-8 is refused unless asked", () => {
    expect(read(one(t.string), "18 06 ef bb bf ef bf bd 00")).toEqual({ v: "\ufeff\ufffd" });
    expect(read(one(t.string), "18 02 61 ff 00", { utf8: "replace" })).toEqual({ v: "a\ufffd" });
    expect(() => read(one(t.string), "18 02 61 ff 00")).toThrow(/One\.v at byte 2: .*UTF-8/);
    expect(() => write(one(t.string), { v: "a\ud800" })).toThrow(/One\.v: .*lone surrogate/);
    expect(write(one(t.string), { v: "a\ud800" }, { utf8: "replace" })).toBe("18 04 61 ef bf bd 00");
  });

  test.for([binary, compact])("a list of strings that is written at once has the same bytes in $name", (protocol) => {
    const long = "a".repeat(30);
    for (const odd of ["", "b".repeat(127), "b".repeat(128), "é", "😀"]) {
      const [Texts, texts] = [t.list(t.string), [long, odd, long, long, long]];
      expect(write(Texts, texts, { protocol })).toBe(write(Texts, texts, { protocol, compile: false }));
    }
    for (const wrong of ["\ud800", 1]) {
      expect(() => write(t.list(t.string), [long, long, long, long, wrong], { protocol })).toThrow("list<string>[4]");
    }
  });

  test("a decoded binary is a plain copy, also out of a Buffer", () => {
    const bytes = Buffer.from(hex("18 01 07 00"));
    const { v } = decode(one(t.binary), bytes, { protocol: compact, compile });
    bytes.fill(0);
    expect([v, v.buffer.byteLength]).toStrictEqual([hex("07"), 1]);
  });

  test("writing takes numbers for i64, arrays for sets, objects for maps, instances, and values of other realms", () => {
    expect(write(t.list(t.i64), [-1, 2 ** 53 - 1, -(2 ** 40)])).toBe(
      write(t.list(t.i64), [-1n, 2n ** 53n - 1n, -(2n ** 40n)]),
    );
    expect(write(t.set(t.i8), [1])).toBe("13 01");
    expect(write(t.map(t.string, t.i8), JSON.parse('{"__proto__":1}'))).toBe(toHex(hex('01 83 09 "__proto__" 01')));
    expect(
      write(
        Inner,
        new (class {
          get n() {
            return 1;
          }
        })(),
      ),
    ).toBe("15 02 00");
    const foreign = runInNewContext("({ v: new Map([[new Set([1]), new Uint8Array([2])]]) })");
    expect(write(one(t.map(t.set(t.i8), t.binary)), foreign)).toBe("1b 01 a8 13 01 01 02 00");
  });

  test.for([
    [t.i8, 128],
    [t.i16, -32769],
    [t.i32, 2 ** 31],
    [t.i32, 1.5],
    [t.i32, "1"],
    [t.i32, Number.NaN],
    [t.i64, 2n ** 63n],
    [t.i64, 2 ** 53],
    [t.double, 1n],
    [t.float, 1e39],
    [t.bool, 1],
    [t.string, 1],
    [t.binary, "x"],
    [t.uuid, "x"],
    [t.list(t.i8), new Set()],
    [t.map(t.i8, t.i8), {}],
    [Inner, []],
    [Inner, Promise.resolve({})],
    [Inner, null],
  ])("a wrong value is refused with its path (%#)", ([type, value]) => {
    const Outer = t.struct("Outer", { items: t.required(1, t.map(t.string, t.list(type))) });
    expect(() => write(Outer, { items: { k: [value] } }, { protocol: binary })).toThrow(
      expect.objectContaining({ name: "ProtocolError", code: "invalid-data", path: 'Outer.items["k"][0]' }),
    );
  });

  test("a value that contains itself is refused, also when maxDepth is beyond the stack", () => {
    const Link = t.struct("Link", {
      next: t.optional(
        1,
        t.lazy(() => Link),
      ),
    });
    const loop = {};
    loop.next = loop;
    for (const maxDepth of [64, Infinity]) {
      expect(() => write(Link, loop, { maxDepth })).toThrow(expect.objectContaining({ code: "depth-limit" }));
    }
    expect(() => read(Link, "1c".repeat(100_000), { maxDepth: 1e6 })).toThrow(
      expect.objectContaining({ code: "depth-limit" }),
    );
    expect(
      write(Link, read(Link, "1c".repeat(300) + "00".repeat(301), { maxDepth: 400 }), { maxDepth: 400 }),
    ).toHaveLength(601 * 3 - 1);
  });

  test("names stay data: they never run, and never reach a prototype", () => {
    const names = ["__proto__", "constructor", '"]; throw 1; //', "\u2028`*/"];
    const Odd = t.struct("Odd", Object.fromEntries(names.map((name, index) => [name, t.optional(index + 1, Inner)])));
    expect(write(Odd, {})).toBe("00");
    const value = read(Odd, "1c 00 1c 00 1c 00 1c 00 00");
    expect([Object.keys(value), Object.getPrototypeOf(value)]).toEqual([names, Object.prototype]);
  });

  test("a wide struct and a long chain of types work", () => {
    const ids = Array.from({ length: 2500 }, (_, index) => index + 1);
    for (const count of [300, 2500]) {
      const Wide = t.struct(
        "Wide",
        Object.fromEntries(ids.slice(0, count).map((id) => [`f${id}`, t.optional(id, t.i32)])),
      );
      expect(through(Wide, { f1: 1, f299: 2 }, Wide, { protocol: compact })).toStrictEqual({ f1: 1, f299: 2 });
    }
    const Chain = ids.reduce((inner) => one(inner), t.i8);
    expect(through(Chain, { v: { v: {} } }, Chain, { protocol: compact })).toStrictEqual({ v: { v: {} } });
  });

  test("decode refuses bytes left over, and decodePrefix counts them out", () => {
    expect(() => read(Inner, "00 00")).toThrow(expect.objectContaining({ code: "trailing-data", offset: 1 }));
    expect(decodePrefix(Inner, hex("15 02 00 ff"), { protocol: compact, compile })).toEqual({
      value: { n: 1 },
      length: 3,
    });
    expect(encodedSize(Inner, { n: 1 }, { protocol: binary, compile })).toBe(8);
  });

  test("into fills an object, leaves its other fields, and leaves all of it after an error", () => {
    const into = { must: 5, filled: [9], mine: true };
    expect(read(Fields, '28 01 "a" 00', { into })).toBe(into);
    expect(into).toEqual({ must: 5, filled: [9], mine: true, plain: "a", maybe: 7n });
    expect(() => read(Fields, "15 02 18", { into })).toThrow(/ends too soon/);
    expect(into.must).toBe(5);
    expect(read(Choice, "15 02 00", { into: { s: "a" } })).toStrictEqual({ n: 1 });
  });

  test("a getter may encode while its own object is being encoded", () => {
    const nested = {
      get v() {
        return encode(Inner, { n: 1 }, { protocol: compact, compile });
      },
    };
    expect(write(t.list(one(t.binary)), [{ v: hex("aa") }, nested])).toBe("2c 18 01 aa 00 18 03 15 02 00 00");
  });
});

test.for([
  [() => t.struct("S", { a: t.i32 }), /S\.a is not a field/],
  [() => t.struct("S", { a: t.field(1, undefined) }), /S\.a is not a Thrift type/],
  [() => t.struct("S", { a: t.field(1, t.i8), b: t.field(1, t.i8) }), /S\.b has the id 1, as does a/],
  [() => t.struct("S", { a: t.field(40_000, t.i8) }), /id 40000/],
  [() => t.enum("E", { A: 0.5 }), /E\.A is 0\.5/],
  [
    () => decode(t.struct("S", { a: t.field(1, t.i8, { default: "x" }) }), hex("00"), { protocol: binary }),
    /default of a/,
  ],
  [() => encode(Inner, {}, { protocol: "binary" }), /option protocol is the string "binary"/],
  [() => encode(Inner, {}), /option protocol is undefined/],
  [() => encode(Inner, {}, { protocol: binary, dialect: "facebook" }), /dialect .* "apache", "fbthrift"/],
  [() => encode(Inner, {}, { protocol: binary, maxDepth: Number.NaN }), /maxDepth is NaN/],
  [() => decode(Inner, "00", { protocol: binary }), /expected a Uint8Array/],
])("a wrong argument is named (%#)", ([call, message]) => {
  expect(call).toThrow(message);
});
