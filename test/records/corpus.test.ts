import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { binary, compact, readRecords, toJson, writeRecords } from "../../src/index.ts";
import { loadIdl } from "../../src/node/index.ts";
import { chunksOf } from "../support/bytes.ts";
import { corpus, corpusCases, corpusPath } from "../support/corpus.ts";
import { collect, trackedSink } from "../support/streams.ts";

const protocols = { binary, compact };
const read = (file) => readFileSync(corpusPath("data", file));

function expectedRecords(file) {
  const text = (file.endsWith(".gz") ? gunzipSync(read(file)) : read(file)).toString();
  return text
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
}

describe.skipIf(!corpus)("files written by other projects", () => {
  test.for(corpusCases("data").filter((one) => !one.envelope))("$file", async (one) => {
    const idl = await loadIdl(corpusPath("data", one.idl), {
      includeDirs: one.include.map((folder) => corpusPath("data", folder)),
    });
    const type = idl.type(one.type);
    const options = { protocol: protocols[one.protocol], framing: one.framing };
    const asJson = (records) => records.map((record) => JSON.parse(toJson(type, record, { required: "ignore" })));
    const expected = expectedRecords(one.expected);
    let records = [];
    for (const [size, compile] of [
      [1, true],
      [7, true],
      [65_536, false],
      [65_536, true],
    ]) {
      records = await collect(readRecords(type, chunksOf(read(one.file), size), { ...options, compile }));
      expect(asJson(records)).toEqual(expected);
    }

    const sink = trackedSink();
    const writing = writeRecords(type, records, sink.stream, options);
    if (one.file.includes("unknown-logical-type"))
      return expect(writing).rejects.toThrow(/logicalType.*union has no member/);
    await writing;
    expect(asJson(await collect(readRecords(type, sink.bytes(), options)))).toEqual(expected);
  });
});
