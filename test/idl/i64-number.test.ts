import { expect, test } from "vitest";
import { parseIdl } from "../../src/idl/index.ts";
import { compact, decode, encode, t } from "../../src/index.ts";

const text = `typedef i64 Id  const map<Id, list<i64>> M = {1: [-9007199254740991]}
  struct S { 1: Id id, 2: i64 limit = 5 }  service Ids { i64 next() }`;
const options = { protocol: compact };

test("every i64 is a number: in values, defaults, constants and methods", () => {
  const idl = parseIdl(text, { i64: "number" });
  const S = idl.type("S");
  expect(decode(S, encode(S, { id: 2 ** 40 }, options), options)).toEqual({ id: 2 ** 40, limit: 5 });
  expect(idl.constant("M")).toEqual(new Map([[1, [-Number.MAX_SAFE_INTEGER]]]));
  expect(idl.service("Ids").methods.next.returns).toBe(t.i64Number);
});

test("a value that a number would round is an error, in data and in IDL", () => {
  const bytes = encode(parseIdl(text).type("S"), { id: 2n ** 53n + 1n }, options);
  expect(() => decode(parseIdl(text, { i64: "number" }).type("S"), bytes, options)).toThrow("S.id");
  expect(() => parseIdl("const i64 X = 9007199254740993", { i64: "number" })).toThrow(
    "input.thrift:1:15: A number cannot hold 9007199254740993 exactly",
  );
});

test("another value of the option is refused", () => {
  expect(() => parseIdl("", { i64: "string" })).toThrow('expected "bigint" or "number"');
});
