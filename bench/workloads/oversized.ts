/**
 * Inputs past each limit, and small inputs that try to grow large. Most never end, so only a limit can stop them.
 * @module
 */

import { pathToFileURL } from "node:url";
import { deflateSync, gzipSync } from "node:zlib";
import type { Protocol, ReadRecordsOptions, Type } from "../../src/index.ts";
import { builtFile, type Library } from "../support/library.ts";

/** Gives `head`, and then `filler` for ever. The bytes of filler that are asked for are counted. */
type Endless = (head: Uint8Array, filler: Uint8Array) => Iterable<Uint8Array>;

export interface Trial {
  /** What the error must say. Without it, the input is within the limits and must be read to its end. */
  readonly limit?: string;
  /** Whether a size in the head gives the input away, so that no filler may be read. */
  readonly isDeclared?: boolean;
  run(endless: Endless): unknown;
}

const loadModule = <Module>(name: string): Promise<Module> => import(pathToFileURL(builtFile(name)).href);

const hex = (digits: string): Buffer => Buffer.from(digits.replaceAll(" ", ""), "hex");
const text = (characters: string): Buffer => Buffer.from(characters);
const repeated = (count: number, line: (index: number) => string): string =>
  Array.from({ length: count }, (_, index) => line(index)).join("\n");

function varint(value: number): Buffer {
  return value < 128 ? Buffer.of(value) : Buffer.concat([Buffer.of((value & 127) | 128), varint(value >>> 7)]);
}

/** A Compact struct whose field 1 is a list of `length` elements, up to the first of them. */
const listHead = (elementType: number, length: number): Buffer =>
  Buffer.concat([Buffer.of(0x19, 0xf0 | elementType), varint(length)]);

const listOfZeros = (elementType: number, length: number): Buffer =>
  Buffer.concat([listHead(elementType, length), Buffer.alloc(length + 1)]);

function headerFrame(header: Buffer, payload: Uint8Array = hex("00")): Buffer {
  const words = Math.ceil(header.length / 4);
  const frame = Buffer.concat([hex("00000000 0fff 0000 00000000 0000"), header], 14 + 4 * words);
  frame.writeInt32BE(10 + 4 * words + payload.length);
  frame.writeUInt16BE(words, 12);
  return Buffer.concat([frame, payload]);
}

async function drain(items: AsyncIterable<unknown>): Promise<void> {
  for await (const _ of items);
}

const [BYTE, BINARY, LIST, SET, MAP, STRUCT] = [3, 8, 9, 10, 11, 12];
const zero = hex("00");

function codecTrials(library: Library): Record<string, Trial> {
  const { t, binary, compact, json, simpleJson, readRecords } = library;
  const holding = (type: Type, fallback?: unknown): Type =>
    t.struct("Record", { a: t.field(1, type, { default: fallback }) });
  const [Empty, Text] = [t.struct("Empty", {}), holding(t.string)];
  const Tree: Type = holding(t.lazy(() => Tree));
  const Numbers = holding(t.list(t.i32), new Array(100_000).fill(0));
  const Blob = holding(t.binary, new Uint8Array(2 ** 20).fill(1));
  const wide = (length: number): Type =>
    t.struct("Wide", Object.fromEntries(Array.from({ length }, (_, id) => [`f${id}`, t.field(id + 1, t.i64)])));
  const read = (type: Type, source: Iterable<Uint8Array>, options: Partial<ReadRecordsOptions<string>> = {}) =>
    drain(readRecords(type, source, { protocol: compact, ...options }).batches());
  const flood = (limit: string, protocol: Protocol, type: Type, head: Buffer, filler: Buffer, options = {}): Trial => ({
    limit,
    run: (endless) => read(type, endless(head, filler), { protocol, ...options }),
  });
  const declared = (...args: Parameters<typeof flood>): Trial => ({ ...flood(...args), isDeclared: true });
  const most = (element: Type, elementType: number, length: number): Trial => ({
    run: () => read(holding(t.list(element)), [listOfZeros(elementType, length)]),
  });
  /** Short lists of one `piece`, so that no length gives the whole away and all that the limit allows is built. */
  const heap = (element: Type, elementType: number, piece: Buffer, options = {}, limit = "maxItems"): Trial => {
    const list = Buffer.concat([listHead(elementType, 100).subarray(1), Buffer.alloc(100 * piece.length, piece)]);
    return flood(limit, compact, holding(t.list(t.list(element))), listHead(LIST, 100_000), list, options);
  };
  /** One more than a power of two, which leaves a hash table half empty. */
  const entries = (head: Buffer, rest: Buffer): Buffer =>
    Buffer.concat([head, ...Array.from({ length: 33 }, (_, index) => Buffer.concat([Buffer.of(index + 1), rest]))]);
  const fullStructs = [5, 22, 87, 690].map((width) => [
    `structs of ${width} i64`,
    heap(wide(width), STRUCT, hex(`${"1602".repeat(width)} 00`)),
  ]);
  const convert = (source: Iterable<Uint8Array>, from: Protocol, to: object) =>
    library.transcode(source, new WritableStream(), { from: { protocol: from }, to, type: Text });
  const keep = { keepUnknown: true };
  return {
    "string, Binary": declared("maxRecordBytes", binary, Text, hex("0b 0001 7fffffff"), zero),
    "string, Compact": declared("maxRecordBytes", compact, Text, hex("18 ffffffff07"), zero),
    "string, JSON": flood("maxRecordBytes", json, Text, text('{"1":{"str":"'), text("a")),
    "string, SimpleJSON": flood("maxRecordBytes", simpleJson, Text, text('{"a":"'), text("a")),
    "white space, JSON": flood("maxRecordBytes", json, Text, text("{"), text(" ")),
    "skipped fields": flood("maxRecordBytes", binary, Empty, hex(""), hex("08 0001 00000000")),
    "one field repeated": flood("maxRecordBytes", binary, holding(t.i64), hex(""), hex("0a 0001 7000000000000001")),
    "gzip of one string": flood("maxRecordBytes", json, Text, gzipSync('{"1":{"str":"'), gzipSync("a".repeat(2 ** 22))),
    "bytes in a list": declared("maxItems", compact, holding(t.list(t.i8)), listHead(BYTE, 2e7), zero),
    "empty structs": declared("maxItems", compact, holding(t.list(Empty)), listHead(STRUCT, 3e6), zero),
    "empty structs, JSON": declared(
      "maxItems",
      json,
      holding(t.list(Empty)),
      text('{"1":{"lst":["rec",3000000,'),
      text("{},"),
    ),
    "empty structs, SimpleJSON": flood("maxItems", simpleJson, holding(t.list(Empty)), text('{"a":['), text("{},")),
    "unknown fields": flood("maxItems", binary, Empty, hex(""), hex("0b 0001 00000000"), keep),
    "unknown structs": declared("maxItems", compact, Empty, listHead(STRUCT, 3e6), zero, keep),
    "list defaults": flood("maxItems", compact, holding(t.list(Numbers)), listOfZeros(STRUCT, 1e5), zero),
    "binary defaults": flood("maxItems", compact, holding(t.list(Blob)), listOfZeros(STRUCT, 3000), zero),
    "fbthrift's zeros": heap(wide(172), STRUCT, zero, { dialect: "fbthrift" }),
    "wide structs": declared("maxItems", compact, holding(t.list(wide(200))), listHead(STRUCT, 1e5), zero),
    ...Object.fromEntries(fullStructs),
    "lists of i64": heap(t.list(t.i64), LIST, entries(hex("f6 21"), hex(""))),
    "lists of strings": heap(t.list(t.string), LIST, hex(`f8 21 ${"02 6162".repeat(33)}`)),
    "lists of uuids": heap(t.list(t.uuid), LIST, hex(`fd 21 ${"ab".repeat(16 * 33)}`), {}, "maxRecordBytes"),
    "sets of i64": heap(t.set(t.i64), SET, entries(hex("f6 21"), hex(""))),
    "maps of i64": heap(t.map(t.i64, t.i64), MAP, entries(hex("21 66"), hex("02"))),
    "nesting, Binary": flood("maxDepth", binary, Tree, hex(""), hex("0c 0001")),
    "nesting, Compact": flood("maxDepth", compact, Empty, hex(""), hex("19")),
    "nesting, JSON": flood("maxDepth", json, Tree, text(""), text('{"1":{"rec":')),
    "nesting, SimpleJSON": flood("maxDepth", simpleJson, Empty, text('{"a":'), text("[")),
    "digits, JSON": flood("1100 characters", json, holding(t.double), text('{"1":{"dbl":'), text("1")),
    "framed record": declared("maxFrameBytes", compact, Empty, hex("7fffffff"), zero, { framing: "framed" }),
    "method name": {
      limit: "65535",
      isDeclared: true,
      run: (endless) => library.readRequest(Empty, endless(hex("80010001 00ffffff"), text("a")), { protocol: binary }),
    },
    "transcode, a string": {
      limit: "maxRecordBytes",
      run: (endless) => convert(endless(text('{"1":{"str":"'), text("a")), json, { protocol: compact }),
    },
    "transcode, a frame": {
      limit: "maxFrameBytes",
      run: (endless) => convert(endless(hex("18 ffffffff07"), text("a")), compact, { framing: "framed" }),
    },
    "selected values held back": {
      limit: "maxItems",
      run() {
        const frame = Buffer.concat([hex("00000000"), listOfZeros(STRUCT, 16e6)]);
        frame.writeInt32BE(frame.length - 4);
        const onDamage = (error: Error): never => {
          throw error;
        };
        return read(holding(t.list(Empty)), [frame], { framing: "framed", select: "a", onDamage });
      },
    },
    "most structs": most(Empty, STRUCT, 1_999_999),
    "most binaries": most(t.binary, BINARY, 1_999_999),
    "most lists": most(t.list(t.i8), LIST, 1_999_999),
    "most sets": most(t.set(t.i8), SET, 1_999_999),
    "most maps": most(t.map(t.i8, t.i8), MAP, 1_999_999),
    "most i64": most(t.i64, 6, 15_999_992),
    "batch of list defaults": { run: () => read(Numbers, [Buffer.alloc(1000)]) },
    "batch of binary defaults": { run: () => read(Blob, [Buffer.alloc(2000)]) },
    "batch of selected defaults": { run: () => read(Numbers, [Buffer.alloc(1000)], { select: "a" }) },
  };
}

function transportTrials(library: Library): Record<string, Trial> {
  const { t, FrameReader, HeaderReader } = library;
  const headers = (limit: string, head: () => Buffer): Trial => ({
    limit,
    isDeclared: true,
    run: (endless) => drain(new HeaderReader(endless(head(), zero))),
  });
  const persistent = (index: number): Buffer =>
    headerFrame(Buffer.concat([hex("00 00 02 01 64"), text(String(index).padEnd(100)), zero]));
  return {
    frame: {
      limit: "maxFrameBytes",
      isDeclared: true,
      run: (endless) => drain(new FrameReader(endless(hex("7fffffff"), zero))),
    },
    "THeader frame": headers("maxFrameBytes", () => hex("42494746 0000010000000000")),
    "THeader, zlib payload": headers("maxFrameBytes", () =>
      headerFrame(hex("00 01 01"), deflateSync(Buffer.alloc(2 ** 26))),
    ),
    "THeader, headers": headers("maxHeaders", () => headerFrame(hex("00 00 01 ffffffff07"))),
    "THeader, persistent": headers("maxPersistentHeaderBytes", () =>
      Buffer.concat(Array.from({ length: 900 }, (_, index) => persistent(index))),
    ),
    "THeader, transforms": headers("at most 8", () => headerFrame(hex("00 ffffffff07"))),
    "HTTP body": {
      limit: "maxBodyBytes",
      async run(endless) {
        const { createFetchHandler, createProcessor } =
          await loadModule<typeof import("../../src/rpc/index.ts")>("rpc/index.js");
        const body = (async function* () {
          yield* endless(zero, zero);
        })();
        const request = new Request("http://localhost/", {
          method: "POST",
          body,
          duplex: "half",
        } as unknown as RequestInit);
        const response = await createFetchHandler(createProcessor(t.service("None", {}), {}))(request);
        if (!response.ok) throw new library.ThriftError("size-limit", await response.text());
      },
    },
  };
}

async function textTrials({ t }: Library): Promise<Record<string, Trial>> {
  const { parseIdl } = await loadModule<typeof import("../../src/idl/index.ts")>("idl/index.js");
  const { NdjsonReader } = await loadModule<typeof import("../../src/ndjson/reader.ts")>("ndjson/reader.js");
  const Tree: Type = t.list(t.lazy(() => Tree));
  const Essay = t.struct("Essay", { a: t.field(1, t.string, { default: "a".repeat(2 ** 20) }) });
  const ndjson = (limit: string, type: Type, head: string, filler: string): Trial => ({
    limit,
    run(endless) {
      const reader = new NdjsonReader(t.struct("Record", { a: t.field(1, type) }));
      for (const chunk of endless(text(`{"a":${head}`), text(filler))) {
        reader.push(chunk);
        reader.next();
      }
    },
  });
  const idl = (limit: string, source: () => string): Trial => ({ limit, run: () => parseIdl(source()) });
  const doubling = (count: number, first: string): string =>
    `typedef string T0 const T0 C0 = "${first}"\n${repeated(count, (n) => `typedef list<T${n}> T${n + 1} const T${n + 1} C${n + 1} = [C${n}, C${n}]`)}`;
  const includes = Object.fromEntries(
    Array.from({ length: 1000 }, (_, n) => [`${n}.thrift`, n < 999 ? `include "${n + 1}.thrift"` : ""]),
  );
  return {
    "NDJSON line": ndjson("maxJsonBytes", t.string, '"', "a"),
    "NDJSON items": ndjson("maxItems", t.list(t.struct("Empty", {})), "[", "{},"),
    "NDJSON string defaults": ndjson("maxItems", t.list(Essay), `[${"{},".repeat(5000)}{}]}`, "\0"),
    "NDJSON nesting": ndjson("maxDepth", Tree, "", "["),
    "NDJSON digits": ndjson("1100 characters", t.double, "", "1"),
    "IDL length": idl("maxIdlBytes", () => " ".repeat(2 ** 25)),
    "IDL tokens": idl("maxIdlTokens", () => `const list<i8> A = [${"1 ".repeat(3e6)}]`),
    "IDL constants": idl("maxConstantItems", () => doubling(60, "")),
    "IDL strings": idl("maxConstantItems", () => doubling(12, "a".repeat(2 ** 20))),
    "IDL struct defaults": idl(
      "maxConstantItems",
      () => `struct S0 {}\n${repeated(60, (n) => `struct S${n + 1} { 1: S${n} a = {}, 2: S${n} b = {} }`)}`,
    ),
    "IDL nesting": idl("256", () => `typedef ${"list<".repeat(1e5)}`),
    "IDL typedefs": idl("256", () => `${repeated(1e4, (n) => `typedef T${n + 1} T${n}`)} typedef i8 T10000`),
    "IDL includes": { limit: "256", run: () => parseIdl('include "0.thrift"', { files: includes }) },
  };
}

export async function trials(library: Library): Promise<Record<string, Trial>> {
  return { ...codecTrials(library), ...transportTrials(library), ...(await textTrials(library)) };
}
