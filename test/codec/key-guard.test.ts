import { describe, expect, test } from "vitest";
import { binary, compact, decode, encode, fromJson, json, simpleJson, t } from "../../src/index.ts";
import { collidingKeys } from "../support/colliding-keys.ts";

/** Stands in for a `Map`, since filling a real one with these keys is the very work that is refused. */
const mapOf = (keys) => ({
  [Symbol.toStringTag]: "Map",
  size: keys.length,
  [Symbol.iterator]: () => keys.map((key) => [key, true]).values(),
});

const maxItems = 100_000;
const refusal = /keys collide in the engine's hash table.* exceeds maxItems \(100000\)/;

describe.for([
  ["i32", t.i32, 1000],
  ["i64", t.i64, 1000],
  ["double", t.double, 1000],
  ["digits", t.string, 1000],
  ["longStrings", t.string, 80],
])("colliding %s", ([kind, key, count]) => {
  const keys = collidingKeys[kind](count);
  const containers = [
    [t.set(key), keys],
    [t.map(key, t.bool), mapOf(keys)],
  ];

  test.for([binary, compact, json, simpleJson])("are refused in $name", (protocol) => {
    for (const [type, value] of containers) {
      const bytes = encode(type, value, { protocol });
      expect(() => decode(type, bytes, { protocol, maxItems })).toThrow(refusal);
      expect(decode(type, bytes, { protocol }).size).toBe(keys.length);
    }
  });

  test("are refused by fromJson", () => {
    const texts = keys.map((each) => `"${each}"`);
    const entries =
      kind === "double" ? `[${texts.map((text) => `[${text},true]`)}]` : `{${texts.map((text) => `${text}:true`)}}`;
    expect(() => fromJson(t.set(key), `[${texts}]`, { maxItems })).toThrow(refusal);
    expect(() => fromJson(t.map(key, t.bool), entries, { maxItems })).toThrow(refusal);
  });
});

const through = (type, value, options) =>
  decode(type, encode(type, value, { protocol: compact }), { protocol: compact, ...options });

test("the default limit refuses the sets that would stall a server, with their path", () => {
  const Request = t.struct("Request", { ids: t.optional(1, t.set(t.i32)), texts: t.optional(2, t.set(t.string)) });
  expect(() => through(Request, { ids: collidingKeys.i32(81_000) })).toThrow(
    /Request\.ids at byte \d+: the keys collide/,
  );
  expect(() => through(Request, { texts: collidingKeys.longStrings(400) })).toThrow(/Request\.texts .*collide/);
});

test("the work is counted for the whole value, and for keys that repeat", () => {
  const keys = collidingKeys.i32(200);
  const Sets = t.list(t.set(t.i32));
  expect(through(Sets, [keys], { maxItems })).toHaveLength(1);
  expect(() => through(Sets, Array(20).fill(keys), { maxItems })).toThrow(refusal);
  expect(() => through(Sets, [[...keys, ...Array(2000).fill(keys[0])]], { maxItems })).toThrow(refusal);
});

test.for([
  ["counts", t.i32, (n) => n],
  ["multiples of a power of two", t.i32, (n) => n << 16],
  ["one key many times", t.i32, (n) => Math.min(n, 100)],
  ["ids of both signs", t.i64, (n) => BigInt(n >> 1) * (n % 2 ? 1n << 32n : -1n << 32n)],
  ["fractions", t.double, (n) => n / 1024],
  ["round numbers as text", t.string, (n) => String(100 * n)],
])("ordinary keys take none of the budget: %s", ([, key, make]) => {
  const keys = Array.from({ length: 20_000 }, (_, n) => make(n));
  const tight = { maxItems: 3 * keys.length };
  expect(through(t.set(key), keys, tight).size).toBe(new Set(keys).size);
});

test("long strings of one length are read if they begin differently", () => {
  const texts = Array.from({ length: 300 }, (_, index) => String(index).padEnd(16_384, "a"));
  expect(through(t.set(t.string), texts, { maxItems }).size).toBe(300);
});
