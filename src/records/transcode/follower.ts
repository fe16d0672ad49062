import { keyStep } from "../../schema/path.ts";
import type { Plan } from "../../schema/plan.ts";
import { Fault } from "../../wire/fault.ts";
import type { Follower } from "../../wire/scanner.ts";
import type { Settings } from "../../wire/settings.ts";
import type { BytesKind, Decoder, Encoder } from "../../wire/tokens.ts";
import { WireType } from "../../wire/wire-type.ts";
import { StringCarrier } from "./strings.ts";

interface Level {
  readonly type: WireType;
  /** `undefined` where the data departs from the schema. */
  readonly plan: Plan | undefined;
  /** In a container, how many values have ended, with keys counted. */
  ended: number;
  /** In a struct, the field that is open. */
  id: number | undefined;
}

/**
 * Passes tokens on to an encoder while it keeps its place in a schema, which tells a string from a binary, gives an
 * empty container its types, and names the place of a fault. What the schema does not know passes all the same.
 */
export class SchemaFollower implements Follower {
  readonly #encoder: Encoder;
  readonly #strings: StringCarrier;
  readonly #needsKind: boolean;
  readonly #outer: Level[] = [];
  #level: Level | undefined;
  #root: Plan | undefined;

  constructor(decoder: Decoder, encoder: Encoder, settings: Settings) {
    this.#encoder = encoder;
    this.#strings = new StringCarrier(decoder, encoder, settings);
    this.#needsKind = decoder.isText !== encoder.isText;
  }

  restart(root: Plan | undefined): this {
    this.#root = root;
    this.#level = undefined;
    this.#outer.length = 0;
    return this;
  }

  /** The steps from the record to where the scan is. */
  path(): string {
    const levels = this.#root && this.#level ? [...this.#outer, this.#level] : [];
    const steps = levels.map(({ type, plan, ended, id }) => {
      if (type === WireType.Struct)
        return id === undefined ? "" : `.${plan?.fieldsById.get(id)?.name ?? `(field ${id})`}`;
      if (type !== WireType.Map) return `[${ended}]`;
      return ended % 2 === 0 ? keyStep(ended / 2) : `[value ${(ended - 1) / 2}]`;
    });
    return steps.join("");
  }

  nextBytesKind(): BytesKind {
    if (!this.#needsKind) return "string";
    const kind = this.#expected()?.kind;
    if (kind === "string" || kind === "binary") return kind;
    throw new Fault("not-implemented", "the IDL has no string or binary here, and JSON needs to know which this is");
  }

  writeStructBegin(): void {
    this.#enter(WireType.Struct);
    this.#encoder.writeStructBegin();
  }

  writeStructEnd(): void {
    this.#leave().writeStructEnd();
  }

  writeFieldBegin(id: number, type: WireType): void {
    (this.#level as Level).id = id;
    this.#encoder.writeFieldBegin(id, type);
  }

  writeFieldEnd(): void {
    (this.#level as Level).id = undefined;
    this.#encoder.writeFieldEnd();
  }

  writeListBegin(type: WireType, length: number): void {
    const plan = this.#enter(this.#expected()?.kind === "set" ? WireType.Set : WireType.List);
    this.#encoder.writeListBegin(plan && length === 0 ? plan.element.wireType : type, length);
  }

  writeListEnd(): void {
    this.#leave().writeListEnd();
  }

  writeMapBegin(keyType: WireType | undefined, valueType: WireType | undefined, length: number): void {
    const plan = this.#enter(WireType.Map);
    if (plan && length === 0) this.#encoder.writeMapBegin(plan.key.wireType, plan.element.wireType, 0);
    else this.#encoder.writeMapBegin(keyType, valueType, length);
  }

  writeMapEnd(): void {
    this.#leave().writeMapEnd();
  }

  writeBool(value: boolean): void {
    this.#endValue().writeBool(value);
  }

  writeInt8(value: number): void {
    this.#endValue().writeInt8(value);
  }

  writeInt16(value: number): void {
    this.#endValue().writeInt16(value);
  }

  writeInt32(value: number): void {
    this.#endValue().writeInt32(value);
  }

  writeInt64(value: bigint | number): void {
    this.#endValue().writeInt64(value);
  }

  writeFloat(value: number): void {
    this.#endValue().writeFloat(value);
  }

  writeDouble(value: number): void {
    this.#endValue().writeDouble(value);
  }

  writeUuid(value: string): void {
    this.#endValue().writeUuid(value);
  }

  writePiecesBegin(kind: BytesKind, length: number | undefined): void {
    this.#strings.begin(kind, length);
  }

  writePiece(bytes: Uint8Array): void {
    this.#strings.write(bytes);
  }

  writePiecesEnd(): void {
    this.#strings.end();
    this.#endValue();
  }

  /** What the schema has for the value that comes next. */
  #expected(): Plan | undefined {
    if (this.#level === undefined) return this.#root;
    const { type, plan, ended, id } = this.#level;
    if (type === WireType.Struct) return plan?.fieldsById.get(id as number)?.plan;
    return type === WireType.Map && ended % 2 === 0 ? plan?.key : plan?.element;
  }

  #enter(type: WireType): Plan | undefined {
    const expected = this.#expected();
    const plan = expected?.wireType === type ? expected : undefined;
    if (this.#level) this.#outer.push(this.#level);
    this.#level = { type, plan, ended: 0, id: undefined };
    return plan;
  }

  #leave(): Encoder {
    this.#level = this.#outer.pop();
    return this.#endValue();
  }

  #endValue(): Encoder {
    if (this.#level) this.#level.ended++;
    return this.#encoder;
  }
}
