/**
 * What someone would write with npm's thrift to turn `Span` records into the NDJSON of `thriftstream decode`, and
 * back. It has the advantage of knowing its one type and of holding the whole file in memory.
 * Usage: decode|encode binary|compact GENERATED_CODE FILE
 * @module
 */

import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { structMethods } from "../libraries/apache.ts";
import { recordsPerFlush } from "../libraries/codec.ts";

interface Int64 {
  toNumber(allowImprecise: boolean): number;
}

/** A span with its i64 and enum values in either form. */
interface Span<Integer, Level> {
  traceId: Integer;
  spanId: Integer;
  parentId?: Integer | null | undefined;
  operation: string;
  flags: number;
  start: Integer;
  duration: number;
  tags: Tag<Integer>[];
  logs?: { timestamp: Integer; level: Level; message: string }[] | null | undefined;
}

interface Tag<Integer> {
  key: string;
  text?: string | null | undefined;
  number?: number | null | undefined;
  flag?: boolean | null | undefined;
  count?: Integer | null | undefined;
}

const [direction, protocol, generated, file] = process.argv.slice(2) as [string, string, string, string];
const require = createRequire(import.meta.url);
const thrift = require("thrift");
const types = require(generated);
const Protocol = protocol === "binary" ? thrift.TBinaryProtocol : thrift.TCompactProtocol;
const { read, write } = structMethods(types.Span);
const levelNames = Object.keys(types.Level);

function jsonInteger(value: Int64): number | string {
  const number = value.toNumber(true);
  return Number.isSafeInteger(number) ? number : String(thrift.toBigInt(value));
}

const thriftInteger = (value: number | string): Int64 =>
  typeof value === "number" ? new thrift.Int64(value) : thrift.fromBigInt(BigInt(value));

const toJson = (span: Span<Int64, number>): Span<number | string, string | undefined> => ({
  traceId: jsonInteger(span.traceId),
  spanId: jsonInteger(span.spanId),
  parentId: span.parentId ? jsonInteger(span.parentId) : undefined,
  operation: span.operation,
  flags: span.flags,
  start: jsonInteger(span.start),
  duration: span.duration,
  tags: span.tags.map((tag) => ({
    key: tag.key,
    text: tag.text ?? undefined,
    number: tag.number ?? undefined,
    flag: tag.flag ?? undefined,
    count: tag.count ? jsonInteger(tag.count) : undefined,
  })),
  logs: span.logs?.map((log) => ({
    timestamp: jsonInteger(log.timestamp),
    level: levelNames[log.level],
    message: log.message,
  })),
});

function fromJson(json: Span<number | string, string>): Span<Int64, number> {
  // Filling an empty span spares the copies that its constructor makes of lists.
  const span: Span<Int64, number> = new types.Span();
  span.traceId = thriftInteger(json.traceId);
  span.spanId = thriftInteger(json.spanId);
  if (json.parentId != null) span.parentId = thriftInteger(json.parentId);
  span.operation = json.operation;
  span.flags = json.flags;
  span.start = thriftInteger(json.start);
  span.duration = json.duration;
  span.tags = json.tags.map((each) => {
    const tag = new types.Tag(each);
    if (each.count != null) tag.count = thriftInteger(each.count);
    return tag;
  });
  span.logs = json.logs?.map(
    ({ timestamp, level, message }) =>
      new types.Log({ timestamp: thriftInteger(timestamp), level: types.Level[level], message }),
  );
  return span;
}

function decode(bytes: Buffer): void {
  const transport = new thrift.TFramedTransport(bytes);
  const input = new Protocol(transport);
  let lines = "";
  while (transport.readPos < bytes.length) {
    const span = new types.Span();
    read.call(span, input);
    lines += `${JSON.stringify(toJson(span))}\n`;
    if (lines.length < 65_536) continue;
    process.stdout.write(lines);
    lines = "";
  }
  process.stdout.write(lines);
}

function encode(bytes: Buffer): void {
  const chunks: Buffer[] = [];
  let count = 0;
  const transport = new thrift.TBufferedTransport(undefined, (chunk: Buffer) => chunks.push(chunk));
  const output = new Protocol(transport);
  for (const line of bytes.toString().split("\n")) {
    if (line === "") continue;
    write.call(fromJson(JSON.parse(line)), output);
    if (++count % recordsPerFlush === 0) transport.flush();
    if (chunks.length === 16) process.stdout.write(Buffer.concat(chunks.splice(0)));
  }
  transport.flush();
  process.stdout.write(Buffer.concat(chunks));
}

(direction === "decode" ? decode : encode)(readFileSync(file));
