import type { WireFormat } from "../codec/wire-format.ts";
import type { Source } from "../io/source.ts";
import { formatOf, type Protocol } from "../protocol/protocol.ts";
import { Reader } from "../protocol/reader.ts";
import { assertType, type Infer, type Type } from "../schema/types.ts";
import { ThriftError } from "../wire/errors.ts";
import { toProtocolError } from "../wire/fault.ts";
import { choiceOption, type StreamOptions } from "../wire/settings.ts";
import { describeValue, quote } from "../wire/text.ts";
import { type Envelope, type EnvelopeType, envelopeTypes } from "../wire/wire-type.ts";
import { ApplicationError } from "./application-error.ts";
import { startsWithEnvelope } from "./find-envelope.ts";
import { ResponseWriter } from "./response-writer.ts";

export interface ReadRequestOptions extends StreamOptions {
  /** Needed for a source. A `Reader` has its own protocol, limits and signal. */
  readonly protocol?: Protocol | undefined;
  /** An envelope of any other type is refused before its body is read. @default ["call", "oneway"] */
  readonly expect?: EnvelopeType | readonly EnvelopeType[] | undefined;
  /** `"required"` and `"none"` take the request to have an envelope, or to be bare, without looking. @default "detect" */
  readonly envelope?: "detect" | "required" | "none" | undefined;
}

export interface ThriftRequest<Body> {
  readonly body: Body;
  /** `undefined` for a bare request. */
  readonly envelope: Envelope | undefined;
  readonly responseWriter: ResponseWriter;
}

/** Reads one struct, whole or token by token. */
export type BodyReader<Body> = (reader: Reader, envelope: Envelope | undefined) => Promise<Body>;

/** A request was refused after its form became known, so it can still be answered. `cause` says why. */
export class RequestError extends ThriftError<"invalid-message-type" | "invalid-body"> {
  override readonly name: string = "RequestError";
  readonly envelope: Envelope | undefined;
  readonly responseWriter: ResponseWriter;

  constructor(code: RequestError["code"], cause: unknown, request: Omit<ThriftRequest<unknown>, "body">) {
    super(code, cause instanceof Error ? cause.message : `Cannot read the request: ${describeValue(cause)}`, { cause });
    this.envelope = request.envelope;
    this.responseWriter = request.responseWriter;
  }
}

/**
 * Reads a request with a strict envelope, an old one or none, and waits for no byte past its end. It never cancels the
 * source. Bytes that were read ahead are lost, so on a connection that carries several requests give it a `Reader`.
 * @example
 * const { body, responseWriter } = await readRequest(Args, source, { protocol: binary, expect: "call" });
 * await responseWriter.writeResponse("reply", sink, (writer) => writer.write(Result, { success: body.a + body.b }));
 */
export function readRequest<T extends Type>(
  type: T,
  source: Source | Reader,
  options?: ReadRequestOptions,
): Promise<ThriftRequest<Infer<T>>>;
export function readRequest<Body>(
  readBody: BodyReader<Body>,
  source: Source | Reader,
  options?: ReadRequestOptions,
): Promise<ThriftRequest<Body>>;
export async function readRequest(
  body: Type | BodyReader<unknown>,
  source: Source | Reader,
  options: ReadRequestOptions = {},
): Promise<ThriftRequest<unknown>> {
  if (typeof body !== "function") assertType(body, "The request's type");
  const readBody = typeof body === "function" ? body : (reader: Reader) => reader.read(body);
  const mode = choiceOption("envelope", options.envelope, ["detect", "required", "none"]);
  const expected = expectOption(options.expect);
  const isAlone = !(source instanceof Reader);
  const reader = isAlone ? openReader(source, options) : source;
  const { valueDecoder } = reader;
  const { signal } = options;
  try {
    const isEnveloped = mode === "detect" ? await startsWithEnvelope(valueDecoder, isAlone) : mode === "required";
    const envelope = isEnveloped ? await reader.readEnvelopeBegin() : undefined;
    const { settings, decoder } = valueDecoder;
    const format = valueDecoder.format as WireFormat; // Only a whole protocol makes a `Reader`.
    const responseWriter = ResponseWriter.mirroring({ format, settings, signal, envelope, form: decoder.envelopeForm });
    const request = { envelope, responseWriter };
    if (envelope && !expected.includes(envelope.type)) {
      throw new RequestError("invalid-message-type", wrongType(envelope, expected), request);
    }
    try {
      const value = await readBody(reader, envelope);
      if (envelope) await reader.readEnvelopeEnd();
      return { body: value, ...request };
    } catch (error) {
      signal?.throwIfAborted();
      throw new RequestError("invalid-body", error, request);
    }
  } catch (error) {
    throw toProtocolError(error, { offset: reader.offset });
  } finally {
    if (isAlone) await reader.close();
  }
}

export function wrongType({ name, type }: Envelope, expected: readonly EnvelopeType[]): ApplicationError {
  const message = `The message ${quote(name)} has the type ${type}, expected ${expected.join(" or ")}`;
  return new ApplicationError("invalid-message-type", message);
}

function openReader(source: Source, options: ReadRequestOptions): Reader {
  const protocol = options.protocol as Protocol;
  formatOf({ protocol });
  return protocol.reader(source, { ...options, preventCancel: true });
}

function expectOption(expect: ReadRequestOptions["expect"] = ["call", "oneway"]): readonly EnvelopeType[] {
  const types = [expect].flat();
  if (types.length > 0 && types.every((type) => envelopeTypes.includes(type))) return types;
  throw new TypeError(`The option expect is ${describeValue(expect)}, expected some of ${envelopeTypes.join(", ")}`);
}
