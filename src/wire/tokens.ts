/**
 * What a protocol supplies: a synchronous decoder and encoder of tokens, which own all of its state.
 * @module
 */

import type { ByteInput } from "./byte-input.ts";
import type { ByteOutput } from "./byte-output.ts";
import type { ReadTemplate, WriteTemplate } from "./template.ts";
import type { Envelope, FieldHeader, ListHeader, MapHeader, WireType } from "./wire-type.ts";

/** How an envelope was spelled, where a protocol has more than one way, so that a reply can mirror it. */
export type EnvelopeForm = "strict" | "old" | "v1" | "v2";

/** What a value of `WireType.Binary` is. Only a schema can tell, and only text protocols spell the two differently. */
export type BytesKind = "string" | "binary";

/** A declared length or count up to this cannot exceed the default limits, so quick checks need not test it. */
export const MAX_SMALL_CLAIM = 65_536;

interface TokenState<Template> {
  /** The snippets that compile this protocol in its current state. Without them, the interpreter runs. */
  readonly template: Template | undefined;
  /** Whether binary is spelled as text, so that a string cannot be carried elsewhere without knowing its kind. */
  readonly isText: boolean;
  /** Captures the state between two tokens. It stays good until the value that encloses it ends. */
  save(): unknown;
  /** Goes back to a saved state, as often as needed. The caller puts the position back. */
  restore(state: unknown): void;
}

/**
 * Each method reads its token, or throws: a `Fault` for bad data, or `NEED_MORE`, after which the same call can be
 * made again once more bytes have come. None asks for a byte past the end of its token.
 */
export interface Decoder extends TokenState<ReadTemplate> {
  readonly input: ByteInput;
  /** The form of the last envelope read. */
  readonly envelopeForm: EnvelopeForm | undefined;

  /** Whether a value announced as `found` can be read as `expected`. */
  accepts(found: WireType, expected: WireType): boolean;
  /** Where a type id has two meanings, takes it for `type` until the next `restore`. */
  assume?(type: WireType): void;
  /** Moves past a whole struct or container if it is at hand and sound. Otherwise it gives `false` and stays put. */
  skipAtHand(type: WireType, depthLeft: number): boolean;
  /**
   * Whether it is plain that the value is sound so far and needs more bytes, with no open length or count above
   * `MAX_SMALL_CLAIM`. It gives `false` when it cannot tell.
   */
  isMerelyCut?(type: WireType, depthLeft: number): boolean;
  /** Moves past whatever may separate values, so that the end of the input can be told from another value. It never throws. */
  skipPadding(): void;

  readEnvelopeBegin(): Envelope;
  readEnvelopeEnd(): void;
  readStructBegin(): void;
  readStructEnd(): void;
  /** Gives `undefined` at the stop field. */
  readFieldBegin(): FieldHeader | undefined;
  readFieldEnd(): void;
  /** Begins a list or a set, which have the same header. */
  readListBegin(): ListHeader;
  readListEnd(): void;
  readMapBegin(): MapHeader;
  readMapEnd(): void;

  readBool(): boolean;
  readInt8(): number;
  readInt16(): number;
  readInt32(): number;
  readInt64(): bigint;
  readFloat(): number;
  readDouble(): number;
  readUuid(): string;
  readString(): string;
  /** Gives a copy of the bytes. */
  readBinary(): Uint8Array;

  /** Starts on a string or binary of any size, and gives its length if the protocol declares one. */
  readPiecesBegin(kind: BytesKind): number | undefined;
  /** The next bytes at hand, good until the next call; `undefined` after the last. Text is not checked. */
  readPiece(): Uint8Array | undefined;
}

/** Whatever takes tokens: an encoder, or anything else that follows a scan. Values have been checked already. */
export interface TokenSink {
  writeStructBegin(): void;
  /** Writes the stop field. */
  writeStructEnd(): void;
  writeFieldBegin(id: number, type: WireType): void;
  writeFieldEnd(): void;
  /** Begins a list or a set, which have the same header. */
  writeListBegin(type: WireType, length: number): void;
  writeListEnd(): void;
  /** The types are unknown only for an empty map. */
  writeMapBegin(keyType: WireType | undefined, valueType: WireType | undefined, length: number): void;
  writeMapEnd(): void;

  writeBool(value: boolean): void;
  writeInt8(value: number): void;
  writeInt16(value: number): void;
  writeInt32(value: number): void;
  writeInt64(value: bigint | number): void;
  writeFloat(value: number): void;
  writeDouble(value: number): void;
  writeUuid(value: string): void;

  /** Starts a string or binary of any size. A scan gives no length when its protocol declares none. */
  writePiecesBegin(kind: BytesKind, length: number | undefined): void;
  /** The bytes are good only during the call. */
  writePiece(bytes: Uint8Array): void;
  writePiecesEnd(): void;
}

export interface Encoder extends TokenSink, TokenState<WriteTemplate> {
  readonly output: ByteOutput;

  /** @param form Is ignored if it belongs to another protocol. */
  writeEnvelopeBegin(envelope: Envelope, form?: EnvelopeForm): void;
  writeEnvelopeEnd(): void;
  /** A lone surrogate becomes U+FFFD. */
  writeString(value: string): void;
  writeBinary(value: Uint8Array): void;
}
