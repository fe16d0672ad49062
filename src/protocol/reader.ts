import type { StreamDecoder } from "../codec/stream-decoder.ts";
import { pieceStream } from "../io/piece-stream.ts";
import type { Bytes } from "../io/source.ts";
import { type Plan, planOf } from "../schema/plan.ts";
import { binary, string } from "../schema/t.ts";
import type { Infer, Type } from "../schema/types.ts";
import { copyBytes, NEED_MORE } from "../wire/byte-input.ts";
import { TransportError } from "../wire/errors.ts";
import { toProtocolError } from "../wire/fault.ts";
import { readFixed } from "../wire/scanner.ts";
import type { Decoder } from "../wire/tokens.ts";
import {
  assertLength,
  assertWireType,
  type Envelope,
  type FieldHeader,
  type ListHeader,
  type MapHeader,
  WireType,
} from "../wire/wire-type.ts";
import { type Kind, misuse, Nesting } from "./nesting.ts";

/**
 * Reads a stream token by token, or value by value, in any mix. Await each call before making the next.
 * @example
 * await reader.readStructBegin();
 * for (let field; (field = await reader.readFieldBegin()); await reader.readFieldEnd()) await reader.skip(field.type);
 * await reader.readStructEnd();
 */
export class Reader {
  /** @internal */
  readonly values: StreamDecoder;
  readonly #decoder: Decoder;
  readonly #nesting: Nesting;
  readonly #signal: AbortSignal | undefined;
  #busy = false;
  /** Set once the place in the stream is lost, or the reader is closed. */
  #failure: { readonly reason: unknown } | undefined;
  /** Passes over what is left of the last `readBinaryStream`. */
  #leaveBinary: (() => Promise<void>) | undefined;

  private constructor(values: StreamDecoder, signal: AbortSignal | undefined) {
    this.values = values;
    this.#decoder = values.decoder;
    this.#nesting = new Nesting(values.settings.maxDepth, (found, expected) => values.decoder.accepts(found, expected));
    this.#signal = signal;
  }

  /** @internal */
  static over(values: StreamDecoder, signal?: AbortSignal): Reader {
    return new Reader(values, signal);
  }

  /** How many bytes of the stream have been read. */
  get offset(): number {
    return this.values.input.offset;
  }

  /** A whole value, at compiled speed. If it is refused, nothing is consumed, so it can still be skipped. */
  read<T extends Type>(type: T): Promise<Infer<T>> {
    return this.#call(() => this.#readWhole(planOf(type, this.values.settings)), type);
  }

  /** Passes over a value of any size without building it. */
  skip(type: WireType): Promise<void> {
    return this.#call(async () => {
      assertWireType(type);
      this.#nesting.expectValue(type);
      await this.#orLosePlace(this.values.pass(this.values.createScan(type, this.#nesting.depth)));
      this.#nesting.tookValue();
    });
  }

  readBool(): Promise<boolean> {
    return this.#fixed(WireType.Bool);
  }

  readInt8(): Promise<number> {
    return this.#fixed(WireType.Int8);
  }

  readInt16(): Promise<number> {
    return this.#fixed(WireType.Int16);
  }

  readInt32(): Promise<number> {
    return this.#fixed(WireType.Int32);
  }

  readInt64(): Promise<bigint> {
    return this.#fixed(WireType.Int64);
  }

  readFloat(): Promise<number> {
    return this.#fixed(WireType.Float);
  }

  readDouble(): Promise<number> {
    return this.#fixed(WireType.Double);
  }

  readUuid(): Promise<string> {
    return this.#fixed(WireType.Uuid);
  }

  readString(): Promise<string> {
    return this.read(string);
  }

  readBinary(): Promise<Bytes> {
    return this.read(binary);
  }

  /**
   * A binary of any size, as a stream. The next call on the reader passes over whatever has not been read from it.
   * `length` is `undefined` in JSON, which declares none.
   */
  readBinaryStream(): Promise<{ readonly length: number | undefined; readonly stream: ReadableStream<Bytes> }> {
    return this.#token(() => {
      this.#nesting.expectValue(WireType.Binary);
      const length = this.#decoder.readPiecesBegin("binary");
      this.#nesting.tookValue();
      const readPiece = () => this.#orLosePlace(this.values.input.retry(() => this.#decoder.readPiece()));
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
    return this.#end("envelope", () => this.#decoder.readEnvelopeEnd());
  }

  readStructBegin(): Promise<void> {
    return this.#token(() => {
      this.#nesting.expectNested(WireType.Struct);
      this.#decoder.readStructBegin();
      this.#nesting.begin("struct", 0);
    });
  }

  readStructEnd(): Promise<void> {
    return this.#end("struct", () => {
      if (!this.#nesting.structHasStopped) throw misuse("the struct ends only once readFieldBegin has given undefined");
      this.#decoder.readStructEnd();
    });
  }

  /** `undefined` at the stop field. */
  readFieldBegin(): Promise<FieldHeader | undefined> {
    return this.#token(() => {
      this.#nesting.expectComplete("struct");
      if (this.#nesting.structHasStopped) return undefined;
      if (this.#nesting.fieldIsDone) this.#endField();
      const field = this.#decoder.readFieldBegin();
      this.#nesting.beginField(field?.type);
      return field;
    });
  }

  readFieldEnd(): Promise<void> {
    return this.#token(() => this.#endField());
  }

  readListBegin(): Promise<ListHeader> {
    return this.#beginList("list", WireType.List);
  }

  readListEnd(): Promise<void> {
    return this.#end("list", () => this.#decoder.readListEnd());
  }

  readSetBegin(): Promise<ListHeader> {
    return this.#beginList("set", WireType.Set);
  }

  readSetEnd(): Promise<void> {
    return this.#end("set", () => this.#decoder.readListEnd());
  }

  readMapBegin(): Promise<MapHeader> {
    return this.#token(() => {
      this.#nesting.expectNested(WireType.Map);
      const header = this.#decoder.readMapBegin();
      this.#nesting.begin("map", 2 * header.length, header.valueType, header.keyType);
      return header;
    });
  }

  readMapEnd(): Promise<void> {
    return this.#end("map", () => this.#decoder.readMapEnd());
  }

  /** Raw bytes that lie between values, such as a file's magic number. */
  readBytes(length: number): Promise<Bytes> {
    return this.#token(() => {
      const { input } = this.values;
      assertLength(length);
      this.#nesting.expectOutside("raw bytes");
      input.limitValue(this.values.settings.maxRecordBytes);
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
      return this.values.input.skip(length);
    });
  }

  /** Waits for another byte, or for the end of the stream. */
  atEnd(): Promise<boolean> {
    return this.#call(() => this.values.atEnd());
  }

  /** Cancels the source, unless `preventCancel` is set, and unlocks it. A pending read rejects. */
  close(): Promise<void> {
    this.#failure = { reason: new TransportError("not-open", "Cannot read: the reader is closed") };
    return this.values.input.supply.cancel();
  }

  async #readWhole(plan: Plan): Promise<unknown> {
    this.#nesting.expectValue(plan.wireType);
    const { depth } = this.#nesting;
    const value = this.values.readAtHand(plan, depth) ?? (await this.values.readOnArrival(plan, depth));
    this.#nesting.tookValue();
    return value;
  }

  #fixed<T>(type: WireType): Promise<T> {
    return this.#token(() => {
      this.#nesting.expectValue(type);
      const value = readFixed(this.#decoder, type);
      this.#nesting.tookValue();
      return value as T;
    });
  }

  #beginList(kind: Kind, type: WireType): Promise<ListHeader> {
    return this.#token(() => {
      this.#nesting.expectNested(type);
      const header = this.#decoder.readListBegin();
      this.#nesting.begin(kind, header.length, header.type);
      return header;
    });
  }

  #end(kind: Kind, read: () => void): Promise<void> {
    return this.#token(() => {
      this.#nesting.expectComplete(kind);
      read();
      this.#nesting.end();
    });
  }

  #endField(): void {
    this.#nesting.expectFieldEnd();
    this.#decoder.readFieldEnd();
    this.#nesting.endField();
  }

  /** For work that consumes as it goes, so that a failure leaves the reader in the middle of a value. */
  #orLosePlace<T>(work: Promise<T>): Promise<T> {
    return work.catch((error) => {
      this.#failure ??= { reason: toProtocolError(error, { offset: this.offset }) };
      throw this.#failure.reason;
    });
  }

  /** Most tokens are at hand, and then cost no more than the promise. `read` must be safe to repeat. */
  #token<T>(read: () => T): Promise<T> {
    if (!this.#busy && !this.#failure && !this.#leaveBinary && !this.#signal?.aborted) {
      try {
        return Promise.resolve(read());
      } catch (error) {
        if (error !== NEED_MORE) return Promise.reject(toProtocolError(error, { offset: this.offset }));
      }
    }
    return this.#call(() => this.values.input.retry(read));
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
