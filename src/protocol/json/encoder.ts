import { CLOSE_ARRAY, CLOSE_OBJECT, COLON, COMMA, OPEN_OBJECT, QUOTE } from "../../json/ascii.ts";
import type { ByteOutput } from "../../wire/byte-output.ts";
import type { BytesKind, Encoder } from "../../wire/tokens.ts";
import { type Envelope, WireType } from "../../wire/wire-type.ts";
import { Base64Writer } from "./base64-pieces.ts";
import { Level, type SavedLevel } from "./level.ts";
import { tags } from "./tags.ts";
import {
  doubleText,
  floatText,
  OutermostWords,
  writeAscii,
  writeBinary,
  writeEnvelopeFields,
  writeEscaped,
  writeString,
} from "./text-output.ts";

export class JsonEncoder implements Encoder {
  readonly template = undefined;
  readonly isText = true;
  readonly output: ByteOutput;
  readonly #base64 = new Base64Writer();
  readonly #outermost = new OutermostWords();
  #level = new Level("outside");
  #piecesKind: BytesKind = "string";

  constructor(output: ByteOutput) {
    this.output = output;
  }

  save(): SavedLevel {
    return { level: this.#level, begun: this.#level.begun };
  }

  restore({ level, begun }: SavedLevel): void {
    level.begun = begun;
    this.#level = level;
  }

  writeEnvelopeBegin(envelope: Envelope): void {
    writeAscii(this.output, "[1,");
    writeEnvelopeFields(this.output, envelope);
    this.#enter("envelope");
  }

  writeEnvelopeEnd(): void {
    this.#leave(CLOSE_ARRAY);
  }

  writeStructBegin(): void {
    this.#beginValue().writeByte(OPEN_OBJECT);
    this.#enter("struct");
  }

  writeStructEnd(): void {
    this.#leave(CLOSE_OBJECT);
  }

  writeFieldBegin(id: number, type: WireType): void {
    const { output } = this;
    writeAscii(output, this.#level.begun > 0 ? ',"' : '"');
    writeAscii(output, String(id));
    writeAscii(output, '":{"');
    writeAscii(output, tags[type]);
    writeAscii(output, '":');
  }

  writeFieldEnd(): void {
    this.output.writeByte(CLOSE_OBJECT);
  }

  writeListBegin(type: WireType, length: number): void {
    writeAscii(this.#beginValue(), `["${tags[type]}",${length}`);
    this.#enter("list");
  }

  writeListEnd(): void {
    this.#leave(CLOSE_ARRAY);
  }

  /** JSON has no tag for an unknown type. Readers ignore the types of an empty map, so it is written as one of strings. */
  writeMapBegin(keyType: WireType | undefined, valueType: WireType | undefined, length: number): void {
    const types = `"${tags[keyType ?? WireType.String]}","${tags[valueType ?? WireType.String]}"`;
    writeAscii(this.#beginValue(), `[${types},${length},{`);
    this.#enter("map");
  }

  writeMapEnd(): void {
    this.output.writeByte(CLOSE_OBJECT);
    this.#leave(CLOSE_ARRAY);
  }

  writeBool(value: boolean): void {
    this.#writeNumber(value ? "1" : "0", false);
  }

  writeInt8(value: number): void {
    this.#writeNumber(String(value), false);
  }

  writeInt16(value: number): void {
    this.#writeNumber(String(value), false);
  }

  writeInt32(value: number): void {
    this.#writeNumber(String(value), false);
  }

  writeInt64(value: bigint | number): void {
    this.#writeNumber(String(value), false);
  }

  writeFloat(value: number): void {
    this.#writeNumber(floatText(value), !Number.isFinite(value));
  }

  writeDouble(value: number): void {
    this.#writeNumber(doubleText(value), !Number.isFinite(value));
  }

  writeUuid(value: string): void {
    this.writeString(value.toLowerCase());
  }

  writeString(value: string): void {
    writeString(this.#beginValue(), value);
  }

  writeBinary(value: Uint8Array): void {
    writeBinary(this.#beginValue(), value);
  }

  writePiecesBegin(kind: BytesKind): void {
    this.#beginValue().writeByte(QUOTE);
    this.#piecesKind = kind;
    this.#base64.reset();
  }

  writePiece(bytes: Uint8Array): void {
    if (this.#piecesKind === "binary") this.#base64.write(bytes, this.output);
    else writeEscaped(this.output, bytes);
  }

  writePiecesEnd(): void {
    this.#base64.end(this.output);
    this.output.writeByte(QUOTE);
  }

  #writeNumber(text: string, needsQuotes: boolean): void {
    const { kind, begun } = this.#level;
    const output = this.#beginValue();
    if (needsQuotes || (kind === "map" && begun % 2 === 0)) writeAscii(output, `"${text}"`);
    else if (kind === "outside") this.#outermost.write(output, text);
    else writeAscii(output, text);
  }

  /** Writes the punctuation that comes before a value in a container. */
  #beginValue(): ByteOutput {
    const { output } = this;
    const { kind } = this.#level;
    const index = this.#level.begun++;
    if (kind === "list") output.writeByte(COMMA);
    else if (kind === "map" && index > 0) output.writeByte(index % 2 === 1 ? COLON : COMMA);
    return output;
  }

  #enter(kind: Level["kind"]): void {
    this.#level = new Level(kind, this.#level);
  }

  #leave(bracket: number): void {
    this.output.writeByte(bracket);
    this.#level = this.#level.outer;
  }
}
