/**
 * What `readRecords` and its kin return, and how a consumer gets at the records behind it.
 * @module
 */

import type { FramingFormat } from "../framing/format.ts";
import { iterateBatches, iterateItems } from "../io/iterate.ts";
import type { Supply } from "../io/source.ts";
import type { Protocol, ReadOnlyProtocol } from "../protocol/protocol.ts";
import { type Plan, planOf } from "../schema/plan.ts";
import type { Infer, Type } from "../schema/types.ts";
import type { Settings } from "../wire/settings.ts";
import { describeValue } from "../wire/text.ts";
import { type Collector, WholeRecords } from "./collector.ts";
import type { Consumer } from "./consumer.ts";
import { EntryCollector, type RecordEntry } from "./entry-collector.ts";
import { type Filter, Filtered } from "./filter/filtered.ts";
import { SelectedValues } from "./select/selected-values.ts";
import type { Selection } from "./select/selection.ts";
import { ValueCollector } from "./value-collector.ts";

/** Records that are still to be read. They can be iterated once, in one of three ways. */
export interface Records<Value> extends AsyncIterable<Value> {
  /** The fastest way: arrays that each come from about 64 KiB of input. */
  batches(): AsyncIterable<Value[]>;
  /** Each record with its number, offset and bytes, for an index, or for a filter that copies what it keeps. */
  entries(): AsyncIterable<RecordEntry<Value>>;
  /**
   * Only the records that pass a test. The test sees each as `type`, so the fields that this lacks are not built.
   * @example records.where(t.pick(Span, ["duration"]), (span) => span.duration > 1000);
   */
  where<T extends Type>(type: T, test: (value: Infer<T>) => unknown): this;
}

/** The inside of a `Records`. */
export interface RecordSource {
  readonly plan: Plan;
  /** The protocol and the framing that the options name. */
  readonly protocol: Protocol | ReadOnlyProtocol;
  readonly framing: FramingFormat;
  readonly selection: Selection | undefined;
  readonly settings: Settings;
  readonly signal: AbortSignal | undefined;
  /** Opens the input, and runs a consumer over its records. */
  run<Batch>(consumer: Consumer<Batch>): Supply<Batch>;
}

const sources = /* @__PURE__ */ new WeakMap<object, RecordSource>();

export function recordsOf<Value>(source: RecordSource): Records<Value> {
  const { selection, signal } = source;
  const values = (): Supply<Value[]> => source.run(collecting(new ValueCollector(), selection)) as Supply<Value[]>;
  const records: Records<Value> = {
    [Symbol.asyncIterator]: () => iterateItems(values(), signal),
    batches: () => iterateBatches(values()),
    entries() {
      if (selection) throw new TypeError("entries() gives whole records, so it cannot go with select");
      return iterateItems(source.run(new WholeRecords(new EntryCollector())) as Supply<RecordEntry<Value>[]>, signal);
    },
    where(type, test) {
      const filter = filterOf(source, type, test);
      return recordsOf({ ...source, run: (consumer) => source.run(new Filtered(consumer, filter)) });
    },
  };
  sources.set(records, source);
  return records;
}

function filterOf({ plan, settings }: RecordSource, type: Type, test: (value: never) => unknown): Filter {
  const narrow = planOf(type, settings);
  if (narrow.wireType !== plan.wireType) {
    throw new TypeError(`The type to test is ${type.name}, expected a narrower form of ${plan.type.name}`);
  }
  if (typeof test !== "function") throw new TypeError(`The test is ${describeValue(test)}, expected a function`);
  return {
    plan: narrow,
    test(value) {
      const verdict = test(value as never);
      if (verdict instanceof Promise) throw new TypeError("The test of where must not be async");
      return Boolean(verdict);
    },
  };
}

export function sourceOf(records: Records<unknown>): RecordSource {
  const source = sources.get(records);
  if (source) return source;
  throw new TypeError(`The records are ${describeValue(records)}, expected what a function such as readRecords gives`);
}

/** The consumer that gives a collector each record, or with a selection, the values at its path. */
export function collecting<Batch>(collector: Collector<Batch>, selection: Selection | undefined): Consumer<Batch> {
  return selection ? new SelectedValues(collector, selection) : new WholeRecords(collector);
}
