import { afterEach, describe, expect, test } from "vitest";
import { parseIdl } from "../src/idl/index.ts";
import * as thrift from "../src/index.ts";
import { createClient, createProcessor, memoryChannel } from "../src/rpc/index.ts";
import { canonical } from "./support/arbitraries.ts";
import { collect } from "./support/streams.ts";

const { t, binary, compact, json, simpleJson, decode, encode, fromJson, readRecords, toJson } = thrift;

const builtIns = () => [Object.prototype, Object, Function.prototype].map(Object.getOwnPropertyDescriptors);
const untouched = builtIns();
afterEach(() => expect(builtIns().map(Reflect.ownKeys)).toEqual(untouched.map(Reflect.ownKeys)));

const expectSame = (actual, expected) => expect(canonical(actual)).toEqual(canonical(expected));

describe.for(["__proto__", "constructor", "toString", "hasOwnProperty"])("the name %s is plain data", (name) => {
  const named = (value) => Object.fromEntries([[name, value]]);
  const idl = parseIdl(`
    enum Level { ${name} = 3 }
    struct Inner { 1: optional bool polluted }
    union Choice { 1: Inner ${name} }
    struct Outer { 1: optional Inner ${name}, 2: optional map<string, Inner> byKey, 3: optional Choice choice, 4: optional Level level }
    struct Filled { 1: Outer ${name} = { "${name}": { "polluted": true } } }
    const Outer ${name} = { "${name}": { "polluted": true }, "byKey": { "${name}": {} } }
    service Echo { Outer ${name}(1: Outer ${name}) }`);
  const Outer = idl.type("Outer");
  const inner = { polluted: true };
  const value = { ...named(inner), byKey: new Map([[name, inner]]), choice: named(inner), level: 3 };

  test.for([binary, compact, json, simpleJson])("in $name", (protocol) => {
    for (const options of [{ protocol }, { protocol, compile: false }]) {
      const bytes = encode(Outer, value, options);
      expectSame(decode(Outer, bytes, options), value);
      expectSame(decode(Outer, bytes, { ...options, into: {} }), value);
      expect(encode(Outer, { ...value, byKey: named(inner) }, options)).toEqual(bytes);
      const empty = encode(Outer, {}, options);
      expectSame(decode(Outer, empty, options), {});
      expectSame(decode(idl.type("Filled"), empty, options), named(named(inner)));
    }
  });

  test("in JSON text", () => {
    const text = toJson(Outer, value);
    expectSame(JSON.parse(text), { ...named(inner), byKey: named(inner), choice: named(inner), level: name });
    expectSame(fromJson(Outer, text), value);
    expect(() => fromJson(idl.type("Inner"), `{"${name}":{"polluted":true}}`)).toThrow("there is no field");
    expect(() => fromJson(t.enum("Other", { A: 1 }), `"${name}"`)).toThrow("has no");
  });

  test("in paths", async () => {
    const options = { protocol: compact };
    const bytes = encode(Outer, value, options);
    expectSame(decode(t.pick(Outer, [`${name}.polluted`]), bytes, options), named(inner));
    expect(Object.keys(decode(t.omit(Outer, [name]), bytes, options))).toEqual(["byKey", "choice", "level"]);
    expectSame(await collect(readRecords(Outer, bytes, { ...options, select: `choice.${name}` })), [inner]);
    expect(() => t.pick(idl.type("Inner"), [name])).toThrow(name);
  });

  test("in constants and enums", () => {
    expectSame(idl.constant(name), { ...named(inner), byKey: new Map([[name, {}]]) });
    expect(Object.entries(idl.type("Level").values)).toEqual([[name, 3]]);
    expect(() => parseIdl(`struct A { 1: ${name} a }`)).toThrow("Unknown type");
  });

  test("in calls", async () => {
    const Echo = idl.service("Echo");
    const clientOf = (handlers) => createClient(Echo, memoryChannel(createProcessor(Echo, handlers)));
    expectSame(await clientOf(named((args) => args[name]))[name](named(value)), value);
    await expect(clientOf({})[name]({})).rejects.toMatchObject({ code: "unknown-method" });
  });
});
