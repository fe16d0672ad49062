import type { ByteInput } from "../../wire/byte-input.ts";
import { hexByte } from "../../wire/fault.ts";
import { int64 } from "../../wire/int64.ts";
import type { Dialect, Settings } from "../../wire/settings.ts";
import type { ReadTemplate } from "../../wire/template.ts";
import type { Decoder, EnvelopeForm } from "../../wire/tokens.ts";
import { type Envelope, type FieldHeader, type ListHeader, type MapHeader, WireType } from "../../wire/wire-type.ts";
import { LengthPrefixedDecoder } from "../length-prefixed.ts";
import { readTemplate } from "./read-template.ts";
import { contestedWidth, skip } from "./skip.ts";
import {
  FALSE,
  type Flavour,
  flavourOf,
  flavourWith,
  idOfType,
  isContested,
  PROTOCOL_ID,
  TRUE,
  typeOfId,
} from "./type-ids.ts";
import { readZigzag64, unzigzag } from "./varint.ts";

interface Saved {
  readonly flavour: Flavour;
  readonly depth: number;
  readonly lastId: number;
  readonly pendingBool: boolean | undefined;
}

export class CompactDecoder extends LengthPrefixedDecoder implements Decoder {
  template!: ReadTemplate;
  envelopeForm: EnvelopeForm | undefined;
  readonly #dialect: Dialect;
  #flavour!: Flavour;
  /** The last field id of each enclosing struct. */
  readonly #outerIds: number[] = [];
  #lastId = 0;
  /** The value of a bool field that has begun, which Compact stores in the field's header. */
  #pendingBool: boolean | undefined;

  constructor(input: ByteInput, settings: Settings) {
    super(input, settings);
    this.#dialect = settings.dialect;
    this.#use(flavourOf(settings.dialect));
  }

  get flavour(): Flavour {
    return this.#flavour;
  }

  save(): Saved {
    return {
      flavour: this.#flavour,
      depth: this.#outerIds.length,
      lastId: this.#lastId,
      pendingBool: this.#pendingBool,
    };
  }

  restore({ flavour, depth, lastId, pendingBool }: Saved): void {
    this.#use(flavour);
    this.#outerIds.length = depth;
    this.#lastId = lastId;
    this.#pendingBool = pendingBool;
  }

  /** A uuid and a float have the same type id, so either passes for the other, and the schema decides. */
  accepts(found: WireType, expected: WireType): boolean {
    return found === expected || (isContested(found) && isContested(expected));
  }

  assume(type: WireType): void {
    this.#use(flavourWith(this.#flavour.version, type));
  }

  readEnvelopeBegin(): Envelope {
    this.cursor = this.input.position;
    const first = this.nextByte();
    if (first !== PROTOCOL_ID)
      throw this.fault("bad-version", `the envelope starts with ${hexByte(first)}, expected Compact's 82`);
    const second = this.nextByte();
    const version = second & 0x1f;
    if (version !== 1 && version !== 2) throw this.fault("bad-version", `the version is ${version}, expected 1 or 2`);
    const type = this.envelopeType(second >> 5);
    const seqId = this.nextSize();
    const name = this.nextName();
    this.envelopeForm = `v${version}`;
    this.#use(flavourOf(this.#dialect, version));
    return this.commit({ name, type, seqId });
  }

  readEnvelopeEnd(): void {
    this.#use(flavourOf(this.#dialect));
  }

  readStructBegin(): void {
    this.#outerIds.push(this.#lastId);
    this.#lastId = 0;
  }

  readStructEnd(): void {
    this.#lastId = this.#outerIds.pop() as number;
  }

  readFieldBegin(): FieldHeader | undefined {
    this.cursor = this.input.position;
    const byte = this.nextByte();
    if (byte === 0) return this.commit(undefined);
    const type = this.#wireType(byte & 0x0f);
    const id = this.#fit16("field id", byte > 0x0f ? this.#lastId + (byte >> 4) : unzigzag(this.nextSize()));
    this.#lastId = id;
    this.#pendingBool = type === WireType.Bool ? (byte & 0x0f) === TRUE : undefined;
    return this.commit({ id, type });
  }

  readListBegin(): ListHeader {
    this.cursor = this.input.position;
    const byte = this.nextByte();
    // Some writers leave the type of an empty container unset.
    if (byte < 0x10) return this.commit({ type: typeOfId(byte, this.#flavour) ?? WireType.Int8, length: 0 });
    const type = this.#wireType(byte & 0x0f);
    return this.commit({ type, length: byte >= 0xf0 ? this.nextLength(1) : byte >> 4 });
  }

  readMapBegin(): MapHeader {
    this.cursor = this.input.position;
    const length = this.nextLength(2);
    if (length === 0) return this.commit({ length });
    const byte = this.nextByte();
    return this.commit({ keyType: this.#wireType(byte >> 4), valueType: this.#wireType(byte & 0x0f), length });
  }

  readBool(): boolean {
    const pending = this.#pendingBool;
    this.#pendingBool = undefined;
    if (pending !== undefined) return pending;
    this.cursor = this.input.position;
    const byte = this.nextByte();
    if (byte > FALSE) throw this.fault("invalid-data", `the bool is ${byte}, expected 0, 1 or 2`);
    return this.commit(byte === TRUE);
  }

  readInt16(): number {
    this.cursor = this.input.position;
    return this.commit(this.#fit16("i16", unzigzag(this.nextSize())));
  }

  readInt32(): number {
    this.cursor = this.input.position;
    return this.commit(unzigzag(this.nextSize()));
  }

  readInt64(): bigint {
    const { input } = this;
    const end = readZigzag64(input.bytes, input.view, input.position);
    input.require(Math.min(end < 0 ? input.position + 10 : end, input.end + 1));
    if (end < 0) throw this.fault("invalid-data", "the varint has more than 64 bits");
    input.position = end;
    return int64[0] as bigint;
  }

  readDouble(): number {
    return this.input.view.getFloat64(this.input.take(8), this.#flavour.littleEndian);
  }

  protected findEnd(type: WireType, depthLeft: number): number {
    const { input } = this;
    const contested = contestedWidth(this.#flavour);
    return skip(input.bytes, input.view, input.position, input.end, idOfType(type), depthLeft, contested);
  }

  protected nextSize(): number {
    const start = this.cursor;
    let bits = 0;
    for (let shift = 0; ; shift += 7) {
      const byte = this.nextByte();
      if (shift === 28 && byte > 0x0f) throw this.fault("invalid-data", "the varint has more than 32 bits", start);
      bits |= (byte & 0x7f) << shift;
      if (byte < 0x80) return bits;
    }
  }

  #use(flavour: Flavour): void {
    if (flavour !== this.#flavour) this.template = readTemplate(flavour);
    this.#flavour = flavour;
  }

  #fit16(subject: string, value: number): number {
    if ((value << 16) >> 16 === value) return value;
    throw this.fault("invalid-data", `the ${subject} is ${value}, which does not fit in 16 bits`);
  }

  #wireType(id: number): WireType {
    const type = typeOfId(id, this.#flavour);
    if (type === undefined) throw this.fault("invalid-data", `the type id ${id} is not one of Compact's`);
    return type;
  }
}
