import { describe, expect, test } from "vitest";
import { parse, printAnnotations, printType } from "../../src/idl/index.ts";

const first = (text, options) => parse(text, options).definitions[0];
const literal = (text) => first(`const T x = ${text}`).value;
const method = (text) => first(`service S { ${text} }`).functions[0];

describe("literals", () => {
  test.for([
    ["010", 10n],
    ["+7", 7n],
    ["- 7", -7n],
    ["-0x1F", -31n],
    ["0X1f", 31n],
    ["0b101", 5n],
    ["9223372036854775807", 2n ** 63n - 1n],
    ["-9223372036854775808", -(2n ** 63n)],
    ["-1e3", -1000],
    ["2.5E-7", 2.5e-7],
    [".5", 0.5],
    ["5.", 5],
    ["true", true],
    [`'a"b'`, 'a"b'],
    [String.raw`"\n\r\t\\\"\'\a\b\f\v"`, "\n\r\t\\\"'\x07\b\f\v"],
    [String.raw`"\x41\101\u00e9\U0001F600\xc3\xa9"`, "AAé😀é"],
    [String.raw`"\D\U"`, "\\D\\U"],
    ['"a\\\r\nb\r\nc"', "ab\nc"],
  ])("%s", ([text, value]) => {
    expect(literal(text).value).toBe(value);
  });

  test("escapes that are not UTF-8 keep their bytes", () => {
    expect(literal(String.raw`"é\xff"`).bytes).toEqual(Uint8Array.of(0xc3, 0xa9, 0xff));
  });

  test("a brace after a name is a struct only when a field or nothing follows", () => {
    const kinds = literal("[A{x = 1} B{} C {x: 1} e10]").items.map(({ kind }) => kind.slice("Constant".length));
    expect(kinds).toEqual(["Struct", "Struct", "Reference", "Map", "Reference"]);
  });
});

describe("grammar", () => {
  test("headers of every dialect", () => {
    const { headers } = parse(`
      include "a.thrift" include b "x/b.thrift"; include "c.thrift" as d
      cpp_include "<map>" hs_include "H" namespace * all namespace py.twisted a.b (x = "y") namespace go "a/b"
      @A package "example.com/p" package;`);
    expect(headers).toMatchObject([
      { kind: "Include", path: "a.thrift", alias: undefined },
      { path: "x/b.thrift", alias: "b" },
      { path: "c.thrift", alias: "d" },
      { kind: "CppInclude", path: "<map>" },
      { kind: "HsInclude" },
      { kind: "Namespace", scope: "*", name: "all" },
      { scope: "py.twisted", name: "a.b", annotations: [{ name: "x", value: "y" }] },
      { name: "a/b" },
      { kind: "Package", name: "example.com/p", structuredAnnotations: [{ name: "A" }] },
      { kind: "Package", name: undefined },
    ]);
  });

  test("Apache's extras, and keywords as names", () => {
    const { fields } = first(`struct S xsd_all {
      1: uuid uuid, 2: required i32 list; optional S & struct xsd_optional xsd_nillable xsd_attrs { 1: i32 a }
      -4: map cpp_type "M" <byte, list<i8> cpp_type "L"> class = {} }`);
    expect(fields.map((field) => [field.id, field.requiredness, printType(field.type), field.name])).toEqual([
      [1, "unqualified", "uuid", "uuid"],
      [2, "required", "i32", "list"],
      [undefined, "optional", "S", "struct"],
      [-4, "unqualified", "map<byte, list<byte>>", "class"],
    ]);
  });

  test("annotations belong to what they follow", () => {
    const typedef = first('typedef list<i64 (a)> (b = "\\"", c.d = 1; e = true) T (f = "")');
    expect(printType(typedef.type)).toBe('list<i64 (a = "")> (b = "\\"", c.d = "1", e = "true")');
    expect(typedef.type.valueType.annotations[0].value).toBeUndefined();
    expect([printAnnotations(typedef.annotations), printAnnotations([])]).toEqual(['(f = "")', ""]);
  });

  test("fbthrift's exceptions and structured annotations", () => {
    expect(first('@a.B{c = [1], d = E{}} @F safe transient server exception X { @G 1: string m = "" }')).toMatchObject({
      keyword: "exception",
      qualifiers: ["safe", "transient", "server"],
      structuredAnnotations: [{ name: "a.B", items: [{ name: "c" }, { name: "d" }] }, { name: "F" }],
      fields: [{ structuredAnnotations: [{ name: "G" }] }],
    });
  });

  test.for([
    ["async void f()", { oneway: true, returnType: undefined }],
    ["async f()", { oneway: false, returnType: { name: "async" } }],
    ["readonly i32 f()", { qualifier: "readonly", returnType: { name: "i32" } }],
    ["idempotent f()", { qualifier: undefined, returnType: { name: "idempotent" } }],
    ["performs f()", { returnType: { name: "performs" } }],
    ["stream f()", { stream: undefined, returnType: { name: "stream" } }],
    ["stream<i32 throws (1: E e)> f()", { returnType: undefined, stream: { exceptions: [{ name: "e" }] } }],
    ["I, R, sink<A, B> f()", { interaction: { name: "I" }, returnType: { name: "R" }, sinkResponse: { kind: "Flow" } }],
    ["sink<A>, stream<B> f()", { sink: { type: { name: "A" } }, stream: { type: { name: "B" } } }],
  ])("%s", ([text, expected]) => {
    expect(method(text)).toMatchObject(expected);
  });

  test("a file's own uuid wins over the built-in one, even before its definition", () => {
    expect(first("struct S { 1: uuid a; 2: float b } typedef string uuid").fields).toMatchObject([
      { type: { kind: "TypeReference" } },
      { type: { kind: "BaseType" } },
    ]);
  });
});

describe("positions", () => {
  test("columns count bytes, and spans index the text", () => {
    const text = '/** d */\r\nstruct\nS {\n\t/* é€😀 */ 1: string a = "é\nx" (k), i32 b }';
    const { fields, ...struct } = first(text);
    const place = ({ line, column, start, end }) => [line, column, text.slice(start, end)];
    expect(struct).toMatchObject({ line: 2, column: 1, doc: "d", end: text.length });
    expect(fields.map(place)).toEqual([
      [4, 18, '1: string a = "é\nx" (k)'],
      [5, 9, "i32 b"],
    ]);
    expect(fields[0].default).toMatchObject({ column: 32, assignedAt: { line: 4, column: 30 } });
  });
});

describe("docstrings", () => {
  test.for([
    ["/**\n * a\n *   b\n *\n * c\n */\n", "a\n  b\n\nc"],
    ["/**\r\n\t * a\r\n\t * b\r\n\t */\r\n", "a\nb"],
    ["/** a\n * b\n */", "a\nb"],
    ["/*** x ***/", "* x **"],
    ["/** a */ /** b */", "b"],
    ["/** a */ // b\n", "a"],
    ["/** a */\n\n", ""],
    ["/** a */\n// b\n", ""],
    ["/**/ /***/", ""],
    ["/**\n */", ""],
    ["/// a\n", ""],
    ["/** a */\n@B\n", "a"],
  ])("%j", ([comment, doc]) => {
    expect(first(`${comment}struct S {}`).doc).toBe(doc);
  });

  test("fbthrift's forms are read when asked for", () => {
    const text = "/// a\n///  b\nstruct S { 1: i32 x; ///< c\n ///< d\n 2: i32 y /**< e */\n //// no\n 3: i32 z }";
    const struct = first(text, { docstrings: "fbthrift" });
    expect([struct, ...struct.fields].map(({ doc }) => doc)).toEqual(["a\n b", "c\nd", "e", ""]);
  });
});

describe("errors", () => {
  test("give the file, the place and the source line", () => {
    expect(() => parse("struct S {\r\n\t1: i32 }\r\n", { path: "s.thrift" })).toThrow(
      's.thrift:2:9: Expected the name of the field, found "}"\n    1: i32 }\n           ^',
    );
  });

  test.for([
    ["strcut S {}", 1, 'Expected "struct", found "strcut"'],
    ["struct S { 1: i32 a", 10, 'This "{" is never closed'],
    ["struct S { 1: i32 a struct T {}", 21, 'Expected a field or "}", found "struct"'],
    ["struct S {};;", 13, "Expected a definition"],
    ["struct list {}", 8, "is a keyword"],
    ['struct S {} include "a"', 13, "must come before the first definition"],
    ["  /* a", 3, "comment is never closed"],
    ['const T x = "a\\"', 13, "string is never closed"],
    ['const T x = "\\ud800"', 13, "not a Unicode character"],
    ["const T x = 9223372036854775808", 13, "does not fit in 64 bits"],
    ["const T x = 0x10000000000000000", 13, "does not fit in 64 bits"],
    ["const T x = 1e999", 13, "too large"],
    ["const T x = [10L]", 14, '"10L" is not a number'],
    ["const T x = {1, 2}", 15, "square brackets"],
    ["const T x = “a”", 13, "U+201C"],
    ["service S { void, stream<T> f() }", 17, "name of the method"],
  ])("%s", ([text, column, reason]) => {
    const expected = { name: "IdlError", code: "syntax", line: 1, column, reason: expect.stringContaining(reason) };
    expect(() => parse(text)).toThrow(expect.objectContaining(expected));
  });

  test("never pass control characters to a terminal", () => {
    expect(() => parse("\x1b[2J")).toThrow(/^[^\p{Cc}]+\n {2}\\u001b\[2J\n {2}\^$/u);
  });
});
