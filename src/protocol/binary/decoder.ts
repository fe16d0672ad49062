import type { ByteInput } from "../../wire/byte-input.ts";
import { hexByte } from "../../wire/fault.ts";
import { HIGH, halves, int64, LOW } from "../../wire/int64.ts";
import type { Settings } from "../../wire/settings.ts";
import type { Decoder, EnvelopeForm } from "../../wire/tokens.ts";
import {
  type Envelope,
  type FieldHeader,
  isWireType,
  type ListHeader,
  type MapHeader,
  WireType,
} from "../../wire/wire-type.ts";
import { LengthPrefixedDecoder } from "../length-prefixed.ts";
import { skip } from "./skip.ts";
import { readTemplate } from "./template.ts";

export class BinaryDecoder extends LengthPrefixedDecoder implements Decoder {
  readonly template = readTemplate;
  envelopeForm: EnvelopeForm | undefined;
  readonly #refusesOld: boolean;

  constructor(input: ByteInput, settings: Settings) {
    super(input, settings);
    this.#refusesOld = settings.oldEnvelope === "refuse";
  }

  save(): undefined {}
  restore(): void {}

  accepts(found: WireType, expected: WireType): boolean {
    return found === expected;
  }

  readEnvelopeBegin(): Envelope {
    this.cursor = this.input.position;
    const first = this.nextByte();
    if (first < 0x80) return this.#readOldEnvelope();
    const version = first === 0x80 ? this.nextByte() : undefined;
    if (version !== 1) {
      const found = version === undefined ? hexByte(first) : `80 ${hexByte(version)}`;
      throw this.fault("bad-version", `the envelope starts with ${found}, expected Binary's 80 01`);
    }
    this.next(1);
    const type = this.envelopeType(this.nextByte());
    const envelope = { name: this.nextName(), type, seqId: this.nextSize() };
    this.envelopeForm = "strict";
    return this.commit(envelope);
  }

  #readOldEnvelope(): Envelope {
    if (this.#refusesOld) throw this.fault("bad-version", 'the envelope has no version, and oldEnvelope is "refuse"');
    this.cursor = this.input.position;
    const envelope = { name: this.nextName(), type: this.envelopeType(this.nextByte()), seqId: this.nextSize() };
    this.envelopeForm = "old";
    return this.commit(envelope);
  }

  readEnvelopeEnd(): void {}
  readStructBegin(): void {}
  readStructEnd(): void {}

  readFieldBegin(): FieldHeader | undefined {
    const { input } = this;
    const start = input.position;
    input.require(start + 1);
    const typeId = input.bytes[start] as number;
    if (typeId === 0) return void input.take(1);
    const type = this.#wireType(typeId);
    return { id: input.view.getInt16(input.take(3) + 1), type };
  }

  readListBegin(): ListHeader {
    this.cursor = this.input.position;
    const id = this.nextByte();
    const length = this.nextLength(1);
    // Some writers leave the type of an empty container unset.
    return this.commit({ type: length === 0 && !isWireType(id) ? WireType.Int8 : this.#wireType(id), length });
  }

  readMapBegin(): MapHeader {
    this.cursor = this.input.position;
    const keyId = this.nextByte();
    const valueId = this.nextByte();
    const length = this.nextLength(2);
    if (length === 0 && !(isWireType(keyId) && isWireType(valueId))) return this.commit({ length });
    return this.commit({ keyType: this.#wireType(keyId), valueType: this.#wireType(valueId), length });
  }

  readBool(): boolean {
    this.cursor = this.input.position;
    const byte = this.nextByte();
    if (byte > 1) throw this.fault("invalid-data", `the bool is ${byte}, expected 0 or 1`);
    return this.commit(byte === 1);
  }

  readInt16(): number {
    return this.input.view.getInt16(this.input.take(2));
  }

  readInt32(): number {
    return this.input.view.getInt32(this.input.take(4));
  }

  readInt64(): bigint {
    const index = this.input.take(8);
    halves[HIGH] = this.input.view.getInt32(index);
    halves[LOW] = this.input.view.getInt32(index + 4);
    return int64[0] as bigint;
  }

  readDouble(): number {
    return this.input.view.getFloat64(this.input.take(8));
  }

  protected findEnd(type: WireType, depthLeft: number): number {
    const { input } = this;
    return skip(input.bytes, input.view, input.position, input.end, type, depthLeft);
  }

  protected nextSize(): number {
    return this.input.view.getInt32(this.next(4));
  }

  #wireType(id: number): WireType {
    if (!isWireType(id)) throw this.fault("invalid-data", `the type id ${id} is not one of Binary's`);
    return id;
  }
}
