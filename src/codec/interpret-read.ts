/**
 * Reads values by following a plan. This defines the results and the errors, which compiled readers must match.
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
import type { Settings, SkippedField } from "../wire/settings.ts";
import type { Decoder } from "../wire/tokens.ts";
import { type FieldHeader, isNested, type WireType, wireTypeName } from "../wire/wire-type.ts";
import { acceptsElements, containerName, convertInteger, isOtherInteger, readInteger } from "./conversions.ts";
import { emptyStruct } from "./empty-struct.ts";
import { KeyGuard, MAX_UNGUARDED_ENTRIES, type StepBudget, tooManyCollisions, toSet } from "./key-guard.ts";
import { describeSkip, KEY_STEP, type SkipLog } from "./skip-log.ts";

/** A container whose elements have another type than in the schema. The field that holds it, if any, is skipped. */
class Mismatch extends Fault {
  /** The type in the data. Each enclosing container adds itself, so at the field it is the field's type. */
  found: string;

  constructor(found: string, expected: Plan, offset: number) {
    super("invalid-data", `found ${found}, expected ${expected.type.name}`, offset);
    this.found = found;
  }
}

/** Reads one value. Each value needs a new interpreter, because `maxItems` is counted for each. */
export class ReadInterpreter implements Budget, StepBudget {
  /** The items in the value so far, as `maxItems` counts them. */
  items = 0;
  stepsLeft: number;
  readonly #decoder: Decoder;
  readonly #settings: Settings;
  readonly #skips: SkipLog | undefined;
  /** The path to the value that is being read, outermost step first. It is kept only for `skips`. */
  readonly #steps: string[] = [];
  /** The type that the data had for the last field that `#readField` did not read. */
  #found = "";

  constructor(decoder: Decoder, settings: Settings, skips?: SkipLog) {
    this.#decoder = decoder;
    this.#settings = settings;
    this.#skips = skips;
    this.stepsLeft = settings.maxItems;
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
        return this.toSet(this.#readList(plan, depth));
      case "map":
        return this.#readMap(plan, depth);
      case "binary":
        return decoder.readBinary();
      default:
        return readFixed(decoder, plan.wireType);
    }
  }

  /** @param existing The object of the option `into`. A missing field that it has is neither filled in nor refused. */
  readStruct(plan: Plan, depth: number, existing: Struct | undefined): Struct {
    const decoder = this.#decoder;
    const { fields } = plan;
    let struct = emptyStruct(plan);
    let skipped: Map<FieldPlan, string> | undefined;
    let unknown: UnknownField[] | undefined;
    plan.isUsed = true;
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
        const value = field && this.#readField(field, type, depth + 1);
        if (field && value !== undefined) {
          setField(struct, field, value);
          if (field.onRead !== "omit") needed--;
          if (field.index < next || (next > 0 && plan.kind === "union")) isTidy = false;
          next = field.index + 1;
        } else {
          if (field) (skipped ??= new Map()).set(field, this.#found);
          if (this.#skips && !plan.omits(id)) this.#noteSkip(plan, id, field ? this.#found : wireTypeName(type));
          const kept = this.#passField(id, type, depth + 1);
          if (kept) (unknown ??= []).push(kept);
          if (kept && field) mistyped.set(kept, field);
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
   * @param skipped The type that the data had for each field that was skipped.
   */
  assemble(plan: Plan, values: readonly unknown[], existing?: Struct, skipped?: Map<FieldPlan, string>): Struct {
    const struct = emptyStruct(plan);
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

  toSet(elements: readonly unknown[]): Set<unknown> {
    const set = toSet(elements, this);
    if (!set) throw tooManyCollisions(this.#settings.maxItems, this.#decoder.input.offset);
    return set;
  }

  /** Checks a key that has just been added to `map`. It gives the guard to pass in with the next key. */
  guardKey(map: ReadonlyMap<unknown, unknown>, key: unknown, earlier: KeyGuard | undefined): KeyGuard | undefined {
    if (map.size <= MAX_UNGUARDED_ENTRIES) return undefined;
    const guard = earlier ?? new KeyGuard(map, this);
    if (!guard.allows(key)) throw tooManyCollisions(this.#settings.maxItems, this.#decoder.input.offset);
    return guard;
  }

  /** Marks the start of a field's value, or without `field` of a map's key, so that fields skipped inside get their paths. */
  stepIn(field?: FieldPlan): void {
    if (this.#skips) this.#steps.push(field ? `.${field.name}` : KEY_STEP);
  }

  stepOut(): void {
    if (this.#skips) this.#steps.pop();
  }

  /** Reports a field of the struct that is being read, or with `strict` refuses it. `describe` is given the struct's path. */
  skipField(describe: (path: string) => SkippedField): void {
    if (!this.#skips) return;
    const place = this.#steps.reduce((outer, step) => outer.inner(step), this.#skips.root);
    this.#skips.note(place, describe(place.path), this.#decoder.input.offset);
  }

  #noteSkip(struct: Plan, id: number, found: string): void {
    this.skipField((path) => describeSkip(path, struct, id, found));
  }

  /** Gives `undefined`, with nothing consumed, if the data has another type than the schema. */
  #readField(field: FieldPlan, type: WireType, depth: number): unknown {
    const { plan } = field;
    if (type === plan.wireType || this.#decoder.accepts(type, plan.wireType)) {
      return plan.weight === 1 ? this.read(plan, depth) : this.#readHeavyField(field, depth);
    }
    if (this.#settings.integers === "convert" && isOtherInteger(type, plan))
      return readInteger(this.#decoder, type, plan);
    this.#found = wireTypeName(type);
    return undefined;
  }

  #readHeavyField(field: FieldPlan, depth: number): unknown {
    const decoder = this.#decoder;
    const { position } = decoder.input;
    const state = decoder.save();
    this.stepIn(field);
    try {
      this.spend(field.plan.weight);
      return this.read(field.plan, depth);
    } catch (error) {
      if (!(error instanceof Mismatch)) throw error;
      decoder.input.position = position;
      decoder.restore(state);
      this.#found = error.found;
      return undefined;
    } finally {
      this.stepOut();
    }
  }

  /**
   * Reads an element, key or value that `container` has announced as `type`, which `acceptsElements` allows.
   * @param found The container's type in the data.
   */
  #readAnnounced(type: WireType, plan: Plan, depth: number, container: Plan, found: string): unknown {
    const decoder = this.#decoder;
    if (!isOtherInteger(type, plan)) return this.read(plan, depth);
    if (this.#settings.integers === "convert") return readInteger(decoder, type, plan);
    const value = convertInteger(readFixed(decoder, type) as number | bigint, plan);
    if (value === undefined) throw new Mismatch(found, container, decoder.input.offset);
    return value;
  }

  #passField(id: number, type: WireType, depth: number): UnknownField | undefined {
    if (this.#settings.keepUnknown) return readUnknownField(this.#decoder, id, type, depth, this);
    if (!new Scanner(this.#decoder, type, depth, this.#settings.maxDepth).run()) throw NEED_MORE;
    return undefined;
  }

  #fill(field: FieldPlan, found: string | undefined): unknown {
    if (field.onRead === "error") {
      const problem = found ? `was skipped: found ${found}, expected ${field.plan.type.name}` : "is missing";
      throw within(this.#fault("missing-field", `required field ${field.id} ${problem}`), `.${field.name}`);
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
    const found = length > 0 && type !== element.wireType ? containerName(plan, [type]) : undefined;
    if (found && !acceptsElements(decoder, type, element)) throw new Mismatch(found, plan, decoder.input.offset);
    this.spend(length * plan.entryWeight);
    // The length is only a claim, so a long list grows as its elements come.
    const list: unknown[] = new Array(Math.min(length, 64));
    let index = 0;
    try {
      for (; index < length; index++) {
        list[index] = found
          ? this.#readAnnounced(type, element, depth + 1, plan, found)
          : this.read(element, depth + 1);
      }
    } catch (error) {
      if (error instanceof Mismatch && isNested(type)) error.found = `${plan.kind}<${error.found}>`;
      throw within(error, `[${index}]`);
    }
    decoder.readListEnd();
    return list;
  }

  #readMap(plan: Plan, depth: number): Map<unknown, unknown> {
    const decoder = this.#decoder;
    this.enter(depth);
    const { keyType = plan.key.wireType, valueType = plan.element.wireType, length } = decoder.readMapBegin();
    const differs = length > 0 && (keyType !== plan.key.wireType || valueType !== plan.element.wireType);
    const found = differs ? containerName(plan, [keyType, valueType]) : "";
    if (
      differs &&
      !(acceptsElements(decoder, keyType, plan.key) && acceptsElements(decoder, valueType, plan.element))
    ) {
      throw new Mismatch(found, plan, decoder.input.offset);
    }
    this.spend(length * plan.entryWeight);
    const map = new Map<unknown, unknown>();
    let guard: KeyGuard | undefined;
    for (let index = 0; index < length; index++) {
      let key: unknown;
      try {
        this.stepIn();
        key = this.#readAnnounced(keyType, plan.key, depth + 1, plan, found);
        this.stepOut();
        map.set(key, this.#readAnnounced(valueType, plan.element, depth + 1, plan, found));
      } catch (error) {
        if (key === undefined) this.stepOut();
        if (error instanceof Mismatch && isNested(key === undefined ? keyType : valueType)) {
          const parts =
            key === undefined ? [error.found, wireTypeName(valueType)] : [wireTypeName(keyType), error.found];
          error.found = `map<${parts.join(", ")}>`;
        }
        throw within(error, key === undefined ? keyStep(index) : valueStep(key, index));
      }
      guard = this.guardKey(map, key, guard);
    }
    decoder.readMapEnd();
    return map;
  }

  #fault(code: Fault["code"], reason: string): Fault {
    return new Fault(code, reason, this.#decoder.input.offset);
  }
}

// This is outside `readStruct`, because a closure there would move that method's variables from registers to the heap.
function fieldValues(struct: Struct, fields: readonly FieldPlan[]): unknown[] {
  return fields.map((field) => getField(struct, field));
}
