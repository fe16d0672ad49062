/**
 * `Span` read and written token by token, as a code generator for another library would spell it: every token has its
 * call, and a field is matched by its id and its type.
 * @module
 */

import type { Reader, TokenReader, Writer } from "../../src/index.ts";
import { WireType } from "../../src/wire/wire-type.ts";

const { Bool, Double, Int32, Int64, String: Text, Struct, List } = WireType;

interface Tag {
  key: string | undefined;
  text: string | undefined;
  number: number | undefined;
  flag: boolean | undefined;
  count: bigint | undefined;
}

interface Log {
  timestamp: bigint | undefined;
  level: number | undefined;
  message: string | undefined;
}

export interface Span {
  traceId: bigint | undefined;
  spanId: bigint | undefined;
  parentId: bigint | undefined;
  operation: string | undefined;
  flags: number | undefined;
  start: bigint | undefined;
  duration: number | undefined;
  tags: Tag[] | undefined;
  logs: Log[] | undefined;
}

const emptyTag = (): Tag => ({ key: undefined, text: undefined, number: undefined, flag: undefined, count: undefined });

const emptyLog = (): Log => ({ timestamp: undefined, level: undefined, message: undefined });

const emptySpan = (): Span => ({
  traceId: undefined,
  spanId: undefined,
  parentId: undefined,
  operation: undefined,
  flags: undefined,
  start: undefined,
  duration: undefined,
  tags: undefined,
  logs: undefined,
});

function readTag(tokens: TokenReader): Tag {
  const tag = emptyTag();
  tokens.readStructBegin();
  for (let field = tokens.readFieldBegin(); field; field = tokens.readFieldBegin()) {
    const { id, type } = field;
    if (id === 1 && type === Text) tag.key = tokens.readString();
    else if (id === 2 && type === Text) tag.text = tokens.readString();
    else if (id === 3 && type === Double) tag.number = tokens.readDouble();
    else if (id === 4 && type === Bool) tag.flag = tokens.readBool();
    else if (id === 5 && type === Int64) tag.count = tokens.readInt64();
    else tokens.skip(type);
    tokens.readFieldEnd();
  }
  tokens.readStructEnd();
  return tag;
}

function readLog(tokens: TokenReader): Log {
  const log = emptyLog();
  tokens.readStructBegin();
  for (let field = tokens.readFieldBegin(); field; field = tokens.readFieldBegin()) {
    const { id, type } = field;
    if (id === 1 && type === Int64) log.timestamp = tokens.readInt64();
    else if (id === 2 && type === Int32) log.level = tokens.readInt32();
    else if (id === 3 && type === Text) log.message = tokens.readString();
    else tokens.skip(type);
    tokens.readFieldEnd();
  }
  tokens.readStructEnd();
  return log;
}

export function readSpan(tokens: TokenReader): Span {
  const span = emptySpan();
  tokens.readStructBegin();
  for (let field = tokens.readFieldBegin(); field; field = tokens.readFieldBegin()) {
    const { id, type } = field;
    if (id === 1 && type === Int64) span.traceId = tokens.readInt64();
    else if (id === 2 && type === Int64) span.spanId = tokens.readInt64();
    else if (id === 3 && type === Int64) span.parentId = tokens.readInt64();
    else if (id === 4 && type === Text) span.operation = tokens.readString();
    else if (id === 5 && type === Int32) span.flags = tokens.readInt32();
    else if (id === 6 && type === Int64) span.start = tokens.readInt64();
    else if (id === 7 && type === Int32) span.duration = tokens.readInt32();
    else if (id === 8 && type === List) span.tags = readList(tokens, readTag);
    else if (id === 9 && type === List) span.logs = readList(tokens, readLog);
    else tokens.skip(type);
    tokens.readFieldEnd();
  }
  tokens.readStructEnd();
  return span;
}

function readList<T>(tokens: TokenReader, element: (tokens: TokenReader) => T): T[] {
  const list: T[] = [];
  const { length } = tokens.readListBegin();
  while (list.length < length) list.push(element(tokens));
  tokens.readListEnd();
  return list;
}

async function awaitTag(reader: Reader): Promise<Tag> {
  const tag = emptyTag();
  await reader.readStructBegin();
  for (let field = await reader.readFieldBegin(); field; field = await reader.readFieldBegin()) {
    const { id, type } = field;
    if (id === 1 && type === Text) tag.key = await reader.readString();
    else if (id === 2 && type === Text) tag.text = await reader.readString();
    else if (id === 3 && type === Double) tag.number = await reader.readDouble();
    else if (id === 4 && type === Bool) tag.flag = await reader.readBool();
    else if (id === 5 && type === Int64) tag.count = await reader.readInt64();
    else await reader.skip(type);
    await reader.readFieldEnd();
  }
  await reader.readStructEnd();
  return tag;
}

async function awaitLog(reader: Reader): Promise<Log> {
  const log = emptyLog();
  await reader.readStructBegin();
  for (let field = await reader.readFieldBegin(); field; field = await reader.readFieldBegin()) {
    const { id, type } = field;
    if (id === 1 && type === Int64) log.timestamp = await reader.readInt64();
    else if (id === 2 && type === Int32) log.level = await reader.readInt32();
    else if (id === 3 && type === Text) log.message = await reader.readString();
    else await reader.skip(type);
    await reader.readFieldEnd();
  }
  await reader.readStructEnd();
  return log;
}

export async function awaitSpan(reader: Reader): Promise<Span> {
  const span = emptySpan();
  await reader.readStructBegin();
  for (let field = await reader.readFieldBegin(); field; field = await reader.readFieldBegin()) {
    const { id, type } = field;
    if (id === 1 && type === Int64) span.traceId = await reader.readInt64();
    else if (id === 2 && type === Int64) span.spanId = await reader.readInt64();
    else if (id === 3 && type === Int64) span.parentId = await reader.readInt64();
    else if (id === 4 && type === Text) span.operation = await reader.readString();
    else if (id === 5 && type === Int32) span.flags = await reader.readInt32();
    else if (id === 6 && type === Int64) span.start = await reader.readInt64();
    else if (id === 7 && type === Int32) span.duration = await reader.readInt32();
    else if (id === 8 && type === List) span.tags = await awaitList(reader, awaitTag);
    else if (id === 9 && type === List) span.logs = await awaitList(reader, awaitLog);
    else await reader.skip(type);
    await reader.readFieldEnd();
  }
  await reader.readStructEnd();
  return span;
}

async function awaitList<T>(reader: Reader, element: (reader: Reader) => Promise<T>): Promise<T[]> {
  const list: T[] = [];
  const { length } = await reader.readListBegin();
  while (list.length < length) list.push(await element(reader));
  await reader.readListEnd();
  return list;
}

function writeTag(writer: Writer, tag: Tag): void {
  writer.writeStructBegin();
  if (tag.key !== undefined) {
    writer.writeFieldBegin({ id: 1, type: Text });
    writer.writeString(tag.key);
    writer.writeFieldEnd();
  }
  if (tag.text !== undefined) {
    writer.writeFieldBegin({ id: 2, type: Text });
    writer.writeString(tag.text);
    writer.writeFieldEnd();
  }
  if (tag.number !== undefined) {
    writer.writeFieldBegin({ id: 3, type: Double });
    writer.writeDouble(tag.number);
    writer.writeFieldEnd();
  }
  if (tag.flag !== undefined) {
    writer.writeFieldBegin({ id: 4, type: Bool });
    writer.writeBool(tag.flag);
    writer.writeFieldEnd();
  }
  if (tag.count !== undefined) {
    writer.writeFieldBegin({ id: 5, type: Int64 });
    writer.writeInt64(tag.count);
    writer.writeFieldEnd();
  }
  writer.writeStructEnd();
}

function writeLog(writer: Writer, log: Log): void {
  writer.writeStructBegin();
  if (log.timestamp !== undefined) {
    writer.writeFieldBegin({ id: 1, type: Int64 });
    writer.writeInt64(log.timestamp);
    writer.writeFieldEnd();
  }
  if (log.level !== undefined) {
    writer.writeFieldBegin({ id: 2, type: Int32 });
    writer.writeInt32(log.level);
    writer.writeFieldEnd();
  }
  if (log.message !== undefined) {
    writer.writeFieldBegin({ id: 3, type: Text });
    writer.writeString(log.message);
    writer.writeFieldEnd();
  }
  writer.writeStructEnd();
}

export function writeSpan(writer: Writer, span: Span): void {
  writer.writeStructBegin();
  if (span.traceId !== undefined) {
    writer.writeFieldBegin({ id: 1, type: Int64 });
    writer.writeInt64(span.traceId);
    writer.writeFieldEnd();
  }
  if (span.spanId !== undefined) {
    writer.writeFieldBegin({ id: 2, type: Int64 });
    writer.writeInt64(span.spanId);
    writer.writeFieldEnd();
  }
  if (span.parentId !== undefined) {
    writer.writeFieldBegin({ id: 3, type: Int64 });
    writer.writeInt64(span.parentId);
    writer.writeFieldEnd();
  }
  if (span.operation !== undefined) {
    writer.writeFieldBegin({ id: 4, type: Text });
    writer.writeString(span.operation);
    writer.writeFieldEnd();
  }
  if (span.flags !== undefined) {
    writer.writeFieldBegin({ id: 5, type: Int32 });
    writer.writeInt32(span.flags);
    writer.writeFieldEnd();
  }
  if (span.start !== undefined) {
    writer.writeFieldBegin({ id: 6, type: Int64 });
    writer.writeInt64(span.start);
    writer.writeFieldEnd();
  }
  if (span.duration !== undefined) {
    writer.writeFieldBegin({ id: 7, type: Int32 });
    writer.writeInt32(span.duration);
    writer.writeFieldEnd();
  }
  if (span.tags !== undefined) {
    writer.writeFieldBegin({ id: 8, type: List });
    writeList(writer, span.tags, writeTag);
    writer.writeFieldEnd();
  }
  if (span.logs !== undefined) {
    writer.writeFieldBegin({ id: 9, type: List });
    writeList(writer, span.logs, writeLog);
    writer.writeFieldEnd();
  }
  writer.writeStructEnd();
}

function writeList<T>(writer: Writer, list: readonly T[], element: (writer: Writer, value: T) => void): void {
  writer.writeListBegin({ type: Struct, length: list.length });
  for (const value of list) element(writer, value);
  writer.writeListEnd();
}
