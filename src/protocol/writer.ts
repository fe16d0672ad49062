import type { ValueEncoder } from "../codec/value-encoder.ts";
import { feed, feedBytes } from "../io/feed.ts";
import { type Items, ignore, type Source } from "../io/source.ts";
import { CHUNK_BYTES } from "../io/stream-input.ts";
import type { StreamOutput } from "../io/stream-output.ts";
import { isScalarOf } from "../schema/accepted.ts";
import { planOf } from "../schema/plan.ts";
import * as t from "../schema/t.ts";
import type { InferInput, ScalarType, Type } from "../schema/types.ts";
import { isBytes } from "../wire/byte-input.ts";
import { toProtocolError, within } from "../wire/fault.ts";
import { type Fixed, writeFixed } from "../wire/scanner.ts";
import { describeValue } from "../wire/text.ts";
import type { Encoder, EnvelopeForm } from "../wire/tokens.ts";
import { isWellFormed } from "../wire/utf8.ts";
import {
  assertEnvelope,
  assertLength,
  assertWireType,
  type Envelope,
  type FieldHeader,
  type ListHeader,
  type MapHeader,
  WireType,
} from "../wire/wire-type.ts";
import { type Kind, misuse, Nesting } from "./nesting.ts";

/** What a container holds when it is written one at a time: its elements, or a map's `[key, value]` pairs. */
export type ElementInput<T extends Type> = unknown extends InferInput<T> ? unknown : ElementOf<InferInput<T>>;
type ElementOf<Container> =
  Container extends Iterable<infer Element> ? (unknown extends Element ? unknown : Readonly<Element>) : never;

/**
 * Writes a stream token by token, or value by value, in any mix. Token writes are synchronous and go to a buffer, so
 * await `ready` now and then. The buffer also empties by itself when the producer goes idle.
 */
export class Writer {
  /** @internal */
  readonly valueEncoder: ValueEncoder<StreamOutput>;
  readonly #encoder: Encoder;
  readonly #output: StreamOutput;
  readonly #nesting: Nesting;
  /** Set while a value is being written, which runs the user's getters, or fed from a stream. */
  #busy = false;

  private constructor(valueEncoder: ValueEncoder<StreamOutput>) {
    this.valueEncoder = valueEncoder;
    this.#encoder = valueEncoder.encoder;
    this.#output = valueEncoder.output;
    this.#nesting = new Nesting(valueEncoder.settings.maxDepth);
  }

  /** @internal */
  static over(valueEncoder: ValueEncoder<StreamOutput>): Writer {
    return new Writer(valueEncoder);
  }

  /** How many bytes have been written, whether or not they have reached the sink. */
  get offset(): number {
    return this.#output.offset;
  }

  /** Resolves when the sink can take more. */
  get ready(): Promise<void> {
    return this.#betweenValues(() => this.#output.ready);
  }

  /** Writes a whole value, at compiled speed. If it is refused, none of it is written. Resolves as `ready` does. */
  async write<T extends Type>(type: T, value: InferInput<T>): Promise<void> {
    this.#value(type, value);
    if (this.#output.isFull) await this.ready;
  }

  /**
   * Writes a list, set or map of any size from its elements. The length is written first, so if it turns out wrong, or
   * an element is refused, the sink is aborted.
   */
  async writeElements<T extends Type>(type: T, length: number, elements: Items<ElementInput<T>>): Promise<void> {
    const { valueEncoder } = this;
    const { kind, key, element } = planOf(type, valueEncoder.settings);
    if (kind === "map") this.writeMapBegin({ keyType: key.wireType, valueType: element.wireType, length });
    else if (kind === "list" || kind === "set") this.#beginList(kind, { type: element.wireType, length });
    else throw new TypeError(`Cannot write the elements of ${type.name}: expected a list, set or map`);
    const { depth } = this.#nesting;
    let count = 0;
    await this.#feed(type.name, async () => {
      await feed(elements, this.#output, (item) => {
        if (count === length) throw misuse(`the length was given as ${length}, but more elements came`);
        try {
          if (kind === "map" && !Array.isArray(item))
            throw misuse(`found ${describeValue(item)}, expected [key, value]`);
          if (kind === "map") valueEncoder.write(key, (item as unknown[])[0], depth);
          valueEncoder.write(element, kind === "map" ? (item as unknown[])[1] : item, depth);
        } catch (error) {
          throw within(error, `[${count}]`);
        }
        count++;
      });
      if (count < length) throw misuse(`the length was given as ${length}, but only ${count} elements came`);
      if (kind === "map") this.#encoder.writeMapEnd();
      else this.#encoder.writeListEnd();
      this.#nesting.end();
    });
  }

  /** Writes a binary of any size from a stream. If `length` turns out wrong, the sink is aborted. */
  async writeBinaryStream(length: number, source: Source): Promise<void> {
    this.#token(() => {
      assertLength(length);
      this.#nesting.expectValue(WireType.Binary);
      this.#encoder.writePiecesBegin("binary", length);
    });
    let count = 0;
    await this.#feed("binary", async () => {
      await feedBytes(source, this.#output, (piece) => {
        if ((count += piece.length) > length) throw misuse(`the length was given as ${length}, but more bytes came`);
        this.#encoder.writePiece(piece);
      });
      if (count < length) throw misuse(`the length was given as ${length}, but only ${count} bytes came`);
      this.#encoder.writePiecesEnd();
      this.#nesting.tookValue();
    });
  }

  writeBool(value: boolean): void {
    this.#fixed(t.bool, WireType.Bool, value);
  }

  writeInt8(value: number): void {
    this.#fixed(t.i8, WireType.Int8, value);
  }

  writeInt16(value: number): void {
    this.#fixed(t.i16, WireType.Int16, value);
  }

  writeInt32(value: number): void {
    this.#fixed(t.i32, WireType.Int32, value);
  }

  writeInt64(value: bigint | number): void {
    this.#fixed(t.i64, WireType.Int64, value);
  }

  writeFloat(value: number): void {
    this.#fixed(t.float, WireType.Float, value);
  }

  writeDouble(value: number): void {
    this.#fixed(t.double, WireType.Double, value);
  }

  writeUuid(value: string): void {
    this.#fixed(t.uuid, WireType.Uuid, value);
  }

  writeString(value: string): void {
    if (
      this.#isDue(WireType.String) &&
      typeof value === "string" &&
      value.length < CHUNK_BYTES &&
      isWellFormed(value)
    ) {
      this.#output.touch();
      this.#encoder.writeString(value);
      this.#nesting.tookValue();
    } else {
      this.#value(t.string, value);
    }
  }

  writeBinary(value: Uint8Array): void {
    this.#value(t.binary, value);
  }

  writeEnvelopeBegin(envelope: Envelope): void {
    this.beginEnvelopeAs(envelope, undefined);
  }

  /** @internal */
  beginEnvelopeAs(envelope: Envelope, form: EnvelopeForm | undefined): void {
    this.#token(() => {
      assertEnvelope(envelope);
      this.#nesting.expectOutside("an envelope");
      this.#encoder.writeEnvelopeBegin(envelope, form);
      this.#nesting.begin("envelope", 1, WireType.Struct);
    });
  }

  writeEnvelopeEnd(): void {
    this.#end("envelope", () => this.#encoder.writeEnvelopeEnd());
  }

  writeStructBegin(): void {
    this.#token(() => {
      this.#nesting.expectNested(WireType.Struct);
      this.#encoder.writeStructBegin();
      this.#nesting.begin("struct", 0);
    });
  }

  /** Writes the stop field. */
  writeStructEnd(): void {
    if (this.#nesting.fieldIsDone) this.writeFieldEnd();
    this.#end("struct", () => this.#encoder.writeStructEnd());
  }

  writeFieldBegin({ id, type }: FieldHeader): void {
    if (this.#nesting.fieldIsDone) this.writeFieldEnd();
    this.#token(() => {
      assertWireType(type);
      if (typeof id !== "number" || (id << 16) >> 16 !== id) {
        throw new RangeError(`The field's id is ${describeValue(id)}, expected an integer from -32768 to 32767`);
      }
      this.#nesting.expectComplete("struct");
      this.#encoder.writeFieldBegin(id, type);
      this.#nesting.beginField(type);
    });
  }

  writeFieldEnd(): void {
    this.#token(() => {
      this.#nesting.expectFieldEnd();
      this.#encoder.writeFieldEnd();
      this.#nesting.endField();
    });
  }

  writeListBegin(header: ListHeader): void {
    this.#beginList("list", header);
  }

  writeListEnd(): void {
    this.#end("list", () => this.#encoder.writeListEnd());
  }

  writeSetBegin(header: ListHeader): void {
    this.#beginList("set", header);
  }

  writeSetEnd(): void {
    this.#end("set", () => this.#encoder.writeListEnd());
  }

  /** The types are optional for an empty map, since Compact does not store them. */
  writeMapBegin({ keyType, valueType, length }: MapHeader): void {
    this.#token(() => {
      assertLength(length);
      for (const type of [keyType, valueType]) if (length > 0 || type !== undefined) assertWireType(type);
      this.#nesting.expectNested(WireType.Map);
      this.#encoder.writeMapBegin(keyType, valueType, length);
      this.#nesting.begin("map", 2 * length, valueType, keyType);
    });
  }

  writeMapEnd(): void {
    this.#end("map", () => this.#encoder.writeMapEnd());
  }

  /** Writes raw bytes between values, such as a file's magic number or a record that is copied as it was read. */
  writeBytes(bytes: Uint8Array): void {
    this.#token(() => {
      if (!isBytes(bytes)) throw new TypeError(`Cannot write ${describeValue(bytes)}: expected a Uint8Array`);
      this.#nesting.expectOutside("raw bytes");
      this.#output.writeBytes(bytes);
    });
  }

  /** Resolves when the sink has taken all that was written. */
  flush(): Promise<void> {
    return this.#betweenValues(() => this.#output.flush());
  }

  /** Flushes, closes the sink and unlocks it. Inside an unfinished value, it aborts the sink and rejects instead. */
  async close(): Promise<void> {
    const unfinished = this.#nesting.open ?? (this.#busy ? "value" : undefined);
    if (unfinished) await this.#fail(misuse(`the writer was closed inside an unfinished ${unfinished}`), "");
    await this.#output.close();
  }

  /** Drops what has not reached the sink, aborts the sink and unlocks it. */
  abort(reason?: unknown): Promise<void> {
    return this.#output.abort(reason);
  }

  #isDue(type: WireType): boolean {
    return !this.#busy && this.#nesting.due === type;
  }

  /** Writes a valid scalar that a header has announced directly. Setting up the interpreter for it costs far more. */
  #fixed(type: ScalarType, wireType: WireType, value: Fixed): void {
    if (this.#isDue(wireType) && isScalarOf(type.kind, value)) {
      this.#output.touch();
      writeFixed(this.#encoder, wireType, value);
      this.#nesting.tookValue();
    } else {
      this.#value(type, value);
    }
  }

  #value(type: Type, value: unknown): void {
    this.#token(() => {
      const plan = planOf(type, this.valueEncoder.settings);
      this.#nesting.expectValue(plan.wireType);
      this.#busy = true;
      try {
        this.valueEncoder.write(plan, value, this.#nesting.depth);
      } finally {
        this.#busy = false;
      }
      this.#nesting.tookValue();
    }, type);
  }

  /** Puts off sending if a getter asks for it, since the buffer then holds half a value. */
  #betweenValues(send: () => Promise<void>): Promise<void> {
    if (!this.#busy) return send();
    const sent = Promise.resolve().then(send);
    sent.catch(ignore); // A failure that nobody waits for is reported by the next call.
    return sent;
  }

  #beginList(kind: "list" | "set", { type, length }: ListHeader): void {
    this.#token(() => {
      assertWireType(type);
      assertLength(length);
      this.#nesting.expectNested(kind === "list" ? WireType.List : WireType.Set);
      this.#encoder.writeListBegin(type, length);
      this.#nesting.begin(kind, length, type);
    });
  }

  #end(kind: Kind, write: () => void): void {
    this.#token(() => {
      this.#nesting.expectComplete(kind);
      write();
      this.#nesting.end();
    });
  }

  #token(write: () => void, type?: Type): void {
    if (this.#busy) throw new TypeError("The writer is still busy: await writeElements and writeBinaryStream");
    this.#output.touch();
    try {
      write();
    } catch (error) {
      throw toProtocolError(error, { action: "encode", offset: this.offset, path: type?.name });
    }
  }

  /** Runs work that sends bytes as it goes. They cannot be taken back, so a failure aborts the sink. */
  async #feed(path: string, work: () => Promise<void>): Promise<void> {
    this.#busy = true;
    try {
      await work();
    } catch (error) {
      await this.#fail(error, path);
    } finally {
      this.#busy = false;
    }
  }

  async #fail(fault: unknown, path: string): Promise<never> {
    const error = toProtocolError(fault, { action: "encode", offset: this.offset, path });
    await this.abort(error);
    throw error;
  }
}
