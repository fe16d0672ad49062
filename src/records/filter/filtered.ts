import { StreamDecoder } from "../../codec/stream-decoder.ts";
import type { Plan } from "../../schema/plan.ts";
import type { Consumer } from "../consumer.ts";
import type { RecordCursor } from "../cursor.ts";

/** Which records to keep. */
export interface Filter {
  /** What the test sees of each record. The rest is skipped without being built. */
  readonly plan: Plan;
  test(value: unknown): boolean;
}

/** Tests each record, and lets a consumer read those that pass from their start. */
export class Filtered<Batch> implements Consumer<Batch> {
  readonly #consumer: Consumer<Batch>;
  readonly #filter: Filter;
  #values: StreamDecoder | undefined;
  /** Reads the same bytes as `#values` for the test, and reports no skipped field, or each would be reported twice. */
  #tester!: StreamDecoder;
  /** `undefined` until the current record has been tested. */
  #passes: boolean | undefined;

  constructor(consumer: Consumer<Batch>, filter: Filter) {
    this.#consumer = consumer;
    this.#filter = filter;
  }

  begin(cursor: RecordCursor): boolean {
    const { values } = cursor;
    if (values !== this.#values) {
      const settings = { ...values.settings, onSkip: undefined, strict: false, keepUnknown: false };
      this.#values = values;
      this.#tester = new StreamDecoder(values.format, values.input, settings);
    }
    this.#passes = undefined;
    const value = this.#tester.readAtHand(this.#filter.plan, 0);
    return value !== undefined && this.#decide(cursor, value);
  }

  async resume(cursor: RecordCursor): Promise<boolean> {
    if (this.#passes) return this.#consumer.resume(cursor);
    return this.#decide(cursor, await this.#tester.readOnArrival(this.#filter.plan, 0, cursor.ampleBytes));
  }

  keep(cursor: RecordCursor): void {
    if (this.#passes) this.#consumer.keep(cursor);
  }

  discard(): string | undefined {
    return this.#consumer.discard();
  }

  get isFull(): boolean {
    return this.#consumer.isFull;
  }

  take(): Batch | undefined {
    return this.#consumer.take();
  }

  #decide(cursor: RecordCursor, value: unknown): boolean {
    this.#passes = this.#filter.test(value);
    if (!this.#passes) return true;
    cursor.values.input.rewindTo(cursor.recordStart);
    return this.#consumer.begin(cursor);
  }
}
