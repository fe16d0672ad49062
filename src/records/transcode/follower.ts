import type { ValueDecoder } from "../../codec/value-decoder.ts";
import { keyStep } from "../../schema/path.ts";
import type { Plan } from "../../schema/plan.ts";
import { Fault } from "../../wire/fault.ts";
import type { Follower } from "../../wire/scanner.ts";
import type { BytesKind, Decoder, Encoder } from "../../wire/tokens.ts";
import { WireType, wireTypeName } from "../../wire/wire-type.ts";
import type { Copier } from "./copier.ts";
import type { FieldFilter } from "./field-filter.ts";
import { StringCarrier } from "./strings.ts";

interface Level {
  readonly type: WireType;
  /** `undefined` where the data departs from the schema. */
  readonly plan: Plan | undefined;
  /** `undefined` where nothing inside is removed. */
  readonly filter: FieldFilter | undefined;
  /** In a container, how many values have ended, with keys counted. */
  ended: number;
  /** In a struct, the field that is open. */
  id: number | undefined;
}

/**
 * Passes the tokens of a scan on to an encoder, except those of the fields that a filter removes. It keeps its place in
 * the schema, which tells a string from a binary, gives an empty container its types, and names the place of a fault.
 * Fields that the schema lacks are passed on too.
 */
export class SchemaFollower implements Follower {
  readonly #decoder: Decoder;
  readonly #encoder: Encoder | undefined;
  readonly #copier: Copier | undefined;
  readonly #strings: StringCarrier | undefined;
  readonly #outer: Level[] = [];
  #level: Level | undefined;
  #root: Plan | undefined;
  #rootFilter: FieldFilter | undefined;
  /** Where tokens go: to the encoder, or nowhere while a field is being removed. */
  #sink: Encoder | undefined;
  /** The struct whose open field is being removed. */
  #removingFrom: Level | undefined;

  /** Without an `encoder`, it only keeps its place. */
  constructor({ decoder, settings }: ValueDecoder, encoder?: Encoder, copier?: Copier) {
    this.#decoder = decoder;
    this.#encoder = encoder;
    this.#copier = copier;
    this.#strings = encoder && new StringCarrier(decoder, encoder, settings);
  }

  restart(root: Plan | undefined, filter?: FieldFilter): this {
    this.#root = root;
    this.#rootFilter = filter;
    this.#level = this.#removingFrom = undefined;
    this.#outer.length = 0;
    this.#sink = this.#encoder;
    return this;
  }

  /** Forgets the scan, and gives the steps from the record to where it was. */
  abandon(): string {
    const levels = this.#root && this.#level ? [...this.#outer, this.#level] : [];
    this.restart(undefined);
    const steps = levels.map(({ type, plan, ended, id }) => {
      if (type === WireType.Struct)
        return id === undefined ? "" : `.${plan?.fieldsById.get(id)?.name ?? `(field ${id})`}`;
      if (type !== WireType.Map) return `[${ended}]`;
      return ended % 2 === 0 ? keyStep(ended / 2) : `[value ${(ended - 1) / 2}]`;
    });
    return steps.join("");
  }

  nextBytesKind(): BytesKind {
    if (!this.#sink || this.#sink.isText === this.#decoder.isText) return "string";
    const kind = this.#expected()?.kind;
    if (kind === "string" || kind === "binary") return kind;
    throw new Fault("not-implemented", "the IDL has no string or binary here, and JSON needs to know which this is");
  }

  takeAtHand(type: WireType, depthLeft: number): boolean {
    const isTaken = this.#sink
      ? this.#copier?.copy(type, depthLeft, this.#expected(), this.#expectedFilter())
      : this.#decoder.skipAtHand(type, depthLeft);
    if (isTaken) this.#endValue();
    return isTaken === true;
  }

  writeStructBegin(): void {
    this.#enter(WireType.Struct);
    this.#sink?.writeStructBegin();
  }

  writeStructEnd(): void {
    this.#leave()?.writeStructEnd();
  }

  writeFieldBegin(id: number, type: WireType): void {
    const level = this.#level as Level;
    const rule = level.filter?.meet(id);
    level.id = id;
    if (rule?.inner?.fits(type) === false) throw misshapen(wireTypeName(type), rule.inner);
    if (rule?.removes) [this.#removingFrom, this.#sink] = [level, undefined];
    this.#sink?.writeFieldBegin(id, type);
  }

  writeFieldEnd(): void {
    (this.#level as Level).id = undefined;
    this.#sink?.writeFieldEnd();
    if (this.#removingFrom === this.#level) [this.#removingFrom, this.#sink] = [undefined, this.#encoder];
  }

  writeListBegin(type: WireType, length: number): void {
    const filter = this.#expectedFilter();
    if (length > 0 && filter?.element?.fits(type) === false) throw misshapen(`list<${wireTypeName(type)}>`, filter);
    const plan = this.#enter(this.#expected()?.kind === "set" ? WireType.Set : WireType.List);
    this.#sink?.writeListBegin(plan && length === 0 ? plan.element.wireType : type, length);
  }

  writeListEnd(): void {
    this.#leave()?.writeListEnd();
  }

  writeMapBegin(keyType: WireType | undefined, valueType: WireType | undefined, length: number): void {
    const filter = this.#expectedFilter();
    if (length > 0 && keyType && valueType && filter?.fitsEntries(keyType, valueType) === false) {
      throw misshapen(`map<${wireTypeName(keyType)}, ${wireTypeName(valueType)}>`, filter);
    }
    const plan = this.#enter(WireType.Map);
    if (plan && length === 0) this.#sink?.writeMapBegin(plan.key.wireType, plan.element.wireType, 0);
    else this.#sink?.writeMapBegin(keyType, valueType, length);
  }

  writeMapEnd(): void {
    this.#leave()?.writeMapEnd();
  }

  writeBool(value: boolean): void {
    this.#endValue()?.writeBool(value);
  }

  writeInt8(value: number): void {
    this.#endValue()?.writeInt8(value);
  }

  writeInt16(value: number): void {
    this.#endValue()?.writeInt16(value);
  }

  writeInt32(value: number): void {
    this.#endValue()?.writeInt32(value);
  }

  writeInt64(value: bigint | number): void {
    this.#endValue()?.writeInt64(value);
  }

  writeFloat(value: number): void {
    this.#endValue()?.writeFloat(value);
  }

  writeDouble(value: number): void {
    this.#endValue()?.writeDouble(value);
  }

  writeUuid(value: string): void {
    this.#endValue()?.writeUuid(value);
  }

  writePiecesBegin(kind: BytesKind, length: number | undefined): void {
    if (this.#sink) this.#strings?.begin(kind, length);
  }

  writePiece(bytes: Uint8Array): void {
    if (this.#sink) this.#strings?.write(bytes);
  }

  writePiecesEnd(): void {
    if (this.#sink) this.#strings?.end();
    this.#endValue();
  }

  /** What the schema has for the value that comes next. */
  #expected(): Plan | undefined {
    if (this.#level === undefined) return this.#root;
    const { type, plan, ended, id } = this.#level;
    if (type === WireType.Struct) return plan?.fieldsById.get(id as number)?.plan;
    return type === WireType.Map && ended % 2 === 0 ? plan?.key : plan?.element;
  }

  /** What is to be removed inside the value that comes next. */
  #expectedFilter(): FieldFilter | undefined {
    if (this.#level === undefined) return this.#rootFilter;
    const { type, filter, ended, id } = this.#level;
    if (type === WireType.Struct) return filter?.rules.get(id as number)?.inner;
    return type === WireType.Map && ended % 2 === 0 ? filter?.key : filter?.element;
  }

  #enter(type: WireType): Plan | undefined {
    const expected = this.#expected();
    const plan = expected?.wireType === type ? expected : undefined;
    const filter = this.#expectedFilter();
    if (this.#level) this.#outer.push(this.#level);
    this.#level = { type, plan, filter, ended: 0, id: undefined };
    return plan;
  }

  #leave(): Encoder | undefined {
    this.#level = this.#outer.pop();
    return this.#endValue();
  }

  #endValue(): Encoder | undefined {
    if (this.#level) this.#level.ended++;
    return this.#sink;
  }
}

/** Copying such a value could let through the very fields that are to be removed. */
function misshapen(found: string, { plan }: FieldFilter): Fault {
  const reason = `the data has ${found} where the IDL has ${plan.type.name}, so the fields to remove inside it cannot be found`;
  return new Fault("invalid-data", `${reason}; correct the IDL, or omit this field as a whole`);
}
