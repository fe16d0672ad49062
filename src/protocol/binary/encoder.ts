import type { ByteOutput } from "../../wire/byte-output.ts";
import { HIGH, halves, LOW, splitInt64 } from "../../wire/int64.ts";
import type { Settings } from "../../wire/settings.ts";
import type { Encoder, EnvelopeForm } from "../../wire/tokens.ts";
import { encodeUtf8 } from "../../wire/utf8.ts";
import type { Envelope, WireType } from "../../wire/wire-type.ts";
import { envelopeNumber, LengthPrefixedEncoder } from "../length-prefixed.ts";
import { writeTemplate } from "./template.ts";

export class BinaryEncoder extends LengthPrefixedEncoder implements Encoder {
  readonly template = writeTemplate;
  readonly #writesOld: boolean;

  constructor(output: ByteOutput, settings: Settings) {
    super(output);
    this.#writesOld = settings.oldEnvelope === "write";
  }

  save(): undefined {}
  restore(): void {}

  writeEnvelopeBegin({ name, type, seqId }: Envelope, form?: EnvelopeForm): void {
    const old = form === "old" || (form !== "strict" && this.#writesOld);
    if (!old) this.writeInt32(0x80010000 | envelopeNumber(type));
    this.writeString(name);
    if (old) this.output.writeByte(envelopeNumber(type));
    this.writeInt32(seqId);
  }

  writeEnvelopeEnd(): void {}
  writeStructBegin(): void {}

  writeStructEnd(): void {
    this.output.writeByte(0);
  }

  writeFieldBegin(id: number, type: WireType): void {
    const index = this.output.reserve(3);
    this.output.bytes[index] = type;
    this.output.view.setInt16(index + 1, id);
  }

  writeListBegin(type: WireType, length: number): void {
    this.output.writeByte(type);
    this.writeInt32(length);
  }

  /** Unknown types are written as 0, which is what Apache's readers make of an empty Compact map. */
  writeMapBegin(keyType: WireType | undefined, valueType: WireType | undefined, length: number): void {
    this.output.writeByte(keyType ?? 0);
    this.output.writeByte(valueType ?? 0);
    this.writeInt32(length);
  }

  writeBool(value: boolean): void {
    this.output.writeByte(value ? 1 : 0);
  }

  writeInt16(value: number): void {
    const index = this.output.reserve(2);
    this.output.view.setInt16(index, value);
  }

  writeInt32(value: number): void {
    const index = this.output.reserve(4);
    this.output.view.setInt32(index, value);
  }

  writeInt64(value: bigint | number): void {
    splitInt64(value);
    this.writeInt32(halves[HIGH] as number);
    this.writeInt32(halves[LOW] as number);
  }

  writeDouble(value: number): void {
    const index = this.output.reserve(8);
    this.output.view.setFloat64(index, value);
  }

  writeString(value: string): void {
    const { output } = this;
    const start = output.reserve(4 + 3 * value.length) + 4;
    output.position = encodeUtf8(output.bytes, start, value, true);
    output.view.setInt32(start - 4, output.position - start);
  }

  protected writeSize(size: number): void {
    this.writeInt32(size);
  }
}
