import { ValueEncoder } from "../codec/value-encoder.ts";
import type { WireFormat } from "../codec/wire-format.ts";
import { Handoff, readableOf } from "../io/pair.ts";
import { type Drain, openSink, type Sink } from "../io/sink.ts";
import { type Bytes, ignore } from "../io/source.ts";
import { StreamOutput } from "../io/stream-output.ts";
import { Writer } from "../protocol/writer.ts";
import type { Settings } from "../wire/settings.ts";
import { describeValue } from "../wire/text.ts";
import type { EnvelopeForm } from "../wire/tokens.ts";
import type { Envelope } from "../wire/wire-type.ts";

export type ResponseType = "reply" | "exception";

/** Writes one struct, whole or token by token. */
export type BodyWriter = (writer: Writer) => unknown;

/** The form of a request, which its response copies. */
interface Mirrored {
  readonly format: WireFormat;
  readonly settings: Settings;
  readonly signal: AbortSignal | undefined;
  readonly envelope: Envelope | undefined;
  readonly form: EnvelopeForm | undefined;
}

/** The latest response on each shared writer. The next one waits for it, so that they do not interleave. */
const turns = /* @__PURE__ */ new WeakMap<Writer, Promise<unknown>>();

/** Answers a request in its own form: with the same kind of envelope, name and sequence id, or with no envelope. */
export class ResponseWriter {
  readonly #request: Mirrored;

  private constructor(request: Mirrored) {
    this.#request = request;
  }

  /** @internal */
  static mirroring(request: Mirrored): ResponseWriter {
    return new ResponseWriter(request);
  }

  /**
   * Writes and flushes one response, and leaves `target` open. If `write` fails before any of the body has left,
   * `target` is untouched and can take another response; after that it is aborted.
   */
  async writeResponse(type: ResponseType, target: Sink | Writer, write: BodyWriter): Promise<void> {
    assertResponseType(type);
    const { signal } = this.#request;
    if (!(target instanceof Writer)) return this.#write(type, openSink(target, { preventClose: true, signal }), write);
    const written = Promise.resolve(turns.get(target)).then(() => this.#write(type, writerDrain(target), write));
    turns.set(target, written.catch(ignore));
    return written;
  }

  /** The response as a stream, such as the body of a `Response`. It is written as it is read. */
  toStream(type: ResponseType, write: BodyWriter): ReadableStream<Bytes> {
    assertResponseType(type);
    const handoff = new Handoff();
    const drain = { write: (chunk: Uint8Array) => handoff.write(chunk), close: leaveOpen, abort: leaveOpen };
    this.#write(type, drain, write).then(
      () => handoff.close(),
      (error) => handoff.abort(error),
    );
    return readableOf(handoff) as ReadableStream<Bytes>;
  }

  async #write(type: ResponseType, target: Drain, write: BodyWriter): Promise<void> {
    const { format, settings, signal, envelope, form } = this.#request;
    const drain = new EnvelopeHolder(target);
    const writer = Writer.over(new ValueEncoder(format, new StreamOutput(drain, signal), settings));
    try {
      if (envelope) writer.beginEnvelopeAs({ ...envelope, type }, form);
      drain.held = writer.valueEncoder.output.take();
      const { offset } = writer;
      await write(writer);
      if (writer.offset === offset) throw new TypeError("The response has no body: write one struct");
      if (envelope) writer.writeEnvelopeEnd();
      await writer.close();
    } catch (error) {
      await writer.abort(error);
      throw error;
    }
  }
}

/** Holds the envelope back until the body's first bytes come, so that an early failure leaves the target untouched. */
class EnvelopeHolder implements Drain {
  held: Uint8Array | undefined;
  readonly #target: Drain;
  #hasWritten = false;

  constructor(target: Drain) {
    this.#target = target;
  }

  write(chunk: Uint8Array): Promise<void> {
    const { held } = this;
    this.held = undefined;
    this.#hasWritten = true;
    if (!held?.length) return this.#target.write(chunk);
    const joined = new Uint8Array(held.length + chunk.length);
    joined.set(held);
    joined.set(chunk, held.length);
    return this.#target.write(joined);
  }

  close(): Promise<void> {
    return this.#target.close();
  }

  abort(reason: unknown): Promise<void> {
    return this.#hasWritten ? this.#target.abort(reason) : this.#target.close().catch(ignore);
  }
}

function writerDrain(writer: Writer): Drain {
  return {
    async write(chunk) {
      writer.writeBytes(chunk);
      await writer.flush();
    },
    close: leaveOpen,
    abort: (reason) => writer.abort(reason),
  };
}

async function leaveOpen(): Promise<void> {}

function assertResponseType(type: ResponseType): void {
  if (type === "reply" || type === "exception") return;
  throw new TypeError(`The response's type is ${describeValue(type)}, expected "reply" or "exception"`);
}
