import { describe, expect, test } from "vitest";
import { parseIdl } from "../../src/idl/index.ts";
import * as t from "../../src/schema/t.ts";
import { resolve } from "../../src/schema/types.ts";
import { ThriftError } from "../../src/wire/errors.ts";

const ids = (type) => type.fields.map(({ id }) => id);
const chain = (length, line) => Array.from({ length }, (_, index) => line(index)).join("\n");

describe("types", () => {
  test("equal those built with t, with nothing lazy for a forward reference", () => {
    const idl = parseIdl(`
      struct S { 1: required Id id; 2: optional map<string, set<E>> m; 3: U u = {"b": 1} }
      typedef i64 Id  enum E { A, B = 5, C, D = -2, F }  union U { 1: required bool b = true }`);
    const E = t.enum("E", { A: 0, B: 5, C: 6, D: -2, F: -1 });
    expect(idl.type("S")).toEqual(
      t.struct("S", {
        id: t.required(1, t.typedef("Id", t.i64)),
        m: t.optional(2, t.map(t.string, t.set(E))),
        u: t.field(3, t.union("U", { b: t.optional(1, t.bool) }), { default: { b: true } }),
      }),
    );
  });

  test("may be recursive, and may be any expression", () => {
    const idl = parseIdl("struct Tree { 1: list<Tree> children }");
    expect(resolve(idl.type("Tree").fields[0].type.element)).toBe(idl.type("Tree"));
    expect(idl.type("map<byte,list<Tree>>").name).toBe("map<i8, list<Tree>>");
    expect(idl.type("list<Tree>")).toBe(idl.type("list<Tree>"));
  });

  test("get Apache's implicit field ids", () => {
    const text = "struct S { i32 a, 0: i32 b, -5: i32 c, 3: i32 d, i32 e }";
    expect(ids(parseIdl(text).type("S"))).toEqual([-1, -2, -3, 3, -4]);
    expect(ids(parseIdl(text, { allowNegativeIds: true }).type("S"))).toEqual([-1, 0, -5, 3, -6]);
  });

  test("keep __proto__ as plain data", () => {
    const idl = parseIdl(
      'struct __proto__ { 1: i32 __proto__ } enum E { __proto__ } const __proto__ c = {"__proto__": 1}',
    );
    expect(idl.type("__proto__").fields[0].name).toBe("__proto__");
    expect(Object.entries(idl.type("E").values)).toEqual([["__proto__", 0]]);
    expect(Object.entries(idl.constant("c"))).toEqual([["__proto__", 1]]);
    expect(() => idl.type("constructor")).toThrow("Unknown type");
  });
});

describe("constants", () => {
  const prelude = `enum E { A = 1, B } typedef E Alias const i32 N = 7 const list<i32> L = [N, N]
    struct P { 1: i64 x = 5; 2: required string s; 3: optional E e }`;

  test.for([
    ["i64", "N", 7n],
    ["double", "N", 7],
    ["float", "0.1", Math.fround(0.1)],
    ["bool", "1", true],
    ["i8", "true", 1],
    ["i16", "E.B", 2],
    ["E", "Alias.B", 2],
    ["E", "B", 2],
    ["Alias", "1", 1],
    ["binary", '"é\\xff"', Uint8Array.of(0xc3, 0xa9, 0xff)],
    ["uuid", '"{00112233-4455-6677-8899-AABBCCDDEEFF}"', "00112233-4455-6677-8899-aabbccddeeff"],
    ["set<i64>", "L", new Set([7n])],
    ["set<i32>", "{}", new Set()],
    ["map<E, list<i64>>", "{E.A: L}", new Map([[1, [7n, 7n]]])],
    ["P", '{"e": E.A, "s": "a"}', { x: 5n, s: "a", e: 1 }],
    ["P", "P{x = 1}", { x: 1n, s: "" }],
  ])("%s = %s", ([type, text, value]) => {
    expect(parseIdl(`${prelude} const ${type} C = ${text}`).constant("C")).toEqual(value);
  });

  test("are handed out as copies", () => {
    const idl = parseIdl(prelude);
    idl.constant("L").push(1);
    expect(idl.constant("L")).toEqual([7, 7]);
  });

  test.for([
    ["i8", "128", "128 does not fit in an i8"],
    ["i32", "1.5", "Expected a value of type i32, found 1.5"],
    ["bool", "2", "type bool"],
    ["float", "1e300", "does not fit in a float"],
    ["string", "N", "type string, found 7"],
    ["string", '"\\xff"', "not UTF-8"],
    ["uuid", '"x"', "type uuid"],
    ["list<i32>", "{1: 2}", "found a map"],
    ["E", "E.AA", 'E has no item "AA". Did you mean "A"?'],
    ["E", "F.X enum F { X }", "type E, found F.X"],
    ["i32", "A", 'Unknown constant "A"'],
    ["P", '{"ss": ""}', 'P has no field "ss". Did you mean "s"?'],
    ["P", '{"s": "", "s": ""}', "given twice"],
    ["U", '{"a": 1, "b": 1} union U { 1: i32 a; 2: i32 b }', "only one member"],
    ["list<Gone>", "[]", 'Unknown type "Gone"'],
    ["i32", "D const i32 D = C", "contains itself"],
  ])("%s = %s is refused", ([type, text, reason]) => {
    expect(() => parseIdl(`${prelude} const ${type} C = ${text}`)).toThrow(reason);
  });
});

describe("services", () => {
  const { methods } = parseIdl(`
    exception X {}
    service S extends Base {
      i32 add(1: i32 a, 2: optional i32 b = 2) throws (1: X x)
      oneway i32 ping()
      performs Cursor;
      Upload begin()
      Upload, string resume()
      i64, stream<i32> watch()
    }
    service Base { void stop() }
    interaction Cursor { i32 next() }
    interaction Upload { sink<binary, i32> send() }`).service("S");

  test("have inherited methods, and those of their interactions", () => {
    const summary = Object.values(methods).map((one) => [one.name, one.returns?.name, one.oneway || one.streaming]);
    expect(summary).toEqual([
      ["stop", undefined, undefined],
      ["add", "i32", undefined],
      ["ping", undefined, true],
      ["begin", undefined, undefined],
      ["resume", "string", undefined],
      ["watch", "i64", "stream"],
      ["Cursor.next", "i32", undefined],
      ["Upload.send", undefined, "sink"],
    ]);
  });

  test("have a struct for the arguments and one for the result", () => {
    expect(methods.add.args.fields[1]).toMatchObject({ id: 2, requiredness: "unqualified", default: 2 });
    expect(ids(methods.add.result)).toEqual([0, 1]);
  });
});

describe("includes", () => {
  const files = {
    "app/near.thrift": 'include "../lib/geo.v1.thrift" typedef geo.v1.Point Place',
    "lib/near.thrift": "struct Wrong {}",
    "lib/geo.v1.thrift":
      'include "../app/main.thrift" struct Point { 1: optional main.Stop stop } enum Unit { KM = 3 }',
    "lib/a/same.thrift": "struct A {} struct Both {}",
    "lib/b/same.thrift": "struct B {} struct Both {}",
  };
  const load = (text) => parseIdl(`${text} struct Stop {}`, { path: "app/main.thrift", includeDirs: ["lib/"], files });

  test("are sought beside the file first, and may form a circle", () => {
    const idl = load('include "near.thrift" include "geo.v1.thrift" as g const i32 U = g.Unit.KM');
    expect(resolve(idl.type("near.Place"))).toBe(idl.type("g.Point"));
    expect(idl.type("g.Point").fields[0].type).toBe(idl.type("Stop"));
    expect(idl.constant("U")).toBe(3);
  });

  test("may be indirect, as in fbthrift", () => {
    expect(load('include "near.thrift" const geo.v1.Unit U = geo.v1.KM typedef main.Stop S').constant("U")).toBe(3);
  });

  test("may share a base name, until a name is ambiguous", () => {
    const idl = load('include "a/same.thrift" include "b/same.thrift" include "./a/same.thrift"');
    expect(idl.type("map<same.A, same.B>").name).toBe("map<A, B>");
    expect(() => idl.type("same.Both")).toThrow("in both lib/a/same.thrift and lib/b/same.thrift");
  });

  test("may be missing, until a name is used", () => {
    const idl = load('include "gone.thrift"');
    expect(() => idl.type("gone.T")).toThrow('the include "gone.thrift" was not found in app, lib/');
  });

  test("can be followed from the syntax tree", () => {
    const { file } = load('include "near.thrift" include "geo.v1.thrift" typedef near.Place P');
    const expected = { file: { path: "lib/geo.v1.thrift" }, node: { name: "Point" } };
    expect(file.resolveType(file.resolve("P").node.type)).toMatchObject(expected);
    expect(file.resolveConstant("geo.v1.Unit.KM").node.value).toBe(3);
    expect(file.resolve("near.Nothing")).toBeUndefined();
  });
});

describe("errors", () => {
  const idl = parseIdl("struct Span {} service Store {} service Other {}");

  test.for([
    [() => idl.type("list<Spam>"), 'input.thrift: Unknown type "Spam". Did you mean "Span"?'],
    [() => idl.type("Store"), "that is the name of a service"],
    [() => idl.type("list<"), 'Cannot read the type "list<": Expected a type'],
    [() => idl.service("Nothing"), "The choices are Store, Other."],
    [() => idl.constant("X"), "There are none"],
  ])("for a caller's name %#", ([ask, message]) => {
    expect(ask).toThrow(message);
    expect(ask).toThrow(ThriftError);
  });

  test.for([
    ["struct S { 1: strng a }", '1:15: Unknown type "strng". Did you mean "string"?'],
    ["struct S {}\nenum S {}", '2:1: The name "S" is already used on line 1'],
    ["struct S { 1: i32 a; 1: i32 b }", "field id 1 is already used"],
    ["struct S { 1: i32 a; 2: i32 a }", 'field name "a" is already used'],
    ["struct S { 32768: i32 a }", "16 bits"],
    ["enum E { A, A }", "already used"],
    ["enum E { A = 2147483647, B }", "B does not fit in 32 bits"],
    ["typedef A B typedef B A", "circle"],
    ["service A extends B {} service B extends A {}", "circle"],
    ["service A { void f() void f() }", "already used"],
    ["service A { void f() throws (1: string e) }", "not an exception"],
    ["exception X {} service A { oneway void f() throws (1: X e) }", "cannot throw"],
    ["exception X {} service A { i32 f() throws (1: X success) }", "belong to the result"],
    ["service A { performs I; }", 'Unknown interaction "I"'],
  ])("%s", ([text, message]) => {
    expect(() => parseIdl(text)).toThrow(message);
  });
});

describe("limits", () => {
  test("a long chain of structs loads", () => {
    const text = `${chain(20_000, (index) => `struct S${index} { 1: S${index + 1} next }`)} struct S20000 {}`;
    expect(parseIdl(text).type("S0").fields[0].type.name).toBe("S1");
  });

  const includes = Array.from({ length: 300 }, (_, index) => [`${index}.thrift`, `include "${index + 1}.thrift"`]);
  const doubling = chain(40, (n) => `typedef list<T${n}> T${n + 1} const T${n + 1} c${n + 1} = [c${n}, c${n}]`);

  test.for([
    ["bytes", "struct S {}", { maxIdlBytes: 10 }, "10 bytes (maxIdlBytes)"],
    ["tokens", "struct S {}", { maxIdlTokens: 3 }, "3 tokens (maxIdlTokens)"],
    ["types", `typedef ${"list<".repeat(1e5)}`, {}, "limit of 256"],
    ["values", `const T x = ${"[".repeat(1e5)}`, {}, "limit of 256"],
    ["attributes", `struct S {${"i32 a xsd_attrs {".repeat(1e4)}`, {}, "limit of 256"],
    ["digits", `const i64 x = ${"9".repeat(1e6)}`, {}, "64 bits"],
    ["typedefs", `${chain(9999, (n) => `typedef T${n + 1} T${n}`)} typedef i8 T9999`, {}, "limit of 256"],
    ["references", `${chain(9999, (n) => `const i8 c${n} = c${n + 1}`)} const i8 c9999 = 1`, {}, "limit of 256"],
    ["parents", `${chain(9999, (n) => `service S${n} extends S${n + 1} {}`)} service S9999 {}`, {}, "limit of 256"],
    ["includes", 'include "0.thrift"', { files: Object.fromEntries(includes) }, "limit of 256"],
    ["expansion", `typedef i8 T0 const T0 c0 = 1 ${doubling}`, { maxConstantItems: 1e4 }, "(maxConstantItems)"],
    ["defaults", "struct S { 1: S a = {}; 2: S b = {} }", {}, "contains itself"],
  ])("on %s", ([, text, options, message]) => {
    expect(() => parseIdl(text, options)).toThrow(message);
  });
});
