import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, OPEN_ARRAY, OPEN_OBJECT } from "../../json/ascii.ts";
import type { ByteInput } from "../../wire/byte-input.ts";
import type { Settings } from "../../wire/settings.ts";
import type { BytesKind, Decoder } from "../../wire/tokens.ts";
import type { Envelope, FieldHeader, ListHeader, MapHeader, WireType } from "../../wire/wire-type.ts";
import { Level, type SavedLevel } from "./level.ts";
import { Lexer } from "./lexer.ts";
import { count, fieldId, Parts, readEnvelopeHead, tag, wrongCount } from "./parts.ts";

export class JsonDecoder implements Decoder {
  readonly template = undefined;
  readonly isText = true;
  readonly envelopeForm = undefined;
  readonly input: ByteInput;
  readonly #lexer: Lexer;
  readonly #parts: Parts;
  #level = new Level("outside");

  constructor(input: ByteInput, settings: Settings) {
    this.input = input;
    this.#lexer = new Lexer(input, settings.utf8 === "replace");
    this.#parts = new Parts(this.#lexer);
  }

  save(): SavedLevel {
    return { level: this.#level, begun: this.#level.begun };
  }

  restore({ level, begun }: SavedLevel): void {
    level.begun = begun;
    this.#moveTo(level);
    this.#parts.end();
    this.#lexer.strings.isOpen = false;
  }

  accepts(found: WireType, expected: WireType): boolean {
    return found === expected;
  }

  skipAtHand(): boolean {
    return false;
  }

  skipPadding(): void {
    this.#lexer.skipSpace();
  }

  readEnvelopeBegin(): Envelope {
    const envelope = readEnvelopeHead(this.#parts, () => true);
    this.#moveTo(new Level("envelope", this.#level));
    return envelope;
  }

  readEnvelopeEnd(): void {
    this.#leave(CLOSE_ARRAY);
  }

  readStructBegin(): void {
    this.#beginValue().expect(OPEN_OBJECT);
    this.#enter("struct", 0);
  }

  readStructEnd(): void {
    this.#leave(CLOSE_OBJECT);
  }

  readFieldBegin(): FieldHeader | undefined {
    const parts = this.#parts;
    if (parts.begin() && this.#lexer.peek() === CLOSE_OBJECT) return undefined;
    if (this.#level.begun > 0) parts.expect(COMMA);
    const id = parts.read(fieldId);
    parts.expect(COLON);
    parts.expect(OPEN_OBJECT);
    const type = parts.read(tag);
    parts.expect(COLON);
    parts.end();
    return { id, type };
  }

  readFieldEnd(): void {
    this.#lexer.expect(CLOSE_OBJECT);
  }

  readListBegin(): ListHeader {
    const parts = this.#parts;
    this.#beginValue();
    parts.expect(OPEN_ARRAY);
    const type = parts.read(tag);
    parts.expect(COMMA);
    const length = parts.read(count);
    this.#enter("list", length);
    return { type, length };
  }

  readListEnd(): void {
    if (this.#lexer.peek() === COMMA) throw wrongCount(this.#lexer, this.#level.length, "more");
    this.#leave(CLOSE_ARRAY);
  }

  readMapBegin(): MapHeader {
    const parts = this.#parts;
    this.#beginValue();
    parts.expect(OPEN_ARRAY);
    const keyType = parts.read(tag);
    parts.expect(COMMA);
    const valueType = parts.read(tag);
    parts.expect(COMMA);
    const length = parts.read(count);
    parts.expect(COMMA);
    parts.expect(OPEN_OBJECT);
    this.#enter("map", length);
    return { keyType, valueType, length };
  }

  readMapEnd(): void {
    const lexer = this.#lexer;
    const { length } = this.#level;
    if (this.#parts.begin() && (length > 0 ? lexer.peek() === COMMA : lexer.peek() !== CLOSE_OBJECT)) {
      throw wrongCount(lexer, length, "more");
    }
    this.#parts.expect(CLOSE_OBJECT);
    this.#leave(CLOSE_ARRAY);
    this.#parts.end();
  }

  readBool(): boolean {
    return this.#took(this.#beginValue().bool());
  }

  readInt8(): number {
    return this.#took(this.#beginValue().int8());
  }

  readInt16(): number {
    return this.#took(this.#beginValue().int16());
  }

  readInt32(): number {
    return this.#took(this.#beginValue().int32());
  }

  readInt64(): bigint {
    return this.#took(this.#beginValue().int64());
  }

  readFloat(): number {
    return this.#took(this.#beginValue().float());
  }

  readDouble(): number {
    return this.#took(this.#beginValue().double());
  }

  readUuid(): string {
    return this.#took(this.#beginValue().uuid());
  }

  readString(): string {
    return this.#took(this.#beginValue().string());
  }

  readBinary(): Uint8Array {
    return this.#took(this.#beginValue().binary());
  }

  readPiecesBegin(kind: BytesKind): undefined {
    this.#took(this.#beginValue().openString(kind));
  }

  readPiece(): Uint8Array | undefined {
    return this.#lexer.strings.piece();
  }

  /** Moves past the punctuation that comes before a value in a container. */
  #beginValue(): Lexer {
    const lexer = this.#lexer;
    const parts = this.#parts;
    const { kind, begun, length } = this.#level;
    const isNew = parts.begin() && !lexer.strings.isOpen;
    if (kind === "list") {
      if (isNew && lexer.peek() === CLOSE_ARRAY) throw wrongCount(lexer, length, begun);
      parts.expect(COMMA);
    } else if (kind === "map" && begun % 2 === 1) {
      parts.expect(COLON);
    } else if (kind === "map") {
      if (isNew && lexer.peek() === CLOSE_OBJECT) throw wrongCount(lexer, length, begun / 2);
      if (begun > 0) parts.expect(COMMA);
    }
    return lexer;
  }

  #took<T>(value: T): T {
    this.#parts.end();
    this.#level.begun++;
    return value;
  }

  #enter(kind: Level["kind"], length: number): void {
    this.#moveTo(this.#took(new Level(kind, this.#level, length)));
  }

  #leave(bracket: number): void {
    this.#lexer.expect(bracket);
    this.#moveTo(this.#level.outer);
  }

  #moveTo(level: Level): void {
    this.#level = level;
    this.#lexer.isNested = level.kind !== "outside";
  }
}
