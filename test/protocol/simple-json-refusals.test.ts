import { expect, test } from "vitest";
import { compact, encode, simpleJson, t } from "../../src/index.ts";
import { utf8 } from "../support/bytes.ts";

const Inner = t.struct("Inner", { n: t.optional(1, t.i8) });

function refusal(type, value, protocol) {
  try {
    encode(t.struct("Outer", { a: t.optional(1, type) }), { a: value }, { protocol });
  } catch ({ code, message }) {
    return { code, message };
  }
}

test.for([
  { type: t.i8, value: 128 },
  { type: Inner, value: [] },
  { type: t.list(t.i8), value: "text" },
  { type: t.map(t.i8, t.i8), value: 1 },
  { type: t.map(t.i8, Inner), value: new Map([["key", {}]]) },
  { type: t.map(t.i8, Inner), value: new Map([[5, { n: true }]]) },
])("a wrong $type.name is refused in the same words as by Compact", ({ type, value }) => {
  const found = refusal(type, value, simpleJson);
  expect(found.code).toBe("invalid-data");
  expect(found).toEqual(refusal(type, value, compact));
});

test("a lone surrogate is refused, unless it is to be replaced", () => {
  expect(refusal(t.string, "\ud800", simpleJson).message).toMatch(/Outer\.a: the string has a lone surrogate/);
  expect(encode(t.string, "\ud800", { protocol: simpleJson, utf8: "replace" })).toEqual(utf8('"\ufffd"'));
});
