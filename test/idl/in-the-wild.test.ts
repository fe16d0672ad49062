// IDL that some compiler accepts, and whose meaning is clear.
import { describe, expect, test } from "vitest";
import { parse, parseIdl } from "../../src/idl/index.ts";
import { lint } from "../../src/lint/index.ts";
import { resolve } from "../../src/schema/types.ts";

const files = { "stock.thrift": "enum Paper { MATTE = 1, GLOSSY = 2 }  typedef Paper Sheet" };
const definitions = `include "stock.thrift"
  enum Kind { NUMBER = 1, TEXT = 2 }  enum Other { TEXT = 7 }
  struct Box { 1: i32 top, 2: Kind kind }  union Pick { 1: i32 one, 2: Box box }
  const string KEY = "top"  const string kind = "top"  const i32 ALL = 0xFFFFFFFF`;
const constant = (type, value) => parseIdl(`${definitions} const ${type} X = ${value}`, { files }).constant("X");

test.for([
  ["Box", "{top: 3}", { top: 3 }],
  ["list<Pick>", '[{box: {top: 1, "kind": 2}}]', [{ box: { top: 1, kind: 2 } }]],
  ["Box", "{KEY: 3}", { top: 3 }],
  ["Box", "{kind: 2}", { kind: 2 }],
  ["stock.Paper", "Paper.GLOSSY", 2],
  ["map<stock.Sheet, list<stock.Paper>>", "{Paper.MATTE: [Paper.GLOSSY]}", new Map([[1, [2]]])],
  ["Box", '{"kind": "Kind.TEXT"}', { kind: 2 }],
  ["list<stock.Paper>", '["stock.Paper.MATTE", "GLOSSY"]', [1, 2]],
  ["i32", "ALL", -1],
  ["list<i8>", "[0x7f, 0x80, 0b11111110]", [127, -128, -2]],
  ["i16", "0xFFFE", -2],
  ["i64", "0x8000000000000000", -(2n ** 63n)],
  ["i64", "0xFFFFFFFF", 4294967295n],
  ["string", String.raw`"^\d+\.\w$"`, String.raw`^\d+\.\w$`],
])("const %s X = %s", ([type, value, expected]) => {
  expect(constant(type, value)).toEqual(expected);
});

test.for([
  ["Box", "{tip: 3}", 'Did you mean "top"?'],
  ["Box", "{1: 3}", "Expected the name of a field, found 1"],
  ["stock.Paper", "Paper.GLOSY", 'Did you mean "GLOSSY"?'],
  ["i32", "Paper.GLOSSY", "Unknown constant"],
  ["Kind", '"Other.TEXT"', "Expected a value of type Kind"],
  ["Kind", '"TEST"', 'Kind has no item "TEST"'],
  ["i8", "0x100", "does not fit in an i8"],
  ["i8", "-0xFF", "does not fit in an i8"],
  ["i32", "4294967295", "does not fit in an i32"],
])("const %s X = %s is still refused", ([type, value, reason]) => {
  expect(() => constant(type, value)).toThrow(reason);
});

test("a hexadecimal enum value may set the sign bit", () => {
  expect(parseIdl("enum E { HIGH = 0x80000000, NEXT }").type("E").values).toEqual({
    HIGH: -(2 ** 31),
    NEXT: 1 - 2 ** 31,
  });
});

test.for([String.raw`regexp('^\d{5}$')`, String.raw`[\ud800-\udfff]\.\x`])(
  "the annotation %s keeps its backslashes, and lint objects",
  (pattern) => {
    const text = `struct S { 1: string zip (check = "${pattern}") }`;
    expect(parse(text).definitions[0].fields[0].annotations[0].value).toBe(pattern);
    expect(lint(text)).toMatchObject([{ check: "parse", message: expect.stringContaining("escape") }]);
  },
);

describe("an include with the file's own base name", () => {
  const files = { "stops/model.thrift": "struct Stop {}  struct Trip {}  enum Side { LEFT = 4 }  const i32 MAX = 9" };
  const load = (text) => parseIdl(`include "../stops/model.thrift" ${text}`, { path: "trips/model.thrift", files });

  test("gives its types, constants and enum items without a prefix", () => {
    const idl = load("struct Leg { 1: Stop first, 2: i32 most = MAX, 3: Side side = Side.LEFT }");
    expect(idl.type("Leg").fields).toMatchObject([{ type: { name: "Stop" } }, { default: 9 }, { default: 4 }]);
  });

  test("hides none of the file's own names", () => {
    const idl = load("struct Trip { 1: model.Leg leg }  struct Leg {}");
    expect(idl.type("Trip").fields).toMatchObject([{ type: { name: "Leg" } }]);
  });
});

describe.for([
  ["a type from a missing include", 'include "absent.thrift" struct Audit { 1: absent.Stamp stamp }', "Unknown type"],
  ["a repeated id", "struct Audit { 1: i32 a, 1: i32 b }", "already used"],
  ["a repeated name", "struct Audit {}  enum Audit {}", "already used"],
  ["a bad default", 'struct Audit { 1: i32 a = "x" }', "Expected a value"],
  ["a circle of typedefs", "typedef Audit Audit", "circle"],
])("%s", ([, fault, reason]) => {
  const files = { "common.thrift": `${fault} struct Seat { 1: i32 row }` };
  const text = `include "common.thrift" struct Ticket { 1: common.Seat seat }  struct Log { 1: list<common.Audit> all }
    service Desk { Ticket buy() }  service Office extends Desk { Log read() }  service Branch extends Office {}`;

  test("stops loading by default", () => {
    expect(() => parseIdl(text, { files })).toThrow(reason);
  });

  test('with check: "used", stops only what reaches it, every time', () => {
    const idl = parseIdl(text, { files, check: "used" });
    for (const use of [() => idl.type("Log"), () => idl.service("Branch"), () => idl.type("Log")]) {
      expect(use).toThrow(reason);
    }
    expect(resolve(idl.type("Ticket").fields[0].type).fields).toMatchObject([{ name: "row" }]);
    expect(Object.keys(idl.service("Desk").methods)).toEqual(["buy"]);
  });
});

test('check: "used" evaluates constants on demand, and does not parse an include that nothing needs', () => {
  const options = { check: "used", files: { "broken.thrift": "struct {" } };
  const idl = parseIdl('include "broken.thrift" const i8 GOOD = 1  const i8 BAD = 300', options);
  expect(idl.constant("GOOD")).toBe(1);
  expect(() => idl.constant("BAD")).toThrow("does not fit");
  expect(() => parseIdl("", { check: "none" })).toThrow(TypeError);
});

test("a file saved as Windows-1252 keeps its accents, quotes and euro signs", () => {
  const idl = parseIdl(Buffer.from('// caf\xe9\nconst string S = "\x93\xe9\x94 \x80"', "latin1"));
  expect(idl.constant("S")).toBe("“é” €");
});
