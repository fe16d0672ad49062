import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { compact, readNdjson, readRecords, t, toNdjson } from "../../src/index.ts";
import { chunksOf, concat, hex, utf8 } from "../support/bytes.ts";
import { collect, collectUntilError, trackedSource } from "../support/streams.ts";

const Row = t.struct("Row", { id: t.required(1, t.i64), note: t.field(2, t.string, { default: "none" }) });
const options = { protocol: compact };

test("toNdjson prints the lines before a fault, in chunks that are the reader's to keep", async () => {
  const source = [hex("16 02 00"), hex('16 04 18 01 "b" 00'), hex("16")];
  const { items, error } = await collectUntilError(toNdjson(readRecords(Row, source, options), { i64: "string" }));
  expect(Buffer.from(concat(items)).toString()).toBe('{"id":"1","note":"none"}\n{"id":"2","note":"b"}\n');
  expect(error).toMatchObject({ code: "truncated", record: 2 });
});

test("toNdjson reads nothing until it is read, and passes a cancel on", async () => {
  const source = trackedSource([hex("16 02 00")], { open: true });
  const stream = toNdjson(readRecords(Row, source.stream, { ...options, select: "id" }));
  expect(source.pulls).toBe(0);
  const reader = stream.getReader();
  expect((await reader.read()).value).toEqual(utf8("1\n"));
  await reader.cancel();
  expect(source.cancelled).toBe(true);
  expect(() => toNdjson([])).toThrow("expected what a function such as readRecords gives");
});

test.for([
  ["lines", utf8('{"id":1}\r\n{"id":"9007199254740993","note":"é"}')],
  ["a gzipped array", gzipSync('[{"id":1}, {"id":9007199254740993,"note":"é"}]')],
])("readNdjson reads %s, and fills in no default", async ([, bytes]) => {
  expect(await collect(readNdjson(Row, chunksOf(bytes, 1)))).toEqual([
    { id: 1n },
    { id: 9007199254740993n, note: "é" },
  ]);
});

test("readNdjson gives the records before a fault, then its line, and cancels the source", async () => {
  const source = trackedSource([utf8('{"id":1}\n{"id":2}\n{"di":3}\n')], { open: true });
  const { items, error } = await collectUntilError(readNdjson(Row, source.stream).batches());
  expect([items, error.line, source.cancelled]).toEqual([[[{ id: 1n }, { id: 2n }]], 3, true]);
});

test("readNdjson cuts one huge chunk into batches, and is read only once", async () => {
  const records = readNdjson(Row, utf8('{"id":1}\n'.repeat(20_000)));
  expect((await collect(records.batches())).map(({ length }) => length)).toEqual([7281, 7282, 5437]);
  expect(() => records.batches()).toThrow("iterated already");
});
