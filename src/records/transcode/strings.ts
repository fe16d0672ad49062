import { MAX_LENGTH } from "../../schema/accepted.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import { Fault, overLimit } from "../../wire/fault.ts";
import type { Settings } from "../../wire/settings.ts";
import type { BytesKind, Decoder, Encoder } from "../../wire/tokens.ts";

const MAX_KEPT_BUFFER_BYTES = 2 ** 20;

/**
 * Carries the pieces of a string or binary to an encoder. It checks that text to or from JSON is UTF-8. JSON declares no
 * length, so on the way to a protocol that writes the length first, it holds the pieces until the string ends.
 */
export class StringCarrier {
  readonly #decoder: Decoder;
  readonly #encoder: Encoder;
  readonly #settings: Settings;
  #held: ByteOutput | undefined;
  #kind: BytesKind = "string";
  #start = 0;
  #isChecked = false;
  /** Set from the first byte outside ASCII, since a character may span pieces. */
  #utf8: InstanceType<typeof TextDecoder> | undefined;
  #idleUtf8: InstanceType<typeof TextDecoder> | undefined;

  constructor(decoder: Decoder, encoder: Encoder, settings: Settings) {
    this.#decoder = decoder;
    this.#encoder = encoder;
    this.#settings = settings;
    this.#held = decoder.isText && !encoder.isText ? new ByteOutput() : undefined;
  }

  begin(kind: BytesKind, length: number | undefined): void {
    this.#kind = kind;
    this.#start = this.#decoder.input.offset;
    this.#isChecked = kind === "string" && (this.#decoder.isText || this.#encoder.isText);
    this.#utf8 = undefined;
    if (this.#held) this.#held.position = 0;
    else this.#encoder.writePiecesBegin(kind, length);
  }

  write(piece: Uint8Array): void {
    this.#pass(this.#isChecked && (this.#utf8 || !isAscii(piece)) ? this.#check(piece, true) : piece);
  }

  end(): void {
    if (this.#utf8) {
      this.#pass(this.#check(new Uint8Array(0), false));
      this.#idleUtf8 = this.#utf8;
    }
    const held = this.#held;
    if (held) {
      this.#encoder.writePiecesBegin(this.#kind, held.position);
      this.#encoder.writePiece(held.bytes.subarray(0, held.position));
      if (held.bytes.length > MAX_KEPT_BUFFER_BYTES) this.#held = new ByteOutput();
    }
    this.#encoder.writePiecesEnd();
  }

  #pass(piece: Uint8Array): void {
    const limit = Math.min(this.#settings.maxRecordBytes, MAX_LENGTH);
    if (!this.#held) this.#encoder.writePiece(piece);
    else if (this.#held.position + piece.length <= limit) this.#held.writeBytes(piece);
    else
      throw overLimit("a JSON string, which is held until its length is known,", "maxRecordBytes", limit, this.#start);
  }

  #check(piece: Uint8Array, stream: boolean): Uint8Array {
    const fatal = this.#settings.utf8 === "error";
    this.#utf8 ??= this.#idleUtf8 ?? new TextDecoder("utf-8", { fatal, ignoreBOM: true });
    this.#idleUtf8 = undefined;
    try {
      const text = this.#utf8.decode(piece, { stream });
      return fatal ? piece : new TextEncoder().encode(text);
    } catch {
      throw new Fault("invalid-data", "the string is not valid UTF-8", this.#start);
    }
  }
}

function isAscii(bytes: Uint8Array): boolean {
  let bits = 0;
  for (let index = 0; index < bytes.length; index++) bits |= bytes[index] as number;
  return bits < 0x80;
}
