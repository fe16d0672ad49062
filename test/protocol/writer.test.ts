import { describe, expect, test, vi } from "vitest";
import { binary, compact, encode, t, WireType } from "../../src/index.ts";
import { chunksOf, concat, hex, toHex } from "../support/bytes.ts";
import { sleep, trackedSink, trackedSource } from "../support/streams.ts";

const Inner = t.struct("Inner", { flag: t.required(9, t.bool) });
const fields = [
  [t.bool, true, "Bool"],
  [t.i8, -1, "Int8"],
  [t.i16, -300, "Int16"],
  [t.i32, 70_000, "Int32"],
  [t.i64, -(2n ** 62n), "Int64"],
  [t.double, 1.5, "Double"],
  [t.string, "é", "String"],
  [t.binary, hex("ff"), "Binary"],
  [t.uuid, "00112233-4455-6677-8899-aabbccddeeff", "Uuid"],
  [Inner, { flag: false }, "Struct"],
  [t.bool, false, "Bool"],
];
const All = t.struct(
  "All",
  Object.fromEntries(fields.map(([type], index) => [`f${index}`, t.required(index + 1, type)])),
);
const all = Object.fromEntries(fields.map(([, value], index) => [`f${index}`, value]));

async function written(protocol, write, options) {
  const sink = trackedSink();
  const writer = protocol.writer(sink.stream, options);
  await write(writer);
  await writer.close();
  expect([sink.state, sink.stream.locked, writer.offset]).toEqual(["closed", false, sink.bytes().length]);
  return sink.bytes();
}

describe.for([binary, compact])("$name", (protocol) => {
  test.for(["tokens", "values"])("writes each field by %s", async (style) => {
    const bytes = await written(protocol, async (writer) => {
      writer.writeStructBegin();
      for (const [index, [type, value, name]] of fields.entries()) {
        writer.writeFieldBegin({ id: index + 1, type: WireType[name] });
        await expect(writer.write(type, type === Inner ? { flag: 1 } : null)).rejects.toMatchObject({
          code: "invalid-data",
        });
        if (style === "tokens" && type !== Inner) writer[`write${name}`](value);
        else await writer.write(type, value);
        if (index % 2 === 1) writer.writeFieldEnd();
      }
      writer.writeStructEnd();
    });
    expect(bytes).toEqual(encode(All, all, { protocol }));
  });

  test("writes containers", async () => {
    const bytes = await written(protocol, async (writer) => {
      writer.writeMapBegin({ keyType: WireType.Set, valueType: WireType.List, length: 1 });
      writer.writeSetBegin({ type: WireType.Bool, length: 1 });
      writer.writeBool(true);
      writer.writeSetEnd();
      writer.writeListBegin({ type: WireType.Struct, length: 1 });
      await writer.write(Inner, { flag: true });
      writer.writeListEnd();
      writer.writeMapEnd();
    });
    expect(bytes).toEqual(
      encode(t.map(t.set(t.bool), t.list(Inner)), new Map([[[true], [{ flag: true }]]]), { protocol }),
    );
  });

  test("writes lists, sets, maps and binaries in pieces", async () => {
    const numbers = Array.from({ length: 50_000 }, (_, index) => index);
    const big = new Uint8Array(200_000).fill(7);
    const wholes = [
      [t.list(t.i32), numbers],
      [t.set(t.i32), [1]],
      [t.map(t.i8, Inner), new Map([[1, { flag: true }]])],
      [t.binary, big],
    ];
    const bytes = await written(protocol, async (writer) => {
      await writer.writeElements(t.list(t.i32), numbers.length, trackedSource(numbers).stream);
      await writer.writeElements(t.set(t.i32), 1, [1]);
      await writer.writeElements(t.map(t.i8, Inner), 1, [[1, { flag: true }]]);
      await writer.writeBinaryStream(big.length, chunksOf(big, 150_000));
    });
    expect(Buffer.from(bytes).equals(concat(wholes.map(([type, value]) => encode(type, value, { protocol }))))).toBe(
      true,
    );
  });

  test.for([
    [(writer) => writer.writeElements(t.list(t.i8), 2, [1]), /only 1 elements/],
    [(writer) => writer.writeElements(t.list(t.i8), 2, [1, 2, 3]), /more elements/],
    [(writer) => writer.writeElements(t.list(Inner), 2, [{ flag: true }, {}]), /list<Inner>\[1\]\.flag/],
    [(writer) => writer.writeElements(t.map(t.i8, t.i8), 1, [1]), /expected \[key, value\]/],
    [(writer) => writer.writeBinaryStream(2, hex("01")), /only 1 bytes/],
    [(writer) => writer.writeBinaryStream(2, hex("01 02 03")), /more bytes/],
    [(writer) => writer.writeStructBegin() ?? writer.close(), /closed inside an unfinished struct/],
  ])("what cannot be finished aborts the sink (%#)", async ([write, message]) => {
    const sink = trackedSink();
    const writer = protocol.writer(sink.stream);
    await expect(write(writer)).rejects.toThrow(message);
    expect([sink.state, sink.stream.locked]).toEqual(["aborted", false]);
    expect(() => writer.writeInt8(1)).toThrow(message);
    await expect(writer.close()).rejects.toThrow();
  });

  test("a token that would corrupt the output is refused and leaves no trace", async () => {
    const bytes = await written(protocol, async (writer) => {
      expect(() => writer.writeListBegin({ type: WireType.Int8, length: -1 })).toThrow(RangeError);
      expect(() => writer.writeMapBegin({ length: 1 })).toThrow(/expected one of WireType/);
      expect(() => writer.writeFieldBegin({ id: 1, type: WireType.Bool })).toThrow(/nothing is open/);
      expect(() => writer.writeFieldBegin({ id: 1e5, type: WireType.Bool })).toThrow(RangeError);
      expect(() => writer.writeEnvelopeBegin({ name: "a", type: 1, seqId: 0 })).toThrow(/call, reply/);
      expect(() => writer.writeEnvelopeBegin({ name: "a", type: "call", seqId: 2 ** 31 })).toThrow(/seqId/);
      expect(() => writer.writeBytes("text")).toThrow(/Uint8Array/);
      await expect(writer.writeElements(Inner, 0, [])).rejects.toThrow(/expected a list, set or map/);
      writer.writeListBegin({ type: WireType.Int8, length: 1 });
      expect(() => writer.writeBytes(hex("09"))).toThrow(/inside an unfinished list/);
      expect(() => writer.writeInt32(1)).toThrow(/announces i8, not i32/);
      expect(() => writer.writeInt8(200)).toThrow(/-128 to 127/);
      expect(() => writer.writeListEnd()).toThrow(/1 short/);
      writer.writeInt8(1);
      expect(() => writer.writeInt8(2)).toThrow(/no more values/);
      writer.writeListEnd();
    });
    expect(bytes).toEqual(encode(t.list(t.i8), [1], { protocol }));
  });
});

test.for([
  [binary, {}, '80 01 00 01 00000004 "ping" 00000001 00'],
  [binary, { oldEnvelope: "write" }, '00000004 "ping" 01 00000001 00'],
  [compact, {}, '82 21 01 04 "ping" 00'],
  [compact, { dialect: "fbthrift" }, '82 22 01 04 "ping" 00'],
])("writes an envelope as other libraries do (%#)", async ([protocol, options, expected]) => {
  const ping = (writer) => {
    writer.writeEnvelopeBegin({ name: "ping", type: "call", seqId: 1 });
    writer.writeStructBegin();
    writer.writeStructEnd();
    writer.writeEnvelopeEnd();
  };
  expect(toHex(await written(protocol, ping, options))).toBe(toHex(hex(expected)));
});

test("ready waits for the sink, which gets one chunk at a time", async () => {
  const waiting = [];
  const sink = trackedSink(() => new Promise((resolve) => waiting.push(resolve)));
  const writer = binary.writer(sink.stream);
  writer.writeFloat(1.5);
  await writer.ready;
  writer.writeBytes(new Uint8Array(140_000));
  const ready = vi.fn();
  writer.ready.then(ready);
  writer.writeInt8(1);
  await sleep(10);
  expect([ready.mock.calls.length, sink.chunks.length]).toEqual([0, 1]);
  waiting.shift()();
  await vi.waitFor(() => expect([ready.mock.calls.length, sink.chunks.length]).toEqual([1, 2]));
});

test("bytes leave by themselves once the producer idles, and a failure then is reported by the next call", async () => {
  const sink = trackedSink(() => Promise.reject(new Error("full")));
  const writer = binary.writer(sink.stream);
  writer.writeInt8(1);
  await vi.waitFor(() => expect([sink.chunks.length, sink.stream.locked]).toEqual([1, false]));
  expect(() => writer.writeInt8(2)).toThrow("full");
  await expect(writer.flush()).rejects.toThrow("full");
});

test("a closed, aborted or busy writer refuses more", async () => {
  const [closed, aborted, busy] = [1, 2, 3].map(() => binary.writer(trackedSink().stream));
  await closed.close();
  await closed.close();
  await aborted.abort();
  const feeding = busy.writeElements(t.list(t.i8), 1, trackedSource([], { open: true }).stream);
  expect(() => closed.writeInt8(1)).toThrow(/closed/);
  expect(() => aborted.writeInt8(1)).toThrow(/aborted/);
  expect(() => busy.writeInt8(1)).toThrow(/busy/);
  await Promise.all([expect(feeding).rejects.toThrow("enough"), busy.abort(new Error("enough"))]);
  expect(() => binary.writer(process.stdout)).toThrow(/toSink/);
});
