import { NEED_MORE } from "./byte-input.ts";
import { overLimit } from "./fault.ts";
import type { BytesKind, Decoder, TokenSink } from "./tokens.ts";
import { isNested, WireType } from "./wire-type.ts";

/** Follows a scan token by token. */
export interface Follower extends TokenSink {
  /** What the string or binary that comes next is, for a follower that has a schema. */
  nextBytesKind?(): BytesKind;
  /** Moves the decoder past a whole struct or container by a quicker way than tokens, and says whether it did. */
  takeAtHand?(type: WireType, depthLeft: number): boolean;
}

interface Level {
  readonly type: WireType;
  /** In a container, the values left, with keys counted. In a struct, one of the three states below. */
  left: number;
  /** The types of a container's values, which differ only in a map. */
  readonly keyType: WireType | undefined;
  readonly valueType: WireType | undefined;
}

const STOPPED = 0;
const BETWEEN_FIELDS = 1;
const AFTER_VALUE = 2;

/** Each failed shortcut has walked the bytes at hand for nothing, so deep nesting must not retry at every level. */
const MAX_FAILED_SHORTCUTS = 4;

/** Walks one value without building it. Its stack is explicit, so it can stop at any byte and carry on later. */
export class Scanner {
  /** The largest number of elements that a container still being waited for has declared. */
  longestContainer = 0;
  readonly #decoder: Decoder;
  readonly #follower: Follower | undefined;
  readonly #maxDepth: number;
  readonly #depthLeft: number;
  readonly #stack: Level[] = [];
  /** The value that is about to begin, if one is. */
  #next: WireType | undefined;
  #inPieces = false;
  #failedShortcuts = 0;

  /** @param depth How many values enclose this one. */
  constructor(decoder: Decoder, type: WireType, depth: number, maxDepth: number, follower?: Follower) {
    this.#decoder = decoder;
    this.#follower = follower;
    this.#maxDepth = maxDepth;
    this.#depthLeft = maxDepth - depth;
    this.#next = type;
  }

  /** Goes as far as the bytes at hand allow, and says whether the value has ended. Bad data throws a `Fault`. */
  run(): boolean {
    this.#failedShortcuts = 0;
    try {
      for (;;) {
        if (this.#inPieces) this.#passPieces();
        if (this.#next !== undefined) {
          this.#begin(this.#next);
          this.#next = undefined;
          continue;
        }
        const level = this.#stack.at(-1);
        if (level === undefined) return true;
        if (level.type === WireType.Struct) this.#continueStruct(level);
        else this.#continueContainer(level);
      }
    } catch (error) {
      if (error === NEED_MORE) return false;
      throw error;
    }
  }

  #begin(type: WireType): void {
    if (isNested(type)) {
      this.#beginNested(type);
    } else if (type === WireType.Binary) {
      const kind = this.#follower?.nextBytesKind?.() ?? "string";
      const length = this.#decoder.readPiecesBegin(kind);
      this.#follower?.writePiecesBegin(kind, length);
      this.#inPieces = true;
    } else {
      const value = readFixed(this.#decoder, type);
      if (this.#follower) writeFixed(this.#follower, type, value);
    }
  }

  #beginNested(type: WireType): void {
    const decoder = this.#decoder;
    const depthLeft = this.#depthLeft - this.#stack.length;
    if (depthLeft <= 0) throw overLimit("the nesting", "maxDepth", this.#maxDepth, decoder.input.offset);
    if (this.#failedShortcuts < MAX_FAILED_SHORTCUTS) {
      if (this.#follower ? this.#follower.takeAtHand?.(type, depthLeft) : decoder.skipAtHand(type, depthLeft)) return;
      this.#failedShortcuts++;
    }
    if (type === WireType.Struct) {
      decoder.readStructBegin();
      this.#follower?.writeStructBegin();
      this.#stack.push({ type, left: BETWEEN_FIELDS, keyType: undefined, valueType: undefined });
    } else if (type === WireType.Map) {
      const { keyType, valueType, length } = decoder.readMapBegin();
      this.#follower?.writeMapBegin(keyType, valueType, length);
      this.#stack.push({ type, left: 2 * length, keyType, valueType });
      this.longestContainer = Math.max(this.longestContainer, length);
    } else {
      const { type: element, length } = decoder.readListBegin();
      this.#follower?.writeListBegin(element, length);
      this.#stack.push({ type, left: length, keyType: element, valueType: element });
      this.longestContainer = Math.max(this.longestContainer, length);
    }
  }

  #passPieces(): void {
    for (let piece: Uint8Array | undefined; (piece = this.#decoder.readPiece()); ) this.#follower?.writePiece(piece);
    this.#follower?.writePiecesEnd();
    this.#inPieces = false;
  }

  #continueStruct(level: Level): void {
    const decoder = this.#decoder;
    if (level.left === AFTER_VALUE) {
      decoder.readFieldEnd();
      this.#follower?.writeFieldEnd();
      level.left = BETWEEN_FIELDS;
    }
    if (level.left === BETWEEN_FIELDS) {
      const field = decoder.readFieldBegin();
      level.left = field ? AFTER_VALUE : STOPPED;
      if (field) this.#follower?.writeFieldBegin(field.id, field.type);
      this.#next = field?.type;
    } else {
      decoder.readStructEnd();
      this.#follower?.writeStructEnd();
      this.#stack.pop();
    }
  }

  #continueContainer(level: Level): void {
    if (level.left > 0) {
      this.#next = level.left-- % 2 === 0 ? level.keyType : level.valueType;
      return;
    }
    if (level.type === WireType.Map) {
      this.#decoder.readMapEnd();
      this.#follower?.writeMapEnd();
    } else {
      this.#decoder.readListEnd();
      this.#follower?.writeListEnd();
    }
    this.#stack.pop();
  }
}

/** A value that is one token: anything but a string, a binary, a struct or a container. */
export type Fixed = boolean | number | bigint | string;

export function readFixed(decoder: Decoder, type: WireType): Fixed {
  switch (type) {
    case WireType.Bool:
      return decoder.readBool();
    case WireType.Int8:
      return decoder.readInt8();
    case WireType.Int16:
      return decoder.readInt16();
    case WireType.Int32:
      return decoder.readInt32();
    case WireType.Int64:
      return decoder.readInt64();
    case WireType.Float:
      return decoder.readFloat();
    case WireType.Double:
      return decoder.readDouble();
    default:
      return decoder.readUuid();
  }
}

export function writeFixed(sink: TokenSink, type: WireType, value: Fixed): void {
  if (type === WireType.Int32) sink.writeInt32(value as number);
  else if (type === WireType.Int64) sink.writeInt64(value as bigint);
  else if (type === WireType.Double) sink.writeDouble(value as number);
  else if (type === WireType.Bool) sink.writeBool(value as boolean);
  else if (type === WireType.Int16) sink.writeInt16(value as number);
  else if (type === WireType.Int8) sink.writeInt8(value as number);
  else if (type === WireType.Float) sink.writeFloat(value as number);
  else sink.writeUuid(value as string);
}
