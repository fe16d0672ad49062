import type { ValueDecoder } from "../codec/value-decoder.ts";
import type { Bytes } from "../io/source.ts";
import { planOf } from "../schema/plan.ts";
import { binary, string } from "../schema/t.ts";
import type { Infer, Type } from "../schema/types.ts";
import { NEED_MORE } from "../wire/byte-input.ts";
import { toProtocolError } from "../wire/fault.ts";
import { readFixed } from "../wire/scanner.ts";
import type { Decoder } from "../wire/tokens.ts";
import { assertWireType, type FieldHeader, type ListHeader, type MapHeader, WireType } from "../wire/wire-type.ts";
import { misuse, Nesting } from "./nesting.ts";

/**
 * The token methods of a `Reader`, in synchronous form. `readWith` hands one to its callback once a whole value has
 * arrived. A call that throws consumes nothing.
 */
export class TokenReader {
  /** @internal */
  readonly nesting: Nesting;
  readonly #valueDecoder: ValueDecoder;
  readonly #decoder: Decoder;
  /** Whether the caller can wait for more bytes, and so wants `NEED_MORE` instead of an error. */
  readonly #canWait: boolean;

  private constructor(valueDecoder: ValueDecoder, canWait: boolean) {
    this.nesting = new Nesting(valueDecoder.settings.maxDepth, (found, expected) =>
      valueDecoder.decoder.accepts(found, expected),
    );
    this.#valueDecoder = valueDecoder;
    this.#decoder = valueDecoder.decoder;
    this.#canWait = canWait;
  }

  /** @internal */
  static over(valueDecoder: ValueDecoder, { canWait }: { readonly canWait: boolean }): TokenReader {
    return new TokenReader(valueDecoder, canWait);
  }

  /** How many bytes of the stream have been read. */
  get offset(): number {
    return this.#valueDecoder.input.offset;
  }

  /** Reads a whole value, at compiled speed. */
  read<T extends Type>(type: T): Infer<T> {
    try {
      const valueDecoder = this.#valueDecoder;
      const plan = planOf(type, valueDecoder.settings);
      const { depth } = this.nesting;
      this.nesting.expectValue(plan.wireType);
      const value =
        valueDecoder.readAtHand(plan, depth) ?? (this.#canWait ? undefined : valueDecoder.interpret(plan, depth));
      if (value === undefined) throw NEED_MORE;
      this.nesting.tookValue();
      return value as Infer<T>;
    } catch (error) {
      throw this.#explain(error, type);
    }
  }

  /** Passes over a value without building it. */
  skip(type: WireType): void {
    if (this.skipAtHand(type)) return;
    try {
      assertWireType(type);
      this.nesting.expectValue(type);
      if (!this.#valueDecoder.createScan(type, this.nesting.depth).run()) throw NEED_MORE;
      this.nesting.tookValue();
    } catch (error) {
      throw this.#explain(error);
    }
  }

  /**
   * Passes over the value that a header has announced if that needs no scanner, and says whether it did.
   * @internal
   */
  skipAtHand(type: WireType): boolean {
    const { nesting } = this;
    // In Compact a bool field has no bytes of its own, which only `readBool` knows.
    if (type === undefined || nesting.due !== type || type === WireType.Bool) return false;
    if (!this.#decoder.skipAtHand(type, this.#valueDecoder.settings.maxDepth - nesting.depth)) return false;
    nesting.tookValue();
    return true;
  }

  readBool(): boolean {
    return this.#fixed(WireType.Bool);
  }

  readInt8(): number {
    return this.#fixed(WireType.Int8);
  }

  readInt16(): number {
    return this.#fixed(WireType.Int16);
  }

  readInt32(): number {
    return this.#fixed(WireType.Int32);
  }

  readInt64(): bigint {
    return this.#fixed(WireType.Int64);
  }

  readFloat(): number {
    return this.#fixed(WireType.Float);
  }

  readDouble(): number {
    return this.#fixed(WireType.Double);
  }

  readUuid(): string {
    return this.#fixed(WireType.Uuid);
  }

  readString(): string {
    const { input, isText } = this.#decoder;
    // A string with a declared length is one token, and needs no interpreter unless it could exceed the limit.
    if (isText || input.end - input.position > this.#valueDecoder.settings.maxRecordBytes) return this.read(string);
    try {
      this.nesting.expectValue(WireType.String);
      const value = this.#decoder.readString();
      this.nesting.tookValue();
      return value;
    } catch (error) {
      throw this.#explain(error, string);
    }
  }

  readBinary(): Bytes {
    return this.read(binary);
  }

  readStructBegin(): void {
    try {
      this.nesting.expectNested(WireType.Struct);
      this.#decoder.readStructBegin();
      this.nesting.begin("struct", 0);
    } catch (error) {
      throw this.#explain(error);
    }
  }

  readStructEnd(): void {
    try {
      this.nesting.expectComplete("struct");
      if (!this.nesting.structHasStopped) throw misuse("the struct ends only once readFieldBegin has given undefined");
      this.#decoder.readStructEnd();
      this.nesting.end();
    } catch (error) {
      throw this.#explain(error);
    }
  }

  /** Gives `undefined` at the stop field. */
  readFieldBegin(): FieldHeader | undefined {
    const { nesting } = this;
    try {
      nesting.expectComplete("struct");
      if (nesting.structHasStopped) return undefined;
      if (nesting.fieldIsDone) this.readFieldEnd();
      const field = this.#decoder.readFieldBegin();
      nesting.beginField(field?.type);
      return field;
    } catch (error) {
      throw this.#explain(error);
    }
  }

  /** May be left out, since `readFieldBegin` ends the field before it. */
  readFieldEnd(): void {
    try {
      this.nesting.expectFieldEnd();
      this.#decoder.readFieldEnd();
      this.nesting.endField();
    } catch (error) {
      throw this.#explain(error);
    }
  }

  readListBegin(): ListHeader {
    return this.#beginList("list", WireType.List);
  }

  readListEnd(): void {
    this.#endContainer("list");
  }

  readSetBegin(): ListHeader {
    return this.#beginList("set", WireType.Set);
  }

  readSetEnd(): void {
    this.#endContainer("set");
  }

  readMapBegin(): MapHeader {
    try {
      this.nesting.expectNested(WireType.Map);
      const header = this.#decoder.readMapBegin();
      this.nesting.begin("map", 2 * header.length, header.valueType, header.keyType);
      return header;
    } catch (error) {
      throw this.#explain(error);
    }
  }

  readMapEnd(): void {
    this.#endContainer("map");
  }

  #fixed<T>(type: WireType): T {
    try {
      this.nesting.expectValue(type);
      const value = readFixed(this.#decoder, type);
      this.nesting.tookValue();
      return value as T;
    } catch (error) {
      throw this.#explain(error);
    }
  }

  #beginList(kind: "list" | "set", type: WireType): ListHeader {
    try {
      this.nesting.expectNested(type);
      const header = this.#decoder.readListBegin();
      this.nesting.begin(kind, header.length, header.type);
      return header;
    } catch (error) {
      throw this.#explain(error);
    }
  }

  #endContainer(kind: "list" | "set" | "map"): void {
    try {
      this.nesting.expectComplete(kind);
      if (kind === "map") this.#decoder.readMapEnd();
      else this.#decoder.readListEnd();
      this.nesting.end();
    } catch (error) {
      throw this.#explain(error);
    }
  }

  #explain(error: unknown, type?: Type): unknown {
    const isOverrun = error === NEED_MORE && !this.#canWait;
    const fault = isOverrun ? misuse("the tokens reach past the end of the value: check the option dialect") : error;
    return toProtocolError(fault, { offset: this.offset, path: type?.name });
  }
}
