import type { ByteOutput } from "../../wire/byte-output.ts";
import { Fault } from "../../wire/fault.ts";
import { splitInt64 } from "../../wire/int64.ts";
import type { Dialect, Settings } from "../../wire/settings.ts";
import { MAX_TOKEN_BYTES, type WriteTemplate } from "../../wire/template.ts";
import type { Encoder, EnvelopeForm } from "../../wire/tokens.ts";
import { type Envelope, WireType, wireTypeName } from "../../wire/wire-type.ts";
import { envelopeNumber, LengthPrefixedEncoder } from "../length-prefixed.ts";
import { FALSE, type Flavour, flavourOf, idOfType, isContested, PROTOCOL_ID, TRUE } from "./type-ids.ts";
import { writeFieldHeader, writeText, writeVarint, writeZigzag64, zigzag } from "./varint.ts";
import { writeTemplate } from "./write-template.ts";

interface Saved {
  readonly flavour: Flavour;
  readonly depth: number;
  readonly lastId: number;
  readonly pendingId: number | undefined;
}

export class CompactEncoder extends LengthPrefixedEncoder implements Encoder {
  template!: WriteTemplate;
  readonly #dialect: Dialect;
  #flavour!: Flavour;
  /** The last field id of each enclosing struct. */
  readonly #outerIds: number[] = [];
  #lastId = 0;
  /** The id of a bool field that has begun. Its header holds the value, so it is written by `writeBool`. */
  #pendingId: number | undefined;

  constructor(output: ByteOutput, settings: Settings) {
    super(output);
    this.#dialect = settings.dialect;
    this.#use(flavourOf(settings.dialect));
  }

  get flavour(): Flavour {
    return this.#flavour;
  }

  save(): Saved {
    return { flavour: this.#flavour, depth: this.#outerIds.length, lastId: this.#lastId, pendingId: this.#pendingId };
  }

  restore({ flavour, depth, lastId, pendingId }: Saved): void {
    this.#use(flavour);
    this.#outerIds.length = depth;
    this.#lastId = lastId;
    this.#pendingId = pendingId;
  }

  writeEnvelopeBegin({ name, type, seqId }: Envelope, form?: EnvelopeForm): void {
    this.#use(flavourOf(this.#dialect, form === "v1" ? 1 : form === "v2" ? 2 : undefined));
    this.output.writeByte(PROTOCOL_ID);
    this.output.writeByte((envelopeNumber(type) << 5) | this.#flavour.version);
    this.writeSize(seqId);
    this.writeString(name);
  }

  writeEnvelopeEnd(): void {
    this.#use(flavourOf(this.#dialect));
  }

  writeStructBegin(): void {
    this.#outerIds.push(this.#lastId);
    this.#lastId = 0;
  }

  writeStructEnd(): void {
    this.output.writeByte(0);
    this.#lastId = this.#outerIds.pop() as number;
  }

  writeFieldBegin(id: number, type: WireType): void {
    if (type === WireType.Bool) this.#pendingId = id;
    else this.#writeHeader(id, this.#idOf(type));
  }

  writeListBegin(type: WireType, length: number): void {
    this.output.writeByte((Math.min(length, 15) << 4) | this.#idOf(type));
    if (length >= 15) this.writeSize(length);
  }

  writeMapBegin(keyType: WireType | undefined, valueType: WireType | undefined, length: number): void {
    const types = length > 0 && keyType && valueType && (this.#idOf(keyType) << 4) | this.#idOf(valueType);
    this.writeSize(length);
    if (types) this.output.writeByte(types);
  }

  writeBool(value: boolean): void {
    if (this.#pendingId === undefined) this.output.writeByte(value ? TRUE : FALSE);
    else this.#writeHeader(this.#pendingId, value ? TRUE : FALSE);
    this.#pendingId = undefined;
  }

  writeInt16(value: number): void {
    this.writeSize(zigzag(value));
  }

  writeInt32(value: number): void {
    this.writeSize(zigzag(value));
  }

  writeInt64(value: bigint | number): void {
    const start = this.output.reserve(MAX_TOKEN_BYTES);
    splitInt64(value);
    this.output.position = writeZigzag64(this.output.view, start);
  }

  writeDouble(value: number): void {
    const index = this.output.reserve(8);
    this.output.view.setFloat64(index, value, this.#flavour.littleEndian);
  }

  writeString(value: string): void {
    const start = this.output.reserve(MAX_TOKEN_BYTES + 3 * value.length);
    this.output.position = writeText(this.output.bytes, start, value, true);
  }

  protected writeSize(size: number): void {
    const start = this.output.reserve(MAX_TOKEN_BYTES);
    this.output.position = writeVarint(this.output.bytes, start, size);
  }

  #writeHeader(id: number, typeId: number): void {
    const start = this.output.reserve(MAX_TOKEN_BYTES);
    this.output.position = writeFieldHeader(this.output.bytes, start, this.#lastId, id, typeId);
    this.#lastId = id;
  }

  #use(flavour: Flavour): void {
    if (flavour !== this.#flavour) this.template = writeTemplate(flavour);
    this.#flavour = flavour;
  }

  #idOf(type: WireType): number {
    const { contested } = this.#flavour;
    if (!isContested(type) || type === contested) return idOfType(type);
    const dialect = type === WireType.Uuid ? "apache" : "fbthrift";
    const reason = `Compact has ${wireTypeName(type)} only in the dialect "${dialect}", and here it would read as ${wireTypeName(contested)}`;
    throw new Fault("not-implemented", reason);
  }
}
