/**
 * Thrift records to NDJSON in one step.
 * @module
 */

import { progress } from "../codec/compile-read.ts";
import { canCompile, MAX_COMPILED_DEPTH, MAX_COMPILED_INDEX } from "../codec/compiler.ts";
import { StreamDecoder } from "../codec/stream-decoder.ts";
import { compileDirectPrinter, type DirectPrinter } from "../json/compile-direct.ts";
import type { Plan } from "../schema/plan.ts";
import type { ReadTemplate } from "../wire/template.ts";
import { isNested } from "../wire/wire-type.ts";
import type { NdjsonPrinter } from "./printer.ts";

/** Data that is mostly unusual would be walked twice, so drafting stops when it has missed this much too often. */
const FULL_CREDIT = 64;
const MISS_COST = 4;
const MAX_MARGIN_BYTES = 2048;

/**
 * For values that only go to a printer. Most are not built: they come as drafts of their JSON, which must be printed
 * before the next batch is asked for.
 */
export class DraftingDecoder extends StreamDecoder {
  /** Without one, values are built as usual. */
  #printer: NdjsonPrinter | undefined;
  #credit = FULL_CREDIT;
  /** The longest value so far, within a bound. One that begins nearer than this to the end of a chunk may be cut. */
  #margin = 0;
  #last: { readonly template: ReadTemplate; readonly direct: DirectPrinter } | undefined;

  /** @param plan That of every value that will be read. */
  draftFor(printer: NdjsonPrinter, plan: Plan): void {
    if (printer.settings.compile && isNested(plan.wireType) && canCompile()) this.#printer = printer;
  }

  override readRun(...run: Parameters<StreamDecoder["readRun"]>): void {
    if (!this.#printer) super.readRun(...run);
  }

  override readAtHand(plan: Plan, depth: number): unknown {
    const { input, settings } = this;
    const printer = this.#printer;
    const { template } = this.decoder;
    if (!printer || !template || input.position > MAX_COMPILED_INDEX) return super.readAtHand(plan, depth);
    if (this.#last?.template !== template) {
      this.#last = { template, direct: compileDirectPrinter(plan, template, settings.utf8 === "replace") };
    }
    const start = input.position;
    // Each new place at which a draft runs out of bytes would cost its printer the engine's optimised code.
    const mayBeCut = input.filled - start < this.#margin && input.end === input.filled;
    if (mayBeCut && !this.isWholeAtHand(plan, depth)) return undefined;
    const end = Math.min(input.end, start + settings.maxRecordBytes, MAX_COMPILED_INDEX) | 0;
    progress.itemsLeft = Math.min(settings.maxItems, 2 ** 30 - 1) | 0;
    const depthLeft = (Math.min(settings.maxDepth, MAX_COMPILED_DEPTH) - depth) | 0;
    const draft = printer.draft(this.#last.direct, input, end, depthLeft);
    if (draft) {
      input.position = progress.at;
      this.#margin = Math.min(Math.max(this.#margin, progress.at - start), MAX_MARGIN_BYTES);
      if (this.#credit < FULL_CREDIT) this.#credit++;
      return draft;
    }
    const value = super.readAtHand(plan, depth);
    if (value !== undefined && (this.#credit -= MISS_COST) < 0) this.#printer = undefined;
    return value;
  }
}
