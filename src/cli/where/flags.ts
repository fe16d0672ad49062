/**
 * `--where` and `--skip`, which choose the records that `decode` and `convert` write.
 * @module
 */

import { Option } from "commander";
import type { Consumer } from "../../records/consumer.ts";
import { Filtered } from "../../records/filter/filtered.ts";
import { Skipping } from "../../records/filter/skipping.ts";
import type { Type } from "../../schema/types.ts";
import { type CodecOptions, resolveSettings } from "../../wire/settings.ts";
import { UsageError } from "../failure.ts";
import { parseCount } from "../options.ts";

export interface ChoiceFlags extends CodecOptions {
  readonly where?: string;
  readonly skip?: number;
}

export interface Choice {
  /** How many records that pass the test are still to be skipped. */
  readonly toSkip: { count: number };
  /** Gives a consumer only the chosen records. */
  apply<Batch>(consumer: Consumer<Batch>): Consumer<Batch>;
}

export const choiceOptions = (): Option[] => [
  new Option("--where <expression>", "keep the records for which this CEL is true, such as 'duration > 1000'"),
  new Option("--skip <n>", "leave out this many records first, of those that --where keeps").argParser(parseCount),
];

/** @param type The whole type of each record, if the IDL gives it. */
export async function loadChoice(type: Type | undefined, flags: ChoiceFlags): Promise<Choice> {
  const { where, skip = 0 } = flags;
  if (where !== undefined && !type) throw new UsageError("--where needs --idl and --type, which name the fields");
  const filter =
    where === undefined || !type
      ? undefined
      : (await import("./where.ts")).compileWhere(where, type, resolveSettings(flags));
  const toSkip = { count: skip };
  return {
    toSkip,
    apply(consumer) {
      const skipping = toSkip.count > 0 ? new Skipping(consumer, toSkip) : consumer;
      return filter ? new Filtered(skipping, filter) : skipping;
    },
  };
}
