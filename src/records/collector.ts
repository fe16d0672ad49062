import type { ValueDecoder } from "../codec/value-decoder.ts";
import type { Plan } from "../schema/plan.ts";
import type { Consumer } from "./consumer.ts";
import type { RecordCursor } from "./cursor.ts";

/**
 * The part of a consumer that takes whole values. It is easier to write than a `Consumer`, and serves both whole
 * records and the values that `select` finds inside them.
 */
export interface Collector<Batch> extends Pick<Consumer<Batch>, "keep" | "isFull" | "take"> {
  /** Adds the value if all of it is at hand. Otherwise it gives `false` or throws a `Fault`, and consumes nothing. */
  readAtHand(valueDecoder: ValueDecoder, plan: Plan, depth: number): boolean;
  /**
   * Adds a value that had to be built, such as one that a chunk cut, a default, or a map's `[key, value]`.
   * @param items What it counts for against `maxItems`.
   */
  add(value: unknown, items: number): void;
  /**
   * Adds and keeps values that lie back to back, and says how many.
   * @param margin A length that few values exceed, for a collector that stops before a chunk's end can cut one.
   */
  readRun?(valueDecoder: ValueDecoder, plan: Plan, margin: number): number;
  /** Drops what has been added since the last `keep`. */
  discard(): void;
}

/** Gives each record to a collector as one value. */
export class WholeRecords<Batch> implements Consumer<Batch> {
  readonly #collector: Collector<Batch>;

  constructor(collector: Collector<Batch>) {
    this.#collector = collector;
  }

  begin({ valueDecoder, plan }: RecordCursor): boolean {
    return this.#collector.readAtHand(valueDecoder, plan, 0);
  }

  async resume({ valueDecoder, plan, ampleBytes }: RecordCursor): Promise<boolean> {
    // Only enough of the next chunk is copied to finish the record. The rest of that chunk is read in place.
    if ((await valueDecoder.endsInNextChunk(plan, 0, ampleBytes)) && this.#collector.readAtHand(valueDecoder, plan, 0))
      return true;
    const itemsBefore = valueDecoder.itemsBuilt;
    const value = await valueDecoder.readOnArrival(plan, 0, ampleBytes);
    this.#collector.add(value, valueDecoder.itemsBuilt - itemsBefore);
    return true;
  }

  readRun({ valueDecoder, plan, ampleBytes }: RecordCursor): number {
    return this.#collector.readRun?.(valueDecoder, plan, ampleBytes) ?? 0;
  }

  keep(cursor: RecordCursor): void {
    this.#collector.keep(cursor);
  }

  discard(): undefined {
    this.#collector.discard();
  }

  get isFull(): boolean {
    return this.#collector.isFull;
  }

  take(): Batch | undefined {
    return this.#collector.take();
  }
}
