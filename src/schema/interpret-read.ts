/**
 * What reading a value means. The compiled readers are a faster way to the same answers.
 * @module
 */

import { NEED_MORE } from "../wire/byte-input.ts";
import { Fault, overLimit, within } from "../wire/fault.ts";
import { readFixed, Scanner } from "../wire/scanner.ts";
import type { Settings } from "../wire/settings.ts";
import type { Decoder } from "../wire/tokens.ts";
import { type FieldHeader, WireType, wireTypeName } from "../wire/wire-type.ts";
import { fillerOf } from "./defaults.ts";
import { keyStep, valueStep } from "./path.ts";
import { type FieldPlan, getField, HEAVY, type Plan, type Struct, setField } from "./plan.ts";
import { type Budget, readUnknownField, type UnknownField, unknownFields } from "./unknown.ts";

/** A container of other elements than the schema's. The field that holds it is skipped; with no field, it is an error. */
export class Mismatch extends Fault {}

/** Reads one value, so that `maxItems` is counted for each. */
export class ReadInterpreter implements Budget {
  /** What the value so far counts for against `maxItems`. */
  items = 0;
  readonly #decoder: Decoder;
  readonly #settings: Settings;

  constructor(decoder: Decoder, settings: Settings) {
    this.#decoder = decoder;
    this.#settings = settings;
  }

  /** @param depth How many values enclose this one. */
  read(plan: Plan, depth: number): unknown {
    switch (plan.wireType) {
      case WireType.Binary:
        return plan.kind === "string" ? this.#decoder.readString() : this.#decoder.readBinary();
      case WireType.Struct:
        return this.readStruct(plan, depth, undefined);
      case WireType.List:
        return this.#readList(plan, depth);
      case WireType.Set:
        return new Set(this.#readList(plan, depth));
      case WireType.Map:
        return this.#readMap(plan, depth);
      default:
        return readFixed(this.#decoder, plan.wireType);
    }
  }

  /** @param existing A field that this has is left out when it is missing, instead of being filled in or refused. */
  readStruct(plan: Plan, depth: number, existing: Struct | undefined): Struct {
    const decoder = this.#decoder;
    const values: unknown[] = new Array(plan.fields.length);
    let skipped: Map<FieldPlan, string> | undefined;
    let unknown: UnknownField[] | undefined;
    this.enter(depth);
    decoder.readStructBegin();
    for (let header = decoder.readFieldBegin(); header; header = decoder.readFieldBegin()) {
      const field = plan.fieldsById.get(header.id);
      try {
        const value = field && this.#readField(field, header, depth + 1);
        if (field && !(value instanceof Mismatch)) {
          values[field.index] = value;
        } else {
          if (field) (skipped ??= new Map()).set(field, (value as Mismatch).reason);
          if (this.#settings.keepUnknown) {
            (unknown ??= []).push(readUnknownField(decoder, header.id, header.type, depth + 1, this));
          } else if (!new Scanner(decoder, header.type, depth + 1, this.#settings.maxDepth).run()) {
            throw NEED_MORE;
          }
        }
        decoder.readFieldEnd();
      } catch (error) {
        throw within(error, `.${field?.name ?? `(field ${header.id})`}`);
      }
    }
    decoder.readStructEnd();
    const struct = this.assemble(plan, values, existing, skipped);
    if (unknown) struct[unknownFields] = unknown;
    return struct;
  }

  /**
   * Builds a struct from the fields that were found, by index, and applies the rules for the others.
   * @param skipped Why a field that was in the data does not count.
   */
  assemble(plan: Plan, values: readonly unknown[], existing?: Struct, skipped?: Map<FieldPlan, string>): Struct {
    const struct: Struct = {};
    let member: FieldPlan | undefined;
    for (const field of plan.fields) {
      let value = values[field.index];
      if (value === undefined) {
        if (field.onRead === "omit" || (existing && getField(existing, field) !== undefined)) continue;
        value = this.#fill(field, skipped?.get(field));
        if (value === undefined) continue;
      }
      if (member && plan.kind === "union") {
        throw this.#fault("invalid-data", `the union has both ${member.name} and ${field.name}, expected one member`);
      }
      member = field;
      setField(struct, field, value);
    }
    return struct;
  }

  enter(depth: number): void {
    const { maxDepth } = this.#settings;
    if (depth >= maxDepth) throw overLimit("the nesting", "maxDepth", maxDepth, this.#decoder.input.offset);
  }

  spend(items: number): void {
    if ((this.items += items) <= this.#settings.maxItems) return;
    throw overLimit("the number of items", "maxItems", this.#settings.maxItems, this.#decoder.input.offset);
  }

  /** Gives a `Mismatch`, with nothing consumed, if the data has another type than the schema. */
  #readField({ plan }: FieldPlan, header: FieldHeader, depth: number): unknown {
    const decoder = this.#decoder;
    if (!decoder.accepts(header.type, plan.wireType)) return this.#mismatch(wireTypeName(header.type), plan);
    if (plan.weight !== HEAVY) return this.read(plan, depth);
    const { position } = decoder.input;
    const { items } = this;
    const state = decoder.save();
    try {
      this.spend(HEAVY);
      return this.read(plan, depth);
    } catch (error) {
      if (!(error instanceof Mismatch)) throw error;
      decoder.input.position = position;
      decoder.restore(state);
      this.items = items;
      return error;
    }
  }

  #fill(field: FieldPlan, whySkipped: string | undefined): unknown {
    if (field.onRead === "error") {
      const reason = `required field ${field.id} ${whySkipped ? `was skipped: ${whySkipped}` : "is missing"}`;
      throw within(this.#fault("missing-field", reason), `.${field.name}`);
    }
    const filler = fillerOf(field);
    this.spend(filler?.items ?? 0);
    return filler?.fresh();
  }

  #readList(plan: Plan, depth: number): unknown[] {
    const decoder = this.#decoder;
    const { element } = plan;
    this.enter(depth);
    const { type, length } = decoder.readListBegin();
    if (length > 0 && !decoder.accepts(type, element.wireType)) {
      throw this.#mismatch(`${plan.kind}<${wireTypeName(type)}>`, plan);
    }
    this.spend(length * element.weight);
    const list: unknown[] = [];
    try {
      while (list.length < length) list.push(this.read(element, depth + 1));
    } catch (error) {
      throw within(error, `[${list.length}]`);
    }
    decoder.readListEnd();
    return list;
  }

  #readMap(plan: Plan, depth: number): Map<unknown, unknown> {
    const decoder = this.#decoder;
    this.enter(depth);
    const { keyType, valueType, length } = decoder.readMapBegin();
    if (length > 0 && keyType && valueType) {
      if (!decoder.accepts(keyType, plan.key.wireType) || !decoder.accepts(valueType, plan.element.wireType)) {
        throw this.#mismatch(`map<${wireTypeName(keyType)}, ${wireTypeName(valueType)}>`, plan);
      }
    }
    this.spend(length * (plan.key.weight + plan.element.weight));
    const map = new Map<unknown, unknown>();
    for (let index = 0; index < length; index++) {
      let key: unknown;
      try {
        key = this.read(plan.key, depth + 1);
        map.set(key, this.read(plan.element, depth + 1));
      } catch (error) {
        throw within(error, key === undefined ? keyStep(index) : valueStep(key, index));
      }
    }
    decoder.readMapEnd();
    return map;
  }

  #mismatch(found: string, expected: Plan): Mismatch {
    return new Mismatch("invalid-data", `found ${found}, expected ${expected.type.name}`, this.#decoder.input.offset);
  }

  #fault(code: Fault["code"], reason: string): Fault {
    return new Fault(code, reason, this.#decoder.input.offset);
  }
}
