/**
 * Thrift records to NDJSON in one step.
 * @module
 */

import { formatOf } from "../protocol/protocol.ts";
import { progress } from "../schema/compile-read.ts";
import { canCompile, MAX_COMPILED_DEPTH } from "../schema/compiler.ts";
import { compileDirectPrinter, type DirectPrinter } from "../schema/json/compile-direct.ts";
import { type Plan, planOf } from "../schema/plan.ts";
import type { Type } from "../schema/types.ts";
import { openSource, type Source } from "../stream/source.ts";
import { StreamDecoder } from "../stream/stream-decoder.ts";
import { StreamInput } from "../stream/stream-input.ts";
import { decompress } from "../transport/decompress.ts";
import type { Template } from "../wire/template.ts";
import { isNested } from "../wire/wire-type.ts";
import { batchSupply, iterateBatches } from "./batch-supply.ts";
import { decodeBatches } from "./decode-batches.ts";
import type { NdjsonPrinter } from "./ndjson-printer.ts";
import { isFramed } from "./options.ts";
import type { ReadRecordsOptions } from "./read-records.ts";
import { RecordCursor } from "./record-cursor.ts";

/**
 * Like `readRecords(...).batches()`, for records that only go to `printer`. Most are not built: they come as drafts of
 * their JSON, which must be printed before the next batch is asked for.
 */
export function readForPrinting(
  type: Type,
  source: Source,
  printer: NdjsonPrinter,
  options: Omit<ReadRecordsOptions, "select">,
): AsyncIterable<unknown[]> {
  const input = new StreamInput(decompress(openSource(source, options.signal), options.compression));
  const plan = planOf(type, printer.settings);
  const decoder = new DraftingDecoder(formatOf(options), input, printer.settings);
  if (printer.settings.compile && isNested(plan.wireType) && canCompile()) decoder.printer = printer;
  const cursor = new RecordCursor(decoder, isFramed(options.framing), type.name);
  return iterateBatches(
    batchSupply(decodeBatches(cursor, plan, options.onDamage, false), input.supply, options.signal),
  );
}

/** Data that is mostly unusual would be walked twice, so drafting stops when it has missed this much too often. */
const FULL_CREDIT = 64;
const MISS_COST = 4;

class DraftingDecoder extends StreamDecoder {
  /** Without one, records are built as usual. */
  printer: NdjsonPrinter | undefined;
  #credit = FULL_CREDIT;
  #last: { readonly template: Template; readonly direct: DirectPrinter } | undefined;

  /** `plan` is always that of the records. */
  override readAtHand(plan: Plan, depth: number): unknown {
    const { input, settings, printer } = this;
    const { template } = this.decoder;
    if (!printer || !template) return super.readAtHand(plan, depth);
    if (this.#last?.template !== template) {
      this.#last = { template, direct: compileDirectPrinter(plan, template, settings.utf8 === "replace") };
    }
    const end = Math.min(input.end, input.position + settings.maxRecordBytes, 2 ** 30 - 1) | 0;
    progress.itemsLeft = Math.min(settings.maxItems, 2 ** 30 - 1) | 0;
    const draft = printer.draft(this.#last.direct, input, end, Math.min(settings.maxDepth, MAX_COMPILED_DEPTH) | 0);
    if (draft) {
      input.position = progress.at;
      if (this.#credit < FULL_CREDIT) this.#credit++;
      return draft;
    }
    const value = super.readAtHand(plan, depth);
    if (value !== undefined && (this.#credit -= MISS_COST) < 0) this.printer = undefined;
    return value;
  }
}
