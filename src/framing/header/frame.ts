/**
 * One THeader frame, parsed or built synchronously and with no state. The payload is as it is on the wire.
 * @module
 */

import { type ByteInput, isBytes } from "../../wire/byte-input.ts";
import type { ByteOutput } from "../../wire/byte-output.ts";
import { Fault, hexByte, overLimit } from "../../wire/fault.ts";
import { startsWith } from "../../wire/peek.ts";
import { describeValue, quote } from "../../wire/text.ts";
import { decodeUtf8, isWellFormed } from "../../wire/utf8.ts";
import { readVarint, writeVarint } from "../../wire/varint.ts";
import { fillInLength, frameTooLong, LENGTH_BYTES, requireLength, takeLength } from "../framed.ts";
import { envelopeProtocol, hasTtHeaderMagic, TT_HEADER } from "../signatures.ts";

/** A frame's headers. In a frame that was read, a value is bytes only if it is not UTF-8. */
export type HeaderPairs = ReadonlyMap<string, string | Uint8Array>;

export interface HeaderFrame {
  readonly flags: number;
  readonly seqId: number;
  readonly protocolId: number;
  /** The ids of the payload's transforms, in the order in which they were applied. */
  readonly transformIds: readonly number[];
  readonly headers: HeaderPairs;
  readonly persistentHeaders: HeaderPairs;
  readonly payload: Uint8Array;
}

export interface ParsedHeaderFrame extends HeaderFrame {
  /** Where the frame and its payload start in the stream. */
  readonly offset: number;
  readonly payloadOffset: number;
}

export interface HeaderFrameLimits {
  readonly maxFrameBytes: number;
  readonly maxHeaders: number;
}

export const HEADER_MAGIC: readonly number[] = [0x0f, 0xff];
/** The length of the magic number, the flags, the sequence number and the size of the variable header. */
export const FIXED_BYTES = 10;
/** The length of `BIGF` and the 64-bit length after it. */
const BIG_LENGTH_BYTES = 12;

const MAX_FRAME_BYTES = 0x3fffffff;
/** The longest variable header that we write. Apache's C++ and fbthrift's Go cannot read a longer one. */
const MAX_WRITTEN_HEADER_BYTES = 65_532;
/** How many transforms a frame may list. Peers use one, and each may expand to `maxFrameBytes`. */
const MAX_TRANSFORMS = 8;
const NO_TRANSFORM = 0;
const Info = { headers: 1, persistentHeaders: 2 } as const;

const encoder = /* @__PURE__ */ new TextEncoder();

/** Moves past a frame's length, which may be in fbthrift's 64-bit form. */
export function takeHeaderLength(input: ByteInput, maxFrameBytes: number): number {
  requireLength(input, LENGTH_BYTES);
  if (!startsWith(input, "BIGF")) return takeLength(input, Math.min(maxFrameBytes, MAX_FRAME_BYTES));
  requireLength(input, BIG_LENGTH_BYTES);
  const length = Number(input.view.getBigUint64(input.position + LENGTH_BYTES));
  if (length > maxFrameBytes) throw frameTooLong(length, maxFrameBytes, input.offset);
  input.position += BIG_LENGTH_BYTES;
  return length;
}

/**
 * Parses the frame that ends at the input's position, or throws a `Fault`. The payload is a view of the input.
 * @param offset Where the frame begins in the stream.
 * @param length The value of its length field.
 */
export function parseHeaderFrame(
  input: ByteInput,
  offset: number,
  length: number,
  limits: HeaderFrameLimits,
): ParsedHeaderFrame {
  const start = input.position - length;
  const frame = input.bytes.subarray(start, input.position);
  const startOffset = input.base + start;
  if (frame.length >= 2 && (frame[0] !== HEADER_MAGIC[0] || frame[1] !== HEADER_MAGIC[1])) {
    const protocol = envelopeProtocol(input, -frame.length);
    const likeness = hasTtHeaderMagic(input, -frame.length)
      ? TT_HEADER
      : protocol && `a ${protocol} message in a plain frame`;
    const hint = likeness ? `; this looks like ${likeness}` : "";
    const found = Array.from(frame.subarray(0, 2), hexByte).join(" ");
    throw new Fault("bad-version", `the frame begins ${found}, expected THeader's 0f ff${hint}`, startOffset);
  }
  if (frame.length < FIXED_BYTES) throw tooShortForHeader(frame.length, offset);
  const headerBytes = 4 * input.view.getUint16(start + 8);
  const payloadStart = FIXED_BYTES + headerBytes;
  if (payloadStart > frame.length) {
    const reason = `a header of ${headerBytes} bytes overruns its frame, which has ${frame.length - FIXED_BYTES} left`;
    throw new Fault("invalid-data", reason, startOffset + 8);
  }
  const header = new VariableHeader(frame.subarray(FIXED_BYTES, payloadStart), startOffset + FIXED_BYTES);
  return {
    flags: input.view.getUint16(start + 2),
    seqId: input.view.getInt32(start + 4),
    protocolId: header.readNumber("protocol id"),
    transformIds: header.readTransformIds(),
    ...header.readInfoBlocks(limits.maxHeaders),
    payload: frame.subarray(payloadStart),
    offset,
    payloadOffset: startOffset + payloadStart,
  };
}

export function tooShortForHeader(length: number, offset: number): Fault {
  return new Fault("invalid-data", `a frame of ${length} bytes is too short for THeader`, offset);
}

class VariableHeader {
  readonly #bytes: Uint8Array;
  readonly #base: number;
  #position = 0;

  constructor(bytes: Uint8Array, base: number) {
    this.#bytes = bytes;
    this.#base = base;
  }

  get #offset(): number {
    return this.#base + this.#position;
  }

  readNumber(name: string): number {
    const varint = readVarint(this.#bytes, this.#position);
    if (!varint) throw new Fault("invalid-data", `the ${name} overruns the frame's header or 32 bits`, this.#offset);
    this.#position = varint.end;
    return varint.value;
  }

  readTransformIds(): number[] {
    const offset = this.#offset;
    const count = this.readNumber("transform count");
    checkTransformCount(count, offset);
    const ids: number[] = [];
    for (let index = 0; index < count; index++) ids.push(this.readNumber("transform id"));
    return ids.filter((id) => id !== NO_TRANSFORM);
  }

  readInfoBlocks(maxHeaders: number): Pick<HeaderFrame, "headers" | "persistentHeaders"> {
    const headers = new Map<string, string | Uint8Array>();
    const persistentHeaders = new Map<string, string | Uint8Array>();
    for (let total = 0; this.#position < this.#bytes.length; ) {
      const id = this.readNumber("info id");
      // This is padding, or an unknown kind of block. Blocks have no length, so the rest cannot be read.
      if (id !== Info.headers && id !== Info.persistentHeaders) break;
      const offset = this.#offset;
      const count = this.readNumber("header count");
      total += count;
      checkHeaderCount(total, maxHeaders, offset);
      for (let index = 0; index < count; index++) {
        const key = lossyText(this.#readBytes("header's name"));
        const value = this.#readBytes("header's value");
        const pairs = id === Info.headers ? headers : persistentHeaders;
        pairs.set(key, decodeUtf8(value, 0, value.length, false) ?? new Uint8Array(value));
      }
    }
    return { headers, persistentHeaders };
  }

  #readBytes(name: string): Uint8Array {
    const offset = this.#offset;
    const length = this.readNumber(`length of a ${name}`);
    const start = this.#position;
    this.#position += length;
    if (this.#position <= this.#bytes.length) return this.#bytes.subarray(start, this.#position);
    throw new Fault("invalid-data", `a ${name} of ${length} bytes overruns the frame's header`, offset);
  }
}

export function lossyText(bytes: Uint8Array): string {
  return decodeUtf8(bytes, 0, bytes.length, true) as string;
}

/** Appends one frame, length included. If it throws, `output` is as it was. */
export function buildHeaderFrame(output: ByteOutput, frame: HeaderFrame, limits: HeaderFrameLimits): void {
  checkTransformCount(frame.transformIds.length);
  checkHeaderCount(frame.headers.size + frame.persistentHeaders.size, limits.maxHeaders);
  const start = output.reserve(LENGTH_BYTES + FIXED_BYTES);
  try {
    const headerBytes = writeVariableHeader(output, frame);
    output.writeBytes(frame.payload);
    output.bytes.set(HEADER_MAGIC, start + 4);
    output.view.setUint16(start + 6, inRange("flags", frame.flags, 0, 0xffff));
    output.view.setInt32(start + 8, inRange("seqId", frame.seqId, -(2 ** 31), 2 ** 31 - 1));
    output.view.setUint16(start + 12, headerBytes / 4);
    fillInLength(output, start, Math.min(limits.maxFrameBytes, MAX_FRAME_BYTES));
  } catch (error) {
    output.position = start;
    throw error;
  }
}

/** Writes the variable header, padded to whole words, and gives its length. */
function writeVariableHeader(output: ByteOutput, frame: HeaderFrame): number {
  const start = output.position;
  writeVarint(output, inRange("protocolId", frame.protocolId, 0, 2 ** 32 - 1));
  writeVarint(output, frame.transformIds.length);
  for (const id of frame.transformIds) writeVarint(output, inRange("transform's id", id, 1, 2 ** 32 - 1));
  // In this order, since Apache's readers stop at the persistent block, which they do not know.
  writeInfoBlock(output, Info.headers, frame.headers);
  writeInfoBlock(output, Info.persistentHeaders, frame.persistentHeaders);
  while ((output.position - start) % 4 !== 0) output.writeByte(0);
  const length = output.position - start;
  if (length <= MAX_WRITTEN_HEADER_BYTES) return length;
  throw new Fault("size-limit", `the headers take ${length} bytes, and THeader allows ${MAX_WRITTEN_HEADER_BYTES}`);
}

function writeInfoBlock(output: ByteOutput, id: number, pairs: HeaderPairs): void {
  if (pairs.size === 0) return;
  writeVarint(output, id);
  writeVarint(output, pairs.size);
  for (const [key, value] of pairs) {
    for (const part of [key, value]) {
      const bytes = typeof part === "string" && isWellFormed(part) ? encoder.encode(part) : part;
      if (!isBytes(bytes)) {
        const found = `${quote(String(key))} has ${describeValue(part)}`;
        throw new TypeError(`The header ${found}, expected a well-formed string or a Uint8Array`);
      }
      writeVarint(output, bytes.length);
      output.writeBytes(bytes);
    }
  }
}

function checkTransformCount(count: number, offset?: number): void {
  if (count <= MAX_TRANSFORMS) return;
  throw new Fault("size-limit", `the frame lists ${count} transforms, expected at most ${MAX_TRANSFORMS}`, offset);
}

export function checkHeaderCount(count: number, maxHeaders: number, offset?: number): void {
  if (count > maxHeaders) throw overLimit(`a count of ${count} headers`, "maxHeaders", maxHeaders, offset);
}

function inRange(name: string, value: number, min: number, max: number): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw new RangeError(`The ${name} is ${describeValue(value)}, expected a whole number from ${min} to ${max}`);
}
