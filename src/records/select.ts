/**
 * Streams the values at a path inside records of any size. The way to them is walked token by token, with an explicit
 * stack; the values themselves are read, and all else is skipped, at compiled speed.
 * @module
 */

import { fillerOf } from "../schema/defaults.ts";
import { keyStep } from "../schema/path.ts";
import type { FieldPlan, Plan } from "../schema/plan.ts";
import type { Scan } from "../schema/wire-format.ts";
import type { StreamDecoder } from "../stream/stream-decoder.ts";
import { NEED_MORE } from "../wire/byte-input.ts";
import { Fault, overLimit, within } from "../wire/fault.ts";
import { isNested, WireType, wireTypeName } from "../wire/wire-type.ts";
import { type DamageReport, MAX_BATCH_LENGTH } from "./decode-batches.ts";
import type { RecordCursor } from "./record-cursor.ts";
import { type Selection, type Stage, selectIn } from "./selection.ts";

export async function* selectBatches(
  cursor: RecordCursor,
  selection: Selection,
  onDamage: DamageReport,
): AsyncGenerator<unknown[], void> {
  const { values, input } = cursor;
  const state = values.decoder.save();
  const walk = new Walk(values, selection);
  for (;;) {
    let ownStart = walk.found.length;
    try {
      if (!cursor.beginAtHand()) {
        if (walk.found.length > 0) yield walk.take();
        ownStart = 0;
        if (!(await cursor.begin())) return;
      }
      walk.restart();
      for (let need = walk.run(); need !== "nothing"; need = walk.run()) {
        // With `onDamage`, a record gives all of its values or none. Its frame bounds how many are held back.
        const ready = onDamage ? ownStart : walk.found.length;
        if (ready > 0) yield walk.take(ready);
        ownStart = 0;
        if (need === "bytes") await input.fill();
        else if (need !== "room") walk.accept(await values.readOnArrival(need, walk.depth));
      }
      if (!cursor.endAtHand()) await cursor.end();
    } catch (error) {
      if (onDamage) walk.found.length = ownStart;
      if (walk.found.length > 0) yield walk.take();
      await cursor.skipDamaged(within(error, walk.path()), state, onDamage);
    }
  }
}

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

class Walk {
  found: unknown[] = [];
  readonly #values: StreamDecoder;
  readonly #selection: Selection;
  readonly #levels: Level[] = [];
  /** What comes next, if not the innermost level's own token. */
  #next: "stage" | "key" | "leaf" | Scan | undefined;
  #key: unknown;
  #sinceRoom = 0;

  constructor(values: StreamDecoder, selection: Selection) {
    this.#values = values;
    this.#selection = selection;
  }

  get depth(): number {
    return this.#levels.length;
  }

  restart(): void {
    this.#levels.length = 0;
    this.#descend();
  }

  take(count = this.found.length): unknown[] {
    const taken = this.found;
    this.found = taken.splice(count);
    return taken;
  }

  /** Goes as far as it can, and says what it needs then: bytes, room in the batch, or a value that is not whole yet. */
  run(): "nothing" | "bytes" | "room" | Plan {
    try {
      for (;;) {
        const next = this.#next;
        if (next === "leaf" || next === "key") {
          if (++this.#sinceRoom > MAX_BATCH_LENGTH) {
            this.#sinceRoom = 0;
            return "room";
          }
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
    for (const value of selectIn(this.#selection, this.depth, fillerOf(field)?.fresh())) this.found.push(value);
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
