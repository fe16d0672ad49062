import type { Scan } from "../../codec/wire-format.ts";
import { contestedTypeIn } from "../../schema/plan.ts";
import type { Consumer } from "../consumer.ts";
import type { RecordCursor } from "../cursor.ts";

/** Passes over some records without building them, and gives a consumer the rest. */
export class Skipping<Batch> implements Consumer<Batch> {
  readonly #consumer: Consumer<Batch>;
  readonly #toSkip: { count: number };
  #scan: Scan | undefined;

  /** @param toSkip Is counted down, so that several streams can share it. */
  constructor(consumer: Consumer<Batch>, toSkip: { count: number }) {
    this.#consumer = consumer;
    this.#toSkip = toSkip;
  }

  begin(cursor: RecordCursor): boolean {
    this.#scan = undefined;
    if (this.#toSkip.count === 0) return this.#consumer.begin(cursor);
    const { valueDecoder, plan } = cursor;
    const contested = contestedTypeIn(plan);
    if (contested) valueDecoder.decoder.assume?.(contested);
    this.#scan = valueDecoder.createScan(plan.wireType, 0);
    return this.#scan.run();
  }

  async resume(cursor: RecordCursor): Promise<boolean> {
    if (!this.#scan) return this.#consumer.resume(cursor);
    await cursor.valueDecoder.pass(this.#scan);
    return true;
  }

  readRun(cursor: RecordCursor): number {
    return this.#toSkip.count === 0 ? (this.#consumer.readRun?.(cursor) ?? 0) : 0;
  }

  keep(cursor: RecordCursor): void {
    if (this.#scan) this.#toSkip.count--;
    else this.#consumer.keep(cursor);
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
}
