import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { JsonPrinter } from "../../src/json/printer.ts";
import { fromJson, toJson } from "../../src/json/text.ts";
import { binary } from "../../src/protocol/binary/index.ts";
import { compact } from "../../src/protocol/compact/index.ts";
import { encode } from "../../src/records/one-value.ts";
import { readRecords } from "../../src/records/read-records.ts";
import * as t from "../../src/schema/t.ts";
import { anyRecords, runs } from "../support/arbitraries.ts";
import { concat, hex, splitAt, utf8 } from "../support/bytes.ts";
import { printed } from "../support/lines.ts";
import { collectUntilError } from "../support/streams.ts";

async function inOneStep(type, chunks, options) {
  const named = { ...options, protocol: options.protocol.name };
  const { items, error } = await collectUntilError(printed({ type }, chunks, named));
  return { text: items.join(""), error: error?.message };
}

async function inTwoSteps(type, chunks, options) {
  const { items, error } = await collectUntilError(readRecords(type, chunks, { ...options, compile: false }));
  return { text: items.map((record) => `${toJson(type, record, options)}\n`).join(""), error: error?.message };
}

const framed = (bytes) => concat([hex(bytes.length.toString(16).padStart(8, "0")), bytes]);

const anyOptions = fc.record({
  protocol: fc.constantFrom(binary, compact),
  framing: fc.constantFrom("none", "framed"),
  i64: fc.constantFrom("auto", "number", "string"),
  enums: fc.constantFrom("name", "number"),
  utf8: fc.constantFrom("error", "replace"),
  required: fc.constantFrom("error", "ignore"),
  maxItems: fc.option(fc.nat(200), { nil: undefined, freq: 2 }),
  maxDepth: fc.option(fc.nat(5), { nil: undefined, freq: 2 }),
});

test.for([t.uuid, t.float])("printing from the wire equals reading and then printing, with $name", async (extra) => {
  const damage = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 1 });
  const inputs = [anyRecords({ extra: [extra] }), anyOptions, damage, fc.array(fc.nat(), { maxLength: 2 })];
  const property = fc.asyncProperty(...inputs, async ({ type, values }, chosen, changes, cuts) => {
    const dialect = extra === t.float ? "fbthrift" : "apache";
    const options = { ...chosen, dialect };
    const records = values.map((value) => encode(type, value, { protocol: options.protocol, dialect }));
    const bytes = concat(options.framing === "framed" ? records.map(framed) : records);
    for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
    expect(await inOneStep(type, splitAt(bytes, cuts), options)).toEqual(await inTwoSteps(type, [bytes], options));
  });
  await fc.assert(property, runs(120));
});

test("JSON gives back the bytes that it came from", async () => {
  const property = fc.asyncProperty(anyRecords({ extra: [t.uuid] }), async ({ type, values }) => {
    const options = { protocol: compact };
    const bytes = encode(type, values[0], options);
    const { text } = await inOneStep(type, [bytes], options);
    expect(encode(type, fromJson(type, text), options)).toEqual(bytes);
  });
  await fc.assert(property, runs(60));
});

const Pair = t.struct("Pair", { a: t.optional(1, t.bool), b: t.optional(2, t.string) });

test("builds only the records whose fields are repeated or out of order", async () => {
  const print = vi.spyOn(JsonPrinter.prototype, "print");
  const bytes = hex('11 18 01 "x" 00   28 01 "y" 02 02 00   11 02 02 00   00');
  const { text } = await inOneStep(Pair, [bytes], { protocol: compact });
  expect(text).toBe('{"a":true,"b":"x"}\n{"a":false,"b":"y"}\n{"a":false}\n{}\n');
  expect(print).toHaveBeenCalledTimes(2);
  print.mockRestore();
});

test("escapes each character wherever it stands in a string", async () => {
  const texts = Array.from({ length: 0xa2 }, (_, code) => String.fromCharCode(code)).flatMap((character) =>
    [1, 2, 3, 4, 5, 9].flatMap((length) =>
      Array.from({ length }, (_, at) => ("a".repeat(at) + character).padEnd(length, "~")),
    ),
  );
  const type = t.list(t.string);
  const { text } = await inOneStep(type, [encode(type, texts, { protocol: binary })], { protocol: binary });
  expect(text).toBe(`${toJson(type, texts)}\n`);
});

test("prints no line for a record whose frame has bytes left over", async () => {
  const bytes = concat([framed(hex("11 00")), framed(hex("12 00 00"))]);
  const result = await inOneStep(Pair, [bytes], { protocol: compact, framing: "framed" });
  expect(result).toEqual({ text: '{"a":true}\n', error: expect.stringContaining("1 byte is left") });
});

test("hands a batch on in parts when its JSON is large, and an error after the lines before it", async () => {
  const Padded = t.struct("Padded", {
    b: t.required(2, t.string, { default: "x".repeat(150_000) }),
    c: t.optional(3, t.string),
  });
  const flags = { protocol: "compact", required: "ignore", maxJsonBytes: 200_000 };
  const long = concat([hex("38 e0 d4 03"), utf8("y".repeat(60_000)), hex("00")]);
  const { items, error } = await collectUntilError(printed({ type: Padded }, concat([hex("00 00 00"), long]), flags));
  expect(error.message).toMatch(/record 3.*maxJsonBytes/);
  expect(items).toHaveLength(2);
  expect(items.join("") === `{"b":"${"x".repeat(150_000)}"}\n`.repeat(3)).toBe(true);
});
