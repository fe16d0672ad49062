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

/** Takes the values that a walk finds. */
export interface Finder {
  /** Whether the walk should pause, so that a batch can leave. */
  readonly isFull: boolean;
  /** Takes the value that the decoder is at, or gives `false` if it is not whole. */
  readLeaf(plan: Plan, depth: number): boolean;
  addLeaf(value: unknown, items: number): void;
}

/** Why a walk has paused: the record has ended, or it needs bytes, room in the batch, or a value that is not whole. */
export type Need = "nothing" | "bytes" | "room" | Plan;

export class Walk {
  #values!: StreamDecoder;
  readonly #finder: Finder;
  readonly #selection: Selection;
  readonly #levels: Level[] = [];
  /** What comes next, if not the innermost level's own token. */
  #next: "stage" | "key" | "leaf" | Scan | undefined;
  #key: unknown;
  #keyItems = 0;

  constructor(selection: Selection, finder: Finder) {
    this.#selection = selection;
    this.#finder = finder;
  }

  get depth(): number {
    return this.#levels.length;
  }

  restart(values: StreamDecoder): void {
    this.#values = values;
    this.#levels.length = 0;
    this.#descend();
  }

  /** Goes as far as it can. */
  run(): Need {
    try {
      for (;;) {
        if (this.#finder.isFull) return "room";
        const next = this.#next;
        if (next === "leaf" || next === "key") {
          const plan = (next === "leaf" ? this.#selection.leaf : this.#selection.key) as Plan;
          if (!this.#readAtHand(plan)) return plan;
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

  /** Waits for the value that `run` needed. */
  async awaitValue(plan: Plan): Promise<void> {
    const itemsBefore = this.#values.itemsBuilt;
    this.#accept(await this.#values.readOnArrival(plan, this.depth), itemsBefore);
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

  #readAtHand(plan: Plan): boolean {
    if (this.#selection.key) {
      const itemsBefore = this.#values.itemsBuilt;
      const value = this.#values.readAtHand(plan, this.depth);
      if (value !== undefined) this.#accept(value, itemsBefore);
    } else if (this.#finder.readLeaf(plan, this.depth)) {
      this.#next = undefined;
    }
    return this.#next === undefined;
  }

  #accept(value: unknown, itemsBefore: number): void {
    const items = this.#selection.leaf.weight + this.#values.itemsBuilt - itemsBefore;
    if (this.#next === "key") [this.#key, this.#keyItems] = [value, items];
    else this.#finder.addLeaf(this.#selection.key ? [this.#key, value] : value, this.#keyItems + items);
    this.#next = undefined;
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
    const found = selectIn(this.#selection, this.depth, filler?.fresh());
    for (const value of found) this.#finder.addLeaf(value, (filler?.items ?? 0) / found.length);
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
