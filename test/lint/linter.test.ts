import { describe, expect, test } from "vitest";
import { defineCheck, formatMessages, lint } from "../../src/lint/index.ts";

/** What one check, or one family of checks, says. */
const only = (enabled, text, checks = {}, options = {}) =>
  lint(text, { ...options, config: { checks: { enabled, ...checks } } }).map(
    ({ column, severity, message }) => `${column} ${severity}: ${message}`,
  );

describe("built-in checks", () => {
  const files = { "d/lib.thrift": "enum E { A } typedef E T typedef T U", "d/broken.thrift": "const i32 C = 1 }" };

  test.for([
    ["constant.ref", "enum E { A } const E c = A", {}, '24 error: unable to find a constant or enum value named "A"'],
    [
      "enum.size",
      "enum E { A B }",
      { enum: { size: { warning: "1" } } },
      '1 warning: enumeration "E" has more than 1 items',
    ],
    ["field.id", "struct S { i8 a }", {}, '12 error: field ID for "a" is missing'],
    ["field.id", "struct S { -1: i8 a }", {}, '12 error: field ID for "a" (-1) is negative'],
    [
      "field.requiredness",
      "union S { 1: i8 a }",
      {},
      '11 warning: field "a" (1) should be explicitly "required" or "optional"',
    ],
    ["field.doc", "struct S { i8 a }", {}, '12 warning: field "a" (0) is missing a documentation comment'],
    ["include.path", 'include "/a\\x01é"', {}, '1 error: unable to read file "/a\\x01é"'],
    [
      "include",
      'include "lib.thrift"',
      { include: { restricted: { "[!x]/?*": "^l" } } },
      '1 error: "lib.thrift" is a restricted import',
    ],
    [
      "int",
      "const list<i64> c = [2147483647, 2147483648]",
      {},
      "34 warning: 64-bit integer constant 2147483648 may not work in all languages",
    ],
    ["map", "typedef map<set<i8>, i8> M", {}, '9 error: map key type "set<byte>" is not allowed'],
    [
      "map",
      "typedef map<i8, i8> M",
      { map: { value: { disallowedTypes: "base" } } },
      '9 error: map value type "base" is not allowed',
    ],
    ["names", "typedef a a", { names: { reserved: "a" } }, '1 error: "a" is a reserved name'],
    [
      "namespace",
      "namespace go ab",
      { namespace: { patterns: [{ go: "a" }, { go: "^a\\." }] } },
      '1 error: "go" namespace must match "^a\\\\."',
    ],
    ["set", "typedef set<Gone> S", {}, '9 error: set value type "Gone" is not allowed'],
    [
      "types",
      "struct S { 1: i8 a = 1; 2: i16 b }",
      { types: { allowedTypes: ["struct", "i8"] } },
      '28 error: type "i16" is not allowed',
    ],
  ])("%s on %s", ([name, text, checks, expected]) => {
    expect(only(name, text, checks, { path: "d/main.thrift", files })).toEqual([expected]);
  });

  test("follow typedefs to their end, through aliases of includes", () => {
    const text = 'include l "lib.thrift" const set<l.U> c = [l.E.A]';
    expect(lint(text, { path: "d/main.thrift", files })).toEqual([]);
  });

  test("take a broken include to define nothing", () => {
    const text = 'include "broken.thrift" const i32 c = broken.C';
    expect(lint(text, { includeDirs: ["d"], files })).toMatchObject([{ check: "constant.ref" }]);
  });

  test("give equal constants their own positions", () => {
    const found = lint("const i64 a = 3000000000\nconst i64 bb = 3000000000");
    expect(found.map(({ line, column }) => `${line}:${column}`)).toEqual(["1:13", "2:14"]);
  });
});

test.for([
  ['struct S { 1: set<S> (nolint = "set") a }', "field.optional"],
  ['struct S { 1: set<S> a (nolint = "field.") } (nolint = " set , x")', "field.optional"],
  ['/** a @nolint(field) b */ struct S { 1: set<S> a (nolint = "set") }', ""],
  ["/** @nolint() */ struct S { 1: set<S> a } // @nolint\nstruct T { 1: i8 a }", "field.optional"],
])("nolint in %s", ([text, expected]) => {
  const found = lint(text, { config: { checks: { enabled: ["set", "field.optional"] } } });
  expect(found.map(({ check }) => check).join()).toBe(expected);
});

test("settings are also read where thriftcheck's README puts them, and `checks` wins", () => {
  const config = {
    ENABLED: "enum",
    enum: { size: { warning: 9, error: 1 } },
    checks: { enum: { size: { error: 2 } } },
  };
  expect(lint("enum A { X Y } enum B { X Y Z } struct S { i8 a }", { config })).toMatchObject([{ column: 16 }]);
});

describe("custom checks", () => {
  test.for([
    ["EnumItem", "A"],
    ["Enum EnumItem", "E A"],
    ["Program Definition Node", "Program E A"],
    ["Program EnumItem", ""],
    ["EnumItem Enum", ""],
    ["Node Program Enum", ""],
  ])("of %s", ([kinds, expected]) => {
    const check = defineCheck("custom", kinds.split(" "), (context, ...nodes) =>
      context.error(nodes[0], nodes.map((node) => node.name ?? node.kind).join(" ")),
    );
    expect(
      lint("enum E { A }", { checks: [check] })
        .map(({ message }) => message)
        .join(),
    ).toBe(expected);
  });

  test("can test types through typedefs", () => {
    const check = defineCheck("no.maps", ["Field"], (context, field) => {
      if (!context.isTypeAllowed(field.type, { disallowedTypes: ["map"] })) context.error(field, field.name);
    });
    const text = "typedef map<i8, i8> M struct S { 1: M a; 2: i8 b }";
    expect(only("no", text, {}, { checks: [check] })).toEqual(["34 error: a"]);
  });

  test("that could never report are refused", () => {
    expect(() => defineCheck("c", [], () => {})).toThrow("names no kind");
    expect(() => defineCheck("c", ["Feild"], () => {})).toThrow('Did you mean "Field"?');
    expect(() => lint("", { checks: [defineCheck("c", ["Program"], async () => {})] })).toThrow("async");
  });
});

test("names and messages stay text in every format", () => {
  const messages = [{ file: "a,b:\n", line: 1, column: 2, severity: "error", message: "5%\n::x\x9b", check: "c" }];
  expect(formatMessages(messages)).toBe("a,b:\\u000a:1:2: error: 5%\\u000a::x\\u009b (c)\n");
  expect(formatMessages(messages, "github")).toBe("::error file=a%2Cb%3A%0A,line=1,col=2,title=c::5%25%0A::x\\u009b\n");
  expect(JSON.parse(formatMessages(messages, "json"))).toEqual(messages);
});
