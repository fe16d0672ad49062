import fc from "fast-check";
import { expect, test } from "vitest";
import { toArrow } from "../../src/columns/index.ts";
import { binary, compact, encode, readRecords, t } from "../../src/index.ts";
import { anyRecords, anyStruct, runs } from "../support/arbitraries.ts";
import { chunksOf, concat } from "../support/bytes.ts";
import { collectUntilError } from "../support/streams.ts";
import { arrowRows, encodeAll, isTabular, rowOf } from "./support.ts";

const tabularRecords = (extra) => anyRecords({ extra }).filter(({ type }) => isTabular(type));
const protocol = fc.constantFrom(binary, compact);
const chunkBytes = fc.oneof(fc.integer({ min: 1, max: 90 }), fc.constant(65_536));
const batchBytes = fc.constantFrom(1, 200, undefined);

/** Holds both ways to columns to the rows, the error and the reports that `readRecords` gives. */
async function expectAgreement(type, bytes, options, sizes) {
  const read = (reports, more) => {
    const onSkip = (field) => reports.push(field);
    const onDamage = options.framing ? (error) => reports.push(error.message) : undefined;
    return readRecords(type, chunksOf(bytes, sizes.chunkBytes), { ...options, ...more, onSkip, onDamage });
  };
  const expectedReports = [];
  const expected = await collectUntilError(read(expectedReports, { compile: false }));
  for (const compile of [true, false]) {
    const reports = [];
    const { items, error } = await collectUntilError(toArrow(read(reports, { compile }), sizes));
    expect(error?.message).toBe(expected.error?.message);
    expect(arrowRows(concat(items))).toEqual(expected.items.map((value) => rowOf(type, value)));
    expect(reports).toEqual(expectedReports);
  }
  return expected;
}

const sizes = fc.record({ chunkBytes, batchBytes });

test.for([
  { dialect: "apache", extra: [t.uuid] },
  { dialect: "fbthrift", extra: [t.float] },
])("compiled columns, interpreted columns and readRecords are equal in $dialect", async ({ dialect, extra }) => {
  const property = fc.asyncProperty(
    tabularRecords(extra),
    protocol,
    sizes,
    async ({ type, values }, protocol, sizes) => {
      const options = { protocol, dialect };
      const { items } = await expectAgreement(type, encodeAll(type, [...values, ...values], options), options, sizes);
      expect(items).toHaveLength(2 * values.length);
    },
  );
  await fc.assert(property, runs(50));
});

const rules = fc.record({
  protocol,
  required: fc.constantFrom("error", "ignore", "ignore"),
  utf8: fc.constantFrom("error", "replace"),
  integers: fc.constantFrom("exact", "convert"),
  strict: fc.constantFrom(false, false, false, true),
});

test("they are equal on records that were written with another schema", async () => {
  const reader = anyStruct().filter((type) => isTabular(type));
  const property = fc.asyncProperty(
    anyRecords(),
    reader,
    rules,
    sizes,
    async ({ type, values }, other, rules, sizes) => {
      await expectAgreement(other, encodeAll(type, values, rules), rules, sizes);
    },
  );
  await fc.assert(property, runs(40));
});

test("they are equal in long runs with a stray byte and unknown fields", async () => {
  const property = fc.asyncProperty(
    tabularRecords([]),
    rules,
    fc.nat(),
    fc.nat(255),
    fc.boolean(),
    async ({ type, values }, rules, at, byte, dropsField) => {
      const some = encodeAll(type, values, rules);
      fc.pre(some.length > 30);
      const bytes = concat(Array(Math.ceil(8000 / some.length)).fill(some));
      bytes[at % bytes.length] = byte;
      const known = type.fields.slice(dropsField ? 1 : 0);
      const older = t.struct(
        "Older",
        Object.fromEntries(known.map(({ id, type }, n) => [`f${n}`, t.optional(id, type)])),
      );
      await expectAgreement(older, bytes, rules, { chunkBytes: 65_536 });
    },
  );
  await fc.assert(property, runs(15));
});

test("they are equal when every field comes twice", async () => {
  const property = fc.asyncProperty(tabularRecords([]), sizes, async ({ type, values }, sizes) => {
    const options = { protocol: binary };
    const withoutStops = values.map((value) => encode(type, value, options).subarray(0, -1));
    const merged = concat([...withoutStops, withoutStops[0], Uint8Array.of(0)]);
    await expectAgreement(type, concat([merged, merged]), options, sizes);
  });
  await fc.assert(property, runs(40));
});

test("a damaged record leaves nothing in any column", async () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(16), fc.nat(255))), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(
    tabularRecords([]),
    rules,
    edits,
    sizes,
    async ({ type, values }, rules, edits, sizes) => {
      const frames = values.flatMap((value) => {
        const sound = encode(type, value, rules);
        const damaged = sound.slice();
        for (const [at, byte] of edits) damaged[at % damaged.length] = byte;
        const length = Uint8Array.of(0, 0, sound.length >> 8, sound.length);
        return [length, damaged, length, sound];
      });
      await expectAgreement(type, concat(frames), { ...rules, framing: "framed" }, sizes);
    },
  );
  await fc.assert(property, runs(60));
});
