import { constants, deflateSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { HeaderEncoder } from "../../src/framing/header/codec.ts";
import { snappy } from "../../src/framing/header/snappy.ts";
import { zlibTransform } from "../../src/framing/header/zlib.ts";
import { loadZstd } from "../../src/framing/header/zstd.ts";
import { NdjsonReader } from "../../src/ndjson/reader.ts";
import * as t from "../../src/schema/t.ts";
import { ByteOutput } from "../../src/wire/byte-output.ts";
import { chunksOf, concat, hex, utf8 } from "../support/bytes.ts";
import { parsedLines } from "../support/lines.ts";
import { collectUntilError, trackedSource } from "../support/streams.ts";
import { framed } from "./logs.ts";
import { fileOf, outputOf } from "./support.ts";

const Adder = t.service("Adder", { add: { args: { a: t.field(1, t.i32) }, returns: t.i32 } });
const idl = "struct Args { 1: i32 a }\nservice Adder { i32 add(1: i32 a) }";

const lines = [
  '{"name":"Calc:add","type":"call","seqid":7,"body":{"a":2}}',
  '{"name":"add","type":"reply","seqid":7,"body":{"success":3}}',
  '{"name":"mul","type":"exception","seqid":8,"body":{"message":"no","type":1}}',
];
const ndjson = `${lines.join("\n")}\n`;
const messages = {
  compact: [
    '82 21 07 08 "Calc:add" 15 04 00',
    '82 41 07 03 "add" 05 00 06 00',
    '82 61 08 03 "mul" 18 02 "no" 15 02 00',
  ].map(hex),
  binary: [
    '80 01 00 01 00000008 "Calc:add" 00000007 08 0001 00000002 00',
    '80 01 00 02 00000003 "add" 00000007 08 0000 00000003 00',
    '80 01 00 03 00000003 "mul" 00000008 0b 0001 00000002 "no" 08 0002 00000001 00',
  ].map(hex),
  json: [
    '[1,"Calc:add",1,7,{"1":{"i32":2}}]',
    '[1,"add",2,7,{"0":{"i32":3}}]',
    '[1,"mul",3,8,{"1":{"str":"no"},"2":{"i32":1}}]',
  ].map(utf8),
  "simple-json": [
    '[1,"Calc:add",1,7,{"a":2}]',
    '[1,"add",2,7,{"success":3}]',
    '[1,"mul",3,8,{"message":"no","type":1}]',
  ].map(utf8),
};
const protocolIds = { binary: "00", json: "01", compact: "02", "simple-json": "05" };

const framers = {
  none: (message) => message,
  framed,
  header: (message, protocol, index) =>
    framed(concat([hex(`0f ff 0000 0000000${[7, 7, 8][index]} 0001 ${protocolIds[protocol]} 00 00 00`), message])),
};
const traffic = (protocol, framing) =>
  concat(messages[protocol].map((message, index) => framers[framing](message, protocol, index)));
const formats = Object.keys(messages).flatMap((protocol) => Object.keys(framers).map((framing) => [protocol, framing]));

function run(command, input, ...flags) {
  const subject = flags.includes("--type") ? [] : ["--service", "Adder"];
  return outputOf(command, "--idl", fileOf(idl), ...subject, ...flags, fileOf(input));
}
const decode = async (...args) => String(await run("decode", ...args));

function headerFrame(payload, protocolId, transforms) {
  const output = new ByteOutput();
  new HeaderEncoder().encode(output, { payload, protocolId, transforms, headers: { trace: "1" } });
  return output.take();
}

describe.for(formats)("%s with framing %s", ([protocol, framing]) => {
  const flags = ["--protocol", protocol, "--framing", framing];
  const bytes = traffic(protocol, framing);

  test("is encoded and decoded", async () => {
    expect(concat([await run("encode", ndjson, ...flags)])).toEqual(bytes);
    expect(await decode(bytes, ...flags)).toBe(ndjson);
  });

  test.skipIf(protocol === "simple-json")("is detected, whichever flag is left out", async () => {
    for (const given of [[], flags.slice(0, 2), flags.slice(2)]) expect(await decode(bytes, ...given)).toBe(ndjson);
  });

  test("gives the same messages and error wherever it is cut and its chunks split", async () => {
    const read = async (chunks) => {
      const { items, error } = await collectUntilError(parsedLines({ service: Adder }, chunks, { protocol, framing }));
      return { messages: items.flat(), error: error && [error.code, error.record] };
    };
    let cleanEnds = 0;
    for (let length = 1; length <= bytes.length; length++) {
      const whole = await read([bytes.subarray(0, length)]);
      expect(await read(chunksOf(bytes.subarray(0, length), 1))).toEqual(whole);
      if (whole.error) expect(whole.error).toEqual(["truncated", whole.messages.length]);
      else cleanEnds++;
    }
    expect(cleanEnds).toBe(3);
  });

  test("gives a message without waiting for the next", async () => {
    const { stream } = trackedSource([framers[framing](messages[protocol][0], protocol, 0)], { open: true });
    for await (const batch of parsedLines({ service: Adder }, stream, { protocol, framing })) {
      return void expect(batch).toEqual([JSON.parse(lines[0])]);
    }
  });
});

test("each THeader frame has its own protocol and transform, and empty frames are passed", async () => {
  const frames = [
    headerFrame(messages.compact[0], 2, [snappy]),
    hex("00000000"),
    headerFrame(messages.binary[1], 0, [await loadZstd()]),
    headerFrame(messages.json[2], 1, [zlibTransform]),
  ];
  expect(await decode(concat(frames))).toBe(ndjson);
});

test("THeader frames may hold bare records", async () => {
  const flags = ["--type", "Args", "--framing", "header"];
  const bytes = await run("encode", '{"a":2}', ...flags, "--protocol", "compact");
  expect(concat([bytes])).toEqual(hex("00000011 0f ff 0000 00000000 0001 02 00 00 00  15 04 00"));
  expect(await decode(bytes, ...flags)).toBe('{"a":2}\n');
  expect(await decode(bytes, ...flags, "--select", "a")).toBe("2\n");
});

test("damage within a THeader frame is placed, and can be skipped", async () => {
  const [first, second] = messages.compact.map((message) => headerFrame(message, 2, [zlibTransform]));
  const frames = [
    first,
    headerFrame(hex('82 21 07 03 "add" 15'), 2, [zlibTransform]),
    first.with(-1, 0),
    first.with(4, 0),
    second,
  ];
  const damage = [];
  const batches = parsedLines(
    { service: Adder },
    concat(frames),
    { framing: "header" },
    { onDamage: (error) => damage.push(error) },
  );
  expect((await collectUntilError(batches)).items.flat().map(({ type }) => type)).toEqual(["call", "reply"]);
  expect(damage.map(({ record, reason }) => [record, reason])).toEqual([
    [1, expect.stringContaining("at byte 8 of the decompressed payload")],
    [2, expect.stringContaining("the zlib payload is invalid")],
    [3, expect.stringContaining("expected THeader's 0f ff")],
  ]);
  expect(damage[0]).toMatchObject({ recordOffset: first.length, path: "add_args.a" });
});

test("the zlib transport is hinted at, and may stop without its checksum", async () => {
  const bytes = deflateSync(traffic("binary", "none"), { finishFlush: constants.Z_SYNC_FLUSH });
  await expect(decode(bytes)).rejects.toThrow(/zlib data\. Try .*--compression zlib/);
  expect(await decode(bytes, "--compression", "zlib")).toBe(ndjson);
});

test("a method that the service lacks is an error with its place", async () => {
  await expect(decode(concat([messages.compact[1], hex('82 21 07 04 "adds" 00')]))).rejects.toThrow(
    'at byte 11 (record 1, which starts at byte 11): the service Adder has no method "adds"; did you mean "add"?',
  );
});

test("messages taken for bare records get a hint, and so does the reverse", async () => {
  const asRecords = decode(traffic("binary", "none"), "--type", "Args", "--protocol", "binary");
  await expect(asRecords).rejects.toThrow("try --service in place of --type");
  await expect(decode(hex("08 0001 00000002 00"))).rejects.toThrow("name their --type instead");
});

test("no traffic is no messages", async () => {
  expect(await decode("")).toBe("");
});

describe("messages as text", () => {
  function parse(bytes, size = 1) {
    const reader = new NdjsonReader(Adder);
    const found = [];
    for (const chunk of [...chunksOf(bytes, size), undefined]) {
      reader.push(chunk);
      for (let message = reader.next(); message; message = reader.next()) found.push(message);
    }
    return found;
  }
  const objects = lines.map((line) => JSON.parse(line));
  const reversed = objects.map((object) => Object.fromEntries(Object.entries(object).reverse()));

  test.for([
    utf8(`\ufeff${lines.join("\r\n\r\n")}`),
    utf8(JSON.stringify(reversed, null, 2)),
    Buffer.from(`\ufeff${ndjson}`, "utf16le"),
  ])("are read from a file of shape %#", (bytes) => {
    for (const size of [1, 7, 65_536]) expect(parse(bytes, size)).toEqual(objects);
  });

  test.for([
    ['{"name":"add","body":{}}', "Message.type at line 2, column 1: the field is required"],
    ['{"name":"add","type":"cal"}', 'column 22: found the string "cal", expected one of "call"'],
    ['{"type":"call","name":"ad"}', 'column 23: the service Adder has no method "ad"; did you mean "add"?'],
    ['{"body":{"b":1},"name":"add","type":"call"}', 'Message.body at line 2, column 10: there is no field "b"'],
    ['{"name":"add","type":"call","seqId":1}', 'did you mean "seqid"?'],
    ['{"body":{"a":[1', "line 2, column 16"],
    [`[${lines[0]}`, "closes the array"],
    ["7", "expected an object with a name"],
  ])("%s is refused", ([text, message]) => {
    expect(() => parse(utf8(`${lines[0]}\n${text}`))).toThrow(message);
  });
});
