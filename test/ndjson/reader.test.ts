import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { JsonParser } from "../../src/json/parser.ts";
import { NdjsonReader } from "../../src/ndjson/reader.ts";
import * as t from "../../src/schema/t.ts";
import { ProtocolError } from "../../src/wire/errors.ts";
import { chunksOf, concat, splitAt, utf8 } from "../support/bytes.ts";

const Tag = t.struct("Tag", { key: t.required(1, t.string), count: t.optional(2, t.i64, { default: 5 }) });
const tags = [{ key: 'é😀"}', count: 12n }, { key: "b" }];
const objects = [{ key: 'é😀"}', count: 12 }, { key: "b" }];
const [first, second] = objects.map((object) => JSON.stringify(object));
const clean = `${first}\n${second}\n`;
const utf16 = (text) => Buffer.from(text, "utf16le");

function read(type, chunks, options) {
  const reader = new NdjsonReader(type, options);
  const result = { records: [], lines: [], error: undefined };
  try {
    for (const chunk of [...chunks, undefined]) {
      reader.push(chunk);
      for (let record = reader.next(); record !== undefined; record = reader.next()) {
        result.records.push(record);
        result.lines.push(reader.line);
      }
    }
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    result.error = { code: error.code, message: error.message, offset: error.offset, record: error.record };
  }
  return result;
}

/** Reads in chunks of several sizes, which must all give the same. */
function readAnyhow(type, input, options) {
  const bytes = typeof input === "string" ? utf8(input) : input;
  const whole = read(type, [bytes], options);
  for (const size of [1, 2, 3, 7]) expect(read(type, chunksOf(bytes, size), options)).toEqual(whole);
  return whole;
}

test.for([
  ["one a line", clean, [1, 2]],
  ["a BOM, CRLF, blank lines and no final newline", `\ufeff\r\n${first}\r\n \r\n${second}`, [2, 4]],
  ["joined files with a BOM each", `\ufeff${first}\n\ufeff${second}\n`, [1, 2]],
  ["pretty-printed", objects.map((object) => JSON.stringify(object, null, 2)).join("\n"), [1, 5]],
  ["one array", `[${first},${second}]`, [1, 1]],
  ["one pretty-printed array", JSON.stringify(objects, null, "\t"), [2, 6]],
  ["several arrays", `[${first}]\n[]\n[${second}]\n`, [1, 3]],
  ["UTF-16LE", utf16(`\ufeff${clean}`), [1, 2]],
  ["UTF-16BE", utf16(`\ufeff${clean}`).swap16(), [1, 2]],
  ["UTF-16LE without a BOM", utf16(clean), [1, 2]],
  ["UTF-16BE without a BOM", utf16(clean).swap16(), [1, 2]],
])("reads %s", ([, input, lines]) => {
  expect(readAnyhow(Tag, input)).toStrictEqual({ records: tags, lines, error: undefined });
});

test.for([
  [Tag, "", []],
  [Tag, "\ufeff \n", []],
  [t.i32, "1", [1]],
  [t.i32, "123\n0 45", [123, 0, 45]],
  [t.bool, "[false,true]", [false, true]],
  [t.list(t.i32), "[1,2]\n[]\n", [[1, 2], []]],
  [t.list(t.i32), "[]", [[]]],
  [t.list(t.i32), "[\n [],\n [1,2]]", [[], [1, 2]]],
  [t.list(t.list(t.i32)), "[[1]]", [[[1]]]],
  [t.list(t.list(t.i32)), "[[[1]],[]]", [[[1]], []]],
  [t.map(t.bool, t.i32), "[[true,1]]", [new Map([[true, 1]])]],
  [t.map(t.bool, t.i32), "[[[true,1]],[]]", [new Map([[true, 1]]), new Map()]],
])("tells records from an array of them in case %#", ([type, input, records]) => {
  expect(readAnyhow(type, input)).toMatchObject({ records, error: undefined });
});

test.for([
  [`${first}\n\n{"kye":"b"}`, 'Tag at line 3, column 2: there is no field "kye"; did you mean "key"?'],
  [`${first}\n{"key":"b"\n${second}\n`, 'Tag at line 3, column 1: found an object, expected "," or "}"'],
  [`${first}\n{"key":"b`, "Tag.key at line 2, column 10: the input ends"],
  [`${first},\n${second}`, 'Tag at line 1, column 27: found ",", expected an object'],
  [`\ufeff[${first},{}]`, "Tag.key at line 1, column 29: the field is required"],
  [`[${first}`, 'JSON at line 1, column 28: the input ends, expected the "]"'],
  [`[${first} ${second}]`, 'JSON at line 1, column 29: found an object, expected "," or "]"'],
  [`[${first},]`, 'Tag at line 1, column 29: found "]"'],
  [concat([utf8(`${first}\n{"key":"`), [0xe9], utf8('"}')]), "line 2, column 9: the string is not valid UTF-8"],
  [utf16(`${first}\n{"key":"\ud800"}`), "line 2, column 9: the string is not valid UTF-8"],
  [concat([utf16(`${first}\n`), [0x7b]]), "line 2, column 1: found the byte 0xff"],
])("gives the good record, then the fault, in case %#", ([input, message]) => {
  const { records, error } = readAnyhow(Tag, input);
  expect(records).toEqual([tags[0]]);
  expect(error).toMatchObject({ record: 1, message: expect.stringContaining(message) });
});

test("gives a record as soon as its last byte arrives", () => {
  const reader = new NdjsonReader(Tag);
  const results = [...chunksOf(utf8(first), 1)].map((chunk) => {
    reader.push(chunk);
    return reader.next();
  });
  expect(results.at(-1)).toEqual(tags[0]);
});

test("parses a long record a few times, not once for each chunk", () => {
  const parse = vi.spyOn(JsonParser.prototype, "parse");
  const key = "{[\\".repeat(200_000);
  expect(read(Tag, chunksOf(utf8(JSON.stringify({ key })), 100)).records).toEqual([{ key }]);
  expect(parse.mock.calls.length).toBeLessThan(8);
  parse.mockRestore();
});

test("limits each record, not the array that holds them", () => {
  const options = { maxJsonBytes: second.length };
  expect(readAnyhow(Tag, `[${second},${second},${second}]`, options).records).toHaveLength(3);
  expect(readAnyhow(Tag, `${second}\n${first}`, options).error.message).toMatch(/line 2, .* maxJsonBytes \(11\)/);

  const reader = new NdjsonReader(Tag, { maxJsonBytes: 1000 });
  reader.push(utf8('{"key":"'));
  expect(() => {
    for (let sent = 0; sent < 1100; sent += 10, reader.next()) reader.push(utf8("0123456789"));
  }).toThrow(/maxJsonBytes/);
});

test("damaged text gives the same records and fault wherever the chunks split", () => {
  const Row = t.struct("Row", {
    a: t.optional(1, t.list(t.double)),
    b: t.optional(2, t.map(t.i64, t.binary)),
    c: t.optional(3, Tag),
    d: t.optional(4, t.bool),
  });
  const row = '{"a":[1.5,-2e3,"NaN"],"b":{"12":"YQ=="},\n"c":{"key":"é\\n","count":null},"d":true}';
  const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(...utf8('{}[]",:\\ \n0-.en\0é'))), { maxLength: 3 });
  const texts = fc.constantFrom(`${row}\n${row}\n`, `[${row},${row}]`);
  const property = fc.property(texts, edits, fc.array(fc.nat()), (text, changes, cuts) => {
    const bytes = utf8(text);
    for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
    expect(read(Row, splitAt(bytes, cuts))).toEqual(read(Row, [bytes]));
  });
  fc.assert(property, { seed: 11, numRuns: 3000 });
});

test("a fault past maxJsonBytes does not hide the limit, however much of the record has come", () => {
  const options = { maxJsonBytes: 20 };
  const long = "a".repeat(30);
  for (const record of [`{"key":"\\]${long}"}`, `{"count":"${long}"}`, `{"${long}":1}`, `{"count":${long}}`]) {
    const { records, error } = readAnyhow(Tag, `${second}\n${record}\n`, options);
    expect([records, error.code]).toEqual([[{ key: "b" }], "size-limit"]);
  }
  expect(readAnyhow(Tag, `{"key":1,"count":"${long}"}`, options).error.code).toBe("invalid-data");
  expect(readAnyhow(t.i32, "123 456 789\n", { maxJsonBytes: 3 }).records).toEqual([123, 456, 789]);
});

test("an empty container or a null that a chunk cuts does not count against maxItems", () => {
  const Lists = t.struct("Lists", { a: t.optional(1, t.list(t.i8)), b: t.optional(2, t.map(t.string, t.i8)) });
  for (const text of ['{"a":[ ],"b":null}', '{"b":{},"a": null}']) {
    const { records, error } = readAnyhow(Lists, text, { maxItems: 8 });
    expect([records.length, error]).toEqual([1, undefined]);
    const bytes = utf8(text);
    for (let cut = 1; cut < bytes.length; cut++) {
      expect(read(Lists, splitAt(bytes, [cut]), { maxItems: 8 })).toMatchObject({ records, error });
    }
  }
  expect(readAnyhow(Lists, '{"a":[1]}', { maxItems: 8 }).error.message).toContain("column 7: the number of items");
});
