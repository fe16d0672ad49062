// Runs in every runtime, so it uses only the package and what the web platform has.
import * as thrift from "thriftstream";
import { bzip2, lz4, sequenceFile, xz, zstd } from "thriftstream/formats";
import { parseIdl } from "thriftstream/idl";
import { compact as readOnlyCompact } from "thriftstream/read-only";
import { createClient, httpChannel } from "thriftstream/rpc";
import { NOTE_COUNT, Note, Notes, noteAt } from "./service.ts";

const { t, binary, compact, json, simpleJson, decode, encode, readRecords } = thrift;

export function assertEqual(actual, expected) {
  const spell = (value) =>
    JSON.stringify(value, (_, part) => {
      if (typeof part === "bigint") return `${part}n`;
      return part instanceof Map || part instanceof Uint8Array ? [...part] : part;
    });
  const [found, wanted] = [spell(actual), spell(expected)];
  if (found !== wanted) throw new Error(`Found ${found?.slice(0, 200)}, expected ${wanted?.slice(0, 200)}`);
}

async function codeOf(work) {
  try {
    await work();
    return "no error";
  } catch (error) {
    return error.code ?? String(error);
  }
}

/** Checks each note as it comes. */
export async function assertNotes(notes, onNote = () => {}) {
  let count = 0;
  for await (const note of notes) {
    assertEqual(note, noteAt(count++));
    await onNote(count);
  }
  assertEqual(count, NOTE_COUNT);
}

export const allNotes = () => Array.from({ length: NOTE_COUNT }, (_, index) => noteAt(index));

const Text = t.struct("Text", { text: t.required(1, t.string) });
const Bytes = t.struct("Bytes", { text: t.required(1, t.binary) });
const utf8 = (text) => new TextEncoder().encode(text);

/** Strings take another route at each of these sizes, and with each of these settings. */
const routes = [1, 20, 100, 2000, 70_000].flatMap((count) =>
  [true, false].map((compile) => ({ count, options: { protocol: compact, compile } })),
);

export async function assertCalls(channel) {
  const client = createClient(Notes, channel);
  assertEqual(await client.shout({ note: { id: 1n, text: "é😀" } }), { id: 1n, text: "É😀" });
  const failure = await client.shout({ note: { id: 2n } }).catch((error) => error);
  assertEqual([failure.name, failure.value], ["DeclaredError", { why: "no text" }]);
}

/** Fifty copies of one note, as the standard tools compress them. */
const compressedNotes = [
  [zstd, "KLUv/QRYdQAAOBYDGALDqQABAFRSixFufY5U"],
  [
    xz,
    "/Td6WFoAAArh+wyhAgAhAQwAAACPmEGc4AFdAA9dAAsAy9Soa7W56DRu4E5gAAAA9KxD8Mda8oz7XL6IrVi9DLH0VlisDJaiqV7Lnr+hxnwAAUPeAgAAAKylVda26d8cAgAAAAAKWVo=",
  ],
  [bzip2, "QlpoOTFBWSZTWcv0GtEAAGPgFFgAAUAAIAgAIAAgpUGghgMRYixFxFiLyLyL4u5IpwoSGX6DWiA="],
  [lz4, "BCJNGGRApxIAAAB/FgMYAsOpAAcA/0BQGALDqQAAAAAARl8/0w=="],
  ["gzip", "H4sIAAAAAAAAAxNjlmA6vJJBbJSiBQUAi3cFsl4BAAA="],
];

/** A SequenceFile of one record, which Hadoop compressed with LZ4. */
const hadoopFile =
  "U0VRBiFvcmcuYXBhY2hlLmhhZG9vcC5pby5Mb25nV3JpdGFibGUib3JnLmFwYWNoZS5oYWRvb3AuaW8uQnl0ZXNXcml0YWJsZQEAJm9yZy5hcGFjaGUuaGFkb29wLmlvLmNvbXByZXNzLkx6NENvZGVjAAAAAI6VkKaTd1vlOFgChA0eiCUAAACcAAAACAAAAAAAAAPoAAAAjwAAAIzxUQAAAIsKAAGhjAzhVRkx2AoAAnkd7HXEGWMYCwAEAAAAEUdFVCAvYXBpL3lmamJrZ3V1CAAFAAAAAQoABgAGCiQYHkAACAAHAACyRg8ACAwAAAACCwABAAAABXJldHJ5Ci0AYwAAANY1ABgA8A5lcnJvcgsAAgAAAA95dy9rZW92bi9jbnJlemYAAA==";

/** Each is given the address of the test's server. */
export const checks = {
  "values in four protocols"() {
    assertEqual(encode(Note, { id: -2n, text: "é" }, { protocol: compact }), [0x16, 3, 0x18, 2, 0xc3, 0xa9, 0]);
    for (const protocol of [binary, compact, json, simpleJson]) {
      assertEqual(decode(Note, encode(Note, noteAt(299), { protocol }), { protocol }), noteAt(299));
    }
    assertEqual(
      decode(Note, encode(Note, noteAt(299), { protocol: compact }), { protocol: readOnlyCompact }),
      noteAt(299),
    );
    assertEqual(thrift.fromJson(Note, thrift.toJson(Note, noteAt(299))), noteAt(299));
  },

  "strings of every length"() {
    for (const { count, options } of routes) {
      for (const unit of ["a", "é", "\ufeffж", "日本😀", "\ufffd\0", `it’s ${"plain ".repeat(count > 2000 ? 0 : 9)}`]) {
        const text = unit.repeat(count);
        const bytes = encode(Bytes, { text: utf8(text) }, options);
        assertEqual(encode(Text, { text }, options), bytes);
        assertEqual(decode(Text, bytes, options), { text });
      }
    }
  },

  async "invalid UTF-8"() {
    const faults = [[0xff], [0x80], [0xc0, 0x80], [0xe2, 0x82], [0xed, 0xa0, 0x80], [0xf4, 0x90, 0x80, 0x80]];
    for (const { count, options } of routes) {
      for (const [index, fault] of faults.entries()) {
        const sound = utf8((index % 2 ? "a" : "ж").repeat(count));
        for (const text of [Uint8Array.from([...sound, ...fault]), Uint8Array.from([...fault, ...sound])]) {
          const bytes = encode(Bytes, { text }, options);
          assertEqual(await codeOf(() => decode(Text, bytes, options)), "invalid-data");
          assertEqual(decode(Text, bytes, { ...options, utf8: "replace" }), { text: new TextDecoder().decode(text) });
        }
      }
    }
  },

  async "lone surrogates"() {
    for (const { count, options } of routes) {
      for (const text of [`${"a".repeat(count)}\ud800`, `\udc00${"ж".repeat(count)}`, `${"😀".repeat(count)}\ud83da`]) {
        assertEqual(await codeOf(() => encode(Text, { text }, options)), "invalid-data");
        assertEqual(
          encode(Text, { text }, { ...options, utf8: "replace" }),
          encode(Bytes, { text: utf8(text) }, options),
        );
      }
    }
  },

  async "a fetched body, read before it has all been sent"(origin) {
    const { body } = await fetch(`${origin}/notes`);
    const askForTheRest = (count) => count === 1 && fetch(`${origin}/rest`);
    await assertNotes(readRecords(Note, body, { protocol: compact }), askForTheRest);
  },

  async "a pipeline through the runtime's own gzip"() {
    const notes = allNotes().values();
    const source = new ReadableStream({
      pull(controller) {
        const { done, value } = notes.next();
        return done ? controller.close() : controller.enqueue(value);
      },
    });
    const options = { protocol: binary, framing: "framed" };
    await assertNotes(
      source
        .pipeThrough(new thrift.ThriftEncoderStream(Note, { ...options, compression: "gzip" }))
        .pipeThrough(new DecompressionStream("gzip"))
        .pipeThrough(new CompressionStream("gzip"))
        .pipeThrough(new thrift.ThriftDecoderStream(Note, options)),
    );
  },

  async "what the standard tools compressed, whole, cut and damaged"() {
    for (const [compression, base64] of compressedNotes) {
      const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
      const read = async (input) => {
        const notes = [];
        for await (const note of readRecords(Note, input, { protocol: compact, compression })) notes.push(note);
        return notes;
      };
      assertEqual(await read(bytes), new Array(50).fill({ id: -2n, text: "é" }));
      assertEqual(await codeOf(() => read(bytes.subarray(0, -1))), "truncated");
      assertEqual(await codeOf(() => read(bytes.with(-2, ~bytes.at(-2)))), "invalid-data");
    }
    const badBlock = Uint8Array.of(0x78, 0x9c, 0xff);
    assertEqual(
      await codeOf(() => assertNotes(readRecords(Note, badBlock, { protocol: compact, compression: "zlib" }))),
      "invalid-data",
    );
  },

  async "a SequenceFile that Hadoop wrote, and two of our own"() {
    const Span = t.struct("Span", { operation: t.required(4, t.string) });
    const bytes = Uint8Array.from(atob(hadoopFile), (character) => character.charCodeAt(0));
    const spans = [];
    for await (const span of readRecords(Span, bytes, { protocol: binary, framing: sequenceFile })) spans.push(span);
    assertEqual(spans, [{ operation: "GET /api/yfjbkguu" }]);
    for (const recordCompression of ["none", "zlib"]) {
      const chunks = [];
      const sink = new WritableStream({ write: (chunk) => void chunks.push(chunk) });
      await thrift.writeRecords(Note, allNotes(), sink, {
        protocol: compact,
        framing: sequenceFile,
        recordCompression,
      });
      await assertNotes(readRecords(Note, chunks, { protocol: compact, framing: sequenceFile }));
    }
  },

  async "writing zstd"() {
    const chunks = [];
    const options = { protocol: compact, compression: zstd };
    await thrift.writeRecords(
      Note,
      allNotes(),
      new WritableStream({ write: (chunk) => void chunks.push(chunk) }),
      options,
    );
    await assertNotes(readRecords(Note, chunks, options));
  },

  async "nesting too deep for the stack"() {
    const Tree = t.struct("Tree", {
      child: t.optional(
        1,
        t.lazy(() => Tree),
      ),
    });
    const bytes = new Uint8Array(400_001).fill(0x1c, 0, 200_000);
    assertEqual(await codeOf(() => decode(Tree, bytes, { protocol: compact, maxDepth: Infinity })), "depth-limit");
  },

  async "an HTTP call"(origin) {
    for (const protocol of [binary, compact, json]) await assertCalls(httpChannel(`${origin}/rpc`, { protocol }));
  },

  IDL() {
    const type = parseIdl('struct A { 1: string text = "é", 2: i64 big = 9007199254740993 }').type("A");
    assertEqual(decode(type, Uint8Array.of(0), { protocol: compact }), { text: "é", big: 9007199254740993n });
  },
};

/** For each check, "ok" or what went wrong. */
export async function runChecks(all, origin) {
  const results = {};
  for (const [name, check] of Object.entries(all)) {
    try {
      await check(origin);
      results[name] = "ok";
    } catch (error) {
      results[name] = `${error}\n${error?.stack}`;
    }
  }
  return results;
}
