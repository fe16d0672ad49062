import { StreamDecoder } from "../../codec/stream-decoder.ts";
import type { Plan } from "../../schema/plan.ts";
import { within } from "../../wire/fault.ts";
import type { SkippedField } from "../../wire/settings.ts";
import type { Consumer } from "../consumer.ts";
import type { RecordCursor } from "../cursor.ts";

/** Which records to keep. */
export interface Filter {
  /** What the test sees of each record. The rest is skipped without being built. */
  readonly plan: Plan;
  test(value: unknown): boolean;
}

/** The outcome for the record that ended a run, which is kept so that no record is tested twice. */
interface Verdict {
  readonly cursor: RecordCursor;
  /** Set if the test threw. Otherwise the record passes. */
  readonly failure?: { readonly error: unknown };
}

/** Tests each record, and lets a consumer read those that pass from their start. */
export class Filtered<Batch> implements Consumer<Batch> {
  readonly #consumer: Consumer<Batch>;
  readonly #filter: Filter;
  #valueDecoder: StreamDecoder | undefined;
  /** Reads the same bytes as `#valueDecoder` for the test. */
  #tester!: StreamDecoder;
  /** The fields of this record that the test asks for and sees as unset, because they have another type. */
  readonly #misfits: SkippedField[] = [];
  /** `undefined` until the current record has been tested. */
  #passes: boolean | undefined;
  #verdict: Verdict | undefined;

  constructor(consumer: Consumer<Batch>, filter: Filter) {
    this.#consumer = consumer;
    this.#filter = filter;
  }

  begin(cursor: RecordCursor): boolean {
    const { valueDecoder } = cursor;
    if (valueDecoder !== this.#valueDecoder) {
      const onSkip = (field: SkippedField): unknown => field.reason === "wrong-type" && this.#misfits.push(field);
      const settings = {
        ...valueDecoder.settings,
        onSkip: valueDecoder.skips && onSkip,
        strict: false,
        keepUnknown: false,
      };
      this.#valueDecoder = valueDecoder;
      this.#tester = new StreamDecoder(valueDecoder.format, valueDecoder.input, settings);
    }
    const verdict = this.#verdict?.cursor === cursor ? this.#verdict : undefined;
    this.#passes = this.#verdict = undefined;
    if (verdict && !verdict.failure) {
      this.#passes = true;
      return this.#consumer.begin(cursor);
    }
    const value = this.#tester.readAtHand(this.#filter.plan, 0);
    // The value has been read again, so that the error has the offset that it has outside a run.
    if (verdict?.failure) throw verdict.failure.error;
    return value !== undefined && this.#decide(cursor, value);
  }

  /** Passes over the records that the test rejects. A run always follows a record of the same cursor. */
  readRun(cursor: RecordCursor): number {
    const { input } = this.#tester;
    let count = 0;
    let start = input.position;
    try {
      this.#tester.readRun(this.#filter.plan, 0, (value) => {
        if (this.#misfits.length > 0) return false;
        if (this.#filter.test(value)) {
          this.#verdict = { cursor };
          return false;
        }
        start = input.position;
        count++;
        return true;
      });
    } catch (error) {
      this.#verdict = { cursor, failure: { error } };
    }
    input.position = start;
    this.#forgetMisfits();
    return count;
  }

  async resume(cursor: RecordCursor): Promise<boolean> {
    if (this.#passes) return this.#consumer.resume(cursor);
    return this.#decide(cursor, await this.#tester.readOnArrival(this.#filter.plan, 0, cursor.ampleBytes));
  }

  keep(cursor: RecordCursor): void {
    if (this.#passes) this.#consumer.keep(cursor);
    this.#forgetMisfits();
  }

  discard(): string | undefined {
    this.#forgetMisfits();
    return this.#consumer.discard();
  }

  get isFull(): boolean {
    return this.#consumer.isFull;
  }

  take(): Batch | undefined {
    return this.#consumer.take();
  }

  #decide(cursor: RecordCursor, value: unknown): boolean {
    if (this.#misfits.length > 0) this.#reportMisfits(cursor);
    this.#passes = this.#filter.test(value);
    if (!this.#passes) return true;
    cursor.valueDecoder.input.rewindTo(cursor.recordStart);
    return this.#consumer.begin(cursor);
  }

  /** They may decide the verdict, so they are reported whether or not the consumer gets to read them. */
  #reportMisfits({ valueDecoder: { skips }, recordStart }: RecordCursor): void {
    for (const field of this.#misfits) {
      try {
        skips?.reportNow(field, recordStart);
      } catch (error) {
        throw within(error, field.path.slice(this.#filter.plan.type.name.length));
      }
    }
    for (const path of new Set(this.#misfits.map(({ path }) => path))) skips?.reportedPaths.push(path);
  }

  #forgetMisfits(): void {
    if (this.#misfits.length === 0) return;
    this.#misfits.length = 0;
    this.#valueDecoder?.skips?.reportedPaths.splice(0);
  }
}
