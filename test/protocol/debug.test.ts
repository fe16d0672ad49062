import { describe, expect, test } from "vitest";
import { compact, t, WireType } from "../../src/index.ts";
import { toDebugString } from "../../src/protocol/debug/debug-string.ts";
import { logCalls } from "../../src/protocol/debug/log-calls.ts";
import { hex } from "../support/bytes.ts";
import { trackedSink } from "../support/streams.ts";

const Level = t.enum("Level", { LOW: 1 });
const Tag = t.struct("Tag", { key: t.required(1, t.string), count: t.optional(5, t.i64) });

describe("toDebugString", () => {
  test("shows ids, names, types and values", () => {
    const Span = t.struct("Span", {
      level: t.field(1, Level),
      tags: t.field(2, t.list(Tag)),
      digests: t.field(3, t.map(t.i32, t.binary)),
      none: t.field(4, t.set(t.i8)),
      unset: t.optional(5, t.bool),
    });
    const span = { level: 1, tags: [{ key: "a", count: 7n }], digests: new Map([[1, hex("ff 00")]]), none: [] };
    expect(toDebugString(Span, span).split("\n")).toEqual([
      "Span {",
      "  1: level (Level) = LOW (1),",
      "  2: tags = list<Tag>[1] {",
      "    Tag {",
      '      1: key (string) = "a",',
      "      5: count (i64) = 7,",
      "    },",
      "  },",
      `  3: digests = ${t.map(t.i32, t.binary).name}[1] {`,
      "    1 -> <ff 00>,",
      "  },",
      "  4: none = set<i8>[0] {},",
      "}",
    ]);
  });

  test("shortens what is long and escapes what a terminal acts on", () => {
    const options = { indent: 0, maxLength: 3, maxElements: 2 };
    expect(toDebugString(t.list(t.string), ["\u001b\u009b\n", "abcd", ""], options)).toBe(
      'list<string>[3] { "\\u001b\\u009b\\n", "abc"… (4 characters), … 1 more }',
    );
    expect(toDebugString(t.binary, hex("01 02 03 04"), options)).toBe("<01 02 03>… (4 bytes)");
  });

  test("marks a wrong value and a cycle", () => {
    const Node = t.struct("Node", {
      id: t.field(1, t.i8),
      next: t.optional(
        2,
        t.lazy(() => Node),
      ),
    });
    const node = { id: 300, next: undefined };
    node.next = node;
    expect(toDebugString(Node, node, { indent: 0 })).toBe("Node { 1: id (i8) = <invalid: 300>, 2: next = <circular> }");
  });
});

describe("logCalls", () => {
  test("logs a writer's calls and leaves its bytes alone", async () => {
    const lines = [];
    const sink = trackedSink();
    const writer = logCalls(compact.writer(sink.stream), { log: (line) => lines.push(line), prefix: "> " });
    writer.writeListBegin({ type: WireType.Struct, length: 1 });
    expect(() => writer.writeInt32(5)).toThrow(/announces struct/);
    await writer.write(Tag, { key: "a" });
    writer.writeListEnd();
    await writer.ready;
    expect(writer.offset).toBe(5);
    await writer.close();
    expect(sink.bytes()).toEqual(hex('1c 18 01 "a" 00'));
    expect(lines).toEqual([
      "> writeListBegin({ type: struct, length: 1 })",
      "> writeInt32(5) failed: Cannot encode i32: the header announces struct, not i32",
      '> write(Tag, Tag { 1: key (string) = "a" })',
      "> writeListEnd()",
      "> close()",
    ]);
  });

  test("logs a reader's calls with what they gave", async () => {
    const lines = [];
    const reader = logCalls(compact.reader(hex('82 21 01 01 "m" 1c 18 01 "a" 00 15 02')), {
      log: (line) => lines.push(line),
    });
    await reader.readEnvelopeBegin();
    await reader.readStructBegin();
    await reader.readFieldBegin();
    expect(await reader.read(Tag)).toEqual({ key: "a" });
    await reader.skip((await reader.readFieldBegin()).type);
    await expect(reader.readFieldBegin()).rejects.toMatchObject({ code: "truncated" });
    expect(lines).toEqual([
      'readEnvelopeBegin() => { name: "m", type: "call", seqId: 1 }',
      "readStructBegin()",
      "readFieldBegin() => { id: 1, type: struct }",
      'read(Tag) => Tag { 1: key (string) = "a" }',
      "readFieldBegin() => { id: 2, type: i32 }",
      "skip(i32)",
      "readFieldBegin() failed: Cannot decode at byte 12: the input ends too soon",
    ]);
  });

  test("refuses a protocol", () => {
    expect(() => logCalls(compact)).toThrow(/expected a protocol's reader or writer/);
  });
});
