import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { binary, compact, FrameReader, FrameWriter, readRecords, writeRecords } from "../../src/index.ts";
import { ApplicationError } from "../../src/message/application-error.ts";
import { bodyTypeOf } from "../../src/message/body-type.ts";
import { decodeMessage, encodeMessage } from "../../src/message/message.ts";
import { loadIdl } from "../../src/node/index.ts";
import { json } from "../../src/protocol/json/index.ts";
import { transcode } from "../../src/records/transcode/transcode.ts";
import { chunksOf, concat, hex } from "../support/bytes.ts";
import { collect, trackedSink } from "../support/streams.ts";

const sampleIdl = `
enum Colour { RED = 0, BLUE = 7 }
struct Point { 1: required i32 x, 2: optional i32 y }
union Choice { 1: i32 number, 2: string word }
struct Everything {
  1: bool flag, 2: i8 tiny, 3: i16 small, 4: i32 medium, 5: list<i64> large, 6: list<double> reals
  7: string text, 8: list<binary> blobs, 9: Colour colour, 10: list<Point> points, 11: set<string> names
  12: map<bool, string> byFlag, 13: map<i64, list<bool>> byNumber, 14: map<double, map<i32, i32>> byReal
  15: map<binary, Point> byBlob, 16: Choice choice, 3000: i32 far
}
service Store { i64 put(1: Everything item) }
`;

// protocols.py has the same samples.
const full = {
  flag: true,
  tiny: -128,
  small: -32768,
  medium: 2 ** 31 - 1,
  large: [2n ** 63n - 1n, -(2n ** 63n), 2n ** 53n + 1n],
  reals: [0.1, -0, 3, 1e21, 5e-324, Infinity, -Infinity],
  text: '"\\/\b\f\n\r\t\x01<é€😀',
  blobs: [hex(""), hex("ff"), hex("ff fe"), Uint8Array.from({ length: 256 }, (_, byte) => byte)],
  colour: 7,
  points: [{ x: 1, y: -1 }, { x: 0 }],
  names: new Set(["one"]),
  byFlag: new Map([
    [true, "yes"],
    [false, "no"],
  ]),
  byNumber: new Map([[2n ** 63n - 1n, [true, false]]]),
  byReal: new Map([[1.5, new Map()]]),
  byBlob: new Map([[hex("ff"), { x: 2 }]]),
  choice: { word: "w" },
  far: 7,
};
const records = [full, {}, { flag: false, large: [], byFlag: new Map() }];
const messages = [
  { name: "put", type: "call", seqId: 1, body: { item: full } },
  { name: "put", type: "reply", seqId: 2 ** 31 - 1, body: { success: -1n } },
  { name: "é", type: "exception", seqId: 0, body: new ApplicationError("unknown-method", "no") },
];

let folder = "";
let idl: Awaited<ReturnType<typeof loadIdl>>;

beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), "thriftstream-protocols-"));
  const file = join(folder, "sample.thrift");
  writeFileSync(file, sampleIdl);
  execFileSync("thrift", ["--gen", "py", "-out", folder, file]);
  idl = await loadIdl(file);
});

afterAll(() => rmSync(folder, { recursive: true, force: true }));

async function bytesFrom(write) {
  const sink = trackedSink();
  await write(sink.stream);
  return sink.bytes();
}

describe.for(
  [binary, compact, json].flatMap((protocol) => ["none", "framed"].map((framing) => ({ protocol, framing }))),
)("Apache's Python library, $protocol.name with framing $framing", (options) => {
  const { protocol, framing } = options;

  /** Python checks each of ours against its samples, and gives its own bytes for them. */
  function exchange(kind, ours) {
    const jobs = ours.map((bytes) => ({
      protocol: protocol.name,
      framing,
      kind,
      bytes: Buffer.from(bytes).toString("hex"),
    }));
    const script = join(import.meta.dirname, "protocols.py");
    const output = execFileSync("/usr/bin/python3", [script, folder], { input: JSON.stringify(jobs) });
    return hex(JSON.parse(output.toString())[0]);
  }

  test("records", async () => {
    const type = idl.type("Everything");
    const ours = await bytesFrom((sink) => writeRecords(type, records, sink, options));
    const other = { protocol: protocol === compact ? binary : compact };
    const source = await bytesFrom((sink) => writeRecords(type, records, sink, other));
    const schema = protocol === json ? { type } : {};
    const converted = await bytesFrom((sink) => transcode(source, sink, { from: other, to: options, ...schema }));
    const theirs = exchange("records", [ours, converted]);
    for (const size of [1, 65_536])
      expect(await collect(readRecords(type, chunksOf(theirs, size), options))).toEqual(records);
    if (protocol !== json) expect(ours).toEqual(theirs);
  });

  test("messages", async () => {
    const service = idl.service("Store");
    const payloads = messages.map((message) => encodeMessage(service, message, { protocol }));
    const found = [];
    if (framing === "framed") {
      const ours = await bytesFrom(async (sink) => {
        const frames = new FrameWriter(sink);
        for (const payload of payloads) await frames.write(payload);
        await frames.close();
      });
      for await (const frame of new FrameReader(chunksOf(exchange("messages", [ours]), 1))) {
        found.push(decodeMessage(service, frame, { protocol }));
      }
    } else {
      const reader = protocol.reader(chunksOf(exchange("messages", [concat(payloads)]), 1));
      while (!(await reader.atEnd())) {
        const envelope = await reader.readEnvelopeBegin();
        const body = await reader.read(bodyTypeOf(service, envelope));
        await reader.readEnvelopeEnd();
        found.push({ ...envelope, body: envelope.type === "exception" ? ApplicationError.from(body) : body });
      }
    }
    expect(found).toEqual(messages);
  });
});
