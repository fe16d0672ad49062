import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { binary, compact, encode, ProtocolError, readRecords, t, toJson } from "../../src/index.ts";
import { bodyTypeOf } from "../../src/message/body-type.ts";
import { loadIdl } from "../../src/node/index.ts";
import { json } from "../../src/protocol/json/index.ts";
import { simpleJson } from "../../src/protocol/simple-json/index.ts";
import { transcode } from "../../src/records/transcode/transcode.ts";
import { anyRecords, canonical, runs } from "../support/arbitraries.ts";
import { chunksOf, concat, hex, splitAt, utf8 } from "../support/bytes.ts";
import { corpus, corpusCases, corpusPath } from "../support/corpus.ts";
import { collect, sleep, trackedSink, trackedSource } from "../support/streams.ts";
import { written } from "../support/written.ts";

const between = (from, to, more = {}) => ({ from: { protocol: from }, to: { protocol: to }, ...more });
const Note = t.struct("Note", { text: t.optional(1, t.string), data: t.optional(2, t.binary) });

async function converted(source, options) {
  const sink = trackedSink();
  await transcode(source, sink.stream, options);
  expect([sink.state, sink.stream.locked]).toEqual(["closed", false]);
  return sink.bytes();
}

describe("transcoding equals decode then encode", () => {
  const framing = fc.constantFrom("none", "framed");
  const cuts = fc.array(fc.nat());

  test("byte for byte, with the type", async () => {
    const protocol = fc.constantFrom(binary, compact, json, json, simpleJson, simpleJson.with({ containers: "typed" }));
    const side = fc.record({ protocol, framing });
    const property = fc.asyncProperty(
      anyRecords({ extra: [t.uuid] }),
      side,
      side,
      cuts,
      async ({ type, values }, from, to, at) => {
        const input = await written(type, values, from);
        const expected = await written(type, await collect(readRecords(type, input, from)), to);
        expect(await converted(splitAt(input, at), { from, to, type })).toEqual(expected);
        expect(await converted(chunksOf(input, 1), { from, to, type })).toEqual(expected);
      },
    );
    await fc.assert(property, runs(80));
  });

  test("value for value, without it", async () => {
    const pair = fc.constantFrom([binary, compact], [compact, binary], [compact, compact], [json, json]);
    const property = fc.asyncProperty(
      anyRecords({ extra: [t.uuid] }),
      pair,
      framing,
      framing,
      cuts,
      async ({ type, values }, pair, one, other, at) => {
        const from = { protocol: pair[0], framing: one };
        const to = { protocol: pair[1], framing: other };
        const output = await converted(splitAt(await written(type, values, from), at), { from, to });
        expect(canonical(await collect(readRecords(type, output, to)))).toEqual(canonical(values));
      },
    );
    await fc.assert(property, runs(50));
  });
});

test("damaged input gives one answer, however it is chunked", async () => {
  const protocol = fc.constantFrom(binary, compact, json);
  const damage = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(20), fc.nat(255))), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(
    anyRecords(),
    protocol,
    protocol,
    damage,
    async ({ type, values }, from, to, changes) => {
      const input = await written(type, values, { protocol: from });
      for (const [index, byte] of changes) input[index % input.length] = byte;
      const outcome = (chunks) =>
        converted(chunks, between(from, to, { type })).catch((error) => {
          expect(error).toBeInstanceOf(ProtocolError);
          return error.message;
        });
      expect(await outcome(chunksOf(input, 1))).toEqual(await outcome(input));
    },
  );
  await fc.assert(property, runs(50));
});

describe("formats", () => {
  const e11 = hex("17 3f f8 00 00 00 00 00 00 1d 3f c0 00 00 00");

  test("the dialect stays unless it is given", async () => {
    const from = { protocol: compact, dialect: "fbthrift" };
    expect(await converted(e11, { from, to: {} })).toEqual(e11);
    expect(await converted(e11, { from, to: { protocol: binary } })).toEqual(
      hex("04 00 01 3f f8 00 00 00 00 00 00 13 00 02 3f c0 00 00 00"),
    );
    const double = hex("67 3f f8 00 00 00 00 00 00 00");
    expect(await converted(double, { from, to: { dialect: "apache" } })).toEqual(hex("67 00 00 00 00 00 00 f8 3f 00"));
    await expect(converted(e11, { from, to: { dialect: "apache" } })).rejects.toMatchObject({
      code: "not-implemented",
    });
  });

  test("the type tells a float from a uuid", async () => {
    const type = t.struct("F", { f: t.field(1, t.float) });
    expect(await converted(hex("1d 3f c0 00 00 00"), between(compact, json, { type }))).toEqual(
      utf8('{"1":{"flt":1.5}}'),
    );
  });

  test("the framing stays unless it is given, and the compression does not", async () => {
    const framed = hex("00 00 00 03 15 02 00");
    const from = { protocol: compact, framing: "framed" };
    const packed = await converted(framed, { from, to: { compression: "gzip", level: 1 } });
    expect(new Uint8Array(gunzipSync(packed))).toEqual(framed);
    expect(await converted(packed, { from, to: { framing: "none" } })).toEqual(hex("15 02 00"));
  });

  test("the type may be another root than a struct", async () => {
    const options = between(compact, binary, { type: t.list(t.bool) });
    expect(await converted(hex("21 01 02"), options)).toEqual(hex("02 00 00 00 02 01 00"));
    expect(await converted(hex("02 04"), between(compact, json, { type: t.i32 }))).toEqual(utf8("1\n2"));
  });

  test("fields that the type does not know are kept", async () => {
    const output = await converted(hex('18 01 "a" 85 02 00'), between(compact, json, { type: Note }));
    expect(output).toEqual(utf8('{"1":{"str":"a"},"9":{"i32":1}}'));
  });

  test("invalid UTF-8 passes between Binary and Compact, and goes into JSON only by replacement", async () => {
    const input = hex('18 03 "a" e2 82 00');
    expect(await converted(input, between(compact, compact, { type: Note }))).toEqual(input);
    const options = between(compact, json, { type: Note });
    for (const size of [1, 9]) {
      await expect(converted(chunksOf(input, size), options)).rejects.toMatchObject({ path: "Note.text", offset: 2 });
      expect(await converted(chunksOf(input, size), { ...options, utf8: "replace" })).toEqual(
        utf8('{"1":{"str":"a\ufffd"}}'),
      );
    }
  });
});

describe("messages", () => {
  const service = t.service("Notes", { ping: {}, put: { args: { data: t.field(1, t.binary) } } });
  const envelopes = true;

  test("need no service between Binary and Compact", async () => {
    const pings = hex('80 01 00 01 00 00 00 04 "ping" 00 00 00 01 00  00 00 00 04 "ping" 01 00 00 00 01 00');
    const options = { from: { protocol: binary }, to: { protocol: compact, framing: "framed" }, envelopes };
    expect(await converted(chunksOf(pings, 1), options)).toEqual(hex('00 00 00 09 82 21 01 04 "ping" 00 '.repeat(2)));
  });

  test("keep their Compact version unless a dialect is given", async () => {
    const v2 = hex('82 22 01 01 "m" 17 3f f8 00 00 00 00 00 00 00');
    expect(await converted(v2, between(compact, compact, { envelopes }))).toEqual(v2);
    expect(await converted(v2, { from: { protocol: compact }, to: { dialect: "apache" }, envelopes })).toEqual(
      hex('82 21 01 01 "m" 17 00 00 00 00 00 00 f8 3f 00'),
    );
  });

  test.for([
    [json, '[1,"V:put",1,1,{"1":{"str":"/w=="}}][1,"x",3,1,{"1":{"str":"no"}}]'],
    [simpleJson, '[1,"V:put",1,1,{"data":"/w=="}][1,"x",3,1,{"message":"no"}]'],
  ])("go to and from text by the service (%$)", async ([protocol, text]) => {
    const bytes = hex('82 21 01 05 "V:put" 18 01 ff 00  82 61 01 01 "x" 18 02 "no" 00');
    expect(await converted(bytes, between(compact, protocol, { service }))).toEqual(utf8(text));
    expect(await converted(chunksOf(utf8(text), 1), between(protocol, compact, { service }))).toEqual(bytes);
  });

  test("of an unknown method pass only where the service is not needed", async () => {
    const call = hex('82 21 01 01 "x" 00');
    expect(await converted(call, between(compact, compact, { service }))).toEqual(call);
    await expect(converted(call, between(compact, json, { service }))).rejects.toThrow(/record 0.*has no method "x"/);
  });
});

describe("refusals", () => {
  test.for([
    [between(binary, json), /binary to json without the type: JSON writes a binary as base64/],
    [between(json, compact, { envelopes: true }), /without the service/],
    [between(simpleJson, simpleJson), /SimpleJSON has field names/],
    [between(binary, compact, { envelopes: true, type: Note }), /type is for bare records/],
    [between(binary, compact, { onDamage() {} }), /onDamage needs framing/],
    [{ from: binary, to: compact }, /from is a bare protocol/],
    [{ from: { protocol: binary } }, /to is undefined/],
    [{ from: { protocol: binary }, to: { framing: "header" } }, /framing is the string "header"/],
  ])("wrong options leave the streams alone (%$)", async ([options, message]) => {
    const [source, sink] = [trackedSource([]), trackedSink()];
    await expect(transcode(source.stream, sink.stream, options)).rejects.toThrow(message);
    expect([source.stream.locked, source.cancelled, sink.stream.locked, sink.state]).toEqual([
      false,
      false,
      false,
      "open",
    ]);
  });

  test("a string that the type does not know is not guessed at", async () => {
    const options = between(compact, json, { type: t.list(Note) });
    await expect(converted(hex('2c 00 98 01 "a" 00'), options)).rejects.toMatchObject({
      code: "not-implemented",
      path: "list<Note>[1].(field 9)",
      offset: 3,
    });
  });

  test("a fault comes after the whole records before it, and ends both streams", async () => {
    const [source, sink] = [trackedSource([hex("15 02 00 15 04 1f")], { open: true }), trackedSink()];
    const failure = { code: "invalid-data", record: 1, recordOffset: 3, offset: 5 };
    await expect(transcode(source.stream, sink.stream, between(compact, binary))).rejects.toMatchObject(failure);
    expect(sink.bytes()).toEqual(hex("08 00 01 00 00 00 01 00"));
    expect([source.cancelled, source.stream.locked, sink.state, sink.stream.locked]).toEqual([
      true,
      false,
      "aborted",
      false,
    ]);
  });

  test("preventCancel and preventAbort leave them open", async () => {
    const [source, sink] = [trackedSource([hex("1f 00 00")], { open: true }), trackedSink()];
    const options = between(compact, binary, { preventCancel: true, preventAbort: true });
    await expect(transcode(source.stream, sink.stream, options)).rejects.toMatchObject({ record: 0 });
    expect([source.cancelled, source.stream.locked, sink.state, sink.stream.locked]).toEqual([
      false,
      false,
      "open",
      false,
    ]);
  });

  test("a failed sink, or an abort, stops a source that is idle", async () => {
    const reason = new Error("stop");
    const controller = new AbortController();
    for (const onWrite of [() => Promise.reject(reason), () => controller.abort(reason)]) {
      const source = trackedSource([hex("15 02 00")], { open: true });
      const options = between(compact, binary, { signal: controller.signal });
      await expect(transcode(source.stream, trackedSink(onWrite).stream, options)).rejects.toBe(reason);
      expect(source.cancelled).toBe(true);
    }
  });

  test("onDamage leaves out the damaged frames", async () => {
    const [sink, damaged] = [trackedSink(), []];
    const input = hex("00 00 00 03 15 02 00  00 00 00 04 1c 15 02 1f  00 00 00 02 00 00  00 00 00 03 15 06 00");
    const from = { protocol: compact, framing: "framed" };
    const options = {
      from,
      to: { protocol: json, framing: "none" },
      type: Note,
      onDamage: (error) => damaged.push(error.record),
    };
    expect(await transcode(chunksOf(input, 1), sink.stream, options)).toEqual({ records: 2 });
    expect([damaged, sink.bytes()]).toEqual([[1, 2], utf8('{"1":{"i32":1}}{"1":{"i32":3}}')]);
  });
});

describe("memory", () => {
  const piece = new Uint8Array(65_536).fill(0x61);
  const longBinary = (pieces) => trackedSource([hex("0b 00 02 00 40 00 00"), ...Array(pieces).fill(piece), hex("00")]);

  test.for([compact, json])(
    "a record past every limit goes to $name as it comes, at the sink's pace",
    async (protocol) => {
      const source = longBinary(64);
      const sink = trackedSink(async () => {
        await sleep();
        expect(source.pulls).toBeLessThan(2 * sink.chunks.length + 5);
      });
      await transcode(source.stream, sink.stream, between(binary, protocol, { type: Note, maxRecordBytes: 100 }));
      const expected = encode(Note, { data: concat(Array(64).fill(piece)) }, { protocol });
      expect(Buffer.compare(sink.bytes(), expected)).toBe(0);
    },
  );

  test("framed output stops at maxFrameBytes", async () => {
    const source = longBinary(64);
    const options = { from: { protocol: binary }, to: { framing: "framed" }, maxFrameBytes: 100_000 };
    await expect(converted(source.stream, options)).rejects.toThrow(/exceeds maxFrameBytes \(100000\)/);
    expect(source.pulls).toBeLessThan(5);
  });

  test("a JSON string is held up to maxRecordBytes, and only where its length is needed", async () => {
    const input = encode(Note, { text: "a".repeat(101) }, { protocol: json });
    expect(await converted(input, between(json, json, { maxRecordBytes: 100 }))).toEqual(input);
    const options = between(json, binary, { type: Note, maxRecordBytes: 100 });
    await expect(converted(input, options)).rejects.toMatchObject({ code: "size-limit", path: "Note.text" });
  });
});

describe.skipIf(!corpus)("files written by other projects", () => {
  const protocols = { binary, compact, json };
  const read = (file) => readFileSync(corpusPath("data", file));
  const plain = (type, value) => JSON.parse(toJson(type, value, { required: "ignore" }));

  async function messagesIn(service, reader) {
    const messages = [];
    while (!(await reader.atEnd())) {
      const envelope = await reader.readEnvelopeBegin();
      const type = bodyTypeOf(service, envelope);
      messages.push({
        name: envelope.name,
        type: envelope.type,
        seqid: envelope.seqId,
        body: plain(type, await reader.read(type)),
      });
      await reader.readEnvelopeEnd();
    }
    return messages;
  }

  test.for(corpusCases("data"))("$file", async (one) => {
    const includeDirs = one.include.map((folder) => corpusPath("data", folder));
    const idl = await loadIdl(corpusPath("data", one.idl), { includeDirs });
    const text = (one.expected.endsWith(".gz") ? gunzipSync(read(one.expected)) : read(one.expected)).toString();
    const expected = text
      .trimEnd()
      .split("\n")
      .map((line) => JSON.parse(line));
    const schema = one.envelope ? { service: idl.service(one.type) } : { type: idl.type(one.type) };
    // Without IDL, all that is said is what kind of value a record is.
    const shape = {
      envelopes: one.envelope,
      type: one.type.startsWith("list<") ? t.list(t.struct("Any", {})) : undefined,
    };
    const from = { protocol: protocols[one.protocol], framing: one.framing };
    const other = { binary: compact, compact: binary, json }[one.protocol];
    for (const [protocol, known] of [
      [other, shape],
      [other === json ? compact : json, schema],
    ]) {
      const output = await converted(chunksOf(read(one.file), 997), {
        from,
        to: { protocol, framing: "none" },
        ...known,
      });
      const found = one.envelope
        ? await messagesIn(schema.service, protocol.reader(output))
        : (await collect(readRecords(schema.type, output, { protocol }))).map((record) => plain(schema.type, record));
      expect(found).toEqual(expected);
    }
  });
});
