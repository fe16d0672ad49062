import type { ValueDecoder } from "../codec/value-decoder.ts";
import type { Plan } from "../schema/plan.ts";
import type { Collector } from "./collector.ts";
import type { RecordCursor } from "./cursor.ts";

/** These bound the memory of a batch of records so small that a chunk holds thousands, whose defaults may be large. */
const MAX_BATCH_LENGTH = 4096;
const MAX_BATCH_ITEMS = 1_000_000;

/** Builds JavaScript values, and gives arrays of them. */
export class ValueCollector implements Collector<unknown[]> {
  #batch: unknown[] = [];
  #kept = 0;
  #items = 0;

  readAtHand(valueDecoder: ValueDecoder, plan: Plan, depth: number): boolean {
    const itemsBefore = valueDecoder.itemsBuilt;
    const value = valueDecoder.readAtHand(plan, depth);
    if (value !== undefined) this.add(value, valueDecoder.itemsBuilt - itemsBefore);
    return value !== undefined;
  }

  add(value: unknown, items: number): void {
    this.#batch.push(value);
    this.#items += items;
  }

  readRun(valueDecoder: ValueDecoder, plan: Plan): number {
    if (this.isFull) return 0;
    const [batch, kept, itemsBefore] = [this.#batch, this.#kept, valueDecoder.itemsBuilt];
    const itemsEnd = itemsBefore + MAX_BATCH_ITEMS;
    valueDecoder.readRun(
      plan,
      0,
      (value) => batch.push(value) < MAX_BATCH_LENGTH && valueDecoder.itemsBuilt < itemsEnd,
    );
    this.#items += valueDecoder.itemsBuilt - itemsBefore;
    return (this.#kept = batch.length) - kept;
  }

  keep(_cursor: RecordCursor): void {
    this.#kept = this.#batch.length;
  }

  discard(): void {
    this.#batch.length = this.#kept;
  }

  get isFull(): boolean {
    return this.#kept >= MAX_BATCH_LENGTH || this.#items >= MAX_BATCH_ITEMS;
  }

  take(): unknown[] | undefined {
    this.#items = 0;
    if (this.#kept === 0) return undefined;
    const batch = this.#batch;
    this.#batch = batch.splice(this.#kept);
    this.#kept = 0;
    return batch;
  }

  /** Replaces the last value that was added. */
  protected wrapLast(wrap: (value: unknown) => unknown): void {
    this.#batch.push(wrap(this.#batch.pop()));
  }
}
