import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { fromJson, toJson } from "../../src/json/text.ts";
import * as t from "../../src/schema/t.ts";
import { ProtocolError } from "../../src/wire/errors.ts";
import { hex } from "../support/bytes.ts";

const Level = t.enum("Level", { INFO: 1, WARN: 2, WARNING: 2 });
const Tag = t.struct("Tag", { key: t.required(1, t.string), count: t.optional(2, t.i64) });
const Span = t.struct("Span", { id: t.required(1, t.i32), tags: t.optional(2, t.list(Tag)) });
const Choice = t.union("Choice", { a: t.optional(1, t.i32), b: t.optional(2, t.string) });
const Tree = t.struct("Tree", {
  child: t.optional(
    1,
    t.lazy(() => Tree),
  ),
});
const Defaults = t.struct("Defaults", {
  required: t.required(1, t.i64, { default: 1 }),
  unqualified: t.field(2, t.set(t.i32), { default: [2] }),
  optional: t.optional(3, t.string, { default: "3" }),
  bare: t.field(4, t.i32),
});
const uuid = "00112233-4455-6677-8899-aabbccddeeff";
const settings = { seed: 7, numRuns: 2000 };

function failure(run) {
  try {
    run();
  } catch (error) {
    expect(error).toBeInstanceOf(ProtocolError);
    return error;
  }
  throw new Error("It did not fail");
}

test.for([
  [t.bool, false, "false"],
  [t.i8, -128, "-128"],
  [t.i32, -2147483648, "-2147483648"],
  [t.i32, 100000000, "100000000"],
  [t.i64, 9007199254740991n, "9007199254740991"],
  [t.i64, -9007199254740992n, '"-9007199254740992"'],
  [t.i64, -(2n ** 63n), '"-9223372036854775808"'],
  [t.i64, 2n ** 63n - 1n, '"9223372036854775807"'],
  [t.double, 1, "1.0"],
  [t.double, -0, "-0.0"],
  [t.double, 1e21, "1e+21"],
  [t.double, Number.NaN, '"NaN"'],
  [t.double, -Infinity, '"-Infinity"'],
  [t.float, 0.5, "0.5"],
  [t.string, 'é😀"\\\n', '"é😀\\"\\\\\\n"'],
  [t.string, "\x1b\x7f\x9b\u2028\u202e", '"\\u001b\\u007f\\u009b\\u2028\\u202e"'],
  [t.binary, hex("fb ff"), '"+/8="'],
  [t.uuid, uuid, `"${uuid}"`],
  [Level, 2, '"WARN"'],
  [Level, 9, "9"],
  [t.set(t.i32), new Set([2, 1]), "[2,1]"],
  [
    t.map(t.i32, t.bool),
    new Map([
      [2, true],
      [1, false],
    ]),
    '{"2":true,"1":false}',
  ],
  [t.map(t.i64, t.i64), new Map([[1n, 1n]]), '{"1":1}'],
  [
    t.map(Level, Level),
    new Map([
      [1, 7],
      [7, 1],
    ]),
    '{"INFO":7,"7":"INFO"}',
  ],
  [t.map(t.string, t.i8), new Map([["__proto__", 1]]), '{"__proto__":1}'],
  [t.map(Tag, t.i8), new Map([[{ key: "a" }, 1]]), '[[{"key":"a"},1]]'],
  [t.map(t.bool, t.i8), new Map(), "[]"],
  [Choice, {}, "{}"],
  [t.typedef("Spans", t.list(Span)), [{ id: 1, tags: [] }], '[{"id":1,"tags":[]}]'],
])("the form of case %#", ([type, value, json]) => {
  expect(toJson(type, value)).toBe(json);
  expect(fromJson(type, json)).toStrictEqual(value);
});

describe("agrees with the engine's own conversions", () => {
  const nearPowers = fc
    .tuple(fc.constantFrom(2n, 10n), fc.bigInt(0n, 63n), fc.bigInt(-2n, 2n), fc.constantFrom(1n, -1n))
    .map(([base, power, step, sign]) => BigInt.asIntN(64, sign * base ** power + step));
  const int64 = fc.oneof(nearPowers, fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n));

  test("for integers", () => {
    const property = fc.property(int64, (value) => {
      const small = Number(BigInt.asIntN(32, value));
      expect([toJson(t.i64, value, { i64: "number" }), toJson(t.i32, small)]).toEqual([`${value}`, `${small}`]);
      expect([fromJson(t.i64, `${value}`), fromJson(t.i64, `"${value}"`)]).toEqual([value, value]);
      expect(fromJson(t.i32, `${small}`)).toBe(small);
    });
    fc.assert(property, settings);
  });

  test("for doubles", () => {
    const decimal = fc.tuple(fc.integer(), fc.nat(999999)).map(([whole, part]) => Number(`${whole}.${part}`));
    const property = fc.property(fc.oneof(fc.double(), decimal), (value) => {
      expect(fromJson(t.double, toJson(t.double, value))).toBe(value);
      if (Number.isFinite(value)) expect(JSON.parse(toJson(t.double, value))).toBe(value);
    });
    fc.assert(property, settings);
  });

  test("for strings and binary", () => {
    const text = fc.oneof(fc.string({ unit: "binary" }), fc.string({ maxLength: 300, size: "max" }));
    const property = fc.property(text, fc.uint8Array(), (string, bytes) => {
      expect(JSON.parse(toJson(t.string, string))).toBe(string);
      expect(fromJson(t.string, JSON.stringify(string))).toBe(string);
      const base64 = `"${Buffer.from(bytes).toString("base64")}"`;
      expect(toJson(t.binary, bytes)).toBe(base64);
      expect(fromJson(t.binary, base64)).toEqual(bytes);
    });
    fc.assert(property, settings);
  });
});

describe("toJson", () => {
  test("prints i64 and enums in the form asked for", () => {
    expect(toJson(t.list(t.i64), [1n, 2n ** 60n], { i64: "string" })).toBe('["1","1152921504606846976"]');
    expect(toJson(t.map(Level, Level), new Map([[1, 2]]), { enums: "number" })).toBe('{"1":2}');
    expect(() => toJson(t.i64, 1n, { i64: "bigint" })).toThrow(/option i64/);
  });

  test("takes what writing takes", () => {
    expect(toJson(Tag, { count: -5, other: 1, key: "a" })).toBe('{"key":"a","count":-5}');
    expect(toJson(Tag, { key: "a", count: null })).toBe('{"key":"a"}');
    expect(toJson(t.map(t.string, t.set(t.uuid)), { a: [uuid.toUpperCase()] })).toBe(`{"a":["${uuid}"]}`);
    expect(toJson(Defaults, {})).toBe('{"required":1,"unqualified":[2]}');
    expect(toJson(Defaults, {}, { dialect: "fbthrift" })).toBe('{"required":1,"unqualified":[2],"bare":0}');
    expect(toJson(Tag, {}, { required: "ignore" })).toBe("{}");
    expect(toJson(t.string, "a\ud800", { utf8: "replace" })).toBe('"a\ufffd"');
  });

  test.for([
    [Span, { id: 1, tags: [{ key: "a" }, { key: 5 }] }, "invalid-data", "Span.tags[1].key"],
    [Span, { id: 1.5 }, "invalid-data", "Span.id"],
    [Span, {}, "missing-field", "Span.id"],
    [Span, [], "invalid-data", "Span"],
    [Tag, { key: "\ud800" }, "invalid-data", "Tag.key"],
    [Tag, { key: "", count: 2n ** 63n }, "invalid-data", "Tag.count"],
    [Tag, { key: "", count: 2 ** 53 }, "invalid-data", "Tag.count"],
    [Choice, { a: 1, b: "" }, "invalid-data", "Choice"],
    [t.i8, 128, "invalid-data", "i8"],
    [t.list(t.i8), [null], "invalid-data", "list<i8>[0]"],
    [t.map(t.string, t.i8), { a: "1" }, "invalid-data", 'map<string, i8>["a"]'],
    [t.map(t.i8, t.i8), { 1: 1 }, "invalid-data", "map<i8, i8>"],
  ])("refuses case %#", ([type, value, code, path]) => {
    expect(failure(() => toJson(type, value))).toMatchObject({ code, path });
  });

  test("gives the same text and faults once a struct has been compiled", () => {
    const Mixed = t.struct("Mixed", {
      'a"b\\\u2028é': t.required(1, t.string),
      constructor: t.optional(2, t.i32),
      big: t.field(3, t.i64, { default: 3 }),
      small: t.optional(4, t.i32),
      real: t.optional(5, t.double),
      choices: t.optional(6, t.list(Choice)),
    });
    const any = fc.constantFrom(undefined, null, "x", 1, 1.5, 2n ** 60n, [{ a: 1 }], [{ a: 1, b: "" }]);
    const names = Mixed.fields.map(({ name }) => name);
    const sound = fc.constant({ [names[0]]: "x", small: -7, real: 2, choices: [{}, { b: "y" }] });
    const outcome = (value, options) => {
      try {
        return toJson(Mixed, value, options);
      } catch (error) {
        return error.message;
      }
    };
    const property = fc.property(sound, fc.constantFrom(...names), any, (base, name, change) => {
      const value = { ...base, [name]: change };
      expect(outcome(value)).toBe(outcome(value, { compile: false }));
    });
    fc.assert(property, settings);
  });

  test("ends a cycle and a huge text at their limits", () => {
    const cycle = {};
    cycle.child = cycle;
    expect(failure(() => toJson(Tree, cycle)).message).toContain("maxDepth (64)");
    expect(failure(() => toJson(Tree, cycle, { maxDepth: Infinity })).code).toBe("depth-limit");
    expect(toJson(t.string, "12345678", { maxJsonBytes: 10 })).toHaveLength(10);
    expect(failure(() => toJson(t.string, "123456789", { maxJsonBytes: 10 })).message).toContain("maxJsonBytes");
  });
});

describe("fromJson", () => {
  test.for([
    [Tag, '\ufeff {\r\n "count" : null, "k\\u0065y"\t: "a" }\n', { key: "a" }],
    [t.list(t.i32), '["7", 5.0, 1.2e3, 100e-2, -0, 0e999999999999]', [7, 5, 1200, 1, 0, 0]],
    [t.list(t.double), '["1.5", NaN, -Infinity, -0, 2E3]', [1.5, Number.NaN, -Infinity, -0, 2000]],
    [t.list(Level), '["WARNING", 2, "2"]', [2, 2, 2]],
    [t.list(t.bool), '[true, "false"]', [true, false]],
    [t.float, "0.1", Math.fround(0.1)],
    [t.binary, '"+\\/8="', hex("fb ff")],
    [t.uuid, `"${uuid.toUpperCase()}"`, uuid],
    [t.string, '"\\ud83d\\ude00"', "😀"],
    [Choice, '{"a":null,"b":""}', { b: "" }],
  ])("takes case %#", ([type, json, value]) => {
    expect(fromJson(type, json)).toStrictEqual(value);
  });

  test("fills in what decoding would", () => {
    const filled = { required: 1n, unqualified: new Set([2]) };
    expect(fromJson(Defaults, '{"required":null}')).toStrictEqual({ ...filled, optional: "3" });
    expect(fromJson(Defaults, "{}", { dialect: "fbthrift" })).toStrictEqual({ ...filled, bare: 0 });
    expect(fromJson(Defaults, "{}").unqualified).not.toBe(fromJson(Defaults, "{}").unqualified);
    expect(fromJson(Tag, "{}", { required: "ignore" })).toStrictEqual({ key: "" });
    expect(fromJson(t.string, '"\\ud800"', { utf8: "replace" })).toBe("\ufffd");
  });

  test("says what is wrong, in which field, line and column", () => {
    const error = failure(() => fromJson(Span, '{"id": 1,\n "tags": [{"key": "é", "cuont": 1}]}'));
    expect(error).toMatchObject({ code: "invalid-data", path: "Span.tags[0]", line: 2, column: 24, offset: 34 });
    expect(error.message).toBe(
      'Cannot parse Span.tags[0] at line 2, column 24: there is no field "cuont"; did you mean "count"?',
    );
  });

  test.for([
    [Tag, '{"key":"a","key":"a"}', '"key" is given twice'],
    [Tag, '{"count":null,"key":"a","count":1}', '"count" is given twice'],
    [Tag, '{"key":null}', "required"],
    [Tag, '{"key":1}', "found 1, expected a string"],
    [Tag, '{"key":"a",}', 'found "}", expected a field\'s name'],
    [Tag, '{"colour":1}', 'expected one of "key", "count"'],
    [Tag, '{"key":"a","count":nullable}', "found nullable"],
    [Tag, '{"key":"a"} 1', "more text follows"],
    [Choice, '{"a":1,"b":""}', "union"],
    [t.map(t.i32, t.i32), '{"1":1,"1.0":2}', "given twice"],
    [t.map(t.i32, t.i32), "{1:1}", "a key in double quotes"],
    [t.map(t.bool, t.i32), "[[true,1,2]]", "after a key and its value"],
    [t.list(t.i32), "[1,]", 'found "]"'],
    [t.list(t.i32), "[null]", "found null"],
    [t.i8, "128", "from -128 to 127"],
    [t.i32, "1.5", "found 1.5"],
    [t.i32, "1e-9", "found 1e-9"],
    [t.i32, "010", "found 010"],
    [t.i32, '"1,000"', 'found the string "1,000"'],
    [t.i32, '""', 'found the string ""'],
    [t.i64, "9223372036854775808", "to 9223372036854775807"],
    [t.i64, "1e999999999", "to 9223372036854775807"],
    [t.i64, "1.2345678901234568e+18", "may have been rounded"],
    [t.double, "1e999", "a double can hold"],
    [t.double, "1.", "found 1."],
    [t.double, `0.${"1".repeat(2000)}`, "limit of 1100 characters"],
    [t.float, "1e39", "a float can hold"],
    [t.bool, "1", "true or false"],
    [Level, '"warn"', 'did you mean "WARN"?'],
    [t.binary, '"hello"', "base64"],
    [t.binary, '"a=b="', "base64"],
    [t.uuid, '"1"', "8-4-4-4-12"],
    [t.string, '"C:\\\\a\\dir"', "invalid escape \\d"],
    [t.string, '"a\nb"', "not closed on its line"],
    [t.string, '"\\ud800"', "lone surrogate"],
    [t.string, '"\ud800"', "lone surrogate"],
  ])("refuses case %#", ([type, json, reason]) => {
    expect(failure(() => fromJson(type, json)).reason).toContain(reason);
  });

  test("every cut is truncated", () => {
    const json = '{"id":-1.0e1,"tags":[{"key":"a\\u00e9\\\\","count":null},{"count":"12","key":""}]}';
    for (let length = 0; length < json.length; length++) {
      expect(failure(() => fromJson(Span, json.slice(0, length))).code, json.slice(0, length)).toBe("truncated");
    }
  });

  test("has limits, and never overflows the stack", () => {
    const nested = (depth) => `${'{"child":'.repeat(depth - 1)}{}${"}".repeat(depth - 1)}`;
    expect(toJson(Tree, fromJson(Tree, nested(64)))).toBe(nested(64));
    expect(failure(() => fromJson(Tree, nested(65))).message).toContain("maxDepth (64)");
    expect(failure(() => fromJson(Tree, nested(1e5), { maxDepth: 1e6 })).code).toBe("depth-limit");
    expect(failure(() => fromJson(t.list(Tree), "[{},{},{}]", { maxItems: 20 })).message).toContain("maxItems");
    expect(failure(() => fromJson(t.i32, "123", { maxJsonBytes: 2 })).message).toContain("maxJsonBytes");
  });
});

test("names that every object has stay plain data", () => {
  const Odd = t.struct("Odd", { ["__proto__"]: t.optional(1, Tag), constructor: t.optional(2, t.i32) });
  const json = '{"__proto__":{"key":"a"}}';
  expect(Object.getPrototypeOf(fromJson(Odd, json))).toBe(Object.prototype);
  expect([toJson(Odd, {}), toJson(Odd, fromJson(Odd, json))]).toEqual(["{}", json]);
  expect(failure(() => fromJson(Level, '"toString"')).reason).toContain("has no");
});
