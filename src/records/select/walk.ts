/**
 * The way through one record to the values at a path. It is walked token by token, with an explicit stack; the values
 * themselves are read, and all else is skipped, at compiled speed.
 * @module
 */

import type { StreamDecoder } from "../../codec/stream-decoder.ts";
import type { Scan } from "../../codec/wire-format.ts";
import { fillerOf } from "../../schema/defaults.ts";
import { keyStep } from "../../schema/path.ts";
import type { FieldPlan, Plan } from "../../schema/plan.ts";
import { NEED_MORE } from "../../wire/byte-input.ts";
import { Fault, overLimit } from "../../wire/fault.ts";
import { isNested, WireType, wireTypeName } from "../../wire/wire-type.ts";
import { MAX_BATCH_ITEMS, MAX_BATCH_LENGTH } from "../decode-batches.ts";
import { type Selection, type Stage, selectIn } from "./selection.ts";

interface Level {
  readonly stage: Stage;
  /** In a container, its values with keys counted, and how many of them have begun. */
  count: number;
  begun: number;
  /** In a container of the wrong types, those types. Its values are skipped. */
  wrong: readonly [key: WireType, value: WireType] | undefined;
  /** In a struct, where the walk is, and the id of the field that it is in. */
  state: "between" | "after-value" | "stopped";
  id: number | undefined;
  seen: boolean;
}

export class Walk {
  found: unknown[] = [];
  readonly #values: StreamDecoder;
  readonly #selection: Selection;
  readonly #levels: Level[] = [];
  /** What comes next, if not the innermost level's own token. */
  #next: "stage" | "key" | "leaf" | Scan | undefined;
  #key: unknown;
  #itemsEnd = Infinity;
  /** The length of `found` and the items built at which the batch is full. */
  #fullAt = { length: MAX_BATCH_LENGTH, items: MAX_BATCH_ITEMS };

  constructor(values: StreamDecoder, selection: Selection) {
    this.#values = values;
    this.#selection = selection;
  }

  get depth(): number {
    return this.#levels.length;
  }

  /** @param holdsBack Whether all of the record's values are kept until its end, and so count as one. */
  restart(holdsBack: boolean): void {
    if (holdsBack) this.#itemsEnd = this.#values.itemsBuilt + this.#values.settings.maxItems;
    this.#levels.length = 0;
    this.#descend();
  }

  take(count = this.found.length): unknown[] {
    const taken = count === 0 ? [] : this.found;
    if (count > 0) this.found = taken.splice(count);
    this.#fullAt = { length: this.found.length + MAX_BATCH_LENGTH, items: this.#values.itemsBuilt + MAX_BATCH_ITEMS };
    return taken;
  }

  /** Goes as far as it can, and says what it needs then: bytes, room in the batch, or a value that is not whole yet. */
  run(): "nothing" | "bytes" | "room" | Plan {
    try {
      for (;;) {
        if (this.#needsRoom()) return "room";
        const next = this.#next;
        if (next === "leaf" || next === "key") {
          const plan = (next === "leaf" ? this.#selection.leaf : this.#selection.key) as Plan;
          const value = this.#values.readAtHand(plan, this.depth);
          if (value === undefined) return plan;
          this.accept(value);
        } else if (next === "stage") {
          this.#enter(this.#selection.stages[this.depth] as Stage);
        } else if (next) {
          if (!next.run()) return "bytes";
          this.#next = undefined;
        } else {
          const level = this.#levels[this.#levels.length - 1];
          if (level === undefined) return "nothing";
          if (level.stage.field) this.#continueStruct(level, level.stage.field);
          else this.#continueContainer(level);
        }
      }
    } catch (error) {
      if (error === NEED_MORE) return "bytes";
      throw error;
    }
  }

  accept(value: unknown): void {
    if (this.#next === "key") this.#key = value;
    else this.found.push(this.#selection.key ? [this.#key, value] : value);
    this.#count(this.#selection.leaf.weight);
    this.#next = undefined;
  }

  /** The steps from the record to where the walk is. */
  path(): string {
    const steps = this.#levels.map(({ stage: { plan, field }, id, begun }) => {
      if (field) return id === undefined ? "" : `.${plan.fieldsById.get(id)?.name ?? `(field ${id})`}`;
      if (plan.kind !== "map") return `[${begun - 1}]`;
      return begun % 2 === 1 ? keyStep(begun >> 1) : `[value ${(begun >> 1) - 1}]`;
    });
    this.#levels.length = 0;
    return steps.join("");
  }

  #needsRoom(): boolean {
    return this.found.length >= this.#fullAt.length || this.#values.itemsBuilt >= this.#fullAt.items;
  }

  #count(items: number): void {
    const { settings, input } = this.#values;
    if ((this.#values.itemsBuilt += items) <= this.#itemsEnd) return;
    throw overLimit("the number of items held back for onDamage", "maxItems", settings.maxItems, input.offset);
  }

  #descend(): void {
    this.#next = this.depth < this.#selection.stages.length ? "stage" : "leaf";
  }

  #skip(type: WireType): void {
    const { decoder, settings } = this.#values;
    const isPassed = isNested(type) && decoder.skipAtHand(type, settings.maxDepth - this.depth);
    this.#next = isPassed ? undefined : this.#values.createScan(type, this.depth);
  }

  #enter(stage: Stage): void {
    const { decoder, settings, input } = this.#values;
    const { plan } = stage;
    if (this.depth >= settings.maxDepth) throw overLimit("the nesting", "maxDepth", settings.maxDepth, input.offset);
    const level: Level = { stage, count: 0, begun: 0, wrong: undefined, state: "between", id: undefined, seen: false };
    if (stage.field) {
      decoder.readStructBegin();
    } else if (plan.kind === "map") {
      const { keyType, valueType, length } = decoder.readMapBegin();
      level.count = 2 * length;
      if (length > 0 && keyType && valueType) {
        const fits = decoder.accepts(keyType, plan.key.wireType) && decoder.accepts(valueType, plan.element.wireType);
        if (!fits) level.wrong = [keyType, valueType];
      }
    } else {
      const { type, length } = decoder.readListBegin();
      level.count = length;
      if (length > 0 && !decoder.accepts(type, plan.element.wireType)) level.wrong = [type, type];
    }
    const parent = this.#levels.at(-1);
    // A field of the wrong type counts as absent. Deeper in, values may have been given that cannot be taken back.
    if (level.wrong && !parent?.stage.field) {
      const reason = `found a ${plan.kind} of ${wireTypeName(level.wrong[1])}, expected ${plan.type.name}`;
      throw new Fault("invalid-data", reason, input.offset);
    }
    if (parent && !level.wrong) parent.seen = true;
    this.#levels.push(level);
    this.#next = undefined;
  }

  #continueStruct(level: Level, field: FieldPlan): void {
    const { decoder } = this.#values;
    if (level.state === "after-value") {
      decoder.readFieldEnd();
      [level.state, level.id] = ["between", undefined];
    }
    if (level.state === "between") {
      const header = decoder.readFieldBegin();
      level.state = header ? "after-value" : "stopped";
      level.id = header?.id;
      if (header?.id === field.id && decoder.accepts(header.type, field.plan.wireType)) {
        this.#descend();
        level.seen ||= this.#next === "leaf";
      } else if (header) {
        this.#skip(header.type);
      }
      return;
    }
    decoder.readStructEnd();
    if (!level.seen) this.#fill(level, field);
    this.#levels.pop();
  }

  #fill(level: Level, field: FieldPlan): void {
    if (field.onRead === "error") {
      level.id = field.id;
      throw new Fault("missing-field", `required field ${field.id} is missing`, this.#values.input.offset);
    }
    if (field.onRead === "omit") return;
    const filler = fillerOf(field);
    this.#count(filler?.items ?? 0);
    for (const value of selectIn(this.#selection, this.depth, filler?.fresh())) this.found.push(value);
  }

  #continueContainer(level: Level): void {
    const { plan } = level.stage;
    if (level.begun === level.count) {
      if (plan.wireType === WireType.Map) this.#values.decoder.readMapEnd();
      else this.#values.decoder.readListEnd();
      this.#levels.pop();
      return;
    }
    const isKey = level.begun++ % 2 === 0 && plan.wireType === WireType.Map;
    if (level.wrong) this.#skip(level.wrong[isKey ? 0 : 1]);
    else if (!isKey) this.#descend();
    else if (this.#selection.key && this.depth === this.#selection.stages.length) this.#next = "key";
    else this.#skip(plan.key.wireType);
  }
}
