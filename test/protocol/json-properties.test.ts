import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { decode, encode, ProtocolError, readRecords, ThriftDecoderStream, t } from "../../src/index.ts";
import { json } from "../../src/protocol/json/index.ts";
import { simpleJson } from "../../src/protocol/simple-json/index.ts";
import { anyRecords, anyStruct, canonical, runs } from "../support/arbitraries.ts";
import { chunksOf, splitAt, utf8 } from "../support/bytes.ts";
import { collect, collectUntilError, sleep, trackedSink, trackedSource } from "../support/streams.ts";
import { written } from "../support/written.ts";

/** All that a user can observe of a read. */
async function outcome(type, chunks, options) {
  const { items, error } = await collectUntilError(readRecords(type, chunks, { ...options, compression: "none" }));
  if (error !== undefined) expect(error).toBeInstanceOf(ProtocolError);
  return { items: canonical(items), code: error?.code, message: error?.message };
}

const extra = [t.uuid, t.float];
const records = anyRecords({ extra });
const framing = fc.constantFrom("none", "framed");
const cuts = fc.array(fc.nat());

test("plain SimpleJSON is valid JSON", () => {
  const property = fc.property(records, ({ type, values: [value] }) => {
    const text = new TextDecoder().decode(encode(type, value, { protocol: simpleJson }));
    expect(Object.keys(JSON.parse(text))).toEqual(Object.keys(value));
  });
  fc.assert(property, runs(100));
});

describe.for([
  { name: "JSON", protocol: json },
  { name: "SimpleJSON", protocol: simpleJson },
  { name: "typed SimpleJSON with names", protocol: simpleJson.with({ enums: "name", containers: "typed" }) },
])("$name", ({ protocol }) => {
  test("values come back unchanged", () => {
    const property = fc.property(records, ({ type, values: [value] }) => {
      expect(canonical(decode(type, encode(type, value, { protocol }), { protocol }))).toEqual(canonical(value));
    });
    fc.assert(property, runs(100));
  });

  test("chunk boundaries change nothing", async () => {
    const property = fc.asyncProperty(records, framing, cuts, async ({ type, values }, framing, at) => {
      const bytes = await written(type, values, { protocol, framing });
      for (const chunks of [splitAt(bytes, at), chunksOf(bytes, 1)]) {
        expect(canonical(await collect(readRecords(type, chunks, { protocol, framing })))).toEqual(canonical(values));
      }
    });
    await fc.assert(property, runs(30));
  });

  test("whitespace around any punctuation changes nothing", async () => {
    const property = fc.asyncProperty(records, async ({ type, values }) => {
      const text = new TextDecoder().decode(await written(type, values, { protocol }));
      const spaced = utf8(text.replace(/"(?:[^"\\]|\\.)*"|[{}[\],:]/gs, " $&\r\n"));
      expect(canonical(await collect(readRecords(type, chunksOf(spaced, 2), { protocol })))).toEqual(canonical(values));
    });
    await fc.assert(property, runs(20));
  });

  test("every cut inside a record is truncated, after the records before it", async () => {
    const property = fc.asyncProperty(anyRecords({ extra, depth: 1 }), framing, async ({ type, values }, framing) => {
      const options = { protocol, framing };
      const bytes = await written(type, values, options);
      fc.pre(bytes.length < 400);
      const starts = (await collect(readRecords(type, bytes, options).entries())).map((entry) => entry.offset);
      for (let cut = 0; cut < bytes.length; cut++) {
        const record = starts.findLastIndex((start) => start <= cut);
        const { items, error } = await collectUntilError(readRecords(type, bytes.subarray(0, cut), options));
        expect(items).toHaveLength(record);
        if (starts.includes(cut)) expect(error).toBeUndefined();
        else expect(error).toMatchObject({ code: "truncated", record, offset: cut, recordOffset: starts[record] });
      }
    });
    await fc.assert(property, runs(8));
  });

  test("a slow consumer of pipeThrough gets every whole record before the truncation", async () => {
    const property = fc.asyncProperty(records, framing, cuts, async ({ type, values }, framing, at) => {
      const options = { protocol, framing };
      const bytes = await written(type, [...values, values[0]], options);
      const sink = trackedSink(() => sleep(1));
      const source = trackedSource(splitAt(bytes.subarray(0, -1), at)).stream;
      const piped = source.pipeThrough(new ThriftDecoderStream(type, options)).pipeTo(sink.stream);
      await expect(piped).rejects.toMatchObject({ code: "truncated", record: values.length });
      expect(canonical(sink.chunks)).toEqual(canonical(values));
    });
    await fc.assert(property, runs(10));
  });

  test("damaged bytes, another schema and tight limits give one answer, however they are chunked", async () => {
    const rules = fc.record({
      dialect: fc.constantFrom("apache", "apache", "fbthrift"),
      required: fc.constantFrom("error", "ignore"),
      utf8: fc.constantFrom("error", "replace"),
      maxDepth: fc.oneof(fc.constant(64), fc.nat(6)),
      maxItems: fc.oneof(fc.constant(undefined), fc.nat(300)),
      maxRecordBytes: fc.oneof(fc.constant(undefined), fc.nat(400)),
      framing,
    });
    const anyByte = fc.oneof(fc.constantFrom(...utf8('{}[],:"\\ 019-.eun=')), fc.nat(255));
    const damage = fc.array(fc.tuple(fc.nat(), anyByte), { maxLength: 3 });
    const other = fc.option(anyStruct(), { freq: 2 });
    const property = fc.asyncProperty(
      records,
      other,
      rules,
      damage,
      cuts,
      async (sample, other, rules, changes, at) => {
        const bytes = await written(sample.type, sample.values, { protocol, framing: rules.framing });
        for (const [index, byte] of changes) bytes[index % bytes.length] = byte;
        const read = (chunks) => outcome(other ?? sample.type, chunks, { protocol, ...rules });
        const expected = await read([bytes]);
        expect(await read(splitAt(bytes, at))).toEqual(expected);
        expect(await read(chunksOf(bytes, 1))).toEqual(expected);
      },
    );
    await fc.assert(property, runs(120));
  });
});
