import fc from "fast-check";
import { expect, test } from "vitest";
import { binary, compact, encode, encodeInto, json, t } from "../../src/index.ts";
import { anyRecords, runs } from "../support/arbitraries.ts";
import { concat, hex, utf8 } from "../support/bytes.ts";

const Tag = t.struct("Tag", { key: t.required(1, t.string), number: t.optional(2, t.double) });
const filled = (length) => new Uint8Array(length).fill(0xaa);

test("encodeInto writes the interpreter's bytes if they fit, and no others", () => {
  const protocols = fc.constantFrom(binary, compact, json);
  const room = fc.integer({ min: -1, max: 3 });
  const property = fc.property(
    anyRecords(),
    protocols,
    fc.nat(5),
    room,
    ({ type, values }, protocol, offset, spare) => {
      for (const value of values) {
        const expected = encode(type, value, { protocol, compile: false });
        const whole = filled(2 + offset + expected.length + spare);
        const end = encodeInto(type, value, whole.subarray(1, -1), offset, { protocol });
        expect(end).toBe(spare < 0 ? undefined : offset + expected.length);
        expect(whole).toEqual(
          spare < 0 ? filled(whole.length) : concat([filled(1 + offset), expected, filled(spare + 1)]),
        );
      }
    },
  );
  fc.assert(property, runs(40));
});

test("encodeInto refuses a wrong value, buffer or offset, and changes nothing", () => {
  const [buffer, options] = [filled(20), { protocol: compact }];
  expect(() => encodeInto(Tag, { key: "a", number: "1" }, buffer, 0, options)).toThrow(/Tag\.number/);
  expect(() => encodeInto(Tag, { key: "a" }, buffer.buffer, 0, options)).toThrow(/expected a Uint8Array/);
  for (const offset of [-1, 21, 0.5, Number.NaN, options]) {
    expect(() => encodeInto(Tag, { key: "a" }, buffer, offset, options)).toThrow(/from 0 to 20/);
  }
  expect(buffer).toEqual(filled(20));
});

test("encodeInto gives the right bytes after a larger value has made its scratch buffer grow", () => {
  const buffer = new Uint8Array(2 ** 21);
  for (const key of ["abc", "x".repeat(2 ** 20), "def"]) {
    const end = encodeInto(Tag, { key }, buffer, 0, { protocol: compact });
    expect(Buffer.compare(buffer.subarray(0, end), encode(Tag, { key }, { protocol: compact }))).toBe(0);
  }
});

test("no call depends on the one before it", () => {
  const options = { protocol: compact };
  expect(encode(t.double, 1, options)).toEqual(hex("000000000000f03f"));
  options.dialect = "fbthrift";
  expect(encode(t.double, 1, options)).toEqual(hex("3ff0000000000000"));
  expect(() => encode(Tag, { key: "a", number: "1" }, options)).toThrow(/Tag\.number/);
  expect(encode(Tag, { key: "a", number: 1 }, options)).toEqual(hex('18 01 "a" 17 3ff0000000000000 00'));
  expect([1, 2].map((number) => encode(t.i32, number, { protocol: json }))).toEqual([utf8("1"), utf8("2")]);
});

test("a getter may encode another value", () => {
  const options = { protocol: compact };
  const tag = {
    key: "a",
    get number() {
      return encode(Tag, { key: "bcd" }, options).length;
    },
  };
  expect(encode(Tag, tag, options)).toEqual(hex('18 01 "a" 17 0000000000001840 00'));
});
