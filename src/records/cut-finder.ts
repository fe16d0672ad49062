import type { Scan } from "../codec/wire-format.ts";
import { contestedTypeIn } from "../schema/plan.ts";
import { isNested } from "../wire/wire-type.ts";
import type { Consumer } from "./consumer.ts";
import type { RecordCursor, RecordPlace } from "./cursor.ts";

/** Skips records without building them. For each target offset, it gives the place of the first record at or after it. */
export class CutFinder implements Consumer<RecordPlace> {
  readonly #targetAfter: (cut: number) => number;
  #target: number;
  #cut: RecordPlace | undefined;
  #scan: Scan | undefined;

  /** @param targetAfter Gives the next target, from the offset of the last cut. */
  constructor(firstTarget: number, targetAfter: (cut: number) => number) {
    this.#target = firstTarget;
    this.#targetAfter = targetAfter;
  }

  begin({ valueDecoder, plan, start, record }: RecordCursor): boolean {
    const { decoder, input, settings } = valueDecoder;
    if (start >= this.#target) {
      this.#cut = { offset: start, record };
      this.#target = this.#targetAfter(start);
    }
    if (input.frameEnd !== Infinity) {
      const isAtHand = input.frameEnd <= input.base + input.filled;
      if (isAtHand) input.rewindTo(input.frameEnd);
      return isAtHand;
    }
    const contested = contestedTypeIn(plan);
    if (contested) decoder.assume?.(contested);
    if (isNested(plan.wireType) && !decoder.isText && decoder.skipAtHand(plan.wireType, settings.maxDepth)) return true;
    this.#scan = valueDecoder.createScan(plan.wireType, 0);
    return false;
  }

  async resume({ valueDecoder }: RecordCursor): Promise<boolean> {
    const { input } = valueDecoder;
    await (this.#scan ? valueDecoder.pass(this.#scan) : input.skip(input.frameEnd - input.offset));
    return true;
  }

  keep(): void {}

  discard(): undefined {}

  get isFull(): boolean {
    return this.#cut !== undefined;
  }

  take(): RecordPlace | undefined {
    const cut = this.#cut;
    this.#cut = undefined;
    return cut;
  }
}
