/**
 * Says what a server sent when it was not Thrift.
 * @module
 */

import { foreignFormat, isTtHeaderFrame, TT_HEADER } from "../../framing/signatures.ts";
import { briefly, ignore, type Supply, withNext } from "../../io/source.ts";
import { ByteInput } from "../../wire/byte-input.ts";
import { ByteOutput } from "../../wire/byte-output.ts";
import { ProtocolError, TransportError } from "../../wire/errors.ts";
import { quote } from "../../wire/text.ts";
import { decodeUtf8 } from "../../wire/utf8.ts";

/** Enough for a line or two of text. */
const SAMPLE_BYTES = 512;
const MAX_QUOTED_CHARACTERS = 200;
const SASL_HEADER_BYTES = 5;

/** The start of `bytes` as one quoted line, if they are text. */
export function quotedText(bytes: Uint8Array): string | undefined {
  const sample = bytes.subarray(0, SAMPLE_BYTES);
  // The sample may end inside a character.
  const text = (decodeUtf8(sample, 0, sample.length, true) as string)
    .replace(/\ufffd$/, "")
    .replace(/\s+/g, " ")
    .trim();
  return text === "" || /[\p{Cc}\ufffd]/u.test(text) ? undefined : quote(text, MAX_QUOTED_CHARACTERS);
}

/** Names what begins with these bytes, as in `an HTTP response, "HTTP/1.1 400 Bad Request"`, if it can tell. */
export function describeForeign(bytes: Uint8Array): string | undefined {
  // HTTP/2 servers open with a SETTINGS frame: a length of 3 bytes, the type 4, and then 5 zeros.
  const isHttp2 = bytes.length >= 9 && [0, 0, bytes[2], 4, 0, 0, 0, 0, 0].every((byte, index) => bytes[index] === byte);
  if (isHttp2) return "HTTP/2, as a gRPC server speaks it";
  if (isTtHeaderFrame(bytes)) return TT_HEADER;
  const lineEnd = bytes.indexOf(0x0d);
  const format = formatNameOf(bytes);
  const text = quotedText(format && lineEnd > 0 ? bytes.subarray(0, lineEnd) : bytes);
  if (text === undefined) return format;
  return format ? `${format}, ${text}` : `the text ${text}`;
}

function formatNameOf(bytes: Uint8Array): string | undefined {
  try {
    return foreignFormat(new ByteInput(bytes));
  } catch {
    return undefined; // Too few bytes to tell.
  }
}

/** Keeps the first bytes that a server sends, to explain them if they turn out not to be Thrift. */
export class AnswerSample {
  /** Read from this in place of the original. */
  readonly supply: Supply<Uint8Array>;
  readonly #sample = new ByteOutput(SAMPLE_BYTES);

  constructor(origin: Supply<Uint8Array>) {
    const sample = this.#sample;
    const keep = (chunk: Uint8Array | undefined): Uint8Array | undefined => {
      if (ArrayBuffer.isView(chunk)) sample.writeBytes(chunk.subarray(0, SAMPLE_BYTES - sample.position));
      return chunk;
    };
    this.supply = withNext(origin, () => (sample.position < SAMPLE_BYTES ? origin.next().then(keep) : origin.next()));
  }

  #bytes(): Uint8Array {
    return this.#sample.bytes.subarray(0, this.#sample.position);
  }

  /** A better error for a first reply that could not be read, or else `error` itself. */
  async explain(error: ProtocolError): Promise<Error> {
    if (saslRefusalEnd(this.#bytes()) !== undefined) await briefly(this.#readSaslRefusal().catch(ignore));
    const bytes = this.#bytes();
    const end = saslRefusalEnd(bytes);
    if (end !== undefined && bytes.length >= SASL_HEADER_BYTES) {
      const text = quotedText(bytes.subarray(SASL_HEADER_BYTES, end));
      const message = `The server expects a login by SASL${text ? `, and said ${text}` : ""}`;
      return new TransportError("authentication-failed", message, { cause: error });
    }
    const found = /^\s*\[\s*1\s*,/.test(String.fromCharCode(...bytes.subarray(0, 16)))
      ? undefined
      : describeForeign(bytes);
    if (found === undefined) return error;
    const reason = `the server's answer is ${found}, expected a Thrift message`;
    return new ProtocolError(error.code === "bad-version" ? error.code : "invalid-data", reason, {
      offset: 0,
      cause: error,
    });
  }

  async #readSaslRefusal(): Promise<void> {
    const isWhole = (): boolean => this.#bytes().length >= Math.min(SAMPLE_BYTES, saslRefusalEnd(this.#bytes()) ?? 0);
    while (!isWhole() && (await this.supply.next()));
  }
}

/** Where a SASL refusal ends, if `bytes` may begin one. It is the status 3 or 4, a length of 4 bytes, and a short text. */
function saslRefusalEnd([status, first, second, third = 0, fourth = 0]: Uint8Array): number | undefined {
  const isRefusal = (status === 3 || status === 4) && first === 0 && second === 0;
  return isRefusal ? SASL_HEADER_BYTES + 256 * third + fourth : undefined;
}
