import { describe, expect, test } from "vitest";
import { binary, compact, decode, encode, t } from "../../src/index.ts";

const holding = (type) => t.struct("Holder", { value: t.required(1, type), after: t.required(2, t.i32) });

describe.for([binary, compact])("$name", (protocol) => {
  const interpreted = { protocol, compile: false };

  test.for([
    ["bool", (n) => n % 3 === 0],
    ["i8", (n) => n - 9],
    ["i16", (n) => 900 * n - 9000],
    ["i32", (n) => 70_001 * n - 90_000],
    ["i64", (n) => BigInt(n - 9) << 50n],
    ["double", (n) => n / 7],
  ])("a list of %s is read whole at every length around the steps of its loop", ([kind, element]) => {
    const type = holding(t.list(t[kind]));
    for (let length = 0; length <= 33; length++) {
      const value = { value: Array.from({ length }, (_, n) => element(n)), after: 7 };
      expect(decode(type, encode(type, value, interpreted), { protocol })).toStrictEqual(value);
    }
  });

  test("a subclass of Map is written in the order in which it iterates", () => {
    class Backwards extends Map {
      *[Symbol.iterator]() {
        yield* [...this.entries()].reverse();
      }
    }
    class Listing extends Map {
      keys = () => [];
      values = () => [];
    }
    const type = holding(t.map(t.string, t.map(t.i32, t.i32)));
    const entries = ["a", "b"].map((key, n) => [key, new Map([[n, 7]])]);
    const write = (value, options = { protocol }) => encode(type, { value, after: 1 }, options);
    expect(write(new Backwards(entries))).toEqual(write(new Map(entries.toReversed()), interpreted));
    expect(write(new Listing(entries))).toEqual(write(new Map(entries), interpreted));
  });

  test("containers that share one function count against maxDepth like any others", () => {
    const Leaf = t.struct("Leaf", { n: t.required(1, t.i32) });
    const type = holding(t.list(t.map(t.string, t.list(Leaf))));
    const value = { value: Array(3).fill(new Map([["a", [{ n: 1 }, { n: 2 }]]])), after: 7 };
    const bytes = encode(type, value, interpreted);
    expect(encode(type, value, { protocol, maxDepth: 5 })).toEqual(bytes);
    expect(decode(type, bytes, { protocol, maxDepth: 5 })).toEqual(value);
    expect(() => encode(type, value, { protocol, maxDepth: 4 })).toThrow(/maxDepth/);
    expect(() => decode(type, bytes, { protocol, maxDepth: 4 })).toThrow(/maxDepth/);
  });

  test("a wrong default is an error only for a value that needs it", () => {
    const type = t.struct("S", { a: t.field(1, t.i8, { default: "x" }) });
    expect(decode(type, encode(type, { a: 1 }, { protocol }), { protocol })).toEqual({ a: 1 });
    expect(() => encode(type, {}, { protocol })).toThrow(/default of a is wrong/);
    expect(() => decode(type, Uint8Array.of(0), { protocol })).toThrow(/default of a is wrong/);
  });

  test("integers are read and written whole on both sides of each step in their length", () => {
    const steps = [6, 13, 20, 27, 30].flatMap((bits) =>
      [-1, 0, 1].flatMap((by) => [2 ** bits + by, -(2 ** bits) + by]),
    );
    const [type, value] = [holding(t.list(t.i32)), { value: [0, ...steps], after: 7 }];
    expect(encode(type, value, { protocol })).toEqual(encode(type, value, interpreted));
    expect(decode(type, encode(type, value, interpreted), { protocol })).toEqual(value);
  });

  test("more containers than fit in one function are all written and read", () => {
    const names = Array.from({ length: 30 }, (_, index) => `list${index}`);
    const type = t.struct("Wide", Object.fromEntries(names.map((name, n) => [name, t.required(n + 1, t.list(t.i32))])));
    const value = Object.fromEntries(names.map((name, n) => [name, [n, -n - 1]]));
    expect(encode(type, value, { protocol })).toEqual(encode(type, value, interpreted));
    expect(decode(type, encode(type, value, interpreted), { protocol })).toEqual(value);
  });
});
