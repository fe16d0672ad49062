/**
 * What reading a value means. The compiled readers are a faster way to the same answers.
 * @module
 */

import { fillerOf } from "../schema/defaults.ts";
import { keyStep, valueStep } from "../schema/path.ts";
import { type FieldPlan, getField, type Plan, type Struct, setField } from "../schema/plan.ts";
import { type Budget, mistyped, readUnknownField, type UnknownField, unknownFields } from "../schema/unknown.ts";
import { NEED_MORE } from "../wire/byte-input.ts";
import { Fault, overLimit, within } from "../wire/fault.ts";
import { toSafeNumber } from "../wire/int64.ts";
import { readFixed, Scanner } from "../wire/scanner.ts";
import type { Settings } from "../wire/settings.ts";
import type { Decoder } from "../wire/tokens.ts";
import { type FieldHeader, type WireType, wireTypeName } from "../wire/wire-type.ts";

/** A container of other elements than the schema's. The field that holds it is skipped; with no field, it is an error. */
class Mismatch extends Fault {}

/** Reads one value, so that `maxItems` is counted for each. */
export class ReadInterpreter implements Budget {
  /** What the value so far counts for against `maxItems`. */
  items = 0;
  readonly #decoder: Decoder;
  readonly #settings: Settings;
  #whySkipped = "";

  constructor(decoder: Decoder, settings: Settings) {
    this.#decoder = decoder;
    this.#settings = settings;
  }

  /** @param depth How many values enclose this one. */
  read(plan: Plan, depth: number): unknown {
    const decoder = this.#decoder;
    switch (plan.kind) {
      case "string":
        return decoder.readString();
      case "i64":
        return plan.asNumber ? toSafeNumber(decoder.readInt64(), decoder.input.offset) : decoder.readInt64();
      case "i32":
      case "enum":
        return decoder.readInt32();
      case "struct":
      case "union":
      case "exception":
        return this.readStruct(plan, depth, undefined);
      case "list":
        return this.#readList(plan, depth);
      case "set":
        return new Set(this.#readList(plan, depth));
      case "map":
        return this.#readMap(plan, depth);
      case "binary":
        return decoder.readBinary();
      default:
        return readFixed(decoder, plan.wireType);
    }
  }

  /** @param existing A field that this has is left out when it is missing, instead of being filled in or refused. */
  readStruct(plan: Plan, depth: number, existing: Struct | undefined): Struct {
    const decoder = this.#decoder;
    const { fields } = plan;
    let struct: Struct = {};
    let skipped: Map<FieldPlan, string> | undefined;
    let unknown: UnknownField[] | undefined;
    this.enter(depth);
    decoder.readStructBegin();
    let next = 0;
    let needed = plan.neededFields;
    let isTidy = true;
    for (let header: FieldHeader | undefined; (header = decoder.readFieldBegin()); ) {
      const { id, type } = header;
      // Fields nearly always come in order, and looking at the next is quicker than looking it up.
      const field = next < fields.length && fields[next]?.id === id ? fields[next] : plan.fieldsById.get(id);
      try {
        const value = field && this.#readField(field.plan, type, depth + 1);
        if (field && value !== undefined) {
          setField(struct, field, value);
          if (field.onRead !== "omit") needed--;
          if (field.index < next || (next > 0 && plan.kind === "union")) isTidy = false;
          next = field.index + 1;
        } else {
          if (field) (skipped ??= new Map()).set(field, this.#whySkipped);
          const kept = this.#passField(id, type, depth + 1);
          if (kept) (unknown ??= []).push(kept);
          if (kept && field) mistyped.add(kept);
        }
        decoder.readFieldEnd();
      } catch (error) {
        throw within(error, `.${field?.name ?? `(field ${id})`}`);
      }
    }
    decoder.readStructEnd();
    if (needed > 0 || !isTidy) {
      const values = fieldValues(struct, fields);
      struct = this.assemble(plan, values, existing, skipped);
    }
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

  /** Gives `undefined`, with nothing consumed, if the data has another type than the schema. */
  #readField(plan: Plan, type: WireType, depth: number): unknown {
    if (type !== plan.wireType && !this.#decoder.accepts(type, plan.wireType)) {
      this.#whySkipped = this.#mismatch(wireTypeName(type), plan).reason;
      return undefined;
    }
    return plan.weight === 1 ? this.read(plan, depth) : this.#readHeavyField(plan, depth);
  }

  #readHeavyField(plan: Plan, depth: number): unknown {
    const decoder = this.#decoder;
    const { position } = decoder.input;
    const state = decoder.save();
    try {
      this.spend(plan.weight);
      return this.read(plan, depth);
    } catch (error) {
      if (!(error instanceof Mismatch)) throw error;
      decoder.input.position = position;
      decoder.restore(state);
      this.#whySkipped = error.reason;
      return undefined;
    }
  }

  #passField(id: number, type: WireType, depth: number): UnknownField | undefined {
    if (this.#settings.keepUnknown) return readUnknownField(this.#decoder, id, type, depth, this);
    if (!new Scanner(this.#decoder, type, depth, this.#settings.maxDepth).run()) throw NEED_MORE;
    return undefined;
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
    this.spend(length * plan.entryWeight);
    // The length is only a claim, so a long list grows as its elements come.
    const list: unknown[] = new Array(Math.min(length, 64));
    let index = 0;
    try {
      for (; index < length; index++) list[index] = this.read(element, depth + 1);
    } catch (error) {
      throw within(error, `[${index}]`);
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
    this.spend(length * plan.entryWeight);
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

// Apart from `readStruct`, whose variables a closure would move from registers to the heap.
function fieldValues(struct: Struct, fields: readonly FieldPlan[]): unknown[] {
  return fields.map((field) => getField(struct, field));
}
