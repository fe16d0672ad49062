/**
 * The header of a SequenceFile: the classes of its keys and values, its compression, and its sync mark.
 * @module
 */

import { bzip2 } from "../../compression/bzip2/format.ts";
import { readOnlyGzip, readOnlyZlib } from "../../compression/deflate/read-only.ts";
import type { CompressionFormat } from "../../compression/format.ts";
import { hadoopLz4, hadoopSnappy } from "../../compression/hadoop/formats.ts";
import { zstd } from "../../compression/zstd/format.ts";
import type { ByteInput } from "../../wire/byte-input.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import { Fault } from "../../wire/fault.ts";
import { peekByte, startsWith } from "../../wire/peek.ts";
import { quote } from "../../wire/text.ts";
import { NULL_WRITABLE, takeInt32, takeVint, type Writable, writableNamed } from "./writables.ts";

export const MAGIC = "SEQ";
/** Hadoop has written this version since 2007. */
const VERSION = 6;
/** A sync mark is `ff ff ff ff`, which no record's length can be, and 16 bytes that differ for each file. */
export const MARK_BYTES = 20;
export const MARK_ESCAPE_BYTES = 4;
/** Usual headers take about 100 bytes. Only metadata, such as a schema, makes one longer. */
const MAX_HEADER_BYTES = 2 ** 22;

const CODEC_PACKAGE = "org.apache.hadoop.io.compress.";
export const ZLIB_CODEC = "org.apache.hadoop.io.compress.DefaultCodec";

export interface Header {
  readonly keyClass: string;
  readonly valueClass: string;
  /** `undefined` if nothing is compressed. */
  readonly codecClass: string | undefined;
  /** Whether records are compressed in blocks. Otherwise each value is compressed by itself. */
  readonly hasBlocks: boolean;
  readonly mark: Uint8Array;
}

/** The keys or the values of a file. */
export interface Column {
  readonly name: "key" | "value";
  /** `undefined` for a class whose layout is unknown. */
  readonly writable: Writable | undefined;
  readonly holdsRecord: boolean;
}

/** The magic number is also how a Compact struct can begin, so the name of a Java class must follow it. */
export function beginsAsSequenceFile(head: ByteInput): boolean {
  if (!startsWith(head, MAGIC) || peekByte(head, 3) < 1 || peekByte(head, 3) > VERSION) return false;
  // A name of over 127 bytes has a length of two bytes.
  const start = peekByte(head, 4) === 0x8f ? 6 : 5;
  const length = peekByte(head, start - 1);
  for (let index = 0; index < length; index++) {
    if (!/[\w.$]/.test(String.fromCharCode(peekByte(head, start + index)))) return false;
  }
  return length > 1;
}

/** Moves past the header. It may have moved part of the way when it throws. */
export function takeHeader(input: ByteInput): Header {
  const start = input.offset;
  const invalid = (reason: string): Fault => new Fault("invalid-data", reason, start);
  function takeString(): Uint8Array {
    const length = takeVint(input);
    if (length < 0) throw invalid(`a text in the SequenceFile's header has the length ${length}`);
    if (input.offset + length - start > MAX_HEADER_BYTES) {
      throw new Fault("size-limit", `the SequenceFile's header is longer than ${MAX_HEADER_BYTES} bytes`, start);
    }
    return input.bytes.subarray(input.take(length), input.position);
  }
  function takeFlag(): boolean {
    const flag = input.bytes[input.take(1)] as number;
    if (flag > 1) throw invalid(`a flag in the SequenceFile's header is ${flag}, expected 0 or 1`);
    return flag === 1;
  }
  const takeClass = (): string => new TextDecoder().decode(takeString());

  if (!startsWith(input, MAGIC)) throw invalid(`the input is not a SequenceFile: it does not begin with "${MAGIC}"`);
  const version = input.bytes[input.take(MAGIC.length + 1) + MAGIC.length];
  if (version !== VERSION) {
    throw new Fault("bad-version", `the SequenceFile has the version ${version}, expected ${VERSION}`, start);
  }
  const [keyClass, valueClass] = [takeClass(), takeClass()];
  const [isCompressed, hasBlocks] = [takeFlag(), takeFlag()];
  if (hasBlocks && !isCompressed) throw invalid("the SequenceFile's header asks for blocks, but names no codec");
  const codecClass = isCompressed ? takeClass() : undefined;
  const pairs = takeInt32(input);
  if (pairs < 0) throw invalid(`the SequenceFile's header has ${pairs} pairs of metadata`);
  for (let count = 0; count < 2 * pairs; count++) takeString();
  const mark = new Uint8Array(MARK_BYTES).fill(0xff);
  mark.set(input.bytes.subarray(input.take(MARK_BYTES - MARK_ESCAPE_BYTES), input.position), MARK_ESCAPE_BYTES);
  return { keyClass, valueClass, codecClass, hasBlocks, mark };
}

/** Each class name must be shorter than 128 bytes. */
export function headerBytes({ keyClass, valueClass, codecClass, hasBlocks, mark }: Header): Uint8Array {
  const name = (text: string): string => String.fromCharCode(text.length) + text;
  const flags = String.fromCharCode(Number(codecClass !== undefined), Number(hasBlocks));
  const classes = name(keyClass) + name(valueClass) + flags + (codecClass ? name(codecClass) : "");
  const output = new ByteOutput();
  output.writeBytes(new TextEncoder().encode(MAGIC + String.fromCharCode(VERSION) + classes));
  output.writeBytes(new Uint8Array(4)); // There is no metadata.
  output.writeBytes(mark.subarray(MARK_ESCAPE_BYTES));
  return output.take();
}

/** The record is in the value. Where there are no values, as in Pail's files, it is in the key. */
export function columnsOf({ keyClass, valueClass }: Header, offset: number): readonly [key: Column, value: Column] {
  const [key, value] = [writableNamed(keyClass), writableNamed(valueClass)];
  const isInKey = valueClass === NULL_WRITABLE;
  if (!(isInKey ? key : value)?.holdsBytes) {
    const found = isInKey ? `keys are ${quote(keyClass, 200)}` : `values are ${quote(valueClass, 200)}`;
    const reason = `the SequenceFile's ${found}, expected BytesWritable, Text or ThriftWritable`;
    throw new Fault("not-implemented", reason, offset);
  }
  return [
    { name: "key", writable: key, holdsRecord: isInKey },
    { name: "value", writable: value, holdsRecord: !isInKey },
  ];
}

export function codecNamed(className: string, offset: number): CompressionFormat {
  const codecs = new Map([
    ["DefaultCodec", readOnlyZlib],
    ["DeflateCodec", readOnlyZlib],
    ["GzipCodec", readOnlyGzip],
    ["BZip2Codec", bzip2],
    ["ZStandardCodec", zstd],
    ["SnappyCodec", hadoopSnappy],
    ["Lz4Codec", hadoopLz4],
  ]);
  const codec = className.startsWith(CODEC_PACKAGE) && codecs.get(className.slice(CODEC_PACKAGE.length));
  if (codec) return codec;
  const expected = `Hadoop's ${[...codecs.keys()].join(", ")}`;
  const reason = `the SequenceFile's codec is ${quote(className, 200)}, expected one of ${expected}`;
  throw new Fault("not-implemented", reason, offset);
}
