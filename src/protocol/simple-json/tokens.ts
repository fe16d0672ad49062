/**
 * SimpleJSON's decoder and encoder. They handle envelopes, and refuse all other tokens.
 * @module
 */

import { CLOSE_ARRAY, QUOTE } from "../../json/ascii.ts";
import type { ByteInput } from "../../wire/byte-input.ts";
import type { ByteOutput } from "../../wire/byte-output.ts";
import { Fault } from "../../wire/fault.ts";
import type { Settings } from "../../wire/settings.ts";
import type { Decoder, Encoder, EnvelopeForm } from "../../wire/tokens.ts";
import type { Envelope } from "../../wire/wire-type.ts";
import { Lexer } from "../json/lexer.ts";
import { Parts, readEnvelopeHead } from "../json/parts.ts";
import { OutermostWords, writeAscii, writeEnvelopeFields } from "../json/text-output.ts";
import type { Style } from "./style.ts";

function refuse(): never {
  const reason = "SimpleJSON has no field ids, types or lengths, so it offers whole values only, not tokens or select";
  throw new Fault("not-implemented", reason);
}

export class SimpleJsonDecoder implements Decoder {
  readonly template = undefined;
  readonly isText = true;
  readonly input: ByteInput;
  readonly lexer: Lexer;
  envelopeForm: EnvelopeForm | undefined;
  readonly #parts: Parts;

  constructor(input: ByteInput, settings: Settings) {
    this.input = input;
    this.lexer = new Lexer(input, settings.utf8 === "replace");
    this.#parts = new Parts(this.lexer);
  }

  save(): undefined {}

  restore(): void {
    this.#parts.end();
    this.lexer.strings.isOpen = false;
  }

  accepts(): boolean {
    return true;
  }

  skipAtHand(): boolean {
    return false;
  }

  skipPadding(): void {
    this.lexer.skipSpace();
  }

  readEnvelopeBegin(): Envelope {
    this.lexer.isNested = true;
    return readEnvelopeHead(this.#parts, (lexer) => {
      this.envelopeForm = lexer.peek() === QUOTE ? "old" : "strict";
      return this.envelopeForm === "strict";
    });
  }

  readEnvelopeEnd(): void {
    this.lexer.expect(CLOSE_ARRAY);
  }

  readonly readStructBegin = refuse;
  readonly readStructEnd = refuse;
  readonly readFieldBegin = refuse;
  readonly readFieldEnd = refuse;
  readonly readListBegin = refuse;
  readonly readListEnd = refuse;
  readonly readMapBegin = refuse;
  readonly readMapEnd = refuse;
  readonly readBool = refuse;
  readonly readInt8 = refuse;
  readonly readInt16 = refuse;
  readonly readInt32 = refuse;
  readonly readInt64 = refuse;
  readonly readFloat = refuse;
  readonly readDouble = refuse;
  readonly readUuid = refuse;
  readonly readString = refuse;
  readonly readBinary = refuse;
  readonly readPiecesBegin = refuse;
  readonly readPiece = refuse;
}

export class SimpleJsonEncoder implements Encoder {
  readonly template = undefined;
  readonly isText = true;
  readonly output: ByteOutput;
  readonly outermost = new OutermostWords();
  readonly #isTyped: boolean;

  constructor(output: ByteOutput, style: Style) {
    this.output = output;
    this.#isTyped = style.containers === "typed";
  }

  save(): undefined {}
  restore(): void {}

  /** The form `"old"` has no version. It is the default with typed containers, as in the Go libraries. */
  writeEnvelopeBegin(envelope: Envelope, form?: EnvelopeForm): void {
    const hasVersion = form === "strict" || (form !== "old" && !this.#isTyped);
    writeAscii(this.output, hasVersion ? "[1," : "[");
    writeEnvelopeFields(this.output, envelope);
  }

  writeEnvelopeEnd(): void {
    this.output.writeByte(CLOSE_ARRAY);
  }

  readonly writeStructBegin = refuse;
  readonly writeStructEnd = refuse;
  readonly writeFieldBegin = refuse;
  readonly writeFieldEnd = refuse;
  readonly writeListBegin = refuse;
  readonly writeListEnd = refuse;
  readonly writeMapBegin = refuse;
  readonly writeMapEnd = refuse;
  readonly writeBool = refuse;
  readonly writeInt8 = refuse;
  readonly writeInt16 = refuse;
  readonly writeInt32 = refuse;
  readonly writeInt64 = refuse;
  readonly writeFloat = refuse;
  readonly writeDouble = refuse;
  readonly writeUuid = refuse;
  readonly writeString = refuse;
  readonly writeBinary = refuse;
  readonly writePiecesBegin = refuse;
  readonly writePiece = refuse;
  readonly writePiecesEnd = refuse;
}
