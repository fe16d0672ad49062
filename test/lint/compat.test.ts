import { expect, test } from "vitest";
import { parseIdl } from "../../src/idl/index.ts";
import { findChanges } from "../../src/lint/compat/changes.ts";

const files = { "lib.thrift": "struct Moved { 1: i32 a }" };
const changes = (before, after) =>
  findChanges(parseIdl(before, { path: "old", files }).file, parseIdl(after, { path: "new", files }).file);
const summary = (before, after) =>
  changes(before, after)
    .map(({ severity, check }) => (severity === "error" ? `!${check}` : check))
    .join(" ");

test.for([
  ["1: i32 a", "1: optional i32 a; 2: string b", ""],
  ["1: i32 a; 2: byte b = 0x10", "2: i8 b = 16; 1: Int a", ""],
  ["1: i32 a", "1: i64 a", "!field.type.changed"],
  ["1: list<i32> a", "1: set<i32> a", "!field.type.changed"],
  ["1: map<i32, list<i32>> a", "1: map<i32, list<i64>> a", "!field.type.changed"],
  ["1: string a", "1: binary a", "field.type.changed"],
  ["1: i32 a", "1: E a", "field.type.changed"],
  ["1: A a", "1: B a", "!field.type.changed"],
  ["1: A a", "1: Twin a", "type.renamed"],
  ["1: i32 a", "1: i32 b", "field.renamed"],
  ["1: i32 a", "1: string b", "!field.id.reused"],
  ["1: i32 a", "2: i32 a", "!field.id.changed"],
  ["1: i32 a; 2: i32 b", "2: i32 a; 1: i32 b", "!field.id.changed !field.id.changed"],
  ["i32 a", "i32 b; i32 a", "!field.id.reused !field.id.changed"],
  ["", "1: required i32 a", "!field.required.added"],
  ["1: i32 a", "1: required i32 a", "!field.required.added"],
  ["1: required i32 a", "", "!field.required.removed"],
  ["1: required i32 a", "1: optional i32 a", "!field.required.removed"],
  ["1: i32 a", "", "field.removed"],
  ["1: set<i64> a = [1]", "1: set<i64> a = [2]", "field.default.changed"],
])("fields { %s } to { %s }", ([before, after, expected]) => {
  const others = "typedef i32 Int enum E {} struct A { 1: i32 x } struct Twin { 1: i32 x } struct B { 2: i32 y }";
  expect(summary(`${others} struct S { ${before} }`, `${others} struct S { ${after} }`)).toBe(expected);
});

test.for([
  ["void f()", "void f(1: i32 a) void g()", ""],
  ["void f()", "void g()", "!method.removed"],
  ["void f()", "oneway void f()", "!method.changed"],
  ["void f()", "i32 f()", "!method.changed"],
  ["i32 f()", "i64 f()", "!method.changed"],
  ["stream<i32> f()", "stream<i64> f()", "!method.changed"],
  ["void f(1: i32 a)", "void f(1: string a)", "!field.type.changed"],
  ["void f()", "void f() throws (1: X x)", "exception.added"],
  ["void f() throws (1: X x)", "void f()", "!exception.removed"],
])("methods { %s } to { %s }", ([before, after, expected]) => {
  expect(summary(`exception X {} service S { ${before} }`, `exception X {} service S { ${after} }`)).toBe(expected);
});

test.for([
  ["enum E { A, B }", "enum E { B = 1, A = 0, C = 2 }", ""],
  ["enum E { A, B }", "enum E { A, C, B }", "!enum.item.renumbered"],
  ["enum E { A, B }", "enum E { A }", "!enum.item.removed"],
  ["enum E { A, B = 0 }", "enum E { A }", "enum.item.removed"],
  ["enum E { A }", "enum E { B }", "enum.item.renamed"],
  ["struct S {}", "union S {}", "!type.changed"],
  ["struct S {}", "", "!type.removed"],
  ["struct S { 1: i32 a }", "struct T { 1: i32 a }", "type.renamed"],
  ["struct S { 1: i32 a }", "struct T { 1: i64 a; 2: i8 b } typedef T S", "type.renamed !field.type.changed"],
  [
    "struct S { 1: A a } struct A { 1: A a }",
    "struct S { 1: B a } struct B { 1: i8 a }",
    "type.renamed !field.type.changed",
  ],
  ["struct Moved { 1: i32 a }", 'include "lib.thrift"', ""],
  ["typedef i32 T", "typedef i64 T", "!type.changed"],
  ["typedef list<T> T", "typedef list<list<T>> T", ""],
  ["service S { void f() }", "service B { void f() } service S extends B {}", ""],
  ["service S { void f() }", "service T { void f() }", "service.renamed"],
  ["service S { void f() }", "", "!service.removed"],
])("%s to %s", ([before, after, expected]) => {
  expect(summary(before, after)).toBe(expected);
});

test("a change points into the new file, and a removal into the old", () => {
  const found = changes(
    "typedef i32 Id\nstruct S {\n1: Id a\n2: required i8 b }",
    "typedef i64 Id\n\nstruct S {\n1: Id a }",
  );
  expect(found.map(({ file, line, message }) => `${file}:${line}: ${message}`)).toEqual([
    "new:1: typedef Id changed type from i32 to i64",
    "new:4: field S.a (1) changed type from Id (i32) to Id (i64)",
    "old:4: required field S.b (2) was removed, which old readers demand",
  ]);
});
