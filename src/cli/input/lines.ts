/**
 * What `decode` makes of an input, on any thread.
 * @module
 */

import { createPrinter } from "../../ndjson/create-printer.ts";
import type { Lines } from "../../ndjson/printer.ts";
import type { Consumer } from "../../records/consumer.ts";
import type { Contents } from "../../records/named-formats.ts";
import { collecting } from "../../records/records.ts";
import { parseSelection, type Selection } from "../../records/select/selection.ts";
import { ValueCollector } from "../../records/value-collector.ts";
import { planOf } from "../../schema/plan.ts";
import { resolveSettings } from "../../wire/settings.ts";
import { UsageError } from "../failure.ts";
import type { ReadingFlags } from "../options.ts";

/** Lines, or with `--count`, values that are only checked. */
export type LineBatch = Lines | unknown[];

export interface LineFlags extends ReadingFlags {
  readonly count?: boolean;
  readonly fileColumn?: string;
}

export function lineConsumer(contents: Contents, flags: LineFlags): Consumer<LineBatch> {
  const selection = selectionOf(contents, flags);
  if (flags.count) return collecting(new ValueCollector(), selection);
  try {
    return collecting(createPrinter(contents, selection, flags), selection);
  } catch (error) {
    throw error instanceof TypeError ? new UsageError(error.message) : error;
  }
}

function selectionOf({ type }: Contents, flags: ReadingFlags): Selection | undefined {
  return type && flags.select !== undefined
    ? parseSelection(planOf(type, resolveSettings(flags)), flags.select)
    : undefined;
}
