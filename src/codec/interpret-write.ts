/**
 * Writes values by following a plan. This defines the bytes and the errors, which compiled writers must match.
 * @module
 */

import { elementsOf, entriesOf, isScalarOf, isStructLike, unacceptable } from "../schema/accepted.ts";
import { fillerOf, isFiller } from "../schema/defaults.ts";
import { keyStep, valueStep } from "../schema/path.ts";
import { allowsEmptyUnion, type FieldPlan, getField, type Plan, type Struct } from "../schema/plan.ts";
import { mistyped, type UnknownField, unknownFields, writeUnknownField } from "../schema/unknown.ts";
import { Fault, overLimit, within } from "../wire/fault.ts";
import { type Fixed, writeFixed } from "../wire/scanner.ts";
import type { Settings } from "../wire/settings.ts";
import type { Encoder } from "../wire/tokens.ts";
import { isWellFormed } from "../wire/utf8.ts";
import { WireType } from "../wire/wire-type.ts";

/** Thrown to abandon a value that has turned out large enough to be worth compiling for. */
export const TOO_LARGE: unique symbol = Symbol("too large to interpret");

export class WriteInterpreter {
  readonly #encoder: Encoder;
  readonly #settings: Settings;
  readonly #stopAt: number;

  /** @param stopAt The index in the output past which a container throws `TOO_LARGE`. */
  constructor(encoder: Encoder, settings: Settings, stopAt = Infinity) {
    this.#stopAt = stopAt;
    this.#encoder = encoder;
    this.#settings = settings;
  }

  /** @param depth How many values enclose this one. */
  write(plan: Plan, value: unknown, depth: number): void {
    const { kind, wireType } = plan;
    if (wireType === WireType.Struct) this.#writeStruct(plan, value, depth);
    else if (wireType === WireType.Map) this.#writeMap(plan, value, depth);
    else if (wireType === WireType.List || wireType === WireType.Set) this.#writeList(plan, value, depth);
    else if (!isScalarOf(kind, value)) throw unacceptable(kind, value);
    else if (kind === "string") this.#writeString(value as string);
    else if (kind === "binary") this.#encoder.writeBinary(value as Uint8Array);
    else writeFixed(this.#encoder, wireType, value as Fixed);
  }

  enter(depth: number): void {
    const { maxDepth } = this.#settings;
    if (depth >= maxDepth) throw overLimit("the nesting", "maxDepth", maxDepth);
  }

  /** Each element takes at least a byte. */
  #checkSize(elementCount: number): void {
    if (this.#encoder.output.position + elementCount > this.#stopAt) throw TOO_LARGE;
  }

  #writeString(value: string): void {
    if (this.#settings.utf8 === "error" && !isWellFormed(value)) {
      throw new Fault("invalid-data", 'the string has a lone surrogate, which only utf8: "replace" lets pass');
    }
    this.#encoder.writeString(value);
  }

  #writeStruct(plan: Plan, struct: unknown, depth: number): void {
    const encoder = this.#encoder;
    if (!isStructLike(struct)) throw unacceptable(plan.kind, struct);
    plan.isUsed = true;
    this.enter(depth);
    let unknown = struct[unknownFields] as readonly UnknownField[] | undefined;
    // A member that the user has set replaces the unknown one.
    if (plan.kind === "union" && checkUnion(plan, struct, this.#settings)) unknown = undefined;
    encoder.writeStructBegin();
    for (const field of plan.fields) {
      try {
        // Of a kept field and the schema's field with the same id, only one is written.
        const kept = unknown && keptWithId(unknown, field.id);
        if (kept) {
          if (!replaces(getField(struct, field), kept)) continue;
          unknown = unknown?.filter(({ id }) => id !== kept.id);
        }
        const value = valueToWrite(struct, field);
        if (value === undefined) continue;
        encoder.writeFieldBegin(field.id, field.plan.wireType);
        this.write(field.plan, value, depth + 1);
        encoder.writeFieldEnd();
      } catch (error) {
        throw within(error, `.${field.name}`);
      }
    }
    for (const field of unknown ?? []) {
      try {
        writeUnknownField(encoder, field, depth + 1, this);
      } catch (error) {
        throw within(error, `.(field ${field.id})`);
      }
    }
    encoder.writeStructEnd();
  }

  #writeList(plan: Plan, value: unknown, depth: number): void {
    const elements = elementsOf(plan.kind, value);
    if (!elements) throw unacceptable(plan.kind, value);
    this.enter(depth);
    const { length } = elements;
    this.#checkSize(length);
    this.#encoder.writeListBegin(plan.element.wireType, length);
    let index = 0;
    try {
      for (; index < length; index++) this.write(plan.element, elements[index], depth + 1);
    } catch (error) {
      throw within(error, `[${index}]`);
    }
    if (elements !== value && (value as Set<unknown>).size !== length) throw sizeChanged();
    this.#encoder.writeListEnd();
  }

  #writeMap(plan: Plan, value: unknown, depth: number): void {
    const entries = entriesOf(plan.key.kind, value);
    if (!entries) throw unacceptable(plan.kind, value);
    this.enter(depth);
    const { size } = entries;
    this.#checkSize(size);
    this.#encoder.writeMapBegin(plan.key.wireType, plan.element.wireType, size);
    let index = 0;
    for (const [key, item] of entries) {
      if (index === size) throw sizeChanged();
      let inKey = true;
      try {
        this.write(plan.key, key, depth + 1);
        inKey = false;
        this.write(plan.element, item, depth + 1);
      } catch (error) {
        throw within(error, inKey ? keyStep(index) : valueStep(key, index));
      }
      index++;
    }
    if (index !== size) throw sizeChanged();
    this.#encoder.writeMapEnd();
  }
}

const keptWithId = (unknown: readonly UnknownField[], id: number) => unknown.find((kept) => kept.id === id);

/** Whether the program has set `value` in place of a kept field. The default that reading filled in for it does not count. */
function replaces(value: unknown, kept: UnknownField): boolean {
  const field = mistyped.get(kept);
  return value !== undefined && !(field?.onRead === "fill" && isFiller(field, value));
}

/** The fault for a `Map` or `Set` that a getter has changed after its size was written. */
export function sizeChanged(): Fault {
  return new Fault("invalid-data", "a Map or Set changed its size while it was being written");
}

/** The field's own value or its filler; `undefined` if it is to be left out. */
export function valueToWrite(struct: Struct, field: FieldPlan): unknown {
  const value = getField(struct, field);
  if (value !== undefined || field.onWrite === "omit") return value;
  if (field.onWrite === "error") throw new Fault("missing-field", "the field is required, and it is not set");
  return fillerOf(field)?.value;
}

/** Refuses a union with the wrong number of members, and says whether it has a known one. */
export function checkUnion(plan: Plan, union: Struct, settings: Settings): boolean {
  const [first, second] = plan.fields.filter((field) => getField(union, field) !== undefined);
  if (first && second) {
    throw new Fault("invalid-data", `the union has both ${first.name} and ${second.name}, expected one member`);
  }
  if (!first && !union[unknownFields] && !allowsEmptyUnion(settings)) {
    const names = plan.fields.map((field) => field.name).join(", ");
    throw new Fault("missing-field", `the union has no member, expected one of ${names}`);
  }
  return first !== undefined;
}
