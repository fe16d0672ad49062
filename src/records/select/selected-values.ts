import type { Plan } from "../../schema/plan.ts";
import { overLimit } from "../../wire/fault.ts";
import type { Collector } from "../collector.ts";
import type { Consumer } from "../consumer.ts";
import type { RecordCursor } from "../cursor.ts";
import type { Selection } from "./selection.ts";
import { type Finder, type Need, Walk } from "./walk.ts";

/** Gives a collector the values at a path, inside records of any size. */
export class SelectedValues<Batch> implements Consumer<Batch>, Finder {
  readonly #collector: Collector<Batch>;
  readonly #walk: Walk;
  #cursor!: RecordCursor;
  #need: Need = "nothing";
  /** With `onDamage` a record gives all of its values or none, so they wait here until it has proved whole. */
  #held: { readonly found: [value: unknown, items: number][]; given: number; items: number } | undefined;

  constructor(collector: Collector<Batch>, selection: Selection) {
    this.#collector = collector;
    this.#walk = new Walk(selection, this);
  }

  begin(cursor: RecordCursor): boolean {
    this.#cursor = cursor;
    this.#held = cursor.options.onDamage && { found: [], given: 0, items: 0 };
    this.#walk.restart(cursor.valueDecoder);
    return this.#run();
  }

  async resume(cursor: RecordCursor): Promise<boolean> {
    const need = this.#need;
    if (need === "bytes") await cursor.valueDecoder.input.fill();
    else if (need === "nothing") await cursor.end();
    else if (need !== "room") await this.#walk.awaitValue(need);
    return this.#run();
  }

  /** Each value was kept when it was found. */
  keep(): void {}

  discard(): string {
    this.#held = undefined;
    this.#collector.discard();
    return this.#walk.path();
  }

  get isFull(): boolean {
    return this.#collector.isFull;
  }

  take(): Batch | undefined {
    return this.#collector.take();
  }

  readLeaf(plan: Plan, depth: number): boolean {
    const { valueDecoder } = this.#cursor;
    if (!this.#held) {
      if (!this.#collector.readAtHand(valueDecoder, plan, depth)) return false;
      this.#collector.keep(this.#cursor);
      return true;
    }
    const itemsBefore = valueDecoder.itemsBuilt;
    const value = valueDecoder.readAtHand(plan, depth);
    if (value !== undefined) this.addLeaf(value, plan.weight + valueDecoder.itemsBuilt - itemsBefore);
    return value !== undefined;
  }

  addLeaf(value: unknown, items: number): void {
    const held = this.#held;
    const { settings, input } = this.#cursor.valueDecoder;
    if (!held) this.#give(value, items);
    else if ((held.items += items) <= settings.maxItems) held.found.push([value, items]);
    else throw overLimit("the number of items held back for onDamage", "maxItems", settings.maxItems, input.offset);
  }

  #run(): boolean {
    this.#need = this.#walk.run();
    const held = this.#held;
    if (this.#need !== "nothing" || !held) return this.#need === "nothing";
    if (!this.#cursor.endAtHand()) return false;
    while (held.given < held.found.length && !this.isFull)
      this.#give(...(held.found[held.given++] as [unknown, number]));
    return held.given === held.found.length;
  }

  #give(value: unknown, items: number): void {
    this.#collector.add(value, items);
    this.#collector.keep(this.#cursor);
  }
}
