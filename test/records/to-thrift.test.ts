import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { binary, compact, json, readRecords, simpleJson, t, toThrift } from "../../src/index.ts";
import { readFiles } from "../../src/node/index.ts";
import { compact as readOnlyCompact } from "../../src/protocol/read-only.ts";
import { anyRecords, runs } from "../support/arbitraries.ts";
import { chunksOf, concat, hex, splitAt, utf8 } from "../support/bytes.ts";
import { scratchFolder } from "../support/command.ts";
import { collect, collectUntilError, sleep, trackedSource } from "../support/streams.ts";
import { written } from "../support/written.ts";

const Note = t.struct("Note", { text: t.optional(1, t.string) });
const note = hex('18 01 "a" 00');
const bytesOf = async (stream) => concat(await collect(stream));

test("without options it gives its input, whatever the schema lacks and wherever the chunks split", async () => {
  const format = fc.record({
    protocol: fc.constantFrom(binary, compact, json, simpleJson),
    framing: fc.constantFrom("none", "framed"),
  });
  const records = anyRecords({ extra: [t.uuid] });
  const property = fc.asyncProperty(records, format, fc.array(fc.nat()), async ({ type, values }, options, cuts) => {
    const input = await written(type, values, options);
    for (const schema of [type, Note]) {
      expect(await bytesOf(toThrift(readRecords(schema, splitAt(input, cuts), options)))).toEqual(input);
    }
  });
  await fc.assert(property, runs(40));
});

test.for([
  ["long varints and headers", compact, hex('08 02 81 80 00 "a" 15 80 00 00')],
  ["the other spelling of bools", compact, hex("29 22 00 01 00")],
  ["an empty list without a type", binary, hex("0f 0002 00 00000000 00")],
  ["a signalling NaN", binary, hex("13 0002 7f800001 00")],
  ["spaces and escapes", json, utf8('{ "1": {"str": "\\u0061"} }')],
  ["an unknown name", simpleJson, utf8('{"text": "a", "more": [1, {}]}')],
])("a record keeps %s", async ([, protocol, record]) => {
  const input = concat([record, record]);
  for (const size of [1, 7, 1000]) {
    expect(await bytesOf(toThrift(readRecords(Note, chunksOf(input, size), { protocol })))).toEqual(input);
  }
  const frame = concat([[0, 0, 0, record.length], record]);
  expect(await bytesOf(toThrift(readRecords(Note, record, { protocol }), { framing: "framed" }))).toEqual(frame);
});

test("naming a JSON protocol spells the records anew", async () => {
  const records = readRecords(Note, utf8('{ "1": {"str": "\\u0061"} }'), { protocol: json });
  expect(await bytesOf(toThrift(records, { protocol: json }))).toEqual(utf8('{"1":{"str":"a"}}'));
});

test("changes the protocol, framing, dialect and compression", async () => {
  const read = () =>
    readRecords(Note, hex("00000003 18 00 00 0000000a 27 000000000000f03f 00"), {
      protocol: compact,
      framing: "framed",
    });
  const plain = await bytesOf(toThrift(read(), { protocol: binary, framing: "none" }));
  expect(plain).toEqual(hex("0b 0001 00000000 00 04 0002 3ff0000000000000 00"));
  const packed = await bytesOf(toThrift(read(), { dialect: "fbthrift", compression: "gzip" }));
  expect(concat([gunzipSync(packed)])).toEqual(hex("00000003 18 00 00 0000000a 27 3ff0000000000000 00"));
});

test("refuses what it cannot do before it takes the records", async () => {
  const records = readRecords(Note, note, { protocol: readOnlyCompact });
  expect(() => toThrift([])).toThrow(/such as readRecords/);
  expect(() => toThrift(records)).toThrow(/read-only compact/);
  expect(() => toThrift(records, { protocol: "binary" })).toThrow(/The option protocol/);
  expect(() => toThrift(readRecords(Note, note, { protocol: compact, select: "text" }))).toThrow(/writeRecords/);
  expect(await bytesOf(toThrift(records, { protocol: compact }))).toEqual(note);
  expect(() => toThrift(records, { protocol: compact })).toThrow(/only once/);
});

test("joins files, and with onDamage leaves out all of a long record that is cut", async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "a"), concat([note, hex("18 80 80 40"), new Uint8Array(300_000)]));
  writeFileSync(join(folder, "b.gz"), gzipSync(note));
  const damage = [];
  const records = readFiles(Note, folder, { protocol: compact, onDamage: (error) => damage.push(error.code) });
  expect([await bytesOf(toThrift(records)), damage]).toEqual([concat([note, note]), ["truncated"]]);
});

describe("as a stream", () => {
  function* endless() {
    const chunk = concat(Array(4096).fill(note));
    for (;;) yield chunk;
  }

  test("reads nothing until it is read, reads little ahead, and cancels its source", async () => {
    const source = trackedSource(endless());
    const reader = toThrift(readRecords(Note, source.stream, { protocol: compact })).getReader();
    await sleep();
    expect(source.pulls).toBe(0);
    await reader.read();
    await sleep(20);
    expect(source.pulls).toBeLessThan(40);
    await reader.cancel("enough");
    expect([source.reason, source.stream.locked]).toEqual(["enough", false]);
  });

  test("cancels its source also before the first read", async () => {
    const source = trackedSource(endless());
    await toThrift(readRecords(Note, source.stream, { protocol: compact })).cancel("no");
    expect(source.reason).toBe("no");
  });

  test("passes a record on while the source is idle, and stops at a signal", async () => {
    const [source, controller] = [trackedSource([note], { open: true }), new AbortController()];
    const reader = toThrift(
      readRecords(Note, source.stream, { protocol: compact, signal: controller.signal }),
    ).getReader();
    expect((await reader.read()).value).toEqual(note);
    const pending = reader.read();
    controller.abort(new Error("enough"));
    await expect(pending).rejects.toThrow("enough");
    expect(source.cancelled).toBe(true);
  });

  test("gives the records before a fault, and then says where it is", async () => {
    const input = concat([note, hex('18 05 "a"')]);
    const { items, error } = await collectUntilError(toThrift(readRecords(Note, input, { protocol: compact })));
    expect(concat(items)).toEqual(note);
    expect(error).toMatchObject({ code: "truncated", record: 1, path: "Note.text" });
  });
});
