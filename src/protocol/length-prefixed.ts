/**
 * What Binary and Compact have in common: strings are a length and raw bytes, and nothing marks the end of anything but
 * a struct.
 * @module
 */

import { readText, TextSite } from "../codec/read-text.ts";
import { type ByteInput, copyBytes } from "../wire/byte-input.ts";
import type { ByteOutput } from "../wire/byte-output.ts";
import { Fault } from "../wire/fault.ts";
import type { Settings } from "../wire/settings.ts";
import type { BytesKind } from "../wire/tokens.ts";
import { readUuid, writeUuid } from "../wire/uuid.ts";
import { type EnvelopeType, envelopeTypes, MAX_NAME_BYTES, type WireType } from "../wire/wire-type.ts";
import { CUT, MAX_SKIP_DEPTH } from "./skipping.ts";

export abstract class LengthPrefixedDecoder {
  readonly isText = false;
  readonly input: ByteInput;
  /** The index reached inside a token of several parts. `input.position` moves only once the token is whole. */
  protected cursor = 0;
  readonly #texts: TextSite;
  #pieceBytesLeft = 0;

  constructor(input: ByteInput, settings: Settings) {
    this.input = input;
    this.#texts = new TextSite(settings.utf8 === "replace", false);
  }

  /** Reads a length or count at the cursor, as a signed 32-bit integer. */
  protected abstract nextSize(): number;

  /** Gives the index after the next value, or `CUT` or `UNSURE`, without moving. */
  protected abstract findEnd(type: WireType, depthLeft: number): number;

  skipAtHand(type: WireType, depthLeft: number): boolean {
    const end = this.findEnd(type, Math.min(depthLeft, MAX_SKIP_DEPTH));
    if (end >= 0) this.input.position = end;
    return end >= 0;
  }

  isMerelyCut(type: WireType, depthLeft: number): boolean {
    return this.findEnd(type, Math.min(depthLeft, MAX_SKIP_DEPTH)) === CUT;
  }

  readString(): string {
    this.cursor = this.input.position;
    return this.commit(this.#nextString(this.nextLength(1)));
  }

  readBinary(): Uint8Array {
    this.cursor = this.input.position;
    const start = this.next(this.nextLength(1));
    return this.commit(copyBytes(this.input.bytes, start, this.cursor));
  }

  readPiecesBegin(): number {
    this.cursor = this.input.position;
    return this.commit((this.#pieceBytesLeft = this.nextLength(1)));
  }

  readPiece(): Uint8Array | undefined {
    if (this.#pieceBytesLeft === 0) return undefined;
    const piece = this.input.takeSome(this.#pieceBytesLeft);
    this.#pieceBytesLeft -= piece.length;
    return piece;
  }

  readInt8(): number {
    return this.input.view.getInt8(this.input.take(1));
  }

  readFloat(): number {
    return this.input.view.getFloat32(this.input.take(4));
  }

  readUuid(): string {
    return readUuid(this.input.bytes, this.input.take(16));
  }

  skipPadding(): void {}
  readFieldEnd(): void {}
  readListEnd(): void {}
  readMapEnd(): void {}

  /** Moves the cursor past `count` bytes and gives the index of the first. */
  protected next(count: number): number {
    const start = this.cursor;
    this.input.require((this.cursor = start + count));
    return start;
  }

  protected nextByte(): number {
    return this.input.bytes[this.next(1)] as number;
  }

  /** Reads a length or count, and refuses it if that many items of `itemBytes` each would exceed a limit or the frame. */
  protected nextLength(itemBytes: number): number {
    const start = this.cursor;
    const length = this.nextSize();
    if (length < 0) throw this.fault("negative-size", `length is ${length}, expected 0 or more`, start);
    this.input.claim(this.cursor + length * itemBytes);
    return length;
  }

  protected nextName(): string {
    const start = this.cursor;
    const length = this.nextSize();
    if (length >= 0 && length <= MAX_NAME_BYTES) return this.#nextString(length);
    const reason = `the name's length is ${length}, expected 0 to ${MAX_NAME_BYTES}`;
    throw this.fault(length < 0 ? "negative-size" : "invalid-data", reason, start);
  }

  protected envelopeType(number: number): EnvelopeType {
    const type = envelopeTypes[number - 1];
    if (type === undefined) throw this.fault("invalid-data", `the message type is ${number}, expected 1 to 4`);
    return type;
  }

  protected commit<T>(token: T): T {
    this.input.position = this.cursor;
    return token;
  }

  protected fault(code: Fault["code"], reason: string, index = this.input.position): Fault {
    return new Fault(code, reason, this.input.base + index);
  }

  #nextString(length: number): string {
    const start = this.next(length);
    const text = readText(this.#texts, this.input.bytes, this.input.view, start, length);
    if (text === undefined) throw this.fault("invalid-data", "the string is not valid UTF-8", start);
    return text;
  }
}

export abstract class LengthPrefixedEncoder {
  readonly isText = false;
  readonly output: ByteOutput;

  constructor(output: ByteOutput) {
    this.output = output;
  }

  protected abstract writeSize(size: number): void;

  writeBinary(value: Uint8Array): void {
    this.writeSize(value.length);
    this.output.writeBytes(value);
  }

  writePiecesBegin(_kind: BytesKind, length: number | undefined): void {
    if (length === undefined)
      throw new Fault("not-implemented", "this protocol needs a string's length before its bytes");
    this.writeSize(length);
  }

  writePiece(bytes: Uint8Array): void {
    this.output.writeBytes(bytes);
  }

  writeInt8(value: number): void {
    this.output.writeByte(value);
  }

  writeFloat(value: number): void {
    const index = this.output.reserve(4);
    this.output.view.setFloat32(index, value);
  }

  writeUuid(value: string): void {
    const index = this.output.reserve(16);
    writeUuid(this.output.bytes, index, value);
  }

  writePiecesEnd(): void {}
  writeFieldEnd(): void {}
  writeListEnd(): void {}
  writeMapEnd(): void {}
}

export function envelopeNumber(type: EnvelopeType): number {
  return envelopeTypes.indexOf(type) + 1;
}
