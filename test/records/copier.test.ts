import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { binary, compact, encode, t, transcode } from "../../src/index.ts";
import { Copier } from "../../src/records/transcode/copier.ts";
import { anyRecords, runs } from "../support/arbitraries.ts";
import { chunksOf, concat, splitAt } from "../support/bytes.ts";
import { fieldPaths } from "../support/field-paths.ts";
import { trackedSink } from "../support/streams.ts";

/** The output, and the error if there is one. With `compile: false`, all goes through the scanner. */
async function outcome(source, options) {
  const sink = trackedSink();
  const result = await transcode(source, sink.stream, options).catch((error) => error.message);
  return { result, output: Buffer.from(sink.bytes()).toString("hex") };
}

const protocol = fc.constantFrom(binary, compact);
const dialect = fc.constantFrom("apache", "fbthrift");
const records = fc.oneof(
  fc.tuple(anyRecords({ extra: [t.uuid] }), fc.constant("apache")),
  fc.tuple(anyRecords({ extra: [t.float] }), fc.constant("fbthrift")),
);
const smallByte = fc.oneof(fc.nat(19), fc.nat(255), fc.constantFrom(0x80, 0xff));

test("the copier gives the scanner's bytes and errors, also on damaged data", async () => {
  const copyRun = vi.spyOn(Copier.prototype, "copyRun");
  const variation = fc.record({
    from: protocol,
    to: fc.record({ protocol, dialect }),
    knowsType: fc.boolean(),
    omit: fc.option(fc.nat(), { freq: 2 }),
    maxDepth: fc.constantFrom(64, 64, 2),
    damage: fc.array(fc.tuple(fc.nat(), smallByte), { maxLength: 2 }),
    cuts: fc.array(fc.nat(), { maxLength: 2 }),
  });
  const variations = fc.array(variation, { minLength: 6, maxLength: 6 });
  const property = fc.asyncProperty(records, variations, async ([{ type, values }, fromDialect], each) => {
    for (const { to, knowsType, omit, maxDepth, damage, cuts, ...rest } of each) {
      const from = { protocol: rest.from, dialect: fromDialect };
      const input = concat([...values, ...values].map((value) => encode(type, value, { ...from, compile: false })));
      for (const [index, byte] of damage) input[index % input.length] = byte;
      const paths = knowsType && omit !== null ? fieldPaths(type) : [];
      const options = { from, to, maxDepth, type: knowsType ? type : undefined, required: "ignore" };
      if (paths.length > 0) options[omit % 3 ? "omit" : "fields"] = [paths[omit % paths.length]];
      expect(await outcome(splitAt(input, cuts), options)).toEqual(
        await outcome(input, { ...options, compile: false }),
      );
    }
  });
  await fc.assert(property, runs(50));
  expect(copyRun.mock.results.filter(({ value }) => value > 0).length).toBeGreaterThan(100);
  copyRun.mockRestore();
});

test.for([
  [compact, binary],
  [binary, compact],
])("a record far larger than a chunk, which grows as much as any can (%#)", async ([from, to]) => {
  const Rows = t.struct("Rows", { rows: t.required(1, t.list(t.list(t.i64))), blob: t.required(2, t.binary) });
  const value = {
    rows: [Array(140_000).fill(0n), ...Array(40).fill(Array(2000).fill(1n))],
    blob: new Uint8Array(300).fill(7),
  };
  const sink = trackedSink();
  const input = chunksOf(encode(Rows, value, { protocol: from }), 100_000);
  await transcode(input, sink.stream, { from: { protocol: from }, to: { protocol: to } });
  expect(Buffer.from(sink.bytes()).equals(encode(Rows, value, { protocol: to }))).toBe(true);
});
