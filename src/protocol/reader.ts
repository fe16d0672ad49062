import type { StreamDecoder } from "../codec/stream-decoder.ts";
import { pieceStream } from "../io/piece-stream.ts";
import { type Bytes, ignore } from "../io/source.ts";
import { planOf } from "../schema/plan.ts";
import { binary, string } from "../schema/t.ts";
import type { Infer, Type } from "../schema/types.ts";
import { copyBytes, NEED_MORE } from "../wire/byte-input.ts";
import { TransportError } from "../wire/errors.ts";
import { toProtocolError } from "../wire/fault.ts";
import { describeValue } from "../wire/text.ts";
import type { Decoder } from "../wire/tokens.ts";
import {
  assertLength,
  assertWireType,
  type Envelope,
  type FieldHeader,
  isNested,
  type ListHeader,
  type MapHeader,
  WireType,
} from "../wire/wire-type.ts";
import { misuse, type Nesting } from "./nesting.ts";
import { TokenReader } from "./token-reader.ts";

/** Shared by the calls that give nothing, which are a third of all tokens. */
const DONE = /* @__PURE__ */ Promise.resolve(undefined);

/**
 * Reads a stream token by token, or value by value, in any mix. Await each call before making the next.
 * @example
 * await reader.readStructBegin();
 * for (let field; (field = await reader.readFieldBegin()); await reader.readFieldEnd()) await reader.skip(field.type);
 * await reader.readStructEnd();
 */
export class Reader {
  /** @internal */
  readonly valueDecoder: StreamDecoder;
  readonly #decoder: Decoder;
  readonly #tokens: TokenReader;
  readonly #nesting: Nesting;
  /** What `readWith` hands to its callback. It has a nesting of its own, so it cannot leave the value. */
  #lentTokens: TokenReader | undefined;
  readonly #signal: AbortSignal | undefined;
  #busy = false;
  /** Why every further call fails: the reader is closed, or an error left it in the middle of a value. */
  #failure: { readonly reason: unknown } | undefined;
  /** Passes over what is left of the last `readBinaryStream`. */
  #leaveBinary: (() => Promise<void>) | undefined;

  private constructor(valueDecoder: StreamDecoder, signal: AbortSignal | undefined) {
    this.valueDecoder = valueDecoder;
    this.#decoder = valueDecoder.decoder;
    this.#tokens = TokenReader.over(valueDecoder, { canWait: true });
    this.#nesting = this.#tokens.nesting;
    this.#signal = signal;
  }

  /** @internal */
  static over(valueDecoder: StreamDecoder, signal?: AbortSignal): Reader {
    return new Reader(valueDecoder, signal);
  }

  /** How many bytes of the stream have been read. */
  get offset(): number {
    return this.valueDecoder.input.offset;
  }

  /** Reads a whole value, at compiled speed. If it is refused, nothing is consumed, so it can still be skipped. */
  read<T extends Type>(type: T): Promise<Infer<T>> {
    return this.#token((tokens) => tokens.read(type), type);
  }

  /**
   * Waits until the next value has arrived whole, and lets `read` take its tokens without a promise for each. `read` must
   * be synchronous and take all of the value. If it throws, nothing is consumed.
   * @example
   * const length = await reader.readWith(WireType.List, (tokens) => {
   *   const { type, length } = tokens.readListBegin();
   *   for (let index = 0; index < length; index++) tokens.skip(type);
   *   tokens.readListEnd();
   *   return length;
   * });
   */
  readWith<T>(type: WireType, read: (tokens: TokenReader) => T): Promise<T> {
    return this.#call(async () => {
      assertWireType(type);
      if (typeof read !== "function")
        throw new TypeError(`The callback is ${describeValue(read)}, expected a function`);
      this.#nesting.expectValue(type);
      if (!this.#isWholeAtHand(type)) await this.valueDecoder.bufferValue(type, this.#nesting.depth);
      return this.#lendTokens(type, read);
    });
  }

  /** Passes over a value of any size without building it. */
  skip(type: WireType): Promise<void> {
    if (this.#isFree() && this.#tokens.skipAtHand(type)) return DONE;
    return this.#call(async () => {
      assertWireType(type);
      this.#nesting.expectValue(type);
      await this.#orLosePlace(this.valueDecoder.pass(this.valueDecoder.createScan(type, this.#nesting.depth)));
      this.#nesting.tookValue();
    });
  }

  readBool(): Promise<boolean> {
    return this.#token((tokens) => tokens.readBool());
  }

  readInt8(): Promise<number> {
    return this.#token((tokens) => tokens.readInt8());
  }

  readInt16(): Promise<number> {
    return this.#token((tokens) => tokens.readInt16());
  }

  readInt32(): Promise<number> {
    return this.#token((tokens) => tokens.readInt32());
  }

  readInt64(): Promise<bigint> {
    return this.#token((tokens) => tokens.readInt64());
  }

  readFloat(): Promise<number> {
    return this.#token((tokens) => tokens.readFloat());
  }

  readDouble(): Promise<number> {
    return this.#token((tokens) => tokens.readDouble());
  }

  readUuid(): Promise<string> {
    return this.#token((tokens) => tokens.readUuid());
  }

  readString(): Promise<string> {
    return this.#token((tokens) => tokens.readString(), string);
  }

  readBinary(): Promise<Bytes> {
    return this.read(binary);
  }

  /**
   * Reads a binary of any size as a stream. The next call on the reader passes over whatever has not been read from it.
   * `length` is `undefined` in JSON, which declares none.
   */
  readBinaryStream(): Promise<{ readonly length: number | undefined; readonly stream: ReadableStream<Bytes> }> {
    return this.#token(() => {
      this.#nesting.expectValue(WireType.Binary);
      const length = this.#decoder.readPiecesBegin("binary");
      this.#nesting.tookValue();
      const readPiece = () => this.#orLosePlace(this.valueDecoder.input.retry(() => this.#decoder.readPiece()));
      const { stream, leave } = pieceStream(readPiece);
      this.#leaveBinary = leave;
      return { length, stream };
    });
  }

  readEnvelopeBegin(): Promise<Envelope> {
    return this.#token(() => {
      this.#nesting.expectOutside("an envelope");
      const envelope = this.#decoder.readEnvelopeBegin();
      this.#nesting.begin("envelope", 1, WireType.Struct);
      return envelope;
    });
  }

  readEnvelopeEnd(): Promise<void> {
    return this.#token(() => {
      this.#nesting.expectComplete("envelope");
      this.#decoder.readEnvelopeEnd();
      this.#nesting.end();
    });
  }

  readStructBegin(): Promise<void> {
    return this.#token((tokens) => tokens.readStructBegin());
  }

  readStructEnd(): Promise<void> {
    return this.#token((tokens) => tokens.readStructEnd());
  }

  /** Gives `undefined` at the stop field. */
  readFieldBegin(): Promise<FieldHeader | undefined> {
    if (this.#isFree()) {
      try {
        const field = this.#tokens.readFieldBegin();
        // The engine can see that a literal has no `then`. Looking for one on each header would take a tenth of the time.
        return field ? Promise.resolve({ id: field.id, type: field.type }) : DONE;
      } catch {
        // Nothing was consumed, so `#token` tries again, and waits or says what is wrong.
      }
    }
    return this.#token((tokens) => tokens.readFieldBegin());
  }

  /** May be left out, since `readFieldBegin` ends the field before it. */
  readFieldEnd(): Promise<void> {
    return this.#token((tokens) => tokens.readFieldEnd());
  }

  readListBegin(): Promise<ListHeader> {
    return this.#token((tokens) => tokens.readListBegin());
  }

  readListEnd(): Promise<void> {
    return this.#token((tokens) => tokens.readListEnd());
  }

  readSetBegin(): Promise<ListHeader> {
    return this.#token((tokens) => tokens.readSetBegin());
  }

  readSetEnd(): Promise<void> {
    return this.#token((tokens) => tokens.readSetEnd());
  }

  readMapBegin(): Promise<MapHeader> {
    return this.#token((tokens) => tokens.readMapBegin());
  }

  readMapEnd(): Promise<void> {
    return this.#token((tokens) => tokens.readMapEnd());
  }

  /** Reads raw bytes that lie between values, such as a file's magic number. */
  readBytes(length: number): Promise<Bytes> {
    return this.#token(() => {
      const { input } = this.valueDecoder;
      assertLength(length);
      this.#nesting.expectOutside("raw bytes");
      input.limitValue(this.valueDecoder.settings.maxRecordBytes);
      try {
        return copyBytes(input.bytes, input.take(length), input.position);
      } finally {
        input.limitValue(Infinity);
      }
    });
  }

  skipBytes(length: number): Promise<void> {
    return this.#call(() => {
      assertLength(length, Number.MAX_SAFE_INTEGER);
      this.#nesting.expectOutside("raw bytes");
      return this.valueDecoder.input.skip(length);
    });
  }

  /** Waits for another byte, or for the end of the stream. */
  atEnd(): Promise<boolean> {
    if (this.#isFree() && this.valueDecoder.hasMoreAtHand()) return Promise.resolve(false);
    return this.#call(() => this.valueDecoder.atEnd());
  }

  /** Cancels the source, unless `preventCancel` is set, and unlocks it. A pending read rejects. */
  close(): Promise<void> {
    this.#failure = { reason: new TransportError("not-open", "Cannot read: the reader is closed") };
    return this.valueDecoder.input.supply.cancel();
  }

  /**
   * Whether a call can go ahead at once, with nothing to wait for or to report first. It is a method, because Node 20
   * calls into its runtime for a private getter.
   */
  #isFree(): boolean {
    return !this.#busy && this.#failure === undefined && this.#leaveBinary === undefined && !this.#signal?.aborted;
  }

  async #readWhole(type: Type): Promise<unknown> {
    const plan = planOf(type, this.valueDecoder.settings);
    this.#nesting.expectValue(plan.wireType);
    const value = await this.valueDecoder.read(plan, this.#nesting.depth);
    this.#nesting.tookValue();
    return value;
  }

  /** Whether a quick look shows the next value to be whole, sound and within the limits. */
  #isWholeAtHand(type: WireType): boolean {
    const { input, settings } = this.valueDecoder;
    const start = input.position;
    const isWhole = isNested(type) && this.#decoder.skipAtHand(type, settings.maxDepth - this.#nesting.depth);
    const length = input.position - start;
    input.position = start;
    return isWhole && length <= settings.maxRecordBytes;
  }

  #lendTokens<T>(type: WireType, read: (tokens: TokenReader) => T): T {
    const tokens = (this.#lentTokens ??= TokenReader.over(this.valueDecoder, { canWait: false }));
    const { input } = this.valueDecoder;
    const { position } = input;
    const state = this.#decoder.save();
    tokens.nesting.allowOnly(type, this.#nesting.depth);
    try {
      const result = read(tokens);
      const { open, due } = tokens.nesting;
      if (open !== "readWith" || due !== undefined) throw this.#leftUnfinished(result);
      this.#nesting.tookValue();
      return result;
    } catch (error) {
      input.position = position;
      this.#decoder.restore(state);
      tokens.nesting.allowOnly(undefined, 0);
      throw error;
    }
  }

  #leftUnfinished(result: unknown): unknown {
    if (!(result instanceof Promise)) {
      return toProtocolError(misuse("the callback of readWith returned before the end of the value"), {
        offset: this.offset,
      });
    }
    result.catch(ignore); // The callback fails at its next token, and this error already says why.
    return new TypeError("The callback of readWith must be synchronous: its tokens need no await");
  }

  /** Awaits work that consumes bytes as it goes. A failure leaves the reader inside a value, so it stays failed. */
  #orLosePlace<T>(work: Promise<T>): Promise<T> {
    return work.catch((error) => {
      this.#failure ??= { reason: toProtocolError(error, { offset: this.offset }) };
      throw this.#failure.reason;
    });
  }

  /**
   * Most tokens are at hand, and then cost no more than the promise.
   * @param read Must be safe to repeat.
   * @param type Is given for a whole value, which is scanned as it arrives instead of being tried again on each chunk.
   */
  #token<T>(read: (tokens: TokenReader) => T, type?: Type): Promise<T> {
    if (this.#isFree()) {
      try {
        const token = read(this.#tokens);
        return token === undefined ? (DONE as Promise<T>) : Promise.resolve(token);
      } catch (error) {
        if (error !== NEED_MORE) return Promise.reject(toProtocolError(error, { offset: this.offset }));
      }
    }
    return this.#tokenOnArrival(read, type);
  }

  /** Apart from `#token`, because the variables that a closure captures are allocated on every call. */
  #tokenOnArrival<T>(read: (tokens: TokenReader) => T, type: Type | undefined): Promise<T> {
    if (type) return this.#call(() => this.#readWhole(type) as Promise<T>, type);
    return this.#call(() => this.valueDecoder.input.retry(() => read(this.#tokens)));
  }

  async #call<T>(work: () => Promise<T>, type?: Type): Promise<T> {
    if (this.#busy) throw new TypeError("The reader is still busy: await each call before making the next");
    this.#signal?.throwIfAborted();
    if (this.#failure) throw this.#failure.reason;
    const leaveBinary = this.#leaveBinary;
    this.#leaveBinary = undefined;
    this.#busy = true;
    try {
      if (leaveBinary) await leaveBinary();
      return await work();
    } catch (error) {
      throw toProtocolError(error, { offset: this.offset, path: type?.name });
    } finally {
      this.#busy = false;
    }
  }
}
