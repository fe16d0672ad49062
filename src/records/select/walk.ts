/**
 * The way through one record to the values at a path. It is walked token by token, with an explicit stack; the values
 * themselves are read, and all else is skipped, at compiled speed.
 * @module
 */

import { acceptsElements, containerName, isOtherInteger, readInteger } from "../../codec/conversions.ts";
import { describeSkip, KEY_STEP } from "../../codec/skip-log.ts";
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
  /** In a container, the types that the data announces. Both are the element's in a list or set. */
  keyType: WireType;
  valueType: WireType;
  /** Whether those cannot be read as the schema's, so that the container's values are skipped. */
  isWrong: boolean;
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
  #valueDecoder!: StreamDecoder;
  readonly #finder: Finder;
  readonly #selection: Selection;
  readonly #levels: Level[] = [];
  /** What comes next, if not the innermost level's own token. */
  #next: "stage" | "key" | "leaf" | Scan | undefined;
  /** The type that the data gives the value that comes next. */
  #nextType: WireType | undefined;
  #key: unknown;
  #keyItems = 0;

  constructor(selection: Selection, finder: Finder) {
    this.#selection = selection;
    this.#finder = finder;
  }

  get depth(): number {
    return this.#levels.length;
  }

  restart(valueDecoder: StreamDecoder): void {
    this.#valueDecoder = valueDecoder;
    this.#levels.length = 0;
    valueDecoder.skips?.setRootPath(this.#selection.path);
    this.#descend(undefined);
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
    const itemsBefore = this.#valueDecoder.itemsBuilt;
    this.#accept(await this.#valueDecoder.readOnArrival(plan, this.depth), itemsBefore);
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
    const itemsBefore = this.#valueDecoder.itemsBuilt;
    if (this.#nextType && isOtherInteger(this.#nextType, plan)) {
      this.#accept(readInteger(this.#valueDecoder.decoder, this.#nextType, plan), itemsBefore);
    } else if (this.#selection.key) {
      this.#valueDecoder.skips?.setRootPath(this.#selection.path + (this.#next === "key" ? KEY_STEP : ""));
      const value = this.#valueDecoder.readAtHand(plan, this.depth);
      if (value !== undefined) this.#accept(value, itemsBefore);
    } else if (this.#finder.readLeaf(plan, this.depth)) {
      this.#next = undefined;
    }
    return this.#next === undefined;
  }

  #accept(value: unknown, itemsBefore: number): void {
    const items = this.#selection.leaf.weight + this.#valueDecoder.itemsBuilt - itemsBefore;
    if (this.#next === "key") [this.#key, this.#keyItems] = [value, items];
    else this.#finder.addLeaf(this.#selection.key ? [this.#key, value] : value, this.#keyItems + items);
    this.#next = undefined;
  }

  #descend(type: WireType | undefined): void {
    this.#nextType = type;
    this.#next = this.depth < this.#selection.stages.length ? "stage" : "leaf";
  }

  #skip(type: WireType): void {
    const { decoder, settings } = this.#valueDecoder;
    const isPassed = isNested(type) && decoder.skipAtHand(type, settings.maxDepth - this.depth);
    this.#next = isPassed ? undefined : this.#valueDecoder.createScan(type, this.depth);
  }

  #enter(stage: Stage): void {
    const { decoder, settings, input } = this.#valueDecoder;
    const { plan } = stage;
    if (this.depth >= settings.maxDepth) throw overLimit("the nesting", "maxDepth", settings.maxDepth, input.offset);
    const level: Level = {
      stage,
      count: 0,
      begun: 0,
      keyType: plan.key.wireType,
      valueType: plan.element.wireType,
      isWrong: false,
      state: "between",
      id: undefined,
      seen: false,
    };
    if (stage.field) decoder.readStructBegin();
    else this.#readContainerHeader(level);
    const parent = this.#levels.at(-1);
    if (level.isWrong) {
      const found = containerName(plan, plan.kind === "map" ? [level.keyType, level.valueType] : [level.valueType]);
      // A field of the wrong type counts as absent. Deeper in, values may have been given that cannot be taken back.
      if (!parent?.stage.field)
        throw new Fault("invalid-data", `found ${found}, expected ${plan.type.name}`, input.offset);
      this.#reportSkip(parent.stage, parent.stage.field.id, found);
    } else if (parent) {
      parent.seen = true;
    }
    this.#levels.push(level);
    this.#next = undefined;
  }

  #readContainerHeader(level: Level): void {
    const { decoder } = this.#valueDecoder;
    const { plan } = level.stage;
    if (plan.kind === "map") {
      const { keyType = level.keyType, valueType = level.valueType, length } = decoder.readMapBegin();
      [level.keyType, level.valueType, level.count] = [keyType, valueType, 2 * length];
      level.isWrong = length > 0 && !acceptsElements(decoder, keyType, plan.key);
    } else {
      const { type, length } = decoder.readListBegin();
      [level.keyType, level.valueType, level.count] = [type, type, length];
    }
    level.isWrong ||= level.count > 0 && !acceptsElements(decoder, level.valueType, plan.element);
  }

  #reportSkip({ plan, path }: Stage, id: number, found: string): void {
    const { skips, input } = this.#valueDecoder;
    if (skips && !plan.omits(id)) skips.reportNow(describeSkip(path, plan, id, found), input.offset);
  }

  #canRead(type: WireType, { plan }: FieldPlan): boolean {
    const { decoder, settings } = this.#valueDecoder;
    return decoder.accepts(type, plan.wireType) || (settings.integers === "convert" && isOtherInteger(type, plan));
  }

  #continueStruct(level: Level, field: FieldPlan): void {
    const { decoder } = this.#valueDecoder;
    if (level.state === "after-value") {
      decoder.readFieldEnd();
      [level.state, level.id] = ["between", undefined];
    }
    if (level.state === "between") {
      const header = decoder.readFieldBegin();
      level.state = header ? "after-value" : "stopped";
      level.id = header?.id;
      if (header?.id === field.id && this.#canRead(header.type, field)) {
        this.#descend(header.type);
        level.seen ||= this.#next === "leaf";
      } else if (header) {
        // The schema's other fields are left out on purpose.
        const isLost = header.id === field.id || !level.stage.plan.fieldsById.has(header.id);
        if (isLost) this.#reportSkip(level.stage, header.id, wireTypeName(header.type));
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
      throw new Fault("missing-field", `required field ${field.id} is missing`, this.#valueDecoder.input.offset);
    }
    if (field.onRead === "omit") return;
    const filler = fillerOf(field);
    const found = selectIn(this.#selection, this.depth, filler?.fresh());
    for (const value of found) this.#finder.addLeaf(value, (filler?.items ?? 0) / found.length);
  }

  #continueContainer(level: Level): void {
    const { plan } = level.stage;
    if (level.begun === level.count) {
      if (plan.wireType === WireType.Map) this.#valueDecoder.decoder.readMapEnd();
      else this.#valueDecoder.decoder.readListEnd();
      this.#levels.pop();
      return;
    }
    const isKey = level.begun++ % 2 === 0 && plan.wireType === WireType.Map;
    const type = isKey ? level.keyType : level.valueType;
    const givesKeys = this.#selection.key && this.depth === this.#selection.stages.length;
    if (level.isWrong || (isKey && !givesKeys)) this.#skip(type);
    else if (isKey) [this.#next, this.#nextType] = ["key", type];
    else this.#descend(type);
  }
}
