import { describe, expect, test } from "vitest";
import { binary, compact, decode, encode, fromJson, json, simpleJson, t, toJson } from "../../src/index.ts";

const holding = (type) =>
  t.struct("Ids", {
    id: t.required(1, type),
    all: t.optional(2, t.list(type)),
    names: t.optional(3, t.map(type, t.string)),
    filled: t.field(4, type, { default: 7n }),
  });
const [AsNumber, AsBigint] = [holding(t.i64Number), holding(t.i64)];
const safe = [0, 1, -1, 2 ** 31, -(2 ** 31) - 1, 2 ** 32, -(2 ** 32), 2 ** 53 - 1, 1 - 2 ** 53];
const value = { id: 2 ** 40, all: safe, names: new Map([[-5, "a"]]), filled: 1 };
const unsafe = [2n ** 53n, -(2n ** 53n), 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)];

describe.for([binary, compact, json, simpleJson])("$name", (protocol) => {
  test.for([true, false])("i64Number is an i64 on the wire and a number in memory (compile: %s)", (compile) => {
    const options = { protocol, compile };
    const bytes = encode(AsNumber, value, options);
    expect(decode(AsBigint, bytes, options).all).toEqual(safe.map(BigInt));
    expect(decode(AsNumber, bytes, options)).toStrictEqual(value);
  });

  test.for(unsafe)("%s is refused instead of being rounded", (large) => {
    const bytes = encode(AsBigint, { id: 1, all: [...safe, large] }, { protocol });
    expect(() => decode(AsNumber, bytes, { protocol })).toThrow(
      new RegExp(`Ids.all\\[9] at byte \\d+: the i64 ${large} is too large to read as a number`),
    );
  });
});

test("JSON gives numbers, defaults included, and refuses what would be rounded", () => {
  expect(fromJson(AsNumber, toJson(AsNumber, value))).toStrictEqual(value);
  expect(fromJson(AsNumber, '{"id":"3"}')).toStrictEqual({ id: 3, filled: 7 });
  expect(() => fromJson(AsNumber, '{"id":9007199254740993}')).toThrow(/Ids.id.*9007199254740993 is too large/);
});

test("a number that may have been rounded is not written", () => {
  expect(() => encode(AsNumber, { id: 2 ** 53 }, { protocol: compact })).toThrow(/safe integer/);
});
