/**
 * Our bytes against those of npm's `thrift`, driven token by token. It is wrong in three places:
 * - it takes a double apart with logarithms, which loses the sign of -0 and spoils some values at tiny powers of two,
 *   such as 2 ** -29, so those are replaced here, and a test below holds their right bytes;
 * - it refuses a uuid whose version or variant is not of RFC 9562, so only those that are get generated;
 * - it reads every bool in a Compact container as false, so only its writer is used.
 */

import fc from "fast-check";
import thrift from "thrift";
import { describe, expect, test } from "vitest";
import { binary } from "../../src/protocol/binary/index.ts";
import { compact } from "../../src/protocol/compact/index.ts";
import { decode, encode } from "../../src/records/one-value.ts";
import { readRecords } from "../../src/records/read-records.ts";
import * as t from "../../src/schema/t.ts";
import { isStruct, resolve } from "../../src/schema/types.ts";
import { anyRecords, canonical, runs } from "../support/arbitraries.ts";
import { concat, splitAt, toHex } from "../support/bytes.ts";
import { collect } from "../support/streams.ts";

const { Type } = thrift.Thrift;

/** For each kind that is not a container: its type id, its method, and the form in which that takes a value. */
const scalars = {
  bool: [Type.BOOL, "writeBool"],
  i8: [Type.BYTE, "writeByte"],
  i16: [Type.I16, "writeI16"],
  i32: [Type.I32, "writeI32"],
  enum: [Type.I32, "writeI32"],
  i64: [Type.I64, "writeI64", thrift.fromBigInt],
  double: [Type.DOUBLE, "writeDouble"],
  string: [Type.STRING, "writeString"],
  binary: [Type.STRING, "writeBinary", (bytes) => Buffer.from(bytes)],
  uuid: [Type.UUID, "writeUuid"],
};

function typeId(alias) {
  const type = resolve(alias);
  return isStruct(type) ? Type.STRUCT : (scalars[type.kind]?.[0] ?? Type[type.kind.toUpperCase()]);
}

function writeValue(output, alias, value) {
  const type = resolve(alias);
  if (isStruct(type)) {
    output.writeStructBegin(type.name);
    for (const field of type.fields.filter(({ name }) => Object.hasOwn(value, name))) {
      output.writeFieldBegin(field.name, typeId(field.type), field.id);
      writeValue(output, field.type, value[field.name]);
      output.writeFieldEnd();
    }
    output.writeFieldStop();
    output.writeStructEnd();
  } else if (type.kind === "map") {
    output.writeMapBegin(typeId(type.key), typeId(type.value), value.size);
    for (const [key, item] of value) {
      writeValue(output, type.key, key);
      writeValue(output, type.value, item);
    }
    output.writeMapEnd();
  } else if (type.kind === "list" || type.kind === "set") {
    const container = type.kind === "list" ? "List" : "Set";
    output[`write${container}Begin`](typeId(type.element), [...value].length);
    for (const element of value) writeValue(output, type.element, element);
    output[`write${container}End`]();
  } else {
    const [, method, convert = (same) => same] = scalars[type.kind];
    output[method](convert(value));
  }
}

function theirBytes(Protocol, type, value) {
  const chunks = [];
  const transport = new thrift.TBufferedTransport(undefined, (chunk) => chunks.push(chunk));
  writeValue(new Protocol(transport), type, value);
  transport.flush();
  return concat(chunks);
}

const survives = (double) =>
  Object.is(Buffer.from(theirBytes(thrift.TBinaryProtocol, t.double, double)).readDoubleBE(), double);

function withSafeDoubles(value) {
  if (typeof value === "number") return survives(value) ? value : 0;
  if (typeof value !== "object" || value instanceof Uint8Array) return value;
  if (Array.isArray(value)) return value.map(withSafeDoubles);
  if (value instanceof Set || value instanceof Map) return new value.constructor(withSafeDoubles([...value]));
  return Object.fromEntries(withSafeDoubles(Object.entries(value)));
}

const records = anyRecords({ extra: [t.uuid] }).map(({ type, values }) => ({
  type,
  values: withSafeDoubles(values),
}));

describe.for([
  { name: "Binary", protocol: binary, Protocol: thrift.TBinaryProtocol, littleEndian: false },
  { name: "Compact", protocol: compact, Protocol: thrift.TCompactProtocol, littleEndian: true },
])("$name", ({ protocol, Protocol, littleEndian }) => {
  describe.for([true, false])("with compile: %s", (compile) => {
    const options = { protocol, compile };

    test("we write the bytes that npm's thrift writes", () => {
      const property = fc.property(records, ({ type, values }) => {
        for (const value of values)
          expect(toHex(encode(type, value, options))).toBe(toHex(theirBytes(Protocol, type, value)));
      });
      fc.assert(property, runs(200));
    });

    test("we read what npm's thrift writes, whole or in chunks", async () => {
      const property = fc.asyncProperty(records, fc.array(fc.nat()), async ({ type, values }, cuts) => {
        const encoded = values.map((value) => theirBytes(Protocol, type, value));
        expect(canonical(encoded.map((bytes) => decode(type, bytes, options)))).toEqual(canonical(values));
        const streamed = await collect(readRecords(type, splitAt(concat(encoded), cuts), options));
        expect(canonical(streamed)).toEqual(canonical(values));
      });
      await fc.assert(property, runs(200));
    });

    test.for([
      { name: "-0", double: -0, bits: "80 00 00 00 00 00 00 00" },
      { name: "2 ** -29", double: 2 ** -29, bits: "3e 20 00 00 00 00 00 00" },
    ])("we write $name exactly, which npm's thrift does not", ({ double, bits }) => {
      const bytes = encode(t.double, double, options);
      expect(toHex(littleEndian ? bytes.reverse() : bytes)).toBe(bits);
    });
  });
});
