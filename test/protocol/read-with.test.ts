import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { binary, compact, encode, json, logCalls, ProtocolError, simpleJson, t, WireType } from "../../src/index.ts";
import { resolve, wireTypeOf } from "../../src/schema/types.ts";
import { anyRecords, canonical, runs } from "../support/arbitraries.ts";
import { chunksOf, concat, hex, splitAt } from "../support/bytes.ts";
import { trackedSink, trackedSource } from "../support/streams.ts";

const scalars = { bool: "Bool", i8: "Int8", i16: "Int16", i32: "Int32", enum: "Int32", i64: "Int64" };
Object.assign(scalars, { double: "Double", string: "String", binary: "Binary", uuid: "Uuid" });

/** A decoder such as a generator would write, as the calls that it makes and their results. */
function* decoding(alias) {
  const type = resolve(alias);
  if (type.kind in scalars) return yield `read${scalars[type.kind]}`;
  const entries = [];
  if (type.fields) {
    yield "readStructBegin";
    for (let header = yield "readFieldBegin"; header; header = yield "readFieldBegin") {
      const field = type.fields.find(({ id }) => id === header.id);
      entries.push([field.name, yield* decoding(field.type)]);
      yield "readFieldEnd";
    }
    yield "readStructEnd";
    return Object.fromEntries(entries);
  }
  const name = { list: "List", set: "Set", map: "Map" }[type.kind];
  const { length } = yield `read${name}Begin`;
  while (entries.length < length) {
    entries.push(type.key ? [yield* decoding(type.key), yield* decoding(type.value)] : yield* decoding(type.element));
  }
  yield `read${name}End`;
  return type.kind === "list" ? entries : type.kind === "set" ? new Set(entries) : new Map(entries);
}

function readSynchronously(type, tokens) {
  const calls = decoding(type);
  let step = calls.next();
  while (!step.done) step = calls.next(tokens[step.value]());
  return step.value;
}

async function readAwaiting(type, reader) {
  const calls = decoding(type);
  let step = calls.next();
  while (!step.done) step = calls.next(await reader[step.value]());
  return step.value;
}

function writeTokens(writer, alias, value) {
  const type = resolve(alias);
  const wire = (inner) => wireTypeOf(resolve(inner));
  if (type.kind in scalars) return writer[`write${scalars[type.kind]}`](value);
  if (type.fields) {
    writer.writeStructBegin();
    for (const field of type.fields.filter(({ name }) => Object.hasOwn(value, name))) {
      writer.writeFieldBegin({ id: field.id, type: wire(field.type) });
      writeTokens(writer, field.type, value[field.name]);
    }
    return writer.writeStructEnd();
  }
  const { length } = [...value];
  if (type.kind === "map") {
    writer.writeMapBegin({ keyType: wire(type.key), valueType: wire(type.value), length });
    for (const [key, item] of value) {
      writeTokens(writer, type.key, key);
      writeTokens(writer, type.value, item);
    }
    return writer.writeMapEnd();
  }
  const name = type.kind === "set" ? "Set" : "List";
  writer[`write${name}Begin`]({ type: wire(type.element), length });
  for (const element of value) writeTokens(writer, type.element, element);
  writer[`write${name}End`]();
}

test("tokens, awaited or not, read and write what the interpreter does, wherever the chunks split", async () => {
  const protocols = fc.constantFrom(binary, compact, json);
  const records = anyRecords({ extra: [t.uuid] });
  const property = fc.asyncProperty(
    records,
    protocols,
    fc.array(fc.nat()),
    async ({ type, values }, protocol, cuts) => {
      const bytes = concat(values.map((value) => encode(type, value, { protocol, compile: false })));
      const sink = trackedSink();
      const writer = protocol.writer(sink.stream);
      for (const value of values) writeTokens(writer, type, value);
      await writer.close();
      expect(sink.bytes()).toEqual(bytes);
      for (const read of [
        (reader) => reader.readWith(WireType.Struct, (tokens) => readSynchronously(type, tokens)),
        (reader) => reader.readWith(WireType.Struct, (tokens) => tokens.read(type)),
        (reader) => readAwaiting(type, reader),
      ]) {
        const reader = protocol.reader(splitAt(bytes, cuts));
        for (const value of values) expect(canonical(await read(reader))).toEqual(canonical(value));
        expect(await reader.atEnd()).toBe(true);
      }
    },
  );
  await fc.assert(property, runs(50));
});

const Inner = t.struct("Inner", { n: t.required(3, t.i32) });
const Outer = t.struct("Outer", {
  flag: t.required(1, t.bool),
  inner: t.required(2, Inner),
  text: t.required(4, t.string),
});
const outer = { flag: true, inner: { n: 5 }, text: "hello" };

describe.for([binary, compact, json])("$name", (protocol) => {
  const bytes = encode(Outer, outer, { protocol });
  /** The source never ends, so a reader that waited for a byte past the value would hang. */
  const readers = (options) =>
    [1, 1000].map((size) => protocol.reader(trackedSource(chunksOf(bytes, size), { open: true }).stream, options));

  test("mixes with awaited tokens, inside a struct", async () => {
    for (const reader of readers()) {
      await reader.readStructBegin();
      expect(await reader.readWith((await reader.readFieldBegin()).type, (tokens) => tokens.readBool())).toBe(true);
      await reader.readFieldBegin();
      await expect(reader.readWith(WireType.List, () => {})).rejects.toThrow(/announces struct, not list/);
      await reader.readWith(WireType.Struct, (tokens) => tokens.skip(WireType.Struct));
      expect(await reader.readFieldBegin()).toEqual({ id: 4, type: WireType.String });
      const [text, offset] = await reader.readWith(WireType.String, (tokens) => [tokens.readString(), tokens.offset]);
      expect([text, offset]).toEqual(["hello", reader.offset]);
    }
  });

  test.for([
    ["reads nothing", () => {}, /returned before the end/],
    ["stops early", (tokens) => [tokens.readStructBegin(), tokens.readFieldBegin()], /returned before the end/],
    ["reads too much", (tokens) => [tokens.read(Outer), tokens.readStructBegin()], /for one value/],
    ["ends what it did not begin", (tokens) => tokens.readStructEnd(), /nothing is open/],
    ["reads the wrong type", (tokens) => tokens.readInt32(), /announces struct, not i32/],
    ["has the wrong schema", (tokens) => tokens.read(Inner), /Inner\.n/],
    ["awaits", async (tokens) => [await tokens.readStructBegin(), tokens.readFieldBegin()], /must be synchronous/],
    ["throws", (tokens) => [tokens.readStructBegin(), tokens.readFieldBegin(), JSON.parse("")], SyntaxError],
    ["is no function", undefined, /expected a function/],
  ])("a callback that %s consumes nothing", async ([, callback, error]) => {
    for (const reader of readers()) {
      await expect(reader.readWith(WireType.Struct, callback)).rejects.toThrow(error);
      expect(await reader.read(Outer)).toEqual(outer);
    }
  });

  test("only the tokens work during the callback, and only then", async () => {
    const [reader] = readers();
    const [kept, meanwhile] = await reader.readWith(WireType.Struct, (tokens) => {
      expect(() => tokens.readListBegin()).toThrow(ProtocolError);
      tokens.skip(WireType.Struct);
      return [tokens, reader.readInt8().catch((error) => error)];
    });
    expect((await meanwhile).message).toMatch(/still busy/);
    expect(() => kept.readInt8()).toThrow(/only during the callback/);
  });

  test("the limits and a cut are refused before the callback", async () => {
    const refusal = (reader) => reader.readWith(WireType.Struct, expect.unreachable).catch((error) => error.code);
    for (const reader of readers({ maxRecordBytes: bytes.length - 1 }))
      expect(await refusal(reader)).toBe("size-limit");
    for (const reader of readers({ maxDepth: 1 })) expect(await refusal(reader)).toBe("depth-limit");
    expect(await refusal(protocol.reader(bytes.subarray(0, -1)))).toBe("truncated");
  });

  test("a string at hand is bound by maxRecordBytes", async () => {
    const reader = protocol.reader(encode(t.string, "hello", { protocol }), { maxRecordBytes: 4 });
    await reader.atEnd();
    await expect(reader.readString()).rejects.toMatchObject({ code: "size-limit" });
  });
});

test("SimpleJSON offers whole values only", async () => {
  const reader = simpleJson.reader(chunksOf(encode(Outer, outer, { protocol: simpleJson }), 3));
  const asTokens = reader.readWith(WireType.Struct, (tokens) => tokens.readStructBegin());
  await expect(asTokens).rejects.toMatchObject({ code: "not-implemented" });
  expect(await reader.readWith(WireType.Struct, (tokens) => tokens.read(Outer))).toEqual(outer);
});

test("a uuid that the dialect takes for a float is an error, not a wait", async () => {
  const reader = compact.reader(trackedSource([hex("1d 00000000")], { open: true }).stream, { dialect: "fbthrift" });
  await reader.readListBegin();
  await expect(reader.readWith(WireType.Float, (tokens) => tokens.readUuid())).rejects.toThrow(/dialect/);
});

test("logCalls shows the tokens of the callback", async () => {
  const lines = [];
  const reader = logCalls(compact.reader(hex("0e")), { log: (line) => lines.push(line) });
  await reader.readWith(WireType.Int32, (tokens) => tokens.readInt32());
  expect(lines).toEqual(["readInt32() => 7", "readWith(i32, a function) => 7"]);
});
