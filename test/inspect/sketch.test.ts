import { isUtf8 } from "node:buffer";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Utf8Check } from "../../src/inspect/utf8-check.ts";
import { loadIdl } from "../../src/node/idl/load-idl.ts";
import { compact } from "../../src/protocol/compact/index.ts";
import { readRecords } from "../../src/records/read-records.ts";
import { concat, hex, splitAt } from "../support/bytes.ts";
import { scratchFolder } from "../support/command.ts";
import { collect } from "../support/streams.ts";
import { repeat, sketchOf } from "./support.ts";

const given = { protocol: "compact", framing: "none", record: "struct" };

async function load(text) {
  const path = join(scratchFolder(), "sketch.thrift");
  writeFileSync(path, text);
  return loadIdl(path, { allowNegativeIds: text.includes("--allow-neg-keys") });
}

async function sketchAndDecode(bytes) {
  const text = await sketchOf(bytes, { given });
  const records = await collect(readRecords((await load(text)).type("Record"), bytes, { protocol: compact }));
  return { text, records };
}

test("a field is a string only if every value is UTF-8", async () => {
  const good = hex('18 02 "é" 18 01 "a" 00');
  const { text, records } = await sketchAndDecode(concat([repeat(good, 50_000), hex('18 01 "b" 18 01 c3 00')]));
  expect(text).toMatch(/1: optional string field1 .*\n {2}2: optional binary field2/);
  expect(records.at(-1)).toEqual({ field1: "b", field2: hex("c3") });
});

test("of conflicting types the commonest is declared, and the others are noted", async () => {
  const { text, records } = await sketchAndDecode(hex('18 01 "a" 00 15 02 00 15 04 00'));
  expect(text).toMatch(/optional i32 field1 .*conflict: string 1 time/);
  expect(records).toEqual([{}, { field1: 1 }, { field1: 2 }]);
});

test("empty containers, and ids of 0 and below, are declared", async () => {
  const { records } = await sketchAndDecode(hex("19 0c 1b 00 1a 09 05 00 02 05 05 04 00"));
  expect(records).toEqual([{ field1: [], field2: new Map(), field3: new Set(), field0: 1, fieldMinus3: 2 }]);
});

const tree = (depth) =>
  depth === 0 ? hex("15 02 00") : concat([hex("15 02 1c"), tree(depth - 1), hex("1c"), tree(depth - 1), hex("00")]);

test.for([3, 15])("a tree of %i levels is one recursive struct", async (depth) => {
  const { text, records } = await sketchAndDecode(tree(depth));
  expect(text.match(/^struct/gm)).toHaveLength(1);
  expect(text).toMatch(/2: optional Record field2.*\n {2}3: optional Record field3/);
  expect(JSON.stringify(records).match(/field1/g)).toHaveLength(2 ** (depth + 1) - 1);
});

test("structs that only nest are not taken for recursion", async () => {
  const { text } = await sketchAndDecode(hex("1c 1c 25 02 00 00 00"));
  expect(text.match(/^struct/gm)).toHaveLength(3);
});

test("a sketch is bounded, says so, and still decodes", async () => {
  const { text, records } = await sketchAndDecode(concat([repeat(hex("11"), 30_000), hex("00")]));
  expect(text).toContain("Some fields are left out");
  expect(text.split("\n").length).toBeLessThan(20_100);
  expect(records).toHaveLength(1);
});

test("messages give a service", async () => {
  const bytes = hex(`82 21 01 05 "C:add" 15 02 00  82 41 01 03 "add" 05 00 0e 00  82 41 01 03 "add" 1c 18 02 "no" 00 00
    82 81 01 03 "zip" 00  82 21 01 03 "a" 0a "}" 00`);
  const { methods } = (await load(await sketchOf(bytes))).service("Service");
  expect(Object.keys(methods)).toEqual(["add", "zip"]);
  expect(methods.add.args.fields).toHaveLength(1);
  expect(methods.add.result.fields).toHaveLength(2);
});

test("text from the input and the file's name stay inside their comments", async () => {
  const bytes = hex('18 0b "x" 0a "struct {}" 00');
  const text = await sketchOf(bytes, { given }, "it's $(here).bin");
  expect(text).toContain(String.raw`--protocol compact 'it'\''s $(here).bin'`);
  expect((await load(text)).type("Record").fields).toHaveLength(1);
  expect(await sketchOf(bytes, { given }, "a\nb")).toContain("--protocol compact FILE\n");
});

test("UTF-8 in pieces is judged as Node judges it whole", () => {
  const byte = fc.constantFrom(
    0x41,
    0x80,
    0x8f,
    0x90,
    0x9f,
    0xa0,
    0xbf,
    0xc1,
    0xc2,
    0xe0,
    0xed,
    0xef,
    0xf0,
    0xf4,
    0xf5,
  );
  const property = fc.property(fc.array(byte, { maxLength: 4 }), fc.array(fc.nat()), (list, cuts) => {
    const check = new Utf8Check();
    for (const piece of splitAt(Uint8Array.from(list), cuts)) check.add(piece);
    return check.isValid === isUtf8(Uint8Array.from(list));
  });
  fc.assert(property, { seed: 1, numRuns: 10_000 });
});

test("whatever the records, their sketch decodes them", async () => {
  const { struct } = fc.letrec((tie) => ({
    field: fc.oneof(
      { maxDepth: 6, depthIdentifier: "fields" },
      fc.constantFrom("15 02", '18 01 "a"', "18 01 ff", "21", "19 08", "19 18 01 ff", "19 19 15 02").map(hex),
      tie("struct").map((bytes) => concat([hex("1c"), bytes])),
      fc.array(tie("struct"), { maxLength: 2 }).map((items) => concat([[0x19, 16 * items.length + 12], ...items])),
    ),
    struct: fc.array(tie("field"), { maxLength: 3 }).map((fields) => concat([...fields, [0]])),
  }));
  const property = fc.asyncProperty(fc.array(struct, { maxLength: 4 }), async (structs) => {
    expect((await sketchAndDecode(concat(structs))).records).toHaveLength(structs.length);
  });
  await fc.assert(property, { seed: 1, numRuns: 100 });
});

test("the command raises maxItems far enough for a long list of a wide struct", async () => {
  const bytes = concat([hex("19 fc d0 86 03"), repeat(hex("11"), 100), new Uint8Array(50_001)]);
  const text = await sketchOf(bytes, { given });
  const Record = (await load(text)).type("Record");
  const read = (maxItems) => collect(readRecords(Record, bytes, { protocol: compact, maxItems }));
  await expect(read(undefined)).rejects.toThrow("maxItems");
  const [record] = await read(Number(/--max-items (\d+)/.exec(text)[1]));
  expect(record.field1).toHaveLength(50_000);
});
