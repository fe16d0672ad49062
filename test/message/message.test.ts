import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { binary, compact, decode, encode, ThriftError, t, toJson } from "../../src/index.ts";
import { ApplicationError } from "../../src/message/application-error.ts";
import { bodyTypeOf } from "../../src/message/body-type.ts";
import { decodeMessage, encodeMessage } from "../../src/message/message.ts";
import { loadIdl } from "../../src/node/idl/load-idl.ts";
import { json } from "../../src/protocol/json/index.ts";
import { chunksOf, hex, toHex } from "../support/bytes.ts";
import { corpusCases, corpusPath } from "../support/corpus.ts";

const Refusal = t.exception("Refusal", { why: t.field(1, t.string) });
const Calculator = t.service("Calculator", {
  ping: {},
  add: { args: { a: t.field(1, t.i32), b: t.field(2, t.i32) }, returns: t.i32, throws: { no: t.field(1, Refusal) } },
});
const ping = { name: "ping", type: "call", seqId: 1, body: {} };
const reply = (name, body, seqId = 1) => ({ name, type: "reply", seqId, body });
const old = { protocol: binary, oldEnvelope: "write" };

test.for([
  ["a strict call", ping, { protocol: binary }, '80 01 00 01 00 00 00 04 "ping" 00 00 00 01 00'],
  ["an old call", ping, old, '00 00 00 04 "ping" 01 00 00 00 01 00'],
  ["an old reply", reply("ping", {}, 7), old, '00 00 00 04 "ping" 02 00 00 00 07 00'],
  ["a Compact call", ping, { protocol: compact }, '82 21 01 04 "ping" 00'],
  ["a long sequence id", { ...ping, seqId: 300 }, { protocol: compact }, '82 21 ac 02 04 "ping" 00'],
  ["a Compact v2 call", ping, { protocol: compact, dialect: "fbthrift" }, '82 22 01 04 "ping" 00'],
  ["a result", reply("add", { success: 7 }), { protocol: compact }, '82 41 01 03 "add" 05 00 0e 00'],
  [
    "a declared exception",
    reply("add", { no: { why: "no" } }),
    { protocol: compact },
    '82 41 01 03 "add" 1c 18 02 "no" 00 00',
  ],
  ["a void reply", reply("ping", {}), { protocol: compact }, '82 41 01 04 "ping" 00'],
  ["a multiplexed call", { ...ping, name: "V:ping" }, { protocol: compact }, '82 21 01 06 "V:ping" 00'],
  [
    "an exception",
    { name: "x", type: "exception", seqId: 1, body: new ApplicationError("unknown-method", "Unknown function x") },
    { protocol: compact },
    '82 61 01 01 78 18 12 "Unknown function x" 15 02 00',
  ],
])("writes and reads %s as other implementations do", ([, message, options, bytes]) => {
  expect(toHex(encodeMessage(Calculator, message, options))).toBe(toHex(hex(bytes)));
  expect(decodeMessage(Calculator, hex(bytes), { protocol: options.protocol })).toEqual(message);
});

test.for([
  ["an unknown method", '82 21 01 09 "__proto__" 00', "unknown-method"],
  ["bytes left over", '82 21 01 04 "ping" 00 00', "trailing-data"],
  ["a cut in the envelope", '82 21 01 04 "pi"', "truncated"],
  ["a cut in the body", '82 21 01 03 "add" 15', "truncated"],
  ["another protocol", "80 01 00 01", "bad-version"],
])("decodeMessage refuses %s", ([, bytes, code]) => {
  const decoding = () => decodeMessage(Calculator, hex(bytes), { protocol: compact });
  expect(decoding).toThrow(expect.objectContaining({ code }));
  expect(decoding).toThrow(ThriftError);
});

test("encodeMessage says which argument is wrong", () => {
  const message = { ...ping, name: "add", body: { a: "1" } };
  expect(() => encodeMessage(Calculator, message, { protocol: binary })).toThrow("Cannot encode add_args.a");
});

describe("ApplicationError", () => {
  test("has Apache's wire form", () => {
    const bytes = hex("0b 00 01 00 00 00 01 78 08 00 02 00 00 00 01 00");
    expect(encode(ApplicationError.struct, new ApplicationError(1, "x").toStruct(), { protocol: binary })).toEqual(
      bytes,
    );
    const error = ApplicationError.from(decode(ApplicationError.struct, bytes, { protocol: binary }));
    expect(error).toMatchObject({ code: "unknown-method", type: 1, message: "x" });
  });

  test("keeps an unknown number, and does without either field", () => {
    expect(ApplicationError.from({ type: 77 })).toMatchObject({ code: "unknown", type: 77, message: "" });
    expect(ApplicationError.from({ type: -1 })).toMatchObject({ code: "unknown", type: -1 });
    expect(ApplicationError.from({})).toMatchObject({ code: "unknown", type: 0 });
  });

  test("refuses a misspelt code", () => {
    expect(() => new ApplicationError("unknown_method", "")).toThrow(TypeError);
  });
});

for (const entry of corpusCases("data").filter(({ envelope }) => envelope)) {
  test.for([1, 7, 65_536])(`reads ${entry.file} in chunks of %i`, async (size) => {
    const includeDirs = entry.include.map((folder) => corpusPath("data", folder));
    const service = (await loadIdl(corpusPath("data", entry.idl), { includeDirs })).service(entry.type);
    const reader = { binary, compact, json }[entry.protocol].reader(
      chunksOf(readFileSync(corpusPath("data", entry.file)), size),
    );
    const messages = [];
    while (!(await reader.atEnd())) {
      const envelope = await reader.readEnvelopeBegin();
      const type = bodyTypeOf(service, envelope);
      const body = JSON.parse(toJson(type, await reader.read(type)));
      await reader.readEnvelopeEnd();
      messages.push({ name: envelope.name, type: envelope.type, seqid: envelope.seqId, body });
    }
    const lines = readFileSync(corpusPath("data", entry.expected), "utf8").trimEnd().split("\n");
    expect(messages).toEqual(lines.map((line) => JSON.parse(line)));
  });
}
