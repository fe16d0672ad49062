import type { StreamDecoder } from "../codec/stream-decoder.ts";
import { type Fixed, type Follower, Scanner } from "../wire/scanner.ts";
import { WireType } from "../wire/wire-type.ts";

/** A base for followers of a scan that look at values and where they begin, and ignore most ends. */
export abstract class Tally implements Follower {
  protected scan(valueDecoder: StreamDecoder, type: WireType): Promise<void> | undefined {
    const scanner = new Scanner(valueDecoder.decoder, type, 0, valueDecoder.settings.maxDepth, this);
    return scanner.run() ? undefined : valueDecoder.pass(scanner);
  }

  protected abstract noteFixed(type: WireType, value: Fixed): void;
  /** A struct or container has ended. */
  protected abstract close(): void;

  abstract writeStructBegin(): void;
  abstract writeFieldBegin(id: number, type: WireType): void;
  abstract writeListBegin(type: WireType, length: number): void;
  abstract writeMapBegin(keyType: WireType | undefined, valueType: WireType | undefined, length: number): void;
  abstract writePiecesBegin(): void;
  abstract writePiece(bytes: Uint8Array): void;
  abstract writePiecesEnd(): void;

  writeFieldEnd(): void {}

  writeStructEnd(): void {
    this.close();
  }

  writeListEnd(): void {
    this.close();
  }

  writeMapEnd(): void {
    this.close();
  }

  writeBool(value: boolean): void {
    this.noteFixed(WireType.Bool, value);
  }

  writeInt8(value: number): void {
    this.noteFixed(WireType.Int8, value);
  }

  writeInt16(value: number): void {
    this.noteFixed(WireType.Int16, value);
  }

  writeInt32(value: number): void {
    this.noteFixed(WireType.Int32, value);
  }

  writeInt64(value: bigint | number): void {
    this.noteFixed(WireType.Int64, value);
  }

  writeFloat(value: number): void {
    this.noteFixed(WireType.Float, value);
  }

  writeDouble(value: number): void {
    this.noteFixed(WireType.Double, value);
  }

  writeUuid(value: string): void {
    this.noteFixed(WireType.Uuid, value);
  }
}
