import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { compileReader, progress } from "../../src/codec/compile-read.ts";
import { compileWriter } from "../../src/codec/compile-write.ts";
import {
  binary,
  compact,
  decode,
  encode,
  ProtocolError,
  readRecords,
  ThriftDecoderStream,
  t,
  writeRecords,
} from "../../src/index.ts";
import { planOf } from "../../src/schema/plan.ts";
import { ByteInput } from "../../src/wire/byte-input.ts";
import { ByteOutput } from "../../src/wire/byte-output.ts";
import { resolveSettings } from "../../src/wire/settings.ts";
import { anyRecords, anyStruct, canonical, runs } from "../support/arbitraries.ts";
import { chunksOf, splitAt } from "../support/bytes.ts";
import { collect, collectUntilError, sleep, trackedSink, trackedSource } from "../support/streams.ts";

async function written(type, values, options) {
  const sink = trackedSink();
  await writeRecords(type, values, sink.stream, options);
  return sink.bytes();
}

/** All that a user can observe of a read. */
async function outcome(type, chunks, options) {
  const { items, error } = await collectUntilError(readRecords(type, chunks, { ...options, compression: "none" }));
  if (error !== undefined) expect(error).toBeInstanceOf(ProtocolError);
  return { items: canonical(items), code: error?.code, message: error?.message };
}

const framing = fc.constantFrom("none", "framed");
const cuts = fc.array(fc.nat());

describe.for([
  { name: "Binary", protocol: binary, extra: [t.uuid, t.float] },
  { name: "Compact", protocol: compact, extra: [t.uuid] },
])("$name", ({ protocol, extra }) => {
  const records = anyRecords({ extra });

  test("values come back unchanged, compiled or interpreted, from the same bytes", () => {
    const property = fc.property(records, ({ type, values: [value] }) => {
      const bytes = encode(type, value, { protocol });
      expect(encode(type, value, { protocol, compile: false })).toEqual(bytes);
      for (const compile of [true, false])
        expect(canonical(decode(type, bytes, { protocol, compile }))).toEqual(canonical(value));
    });
    fc.assert(property, runs(300));
  });

  test("the compiled functions and the quick skip take sound values themselves, without the interpreter", () => {
    const property = fc.property(records, ({ type, values: [value] }) => {
      const bytes = encode(type, value, { protocol, compile: false });
      const decoder = protocol.format.createDecoder(new ByteInput(bytes), resolveSettings());
      const encoder = protocol.format.createEncoder(new ByteOutput(), resolveSettings());
      const plan = planOf(type, resolveSettings());
      progress.itemsLeft = 1e6;
      const read = compileReader(plan, decoder.template, false)(bytes, decoder.input.view, 0, bytes.length, 64);
      expect(canonical(read)).toEqual(canonical(value));
      const room = new Uint8Array(16 * bytes.length + 100);
      const end = compileWriter(plan, encoder.template, false)(
        room,
        new DataView(room.buffer),
        0,
        room.length - 32,
        64,
        value,
      );
      expect(room.subarray(0, end)).toEqual(bytes);
      expect([decoder.skipAtHand(plan.wireType, 64), decoder.input.position]).toEqual([true, bytes.length]);
    });
    fc.assert(property, runs(200));
  });

  test("chunk boundaries change nothing", async () => {
    const property = fc.asyncProperty(
      records,
      framing,
      cuts,
      fc.boolean(),
      async ({ type, values }, framing, at, compile) => {
        const options = { protocol, framing, compile };
        const bytes = await written(type, values, options);
        for (const chunks of [splitAt(bytes, at), chunksOf(bytes, 1)]) {
          expect(canonical(await collect(readRecords(type, chunks, options)))).toEqual(canonical(values));
        }
      },
    );
    await fc.assert(property, runs(100));
  });

  test("every cut inside a record is truncated, after the records before it", async () => {
    const small = anyRecords({ extra, depth: 1 });
    const property = fc.asyncProperty(small, framing, fc.boolean(), async ({ type, values }, framing, compile) => {
      const options = { protocol, framing, compile };
      const bytes = await written(type, values, options);
      fc.pre(bytes.length < 500);
      const starts = (await collect(readRecords(type, bytes, options).entries())).map((entry) => entry.offset);
      for (let cut = 0; cut < bytes.length; cut++) {
        const record = starts.findLastIndex((start) => start <= cut);
        const { items, error } = await collectUntilError(readRecords(type, bytes.subarray(0, cut), options));
        expect(items).toHaveLength(record);
        if (starts.includes(cut)) expect(error).toBeUndefined();
        else expect(error).toMatchObject({ code: "truncated", record, offset: cut, recordOffset: starts[record] });
      }
    });
    await fc.assert(property, runs(30));
  });

  test("a slow consumer of pipeThrough gets every whole record before the truncation", async () => {
    const property = fc.asyncProperty(records, framing, cuts, async ({ type, values }, framing, at) => {
      const options = { protocol, framing };
      const bytes = await written(type, [...values, values[0]], options);
      fc.pre(encode(type, values[0], options).length > 1);
      const sink = trackedSink(() => sleep(1));
      const source = trackedSource(splitAt(bytes.subarray(0, -1), at)).stream;
      const piped = source.pipeThrough(new ThriftDecoderStream(type, options)).pipeTo(sink.stream);
      await expect(piped).rejects.toMatchObject({ code: "truncated", record: values.length });
      expect(canonical(sink.chunks)).toEqual(canonical(values));
    });
    await fc.assert(property, runs(30));
  });

  const rules = fc.record({
    dialect: fc.constantFrom("apache", "apache", "fbthrift"),
    required: fc.constantFrom("error", "ignore"),
    utf8: fc.constantFrom("error", "replace"),
    maxDepth: fc.oneof(fc.constant(64), fc.nat(6)),
    maxItems: fc.oneof(fc.constant(undefined), fc.nat(300)),
    maxRecordBytes: fc.oneof(fc.constant(undefined), fc.nat(400)),
    framing,
  });
  const damage = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(20), fc.nat(255))), { maxLength: 3 });

  test("damaged bytes, another schema and tight limits give one answer, compiled or not, however they are chunked", async () => {
    const plain = anyRecords();
    const other = fc.option(anyStruct(), { freq: 2 });
    const property = fc.asyncProperty(
      plain,
      other,
      rules,
      damage,
      cuts,
      async ({ type, values }, otherType, rules, changes, at) => {
        const bytes = await written(type, values, { protocol, framing: rules.framing });
        for (const [index, byte] of changes) bytes[index % bytes.length] = byte;
        const readAs = otherType ?? type;
        const expected = await outcome(readAs, [bytes], { protocol, ...rules, compile: false });
        expect(await outcome(readAs, [bytes], { protocol, ...rules })).toEqual(expected);
        expect(await outcome(readAs, splitAt(bytes, at), { protocol, ...rules })).toEqual(expected);
        expect(await outcome(readAs, chunksOf(bytes, 1), { protocol, ...rules })).toEqual(expected);
      },
    );
    await fc.assert(property, runs(400));
  });

  test("a value of another schema gives the same bytes or the same error, compiled or not", () => {
    const attempt = (type, value, options) => {
      try {
        return encode(type, value, options);
      } catch (error) {
        expect(error).toBeInstanceOf(ProtocolError);
        return error.message;
      }
    };
    const property = fc.property(
      records,
      anyStruct({ extra: [t.uuid, t.float] }),
      rules,
      ({ type, values }, other, rules) => {
        for (const [schema, value] of [
          [other, values[0]],
          [other, {}],
          [type, values[0]],
        ]) {
          expect(attempt(schema, value, { protocol, ...rules })).toEqual(
            attempt(schema, value, { protocol, ...rules, compile: false }),
          );
        }
      },
    );
    fc.assert(property, runs(200));
  });
});
